import csv
import re
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import ntem_dispatch_engine.service as dispatch
from ntem_cli import system
from ntem_common.events import Span
from ntem_common.events.dispatch import DispatchLogged
from ntem_common.events.pricing import PriceDetermined
from ntem_common.replay.replayer import Replayer
from ntem_common.runtime.database import sqlite_database
from ntem_dispatch_engine.commands.control_room import log_dispatch
from ntem_disputes.analysis.versions import as_known
from tests.support import MONDAY, TWO_DAYS, client, darwin

DAY = "/v1/disputes/days/2025-03-03"


def test_a_price_is_traced_to_its_unit_offer_and_meter_file(market):
    explained = client(market, "regulator").get(f"{DAY}/prices/20").json()
    assert (explained["price"], explained["set_by"]) == ("85.96", "W1")
    assert "band 2 of offer version 1: ($85.30/MWh + $0 / " in explained["working"]
    assert explained["working"].endswith("/ MLF 0.9923 = $85.96/MWh")
    standings = {each["unit"]: each["standing"] for each in explained["units"]}
    assert len(standings) == 11
    assert standings["C4"] == "had a constraint logged against it"
    assert standings["P1"] == "was cheaper than the price"
    assert standings["K1"] == "sent out no energy"
    assert any(each["name"].endswith("generators.csv") for each in explained["meter_files"])
    assert ("OfferVersionReceived", "W1") in [(e["type"], e["key"]) for e in explained["events"]]


def test_a_participant_learns_nothing_of_others(market):
    genb = client(market, "generator", "GENB")
    own = genb.get(f"{DAY}/prices/20").json()
    assert [each["unit"] for each in own["units"]] == ["H1", "P1"]
    assert (own["price"], own["set_by"], own["parts"], own["working"]) == (
        "85.96",
        None,
        None,
        None,
    )
    for path in ("prices/20", "participants/GENB", "events?data=true"):
        answer = genb.get(f"{DAY}/{path}")
        assert answer.status_code == 200
        assert not re.search(r"GENA|SUNCO|RETA|\b(W1|W2|C[4-9]|K1|KS1|VEST)\b|85\.30", answer.text)
    assert "set the price" not in client(market, "generator", "GENA").get(f"{DAY}/prices/20").text
    line = "/v1/disputes/months/2025-03/statements/GENA/lines/energy_out_of_balance"
    closed = ("participants/GENA", "bundle", "replay", "as-known", "revisions")
    for path in (line, *(f"{DAY}/{each}" for each in closed)):
        assert genb.get(path).status_code == 403
    assert genb.post("/v1/disputes/what-ifs", json={"first_day": "2025-03-03"}).status_code == 403


def test_every_statement_line_is_the_sum_of_its_parts(market):
    operator = client(market, "market_operator")
    with (TWO_DAYS / "expected" / "statements.csv").open() as file:
        for row in csv.DictReader(file):
            path = "/v1/disputes/months/{month}/statements/{participant}/lines/{line}"
            parts = operator.get(path.format(**row)).json()["parts"]
            assert sum(Decimal(p["charge"]["amount"]) for p in parts) == Decimal(row["amount"])
    for participant in ("GENB", "RETA"):
        for each in operator.get(f"{DAY}/participants/{participant}").json()["intervals"]:
            sign, metered, contracted, price = re.fullmatch(
                r"(-?)\((\S+) - (\S+)\) MWh x \$(\S+)/MWh", each["working"]
            ).groups()
            exact = Decimal(f"{sign}1") * (Decimal(metered) - Decimal(contracted)) * Decimal(price)
            assert abs(exact - Decimal(each["amount"])) <= Decimal("0.005")


def test_a_revision_is_traced_to_the_event_that_caused_it(market, ntem, data, tmp_path):
    before = market.now()
    market.advance_to(before + timedelta(hours=1))
    for unit in ("K1", "W1"):  # K1 was off, so its line changes nothing.
        start, end = darwin("2025-03-03 13:30"), darwin("2025-03-03 14:00")
        entry = DispatchLogged(unit=unit, kind="constrained", start=start, end=end, reason="test")
        market.execute(dispatch.SERVICE, log_dispatch, entry)
    panel = client(market, "regulator")

    revised = [each for each in panel.get(f"{DAY}/revisions").json() if each["causes"]]
    assert {"PriceDetermined", "DaySettled"} == {each["figure"]["type"] for each in revised}
    for each in revised:
        assert [cause["event"]["key"][:14] for cause in each["causes"]] == ["W1/constrained"]

    then = panel.get(f"{DAY}/as-known", params={"at": before.isoformat()}).json()
    changed = [p for p in then["comparison"]["prices"] if p["published"] != p["other"]]
    assert [(each["interval"], each["other"]) for each in changed] == [(20, "85.96")]
    assert [cause["event"]["key"][:2] for cause in then["causes"]] == ["W1"]
    unmetered = panel.get(f"{DAY}/as-known", params={"at": "2025-03-04T12:00"}).json()
    assert "MeterDataAccepted" in {cause["event"]["type"] for cause in unmetered["causes"]}
    assert not panel.get(f"{DAY}/as-known").json()["comparison"]["differs"]
    assert panel.get(f"{DAY}/replay").json()["differences"] == []

    days = ("2025-03-03", "2025-03-04", "--data", data, "--out", tmp_path / "then")
    status, printed = ntem("replay", *days, "--as-known-at", before.isoformat())
    assert status == 1 and "DispatchLogged W1" in printed
    for name in ("prices.csv", "energy.csv", "statements.csv"):
        assert (tmp_path / "then" / name).read_text() == (TWO_DAYS / "expected" / name).read_text()


def test_a_new_calculation_version_shows_as_known_now_but_not_as_published(market):
    def capped(service):
        def revised(calculation):
            def due(history, day, now):
                for prices in history.all(PriceDetermined, day)[-1:]:
                    lower = [
                        p.model_copy(update={"price": min(p.price, Decimal(300))})
                        for p in prices.prices
                    ]
                    yield from prices.model_copy(update={"prices": tuple(lower)}).succeeding(prices)

            return replace(calculation, due=due, superseded=(calculation.due,))

        pricing = [revised(c) if PriceDetermined in c.writes else c for c in service.calculations]
        return replace(service, calculations=tuple(pricing))

    replayer = Replayer(map(capped, system.services()), market.log, sqlite_database())
    assert not any(each.differences for each in replayer.replay(Span(MONDAY, MONDAY)))
    known, _ = as_known(replayer, Span(MONDAY, MONDAY), None)
    assert [(p.interval, p.other) for p in known.comparison.changed_prices] == [(48, 300)]
    assert any(known.comparison.changes.values())
    assert [cause.versions for cause in known.causes] == [(1, 2)]


def test_the_commands_print_each_explanation(ntem, data):
    for arguments, status, expected in [
        ("explain price 2025-03-03 10", 0, "so it is that of interval 9"),
        ("explain price 2025-03-03 20 --version 9", 1, "no price for 2025-03-03 at version 9"),
        ("explain day 2025-03-03 RETB --as RETB", 0, "x $94.80/MWh"),
        ("explain line 2025-03 GENB energy_out_of_balance", 0, "Functional Specification 4.7.7"),
        ("explain line 2025-03 GENB tea", 1, "it has energy_out_of_balance"),
        ("explain line March GENB tea", 2, "not a month"),
        ("events 2025-03-03", 0, "GateClosed"),
        ("events 2025-03-03 --type UnitRegistered --json", 0, '"unit":"KS1"'),
        ("revisions 2025-03-03", 0, "PriceDetermined version 1"),
        ("report C-9", 1, "there is no claim C-9"),
    ]:
        ended, printed = ntem("dispute", *arguments.split(), "--data", data)
        assert (ended, expected in printed) == (status, True), printed
