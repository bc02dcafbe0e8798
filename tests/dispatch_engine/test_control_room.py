from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from threading import Event

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_common.errors import Refused
from ntem_common.events.dispatch import ForecastIssued, PreDispatchPublished, UnitTripped
from ntem_common.events.metering import DayMetered
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DAY, day_start
from ntem_dispatch_engine.commands.control_room import issue_forecast, log_trip
from ntem_dispatch_engine.optimiser import solve
from ntem_dispatch_engine.rules import forecasts
from ntem_standing_data.commands.register import open_market
from tests.dispatch_engine.scheduled import Scheduled, write_folder
from tests.support import MONDAY, assert_replays, client, darwin

DAY_PATH = f"/v1/dispatch/days/{MONDAY}"


@pytest.fixture
def running(tmp_path):
    with Scheduled(tmp_path) as market:
        market.until("04:10")
        yield market


def test_a_constraint_set_is_defined_invoked_and_revoked(running):
    control = client(running, "system_controller")

    def post(path, **body):
        answer = control.post(f"/v1/dispatch/{path}", json=body)
        running.drain()
        return answer

    def define(unit):
        equation = {"name": "E", "terms": [{"unit": "BASE"}, {"unit": unit}], "limit": 45}
        return post("constraint-sets", name="WORKS", equations=[equation])

    assert "equations.0.terms.1.unit" in define("GHOST").text
    assert (
        "no constraint set WORKS"
        in post("invocations", name="WORKS", start="2025-03-03T04:30").text
    )
    assert define("PEAK").is_success
    assert post("invocations", name="WORKS", start="2025-03-03T04:30").is_success
    running.until("05:10")
    assert post("revocations", name="WORKS").is_success
    running.until("05:30")
    assert [running.mw(i)["BASE"] for i in (1, 2, 3, 4)] == [50, 45, 45, 50]
    assert control.get(f"{DAY_PATH}/invocations").json()[0]["end"] == "2025-03-03T05:10:00+09:30"


def test_a_generator_sees_and_acknowledges_only_its_own_instructions(running):
    owner, rival = (client(running, "generator", name) for name in ("GENA", "GENB"))
    receipt = {"day": str(MONDAY), "interval": 1, "unit": "BASE"}
    assert rival.post("/v1/dispatch/acknowledgements", json=receipt).status_code == 403
    assert owner.post("/v1/dispatch/acknowledgements", json=receipt).is_success
    early = owner.post("/v1/dispatch/acknowledgements", json=receipt | {"interval": 2})
    assert "no such instruction" in early.text
    waiting = owner.get(f"{DAY_PATH}/unacknowledged").json()
    assert [each["instruction"]["unit"] for each in waiting] == ["FRAME"]
    (seen,) = rival.get(f"{DAY_PATH}/instructions").json()
    assert (seen["instructions"], seen["system"]) == ([], None)
    assert set(rival.get(f"{DAY_PATH}/schedule").json()) == {"PEAK", "SOUTH"}
    assert rival.get(f"{DAY_PATH}/pre-dispatch").status_code == 403


def test_the_api_answers_while_a_solve_is_under_way(running, monkeypatch):
    control, begun, release, commit = (
        client(running, "system_controller"),
        Event(),
        Event(),
        solve.commit,
    )

    def slow(*arguments):
        begun.set()
        assert release.wait(60)
        return commit(*arguments)

    monkeypatch.setattr(solve, "commit", slow)
    trip = UnitTripped(unit="PEAK", start=darwin("2025-03-03 04:10"))
    running.execute(dispatch.SERVICE, log_trip, trip)
    with ThreadPoolExecutor() as pool:
        solving = pool.submit(running.drain)
        assert begun.wait(60)
        second = {"unit": "BASE", "start": "2025-03-03T04:10", "available_mw": 40}
        assert control.post("/v1/dispatch/trips", json=second).is_success
        assert control.get(f"{DAY_PATH}/pre-dispatch").json()["version"] == 1
        release.set()
        solving.result()
    # The run that the second trip overtook was never published.
    assert (running.plan().version, running.plan().units["BASE"].mw[1]) == (2, 40)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("trips", "unit,start\nGHOST,2025-03-03 05:00", "trips.csv, line 2, unit: GHOST is not"),
        ("line_outages", "start,end\n2025-03-03 05:00,2025-03-03 04:00", "line 2: the end is not"),
        (
            "trips",
            "unit,start,available_mw\nBASE,2025-03-03 05:00,1\nBASE,2025-03-03 05:00,2",
            "line 3",
        ),
        ("constraint_sets", "set,equation,unit,limit\nS,E,BASE,1\nS,E,GHOST,1", "line 3: GHOST"),
        ("constraint_sets", "set,equation,unit,limit\nS,E,BASE,1\nS,E,PEAK,2", "line 3: states"),
        ("constraint_sets", "set,equation,unit,limit\nS,E,BASE,1\nS,e,PEAK,1", "written above"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, name, text, message):
    write_folder(tmp_path, **{name: text + "\n"})
    with pytest.raises(Refused, match=message):
        read_folder(tmp_path)


def test_the_baseline_leans_on_the_latest_like_days():
    friday = date(2025, 3, 7)
    past = {friday - ago * DAY: [Decimal(mw)] for ago, mw in enumerate([130, 100, 70, 999])}
    past[friday + DAY] = [Decimal(40)]

    def expected(day):
        return forecasts.demand_mw(day, past, lambda each: each.weekday() < 5)

    assert expected(friday + 3 * DAY) == ((130 + 100) / 2,)
    assert expected(friday + 2 * DAY) == (40,)


def test_a_day_is_scheduled_from_history_until_the_operator_issues_a_forecast(settled):
    market, thursday = settled, date(2025, 3, 6)
    opened = market.history(standing.SERVICE).latest(MarketOpened)
    market.execute(standing.SERVICE, open_market, opened.model_copy(update={"last_day": thursday}))
    market.advance_to(day_start(thursday) - DAY / 4)
    market.drain()
    history = market.history(dispatch.SERVICE)
    assert set(history.by_key(ForecastIssued, thursday)) == {"darwin", "katherine", "KS1"}
    monday_mw, tuesday_mw = (
        2 * sum(unit.sent_out_mwh[0] for unit in history.latest(DayMetered, day).units.values())
        for day in (MONDAY, MONDAY + DAY)
    )
    planned_mw = history.latest(PreDispatchPublished, thursday).demand_mw[0]
    assert planned_mw == pytest.approx((monday_mw + 3 * tuesday_mw) / 4, abs=Decimal("0.002"))

    own = ForecastIssued(day=thursday, series="darwin", mw=(90,) * 48)
    market.execute(dispatch.SERVICE, issue_forecast, own)
    market.drain()
    history = market.history(dispatch.SERVICE)
    south_mw = history.latest(ForecastIssued, thursday, "katherine").mw[0]
    assert history.latest(PreDispatchPublished, thursday).demand_mw[0] == 90 + south_mw
    assert_replays(market)
