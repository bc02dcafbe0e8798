from contextlib import contextmanager

import pytest

from tests.e2e.browsing import Visitor, chromium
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
        market.name = request.param
        yield market


@pytest.fixture(scope="package")
def desks(deployment):
    """Two tabs, which stay open from chapter to chapter. Pages look the same behind the gateway."""
    with chromium() as browser:
        yield [Visitor(browser, looks=deployment.name == "embedded") for _ in range(2)]


@contextmanager
def taking(desk, market):
    """Whoever leaves a desk signs out, on a page that asks the market for nothing."""
    yield desk
    if desk.page.url.startswith(market.address):
        market.sign_out(desk)
        desk.open(f"{market.address}/#/sign-in")
    errors, desk.errors[:] = list(desk.errors), []
    assert errors == []
    assert desk.hosts <= {"127.0.0.1", ""}


@pytest.fixture
def visitor(desks, market):
    with taking(desks[0], market) as desk:
        yield desk


@pytest.fixture
def other(desks, market):
    """Someone else, at the same time."""
    with taking(desks[1], market) as desk:
        yield desk


@pytest.fixture
def market(deployment, desks, tmp_path_factory):
    """The deployment's market, which is opened for whichever chapter comes first."""
    if deployment.is_open is None:
        deployment.is_open = False
        with taking(desks[0], deployment) as operator:
            open_market(deployment, operator, tmp_path_factory.mktemp("opening"))
        deployment.is_open = True
    assert deployment.is_open, "the market could not be opened"
    return deployment
