import json
from collections import Counter
from decimal import Decimal

import pytest

from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.log import audit
from ntem_common.market.time import DAY
from ntem_disputes.analysis.meters import followed_mwh
from ntem_disputes.analysis.scenario import Scenario
from ntem_disputes.analysis.unsettled import unsettled_notes
from ntem_disputes.analysis.what_if import what_if
from tests.support import MONDAY, TUESDAY, client, copy_two_days, edit

BOTH_DAYS = {"first_day": "2025-03-03", "last_day": "2025-03-04"}


def scenario(*changes):
    return Scenario(**BOTH_DAYS, changes=changes)


def assert_same_as_running(folder, compared):
    """The independent method: a whole new market, played from a folder with the same change."""
    span, cues = read_folder(folder)
    with Market(Scratch()) as market:
        play(market, cues)
        results = Results.published(market, span)
    prices = [each.price for day in results.prices.values() for each in day.prices]
    assert [Decimal(each["other"]) for each in compared["prices"]] == prices
    amounts = Counter()
    for charge in (charge for day in results.days.values() for charge in day.charges):
        amounts[charge.participant, charge.line] += charge.amount
    assert {
        (a["participant"], a["line"]): Decimal(a["other"]) for a in compared["amounts"]
    } == amounts
    assert compared["differs"]
    assert sum(map(Decimal, compared["changes"].values())) == 0


def test_changed_events_give_what_a_market_that_had_them_gives(market, tmp_path):
    changes = [
        {
            "action": "replace",
            "type": "DefaultOfferReceived",
            "where": {"unit": "C9"},
            "data": {"costs": {"bands": {"2": {"cost": "140"}}}},
        },
        {"action": "remove", "type": "DispatchLogged", "where": {"unit": "C7", "reason": "test"}},
        {
            "action": "add",
            "type": "ContractRegistered",
            "data": {
                "contract": "NEW",
                "seller": "GENB",
                "buyer": "RETA",
                "kind": "fixed",
                "mw": 2,
            },
        },
    ]
    panel = client(market, "regulator")
    before = audit.verify(market.log)
    answer = panel.post("/v1/disputes/what-ifs", json=BOTH_DAYS | {"changes": changes})
    assert audit.verify(market.log) == before

    folder = copy_two_days(tmp_path)
    edit(folder / "submissions.csv", "6,98.65", "6,140")
    edit(folder / "dispatch_log.csv", "C7,constrained,2025-03-03 18:00,2025-03-03 19:00,test", "")
    edit(folder / "contracts.csv", "BASE,", "NEW,GENB,RETA,fixed,2,,2024-07-01,\nBASE,")
    assert_same_as_running(folder, answer.json())


def test_a_corrected_meter_file(ntem, data, tmp_path):
    folder = copy_two_days(tmp_path)
    meters = folder / "meter_data" / "generators.csv"
    (row,) = (line for line in meters.read_text().splitlines() if "2595.164" in line)
    edit(meters, row, row.replace("2595.164", "3595.164").replace("0304050000", "0304090000"))
    file = tmp_path / "what-if.toml"
    days = "first_day = 2025-03-03\nlast_day = 2025-03-04\n"
    file.write_text(days + 'meter_files = ["folder/meter_data/generators.csv"]')
    status, printed = ntem("dispute", "what-if", file, "--data", data, "--json")
    assert status == 0, printed
    (moved,) = json.loads(printed)["output"]
    assert (moved["unit"], moved["interval"]) == ("C4", 3)
    assert Decimal(moved["other_mw"]) - Decimal(moved["published_mw"]) == 2
    assert_same_as_running(folder, json.loads(printed))


def test_a_what_if_that_changes_nothing_differs_by_nothing(desk):
    """Setting a parameter to what it was makes every calculation run again."""
    same = {"name": "start_window_intervals", "value": 3}
    for changes in ([], [{"action": "add", "type": "ParameterSet", "data": same}]):
        compared = what_if(desk.replayer, scenario(*changes))
        assert not compared.differs
        assert len(compared.prices) == 96 and all(each.other for each in compared.prices)


def test_a_derived_figure_can_be_overruled(desk):
    dearer = {"prices": {"0": {"price": "1094.80"}}}
    change = {"action": "replace", "type": "PriceDetermined", "where": {"day": "2025-03-03"}}
    compared = what_if(desk.replayer, scenario(change | {"data": dearer}))
    assert [(each.day, each.interval) for each in compared.changed_prices] == [(MONDAY, 1)]
    assert compared.changes["GENB"]


def test_an_event_counts_only_from_when_it_is_known(desk):
    parameter = {"name": "min_block_intervals", "value": 48, "first_day": str(TUESDAY)}
    change = {"action": "add", "type": "ParameterSet", "data": parameter, "at": "2025-03-04T12:00"}
    assert {each.day for each in what_if(desk.replayer, scenario(change)).changed_prices} == {
        TUESDAY
    }


@pytest.mark.parametrize(
    ("metered", "was", "would_be", "expected"),
    [("7.4", 15, 15, "7.4"), ("7.4", 15, 0, "0"), ("-0.01", 0, 10, "5"), ("1", 30, 10, "0")],
)
def test_plant_follows_the_change_in_its_instruction(metered, was, would_be, expected):
    assert followed_mwh(Decimal(metered), Decimal(was), Decimal(would_be)) == Decimal(expected)


def test_a_bad_change_is_refused_with_its_place_and_cause(desk):
    logged = {"type": "DispatchLogged", "where": {"unit": "C7"}}
    for change, cause in [
        ({"action": "remove", "type": "DispatchLoged", "seq": 1}, "is it DispatchLogged"),
        ({"action": "remove", "type": "DispatchLogged", "seq": 10**6}, "no such DispatchLogged"),
        (logged | {"action": "remove", "where": {"plant": "C7"}}, "has no field plant"),
        (logged | {"action": "replace", "data": {"start": "soon"}}, "changes.0, data, start"),
        ({"action": "add", "type": "TokenIssued", "data": {"a": 1}}, "not a type of event"),
        (
            {"action": "add", "type": "ParameterSet", "data": {"name": "scheduling", "value": "x"}},
            "reads them, scheduling: must be true or false",
        ),
    ]:
        with pytest.raises(Refused, match=cause):
            what_if(desk.replayer, scenario(change))
    with pytest.raises(Refused, match="changed twice"):
        what_if(desk.replayer, scenario(*[logged | {"action": "remove"}] * 2))


def test_days_that_are_not_settled_are_not_said_to_be_unchanged(ntem, data, tmp_path):
    (file := tmp_path / "later.toml").write_text("first_day = 2025-03-05\nlast_day = 2025-03-06")
    printed = ntem("dispute", "what-if", file, "--data", data)[1]
    assert printed.startswith(
        "What-if: there is nothing to compare yet.\n\n"
        "Not yet settled, so left out of the amounts: 2025-03-05 to 2025-03-06.\n\n"
        "The scenario leaves every event as it was recorded.\n"
    )


def test_a_day_that_only_one_side_has_settled_is_named_as_such():
    published, other = {MONDAY, TUESDAY}, {TUESDAY, *(MONDAY - n * DAY for n in range(2, 16, 2))}
    assert [note.split(", so ")[1] for note in unsettled_notes(published, other)] == [
        "left out of the amounts: 2025-03-04.",
        "the published amounts count as $0: 2025-03-03.",
        "the other amounts count as $0: 2025-02-17, 2025-02-19, 2025-02-21, 2025-02-23,"
        " 2025-02-25 and 2 more.",
    ]


def test_a_change_about_other_days_is_said_to_be_so(desk):
    trip = {"unit": "C4", "start": "2025-06-01T10:00", "end": "2025-06-01T11:00"}
    change = {"action": "add", "type": "UnitTripped", "data": trip}
    assert what_if(desk.replayer, scenario(change)).notes == (
        "UnitTripped from 2025-06-01 is about none of the days that are compared.",
    )


@pytest.mark.slow
def test_what_is_packed_away_between_steps_comes_back_the_same(desk, monkeypatch):
    dearer = {"costs": {"bands": {"2": {"cost": "140"}}}}
    change = {"action": "replace", "type": "DefaultOfferReceived", "where": {"unit": "C9"}}
    asked = scenario(change | {"data": dearer})
    kept = what_if(desk.replayer, asked)
    monkeypatch.setattr("ntem_disputes.analysis.scratch.DAYS_IN_HAND", 0)
    assert kept.differs and what_if(desk.replayer, asked) == kept
