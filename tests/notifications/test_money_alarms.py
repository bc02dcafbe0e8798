"""Each alarm about meter data, prices and money is caused, raised once, and cleared."""

import shutil
from functools import partial

import pytest

import ntem_metering.service as metering
import ntem_settlement.service as settlement
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.events.settlement import MonthBilled
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_metering.commands import upload
from ntem_settlement.commands.billing import lodge_credit_support
from ntem_settlement.commands.unusual import review_day
from tests.billing.support import DUE, EXAMPLE, MARCH, OVERDUE, Office
from tests.compatibility.cases import do
from tests.notifications.watching import Watching
from tests.support import TWO_DAYS, assert_replays, client, copy_two_days, darwin, edit

pytestmark = pytest.mark.slow
GENERATORS = TWO_DAYS / "meter_data" / "generators.csv"


def played(folder):
    market = Market(Scratch())
    play(market, read_folder(folder)[1])
    return market


def until(market, moment):
    market.advance_to(darwin(moment))
    market.drain()


def send(market, *paths):
    for path in paths:
        upload(partial(market.execute, metering.SERVICE), path.name, path.read_bytes())
    market.drain()


def test_a_day_that_is_held_for_want_of_offers(tmp_path):
    (copy_two_days(tmp_path) / "submissions.csv").unlink()
    with played(tmp_path / "folder") as market, Watching(market).one("held_day") as alarm:
        assert alarm["message"].startswith("2025-03-03 to 2025-03-04 cannot be priced")
        play(market, read_folder(TWO_DAYS)[1])


def test_days_with_no_meter_data_once_it_is_no_longer_waited_for(tmp_path):
    shutil.rmtree(copy_two_days(tmp_path) / "meter_data")
    with played(tmp_path / "folder") as market:
        watching = Watching(market)
        until(market, "2025-03-07 03:59")  # Monday's second calendar day, and two business days.
        assert watching.open() == []
        until(market, "2025-03-07 04:00")
        with watching.one("missing_meter_data") as alarm:
            assert "There is no meter data for 2025-03-03," in alarm["message"]
            until(market, "2025-05-30 09:00")
            assert [each["id"] for each in watching.open()] == [alarm["id"]]
            send(market, *GENERATORS.parent.iterdir())


@pytest.mark.parametrize("notices", [True, False])
def test_a_generator_without_data_and_the_final_that_waits_for_it(tmp_path, notices):
    folder, names = copy_two_days(tmp_path), sorted(AMENDMENTS - {"held-final-notices"})
    rows = GENERATORS.read_text().split("\n200,")
    kept = (each for each in rows if not each.startswith("2500000109"))
    (folder / "meter_data" / GENERATORS.name).write_text("\n200,".join(kept))
    if not notices:
        edit(folder / "market.toml", "first_day", f"amendments = {names}\nfirst_day")
    with played(folder) as market:
        watching = Watching(market)
        until(market, "2025-04-29 03:59")  # Business day 18, after Easter and Anzac Day.
        assert watching.open("held_final") == []
        until(market, "2025-04-29 04:15")
        with watching.one("missing_meter_data") as gaps, watching.one("held_final") as held:
            assert "of K1 has gaps in 2025-03-03 to 2025-03-04" in gaps["message"]
            assert held["since"] == "2025-04-29T04:00:00+09:30"
            assert ("2025-03-03 lacks meter data for K1" in held["message"]) == notices
            send(market, GENERATORS)


def test_an_unusual_day(tmp_path):
    edit(copy_two_days(tmp_path) / "submissions.csv", "K1,,,,", "K1,,,,99")
    with played(tmp_path / "folder") as market:
        watching = Watching(market)
        first, *others = watching.open("unusual_day")
        for each in (first, *others):
            assert f"{each['day']} is unusual: the top price is $" in each["message"]
            do(
                market,
                settlement,
                review_day,
                day=each["day"],
                version=1,
                conclusion="A real start",
            )
        assert watching.open("unusual_day") == []
        count = 1 + len(others)
        assert (
            watching.recorded("unusual_day") == ["AlarmRaised"] * count + ["AlarmCleared"] * count
        )


def test_a_margin_call_becomes_serious_when_it_is_overdue(settled):
    watching, retailer = Watching(settled), client(settled, "retailer", "RETA")

    def serious():
        return [e["serious"] for e in watching.open("margin_call") if e["participant"] == "RETA"]

    assert serious() == [False]
    assert [each["participant"] for each in retailer.get("/v1/alarms").json()] == ["RETA"]
    until(settled, "2025-03-12 09:00")
    assert serious() == [True]
    do(settled, settlement, lodge_credit_support, participant="RETA", instrument="G", amount=10**7)
    settled.drain()
    assert serious() == []
    told = [(e["type"], e["event"]["serious"]) for e in retailer.get("/v1/feed?kind=alarms").json()]
    assert told == [("AlarmRaised", False), ("AlarmRaised", True), ("AlarmCleared", True)]


def test_an_overdue_invoice():
    with Office() as office:
        watching = Watching(office)
        office.until(DUE)
        office.pay("HOST", 52_800)
        office.pay("SHOP", 27_720)
        assert watching.open("overdue_invoice") == []
        office.until(OVERDUE)
        with watching.one("overdue_invoice") as alarm:
            assert alarm["message"] == (
                "SHOP has not paid $27,720.00 of 2025-03-SHOP-2, due on 2025-05-07."
                " Credit support has covered $7,720.00."
            )
            assert (alarm["serious"], alarm["since"]) == (True, "2025-05-08T00:00:00+09:30")
            office.pay("SHOP", 20_000, "P2")
            assert [each["serious"] for each in watching.open("overdue_invoice")] == [False]
            office.pay("SHOP", 7_720, "P3")


def test_a_missing_abn():
    host = {"participant": "HOST", "name": "Host", "role": "retailer", "first_day": "2020-01-01"}
    with Office() as office:
        watching = Watching(office)
        assert watching.open("missing_abn") == []
        office.record(participants=[host])
        with watching.one("missing_abn") as alarm:
            assert alarm["message"].startswith("No ABN is recorded for HOST,")
            office.record(participants=[host | {"abn": "23 000 000 004"}])


@pytest.mark.parametrize("amended", [True, False])
def test_a_month_before_the_rules_arrive_is_not_billed_as_empty(amended):
    """The market is opened in June, from March, and its folder comes afterwards."""
    names = sorted(AMENDMENTS - (set() if amended else {"no-empty-months"}))
    days = {"first_day": "2025-03-31", "last_day": "2025-03-31", "simulated_from": "2025-06-02"}
    with Market(Scratch()) as market:
        client(market, "market_operator").put(
            "/v1/standing/market", json={"name": "Late", "amendments": names, **days}
        ).raise_for_status()
        market.drain()
        assert bool(market.history(settlement.SERVICE).all(MonthBilled)) is not amended
        play(market, read_folder(EXAMPLE)[1])
        statements = client(market, "regulator").get(f"/v1/settlement/months/{MARCH}/statements")
        assert {each["stage"] for each in statements.json()} == {"final" if amended else "revision"}
        assert_replays(market)
