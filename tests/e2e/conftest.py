from contextlib import ExitStack, closing
from itertools import count

import pytest

from ntem_common.log.kafka import KafkaLog
from ntem_common.settings import KafkaSettings
from tests.e2e.browsing import Visitor, chromium
from tests.e2e.cluster import Cluster
from tests.e2e.kafka import Kafka
from tests.e2e.postgres import Postgres
from tests.e2e.servers import started

_markets = count(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker has the servers, and runs all that need them. The other runs the rest."""
    for item in items:
        needs_servers = {"kafka", "postgres"} & {*item.fixturenames} or "[gateway" in item.name
        item.add_marker(pytest.mark.xdist_group("servers" if needs_servers else "others"))


@pytest.fixture(scope="session")
def kafka():
    with started(Kafka) as broker:
        yield broker


@pytest.fixture(scope="session")
def postgres():
    with started(Postgres) as server:
        yield server


@pytest.fixture
def prefix():
    """A name for the topics and databases of one test's market."""
    return f"market{next(_markets)}"


@pytest.fixture
def environment(kafka, prefix, monkeypatch):
    for name, value in kafka.settings(prefix).items():
        monkeypatch.setenv(name, value)
    yield
    kafka.delete_topics(prefix)


@pytest.fixture
def open_log(environment):
    with ExitStack() as stack:
        yield lambda create=True, **settings: stack.enter_context(
            closing(KafkaLog(KafkaSettings(**settings), create))
        )


@pytest.fixture
def start_cluster(kafka, postgres, prefix, tmp_path):
    with closing(Cluster(kafka, postgres, prefix, tmp_path)) as cluster:

        def start(*names, **settings):
            cluster.start(names, settings)
            return cluster

        yield start


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visitor(browser):
    visiting = Visitor(browser)
    yield visiting
    visiting.context.close()
    assert visiting.errors == []
    assert visiting.hosts <= {"127.0.0.1", ""}
