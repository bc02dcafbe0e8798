"""Correcting the dispatch log, and finding what is logged for later days."""

import pytest

from tests.dispatch_engine.scheduled import Scheduled
from tests.support import MONDAY, client

DAY = f"/v1/dispatch/days/{MONDAY}"
LINE = {
    "unit": "SOUTH",
    "kind": "constrained",
    "start": "2025-03-03T04:00",
    "end": "2025-03-03T05:00",
    "reason": "test",
}


@pytest.fixture
def market(tmp_path):
    with Scheduled(tmp_path) as scheduled:
        scheduled.until("05:10")
        yield scheduled


@pytest.fixture
def control(market):
    return client(market, "system_controller")


def correct(control, **changes):
    both = {"wrong": LINE, "right": LINE | changes}
    return control.post("/v1/dispatch/log/corrections", json=both).json()


def south(market):
    return [each for each in market.logged() if each.startswith("SOUTH")]


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"start": "2025-03-03T04:20"}, "test 04:20 05:00"),
        ({"reason": "security"}, "security 04:00 05:00"),
        ({"end": "2025-03-03T04:40"}, "test 04:00 04:40"),
    ],
)
def test_a_correction_leaves_one_line_and_no_warning_of_the_old(market, control, changes, line):
    control.post("/v1/dispatch/log", json=LINE)
    assert correct(control, **changes)["warnings"] == []
    assert south(market) == [f"SOUTH constrained {line}"]


def test_a_receipt_names_a_line_by_its_darwin_time(control):
    control.post("/v1/dispatch/log", json=LINE)
    assert "SOUTH/constrained/04:00 on 2025-03-03/test" in correct(control, unit="PEAK")["notes"][1]


def test_a_refused_correction_leaves_the_old_line(market, control):
    assert correct(control, reason="security")["faults"][0]["place"] == "wrong"
    control.post("/v1/dispatch/log", json=LINE)
    assert correct(control, unit="NOBODY")["status"] == 422
    assert south(market) == ["SOUTH constrained test 04:00 05:00"]


def test_an_outage_that_starts_tomorrow_is_listed_only_on_request(control):
    control.post("/v1/dispatch/line-outages", json={"start": "2025-03-04T09:00"})
    assert control.get(f"{DAY}/line-outages").json() == []
    (outage,) = control.get(f"{DAY}/line-outages?onward=true").json()
    assert outage["start"].startswith("2025-03-04T09:00")


def test_an_override_of_the_past_says_that_it_changes_nothing(control):
    times = {name: LINE[name] for name in ("unit", "start", "end", "reason")}
    order = times | {"mw": 5, "explanation": "A trial"}
    notes = control.post("/v1/dispatch/overrides", json=order).json()["notes"]
    assert "It has ended already, and changes no instruction that was given." in notes
