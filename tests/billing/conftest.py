import pytest

from tests.billing.support import FINAL, Office


@pytest.fixture
def drafted():
    with Office() as office:
        yield office


@pytest.fixture
def office(drafted):
    """March is final. Its invoices are due on 7 May, and its credit notes on the 8th."""
    drafted.until(FINAL)
    return drafted
