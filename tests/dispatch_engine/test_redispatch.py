"""`redispatch-now`, and what an owner may say of its unit. Demand is 60 MW: FRAME 10, BASE 50."""

import csv
import io
from decimal import Decimal

import pytest
from openpyxl import load_workbook

import ntem_pricing.service as pricing
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_common.changes import Adoption, Changes
from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    LineOutageLogged,
    UnitTripped,
)
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_dispatch_engine.commands import control_room
from ntem_pricing.calculations import instructed_output
from ntem_pricing.formats.daily_workbook import read_daily_workbook
from ntem_standing_data.commands.register import adopt_amendments, record
from tests.compatibility.markets import HERE, unpacked
from tests.dispatch_engine.scheduled import SETTINGS, SUBMISSIONS, UNITS, Scheduled
from tests.support import MONDAY, assert_replays, client, darwin

DAY_PATH = f"/v1/dispatch/days/{MONDAY}"
NOON = 18
"""12:30 to 13:00."""
TRIP = {"unit": "BASE", "start": "2025-03-03T12:38", "available_mw": 35}
ANSWER = {"day": str(MONDAY), "interval": NOON, "unit": "BASE", "reason": "Fuel pressure is low"}


def at(time):
    return darwin(f"{MONDAY} {time}")


def trip(market, start="12:40", **fields):
    market.send(control_room.log_trip, UnitTripped(**{"unit": "BASE", "start": at(start)} | fields))


@pytest.fixture
def market(tmp_path):
    with Scheduled(tmp_path) as opened:
        opened.until("12:40")
        yield opened


def test_a_trip_reissues_the_interval_under_way_and_another_unit_takes_it_up(market):
    trip(market, available_mw=35)
    again = market.dispatched(NOON)
    assert (again.version, again.stands_from, market.mw(NOON)) == (
        2,
        at("12:40"),
        {"BASE": 35, "FRAME": 25},
    )
    market.until("13:00")
    assert (market.dispatched(NOON).version, market.dispatched(NOON + 1).stands_from) == (2, None)
    market.assert_replays()


def test_a_unit_that_is_lost_whole_is_stopped_and_what_nothing_can_replace_is_reported(market):
    trip(market)
    assert (market.orders(NOON)["BASE"].action, market.mw(NOON)) == ("stop", {"FRAME": 30})
    assert market.dispatched(NOON).system.unserved_mw == 30
    market.until("13:30")
    assert market.dispatched(NOON + 2).system.unserved_mw == 0
    market.assert_replays()


def test_without_the_amendment_the_instruction_stands(tmp_path):
    named = f"amendments = {sorted(AMENDMENTS - {'largest-unit', 'redispatch-now'})}\n"
    with Scheduled(tmp_path, settings=named + SETTINGS) as market:
        market.until("12:40")
        trip(market)
        assert (market.dispatched(NOON).version, market.mw(NOON)["BASE"]) == (1, 50)


def test_so_do_a_line_outage_and_an_invoked_set(market):
    limit = {"name": "E", "terms": [{"unit": "BASE"}], "limit": 45}
    market.send(
        control_room.define_constraint_set, ConstraintSetDefined(name="S", equations=[limit])
    )
    market.send(
        control_room.invoke_constraint_set, ConstraintSetInvoked(name="S", start=at("12:40"))
    )
    assert market.mw(NOON) == {"BASE": 45, "FRAME": 15}
    market.until("12:50")
    market.send(control_room.log_line_outage, LineOutageLogged(start=at("12:50")))
    again = market.dispatched(NOON)
    assert (again.version, again.system.line.in_service, again.system.line.northward_mw) == (
        3,
        False,
        0,
    )
    market.assert_replays()


def test_a_trip_that_is_withdrawn_gives_the_unit_back_and_one_that_is_over_changes_nothing(market):
    trip(market, "12:32", end=at("12:35"))
    assert market.dispatched(NOON).version == 1
    trip(market, "12:32", withdrawn=True)
    trip(market, available_mw=35)
    trip(market, available_mw=35, withdrawn=True)
    assert (market.dispatched(NOON).version, market.mw(NOON)["BASE"]) == (3, 50)


def test_a_trip_that_ends_with_the_interval_still_has_units_committed_afresh(market):
    trip(market, end=at("13:00"))
    assert "trip" in market.plan().run.causes
    market.until("13:30")
    assert market.dispatched(NOON + 2).system.unserved_mw == 0


def test_a_battery_s_charge_allows_for_the_part_of_the_interval_that_had_passed(tmp_path):
    units = UNITS.replace("max_mw", "max_mw,storage_mwh") + "CELL,GENB,darwin,battery,no,0,40,60\n"
    costs = SUBMISSIONS + "CELL,0,0,0,0,,,,40,900,0,900\n"
    with Scheduled(tmp_path, units=units, submissions=costs) as market:
        market.until("12:50")
        before = market.orders(NOON)["CELL"]
        trip(market, "12:50")
        after = market.orders(NOON)["CELL"]
        assert (before.mw, after.mw > 20) == (0, True)
        assert after.stored_mwh == pytest.approx(
            before.stored_mwh - after.mw / 6, abs=Decimal("1e-5")
        )
        market.assert_replays()


def test_a_provisional_price_weighs_each_instruction_and_the_trip_is_public(tmp_path):
    with Scheduled(tmp_path, settles=True) as market:
        market.until("12:40")
        trip(market, available_mw=35, end=at("13:00"))
        market.until("12:55")
        trip(market, "12:55", available_mw=32, end=at("13:00"))
        market.until("2025-03-04 04:00")
        output = instructed_output(market.history(pricing.SERVICE), MONDAY)
        # 50 MW for 10 minutes, 35 for 15 and 32 for 5.
        assert output["BASE"].sent_out_mwh[NOON - 1] == pytest.approx(
            Decimal("19.75"), abs=Decimal("1e-6")
        )
        public, url = client(market), f"/v1/public/days/{MONDAY}"
        first, _ = public.get(f"{url}/constraints").json()["trips"]
        assert first == {
            "unit": "BASE",
            "start": at("12:40").isoformat(),
            "end": at("13:00").isoformat(),
            "available_mw": "35",
        }
        assert len(list(csv.DictReader(public.get(f"{url}/trips.csv").text.splitlines()))) == 2
        data = public.get(f"{url}/workbook.xlsx").content
        rows = [
            row
            for row in load_workbook(io.BytesIO(data))["Actual Constraints"].values
            if "BASE" in row
        ]
        assert [(row[3], row[12]) for row in rows] == [
            ("tripped to 35 MW", "No"),
            ("tripped to 32 MW", "No"),
        ]
        assert "BASE" not in read_daily_workbook(data).constrained
        assert_replays(market)


@pytest.mark.slow
def test_restating_a_day_of_release_0_1_publishes_its_trip_and_changes_no_instruction(tmp_path):
    with Market(unpacked(HERE / "0.1" / "redispatch-now.sqlite.xz", tmp_path / "market")) as market:
        control, url = client(market, "system_controller"), f"/v1/public/days/{MONDAY}/constraints"
        given = control.get(f"{DAY_PATH}/instructions").json()
        assert control.get(url).json()["trips"] == []
        adoption = Adoption(names=["redispatch-now"], first_day=MONDAY, restate=True, reason="R")
        market.execute(standing.SERVICE, adopt_amendments, adoption)
        market.drain()
        assert [each["unit"] for each in control.get(url).json()["trips"]] == ["C8"]
        assert control.get(f"{DAY_PATH}/instructions").json() == given
        assert_replays(market)


class TestAnOwner:
    def post(self, market, path, body, participant="GENA"):
        answer = client(market, "generator", participant).post(f"/v1/dispatch/{path}", json=body)
        market.drain()
        return answer

    def test_reports_its_own_trip_and_ends_it(self, market):
        assert self.post(market, "trips", TRIP, "GENB").status_code == 403
        assert "counts against its capacity" in self.post(market, "trips", TRIP).text
        assert market.mw(NOON)["BASE"] == 35
        owner, rival = (client(market, "generator", name) for name in ("GENA", "GENB"))
        lines = [e for e in owner.get(f"{DAY_PATH}/log").json() if e["kind"] == "trip"]
        assert [(e["unit"], e["start"][11:16], e["end"]) for e in lines] == [
            ("BASE", "12:38", None)
        ]
        assert (
            "BASE"
            not in rival.get(f"{DAY_PATH}/log").text + rival.get(f"{DAY_PATH}/instructions").text
        )
        assert self.post(market, "trips", TRIP | {"end": "2025-03-03T12:40"}).is_success
        market.until("13:00")
        assert market.mw(NOON + 1)["BASE"] == 50

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"start": "2025-03-03T12:00"}, "is over 60 minutes ago"),
            ({"start": "2025-03-03T18:00"}, "needs an outage request"),
            ({"withdrawn": True}, "not withdraw it"),
            ({"available_mw": 59}, "would change the past"),
            ({"end": "2025-03-03T12:39"}, "is before the interval under way"),
        ],
    )
    def test_cannot_rewrite_the_past_or_plan_a_trip(self, market, change, cause):
        self.post(market, "trips", TRIP)
        market.until("13:40")
        refusal = self.post(market, "trips", TRIP | change)
        assert (refusal.status_code, cause in refusal.text) == (422, True)

    def test_cannot_keep_the_engine_busy(self, market):
        most = Changes(parameters=[{"name": "max_unit_reports", "value": 2, "first_day": MONDAY}])
        market.execute(standing.SERVICE, record, most)
        assert self.post(market, "cannot-comply", ANSWER).is_success
        assert self.post(market, "trips", TRIP).is_success
        assert (
            "has had 2 reports"
            in self.post(market, "trips", TRIP | {"end": at("14:00").isoformat()}).text
        )
        assert self.post(market, "trips", TRIP | {"unit": "FRAME"}).is_success

    def test_cannot_end_a_trip_that_system_control_logged(self, market):
        trip(market, "12:38")
        assert (
            "alone can change it"
            in self.post(market, "trips", TRIP | {"end": "2025-03-03T12:40"}).text
        )

    def test_that_cannot_comply_is_held_to_what_it_can_give(self, market):
        answer = ANSWER | {"available_mw": 40, "until": "2025-03-03T13:30"}
        assert self.post(market, "cannot-comply", answer, "GENB").status_code == 403
        assert "held to 40 MW at once" in self.post(market, "cannot-comply", answer).text
        assert self.post(market, "cannot-comply", answer).json()["events"] == []
        market.until("13:30")
        assert [market.mw(NOON + n)["BASE"] for n in range(3)] == [40, 40, 50]
        (seen,) = client(market, "system_controller").get(f"{DAY_PATH}/cannot-comply").json()
        assert seen["reason"] == ANSWER["reason"]
        assert client(market, "generator", "GENB").get(f"{DAY_PATH}/cannot-comply").json() == []
        assert "has ended" in self.post(market, "cannot-comply", ANSWER).text
        market.assert_replays()

    def test_that_gives_no_lower_figure_is_told_that_the_instruction_stands(self, market):
        assert (
            "stands until System Control overrides it"
            in self.post(market, "cannot-comply", ANSWER).text
        )
        waiting = client(market, "generator", "GENA").get(f"{DAY_PATH}/unacknowledged").json()
        assert [e["instruction"]["unit"] for e in waiting if e["interval"] == NOON] == ["FRAME"]
        assert (market.dispatched(NOON).version, market.mw(NOON)["BASE"]) == (1, 50)
        assert (
            "no such instruction"
            in self.post(market, "cannot-comply", ANSWER | {"version": 2}).text
        )


def test_a_trip_is_not_logged_as_a_line(market):
    line = {"unit": "BASE", "kind": "trip", "start": "2025-03-03T12:38"}
    assert (
        "/v1/dispatch/trips"
        in client(market, "system_controller").post("/v1/dispatch/log", json=line).text
    )
