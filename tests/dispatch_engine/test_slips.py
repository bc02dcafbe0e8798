"""Each of System Control's writes, at its extremes of size, date and order."""

import pytest

from ntem_common.events.dispatch import InstructionOverridden
from ntem_dispatch_engine.commands.control_room import override
from tests.dispatch_engine.scheduled import SETTINGS, SUBMISSIONS, UNITS, Scheduled
from tests.support import MONDAY, TUESDAY, client

PLANT = {
    "units": UNITS + "CELL,GENA,darwin,battery,no,0,20\nSUN,GENB,darwin,solar,no,0,10\n",
    "submissions": SUBMISSIONS + "CELL,,,,,,,,,,20,5\n",
}
HELD = {"unit": "BASE", "reason": "test", "explanation": "Tuning"}


def at(clock):
    return f"{MONDAY}T{clock}"


def forecast(series, mw, day=TUESDAY):
    return "forecasts", {"day": str(day), "series": series, "mw": [mw] * 48}


def reading(clock, **series):
    return "observations", {"at": at(clock), "mw": series}


def trip(start, **more):
    return "trips", {"unit": "PEAK", "start": start, **more}


def held(mw, clock="06:00", **more):
    return "overrides", {**HELD, "mw": mw, "start": at(clock), **more}


def line(kind, clock, **more):
    return "log", {"unit": "PEAK", "kind": kind, "start": at(clock), **more}


def equation(limit, **more):
    stated = {"name": "E", "terms": [{"unit": "PEAK"}], "limit": limit, **more}
    return "constraint-sets", {"name": "WORKS", "equations": [stated]}


def invoked(clock, **more):
    return "invocations", {"name": "WORKS", "start": at(clock), **more}


@pytest.fixture(scope="module")
def control(tmp_path_factory):
    """It is 05:10. The engine does no more work, but has a history of writes to compare with."""
    with Scheduled(tmp_path_factory.mktemp("slips"), **PLANT) as market:
        market.until("05:10")
        session = client(market, "system_controller")
        earlier = (
            reading("05:00", darwin=52),
            trip(at("08:00"), end=at("09:00"), unit="SOUTH", available_mw=5),
            held(30, "10:00", end=at("12:00")),
            line("start", "04:00"),
            line("constrained", "04:00", end=at("05:00"), reason="test"),
            ("line-outages", {"start": at("20:00")}),
            equation(40),
            invoked("20:00"),
        )
        for path, body in earlier:
            assert session.post(f"/v1/dispatch/{path}", json=body).json()["warnings"] == []
        yield session


def rehearse(control, path, body):
    answer = control.post(f"/v1/dispatch/{path}?dry_run=true", json=body)
    assert answer.is_success, answer.text
    return answer.json()


@pytest.mark.parametrize(
    ("write", "warning"),
    [
        (forecast("darwin", 55), None),
        (forecast("darwin", 500), "all units together have 200 MW"),
        (forecast("darwin", 5), "against 50 MW for 2025-03-04"),
        (forecast("darwin", 50, "2199-12-01"), "not one of the market's days"),
        (forecast("SUN", 9), None),
        (forecast("SUN", 90), "SUN has 10 MW"),
        (forecast("BASE", 10), "BASE is not solar"),
        (reading("05:05", darwin=60), None),
        (reading("05:05", darwin=520), "against a forecast of 50 MW"),
        (reading("04:55", darwin=50), "05:00 is later, and prevails"),
        (reading("05:05", SUN=5), "no forecast"),
        (reading("05:05"), "there is no reading"),
        (("observations", {"at": at("05:05"), "stored_mwh": {"CELL": 200}}), "counts as 20 MWh"),
        (("observations", {"at": "1901-01-01T12:00", "mw": {"darwin": 5}}), "too long ago"),
        (trip(at("05:00")), None),
        (trip(at("05:00"), available_mw=600), "no less than PEAK's own 60 MW"),
        (trip(at("05:00"), end="2199-03-03T05:00"), "days after the start"),
        (trip("2025-03-04T09:00"), "over a day ahead"),
        (trip("1901-03-03T05:00"), "not one of the market's days"),
        (trip(at("05:00"), withdrawn=True), "nothing is withdrawn"),
        (trip(at("08:01"), unit="SOUTH", end=at("08:30")), "08:00 to 2025-03-03 09:00, which"),
        (trip(at("09:00"), unit="SOUTH"), None),
        (("line-outages", {"start": at("20:01"), "end": at("21:00")}), "overlaps the line"),
        (held(30, end=at("07:00")), None),
        (held(70, end=at("07:00")), "beyond BASE's 60 MW"),
        (held(3, end=at("07:00")), "below BASE's minimum load"),
        (held(10, unit="SOUTH"), "leaves it 5 MW, and prevails"),
        (held(20), "starts later, and prevails"),
        (held(20, "10:30", end=at("11:00")), "holds wherever this one does not"),
        (line("start", "04:10"), "start at 2025-03-03 04:00 counts as well"),
        (line("start", "05:00"), None),
        (line("start", "05:00", withdrawn=True), "no line has this"),
        (line("constrained", "04:30", end=at("05:00"), reason="test"), "for test from"),
        (line("constrained", "04:30", end=at("05:00"), reason="security"), None),
        (line("constrained", "04:00", end=at("05:00"), reason="security"), "for test from"),
        (line("constrained", "05:00", end="2199-01-01T00:00"), "days after the start"),
        (equation(30), None),
        (equation(400), "can never bind: its terms come to between 0 and 78"),
        (equation(400, sense=">="), "can never be met"),
        (equation(-1, sense="="), "can never be met"),
        (equation(1, terms=[{"unit": "PEAK"}, {"unit": "BASE", "coefficient": 0}]), "does nothing"),
        (invoked("21:00", end=at("22:00")), "20:00, which stands until it is withdrawn"),
        (("revocations", {"name": "WORKS"}), "20:00, which stands"),
        (("revocations", {"name": "WORKS", "at": at("21:00")}), None),
    ],
)
def test_a_likely_slip_is_recorded_with_a_warning(control, write, warning):
    causes = [each["cause"] for each in rehearse(control, *write)["warnings"]]
    assert any(warning in each for each in causes) if warning else not causes, causes


@pytest.mark.parametrize(
    ("write", "note"),
    [
        (forecast("darwin", 50), "Nothing changed"),
        (forecast("darwin", 55), "Replaced the record of"),
        (reading("05:00", katherine=9), "The other series that were read at this time stand."),
        (reading("05:00"), "Nothing changed"),
        (held(20, "11:00"), "This takes the place of BASE's override at 30 MW"),
        (held(30, "10:00", end=at("11:00")), "Replaced the record of"),
        (line("start", "04:00"), "Nothing changed"),
        (equation(30), "WORKS is invoked from 2025-03-03 20:00, now with these equations."),
        (("revocations", {"name": "WORKS"}), "WORKS is not in force at 2025-03-03 05:10."),
    ],
)
def test_a_receipt_says_what_is_replaced_or_left(control, write, note):
    notes = rehearse(control, *write)["notes"]
    assert any(note in each for each in notes), notes


def test_an_override_is_within_the_registered_capacity(control):
    path, body = held(600)
    answer = control.post(f"/v1/dispatch/{path}", json=body)
    assert (answer.status_code, "beyond BASE's limit of 78 MW" in answer.text) == (422, True)


def order(mw, clock, **more):
    return InstructionOverridden(**held(mw, clock, **more)[1])


@pytest.mark.parametrize("ending", [{"end": at("05:00")}, {"withdrawn": True}])
@pytest.mark.parametrize("amendments", ["", "amendments = []\n"])
def test_ending_an_override_does_not_revive_the_one_that_it_replaced(tmp_path, amendments, ending):
    with Scheduled(tmp_path, settings=amendments + SETTINGS) as market:
        market.send(override, order(20, "04:00"))
        market.send(override, order(35, "04:30"))
        market.until("04:40")
        market.send(override, order(35, "04:30", **ending))
        market.until("05:00")
        assert [market.mw(interval)["BASE"] for interval in (1, 3)] == [20, 50]


def test_an_override_outlives_an_exception_to_it_and_a_change_that_is_called_off(tmp_path):
    with Scheduled(tmp_path) as market:
        market.send(override, order(20, "04:00"))
        market.send(override, order(35, "04:30", end=at("06:00")))
        market.send(override, order(35, "04:30", end=at("05:00")))
        market.send(override, order(40, "05:30"))
        market.send(override, order(40, "05:30", withdrawn=True))
        market.until("05:30")
        assert [market.mw(interval)["BASE"] for interval in (1, 2, 3, 4)] == [20, 35, 20, 20]


def test_acknowledging_an_instruction_that_has_been_replaced_gets_a_warning(tmp_path):
    with Scheduled(tmp_path) as market:
        market.until("04:10")
        market.send(override, order(35, "04:10"))
        owner = client(market, "generator", "GENA")
        receipt = {"day": str(MONDAY), "interval": 1, "unit": "BASE"}
        (warning,) = rehearse(owner, "acknowledgements", receipt)["warnings"]
        assert warning["cause"] == "version 2 has replaced this instruction"
        assert rehearse(owner, "acknowledgements", receipt | {"version": 2})["warnings"] == []
