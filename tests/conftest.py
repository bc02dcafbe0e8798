import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from ntem_cli.interpreter import collect_seldom
from tests.copies import copy_of_two_days
from tests.support import NO_SHARED

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Collect garbage as a command does, and never look again at the code and the tests."""
    gc.freeze()
    collect_seldom()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    return report if item.get_closest_marker("docker") else _no_skip_in_ci(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _no_skip_in_ci((yield))


def _no_skip_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true" and NO_SHARED not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped under CI: {report.longrepr}"
    return report


@pytest.fixture
def market():
    """The worked case's register and defaults, with the clock two weeks before its first day."""
    with copy_of_two_days(play_all=False) as opened:
        yield opened


@pytest.fixture
def settled():
    """The worked case, played to its statements."""
    with copy_of_two_days(play_all=True) as opened:
        yield opened
