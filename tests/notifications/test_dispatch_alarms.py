"""Each alarm about the power system is caused, raised once, and cleared by the end of its cause."""

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_cli.demo import Setting, script
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded, Scratch
from ntem_common.events.dispatch import ForecastIssued, UnitTripped
from ntem_common.events.standing import ClockAdvanced
from ntem_common.market.rule_sets import RuleSetName
from ntem_common.market.time import INTERVAL
from ntem_dispatch_engine.commands.control_room import issue_forecast, log_dispatch, log_trip
from ntem_notifications.service import SERVICE
from ntem_notifications.views.alarms import alarms
from ntem_standing_data.commands.register import advance_clock, open_market, record
from tests.compatibility.cases import do
from tests.dispatch_engine.scheduled import AMENDED, SETTINGS, Scheduled, forecast_rows
from tests.notifications.watching import Watching
from tests.support import MONDAY, TUESDAY, client, darwin, ntem

HEADER = "trading_day,interval,series,mw\n"


def scheduled(tmp_path, storage=None, **files):
    return Scheduled(tmp_path, storage, AMENDED + SETTINGS, settles=True, **files)


def forecast(market, mw, day=MONDAY):
    market.send(issue_forecast, ForecastIssued(day=day, series="darwin", mw=[mw] * 48))


def leap_to(market, moment):
    """No service does anything meanwhile."""
    market.execute(standing.SERVICE, advance_clock, ClockAdvanced(to=darwin(moment)))


def test_a_day_without_a_forecast(tmp_path):
    with scheduled(tmp_path, forecast=HEADER) as market:
        watching = Watching(market)
        market.until("2025-02-28 12:31")
        assert watching.open() == []
        market.until("2025-02-28 12:32")
        with watching.one("no_forecast") as alarm:
            assert (alarm["day"], alarm["serious"]) == ("2025-03-03", True)
            assert alarm["since"] == "2025-02-28T12:30:00+09:30"  # Monday's gate.
            market.until("06:00")
            assert watching.open() == [alarm]
            forecast(market, 60)


def test_a_day_that_never_had_a_forecast_is_a_gap_to_be_logged(tmp_path):
    with scheduled(tmp_path, forecast=HEADER) as market:
        watching = Watching(market)
        market.until("2025-03-04 05:00")
        assert [each["day"] for each in watching.open("no_forecast")] == ["2025-03-04"]
        with watching.one("missed_intervals") as alarm:
            assert "from 04:00 on 2025-03-03 to 04:00 on 2025-03-04" in alarm["message"]
            do(market, dispatch, log_dispatch, unit="BASE", kind="start", start="2025-03-03 09:00")


def test_a_market_without_rules():
    with Market(Scratch()) as market:
        opening = {"name": "M", "first_day": MONDAY, "simulated_from": "2025-03-03 09:00"}
        do(market, standing, open_market, **opening)
        with Watching(market).one("no_rules"):
            do(market, standing, record, rules=[{"rule_set": "ntem"}])


def test_a_schedule_that_does_not_come(tmp_path):
    with scheduled(tmp_path) as market:
        watching = Watching(market)
        leap_to(market, "2025-02-28 12:44")
        assert watching.open() == []
        leap_to(market, "2025-02-28 12:45")
        with watching.one("no_schedule") as alarm:
            assert alarm["day"] == "2025-03-03"
            market.drain()


def test_an_engine_that_stops_leaves_no_instruction_and_then_a_gap(tmp_path):
    with scheduled(tmp_path) as market:
        watching = Watching(market)
        market.until("05:00")
        leap_to(market, "2025-03-03 05:31")
        assert watching.open("no_instruction") == []
        leap_to(market, "2025-03-03 05:32")
        with watching.one("no_instruction") as alarm:
            assert alarm["since"] == "2025-03-03T05:30:00+09:30"
            leap_to(market, "2025-03-03 07:10")
            assert watching.open("no_instruction") == [alarm]
            market.drain()
        with watching.one("missed_intervals") as alarm:
            assert "from 05:30 on 2025-03-03 to 07:00 on 2025-03-03" in alarm["message"]
            market.until("2025-03-04 07:09")
            assert watching.open("missed_intervals") == [alarm]
            market.until("2025-03-04 07:10")


def answer(http, day=MONDAY, last=False):
    waiting = http.get(f"/v1/dispatch/days/{day}/unacknowledged").json()
    answers = [
        {"day": str(day), "unit": each["instruction"]["unit"]}
        | {name: each[name] for name in ("interval", "version")}
        for each in waiting
        if not last or each["interval"] == waiting[-1]["interval"]
    ]
    http.post("/v1/dispatch/acknowledgements/batch", json={"acknowledgements": answers})


def test_unacknowledged_instructions_are_one_alarm_that_only_their_owner_shares(tmp_path):
    with scheduled(tmp_path) as market:
        watching = Watching(market)
        owner, rival = (client(market, "generator", name) for name in ("GENA", "GENB"))
        market.until("04:09")
        assert watching.open() == []
        market.until("04:10")
        answer(rival)
        with watching.one("unacknowledged") as alarm:
            assert alarm["message"] == "GENA has not acknowledged its instructions for BASE, FRAME."
            assert (owner.get("/v1/alarms").json(), rival.get("/v1/alarms").json()) == ([alarm], [])
            market.until("06:00")
            answer(rival)
            assert watching.open() == [alarm]
            answer(owner, last=True)


def test_an_interval_and_a_schedule_that_are_not_secure(tmp_path):
    """The units total 170 MW."""
    with scheduled(tmp_path, forecast=HEADER + forecast_rows(darwin=200)) as market:
        watching = Watching(market)
        market.until("2025-03-02 12:00")
        assert [each["kind"] for each in watching.open()] == ["insecure_plan"]
        market.until("04:00")
        with watching.one("insecure") as alarm, watching.one("insecure_plan") as plan:
            assert "30.0 MW of demand is not met" in alarm["message"]
            assert "in 47 of the intervals to come" in plan["message"]
            market.until("04:30")
            assert watching.open("insecure") == [alarm]
            for day in (MONDAY, TUESDAY):
                forecast(market, 50, day)
            market.until("05:00")


def test_an_acknowledged_alarm_stays_open_and_its_next_occurrence_is_new(tmp_path):
    with scheduled(tmp_path) as market:
        watching, owner = Watching(market), client(market, "generator", "GENA")

        def acknowledge(**more):
            body = {"id": "unacknowledged/GENA", **more}
            return watching.http.post("/v1/alarms/acknowledgements", json=body)

        def taken():
            return [e["acknowledged"] for e in watching.open() if e["participant"] == "GENA"]

        assert acknowledge().status_code == 404
        market.until("04:15")
        assert acknowledge(note="Rang the desk").json()["events"]
        assert not acknowledge().json()["events"]
        note = {
            "by": "system_controller",
            "at": "2025-03-03T04:15:00+09:30",
            "note": "Rang the desk",
        }
        assert taken() == [note]
        assert "Rang" not in owner.get("/v1/alarms").text + owner.get("/v1/feed").text
        answer(owner)
        assert taken() == []
        market.until("04:45")
        assert taken() == [None]


@pytest.mark.slow
def test_status_lists_alarms_and_its_check_fails_while_one_is_serious(tmp_path):
    data = ("--data", tmp_path / "market")
    with scheduled(tmp_path, Embedded(data[1]), forecast=HEADER) as market:
        market.until("04:00")
        listed, checked = ntem("status", *data), ntem("status", "--check", *data)
        assert (listed.returncode, checked.returncode) == (0, 1)
        assert "SERIOUS, since 12:30 on 2025-02-28: 2025-03-03 has no demand" in listed.stdout
        forecast(market, 60)
        market.until("04:10")
        checked = ntem("status", "--check", *data)
        assert checked.returncode == 0
        assert "Warning, since 04:00 on 2025-03-03: GENA has not acknowledged" in checked.stdout


class Alarmed(Market):
    """Looks whenever the services have come to rest."""

    def __init__(self):
        super().__init__(Scratch())
        self.found, self.looks = {}, 0

    def drain(self):
        super().drain()
        self.looks += 1
        for alarm in alarms(self.history(SERVICE), self.now()):
            self.found.setdefault((alarm.kind, self.now()), alarm.message)

    def advance_to(self, moment):
        """It also looks late in each interval, when any wait has run out."""
        if self.now() < moment - INTERVAL / 6 < self.now() + INTERVAL:
            super().advance_to(moment - INTERVAL / 6)
        super().advance_to(moment)


@pytest.mark.slow
@pytest.mark.parametrize("rules", [RuleSetName.NTEM_TRANSITIONAL, RuleSetName.INTEM_2020])
def test_a_week_of_the_demo_raises_nothing_but_for_the_trip_in_its_script(rules):
    with Alarmed() as market:
        play(market, script(Setting.of(7, rules), acknowledged=True))
        (trip,) = market.history(SERVICE).all(UnitTripped)
    assert market.looks > 2 * 7 * 48
    after_the_trip = {
        (kind, at)
        for kind, at in market.found
        if kind.startswith("insecure") and trip.start <= at < trip.start + 2 * INTERVAL
    }
    assert {key: market.found[key] for key in market.found.keys() - after_the_trip} == {}


def test_a_trip_that_leaves_too_little_reserve(tmp_path):
    with scheduled(tmp_path) as market:
        watching = Watching(market)
        market.until("09:10")
        trip = UnitTripped(unit="BASE", start=market.now(), end=darwin("2025-03-03 09:30"))
        market.send(log_trip, trip)
        with watching.one("insecure") as alarm:
            assert alarm["since"] == "2025-03-03T09:10:00+09:30"
            market.until("12:00")
