import pytest

from tests.settlement.support import DAYS, Desk


@pytest.fixture
def unmetered():
    with Desk() as desk:
        yield desk


@pytest.fixture
def desk(unmetered):
    """The scenario's three days are settled, and no statement is due yet."""
    for day in DAYS:
        unmetered.meter(day)
    unmetered.drain()
    return unmetered
