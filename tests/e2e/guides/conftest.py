import pytest

from tests.e2e.browsing import Visitor
from tests.e2e.guides.market import behind_the_gateway, embedded
from tests.e2e.guides.opening import open_market


@pytest.fixture(scope="package", params=["embedded", "gateway"])
def deployment(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "embedded":
        running = embedded(folder)
    else:
        running = behind_the_gateway(folder, *map(request.getfixturevalue, ("kafka", "postgres")))
    with running as market:
        yield market


@pytest.fixture
def market(deployment, browser, tmp_path_factory):
    """The deployment's market, which is opened for whichever chapter comes first."""
    if deployment.is_open is None:
        deployment.is_open, operator = False, Visitor(browser)
        open_market(deployment, operator, tmp_path_factory.mktemp("opening"))
        operator.context.close()
        assert operator.errors == []
        deployment.is_open = True
    assert deployment.is_open, "the market could not be opened"
    return deployment
