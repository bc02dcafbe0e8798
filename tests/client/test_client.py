"""Every method of the client, against the services."""

import ast
import csv
import inspect
import io
import os
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import timedelta
from decimal import Decimal
from threading import Thread

import pytest
import uvicorn

from ntem_cli import replaying, system
from ntem_cli.contracts.client import Source
from ntem_cli.contracts.schemas import Comparison
from ntem_cli.demo import Setting, script
from ntem_cli.market import Market
from ntem_cli.script import in_order, play
from ntem_cli.storage import Scratch
from ntem_client import ApiError, Client, models
from ntem_common.events import Topic
from ntem_common.events.ancillary import TenderBidReceived
from ntem_common.events.capacity import CapacityContractRegistered, RetailerForecastLodged
from ntem_common.events.dispatch import ComplianceFailed, UnitTripped
from ntem_common.events.disputes import ClaimedUnit
from ntem_common.events.settlement import Query
from ntem_common.events.standing import ContractRegistered
from ntem_common.market.costs import Costs
from ntem_common.runtime.views import register_on
from ntem_common.web.app import create_app
from tests.dispatch_engine.scheduled import AMENDED, SETTINGS, Scheduled
from tests.intem import IN_TIME, WEDNESDAY, offer_json, open_intem
from tests.support import MONDAY, ROOT, TUESDAY, TWO_DAYS, client, darwin

GENB = "generator", "GENB"


def connect(market, *who):
    return Client(client(market, *who), attempts=1)


def expected(name):
    return list(csv.DictReader((TWO_DAYS / "expected" / name).read_text().splitlines()))


def test_the_clients_models_are_those_that_would_be_generated_now():
    def classes(source):
        return [ast.dump(e) for e in ast.parse(source).body if isinstance(e, ast.ClassDef)]

    assert classes(inspect.getsource(models)) == classes(str(Source())), "run `make contracts`"


def test_the_clients_models_have_every_field_of_the_contract():
    spec = create_app({}, system.routers()).openapi()
    shapes = {n: each for n, each in vars(models).items() if n[0].isupper() and n[0] != "_"}
    own = {n: each for n, each in shapes.items() if each.__module__ == models.__name__}
    assert len(own) > 10
    for name, model in own.items():
        ours, theirs = model.model_json_schema(), spec["components"]["schemas"][name]
        assert ours["properties"].keys() == theirs["properties"].keys(), name
        faults = Comparison(ours, spec, sent=False).breaks(name, ours, theirs)
        assert [each for each in faults if "null" not in each.cause] == []


def test_contracts_costs_and_outages(market):
    seller, buyer = connect(market, "generator", "GENB"), connect(market, "retailer", "RETA")
    terms = ContractRegistered(contract="HEDGE", seller="GENB", buyer="RETA", kind="fixed", mw=3)
    seller.standing.state_contract(terms)
    (proposal,) = buyer.standing.contract_proposals()
    buyer.standing.state_contract(proposal.terms)
    assert terms in seller.standing.contracts(MONDAY)
    assert {each.unit for each in seller.standing.connection_points(MONDAY)} == {"H1", "P1"}

    costs = Costs(bands=[{"mw": "6.5", "cost": "53.01"}, {"mw": 3, "cost": 60}])
    seller.offers.submit_costs("P1", MONDAY, costs)
    seller.offers.submit_default_costs("P1", costs)
    book = seller.offers.costs(MONDAY)
    assert [each.costs for each in book.submissions] == [costs]
    assert costs in [each.costs for each in book.defaults]

    times = {"start": darwin("2025-03-04 08:00"), "end": darwin("2025-03-04 16:00")}
    seller.outages.request(models.OutageRequest(reference="P1 no. 2", unit="P1", **times))
    seller.outages.withdraw("P1 no. 2")
    assert [each.status for each in seller.outages.requests()] == ["withdrawn"]


def test_costs_for_several_units_count_together_or_not_at_all(market):
    offers = connect(market, "generator", "GENA").offers
    before = offers.costs(TUESDAY).submissions
    good, huge = (Costs(bands=[{"mw": mw, "cost": 70}]) for mw in (20, 900))
    with pytest.raises(ApiError) as refusal:
        offers.submit_costs_together(TUESDAY, {"C4": good, "C5": huge, "NONE": good})
    assert [each.place[:13] for each in refusal.value.faults] == ["submissions.1", "submissions.2"]
    with pytest.raises(ApiError, match="403"):
        offers.submit_costs_together(TUESDAY, {"C4": good, "KS1": good})
    twice = {"submissions": [{"unit": "C4", "costs": good.model_dump(mode="json")}] * 2}
    response = client(market, "generator", "GENA").post("/v1/offers/submissions/batch", json=twice)
    assert "is for the same unit and day as submissions.0" in response.json()["detail"]
    assert offers.costs(TUESDAY).submissions == before
    first, second = offers.submit_costs_together(TUESDAY, {"C4": good, "C5": good}).events
    (record,) = list(market.log.read(Topic.OFFERS))[-1:]
    assert [each.header.seq for each in record.entries] == [first.seq, second.seq]


def test_alarms_and_mail(settled):
    operator = connect(settled, "market_operator")
    operator.alarms.acknowledge(next(operator.alarms.open()), "Rang them")
    assert next(operator.alarms.open()).acknowledged.note == "Rang them"
    operator.mail.choose("Duty@Operator.example", ["alarms"])
    (chosen,) = operator.mail.choices().addresses
    assert (chosen.address, chosen.kinds) == ("duty@operator.example", ("alarms",))


def test_an_owner_reports_a_trip_and_cannot_comply(tmp_path):
    with Scheduled(tmp_path) as market:
        market.until("04:10")
        owner = connect(market, "generator", "GENA").dispatch
        answer = ComplianceFailed(
            day=MONDAY, interval=1, unit="BASE", reason="Hot", available_mw=45
        )
        assert owner.cannot_comply(answer).events
        assert owner.report_trip(
            UnitTripped(unit="FRAME", start=market.now(), available_mw=12)
        ).events
        market.drain()
        assert market.mw(1) == {"BASE": 45, "FRAME": 12}


def test_the_reconciliation(settled):
    metering = connect(settled, "retailer", "RETB").metering
    (total,) = metering.reconciled_totals(MONDAY)
    assert (total.ties, total.meters_mwh) == (
        True,
        sum(e.at_node_mwh for e in metering.reconciliation(MONDAY)),
    )
    assert f"{total.statement_mwh},".encode() in metering.reconciliation_csv(
        MONDAY, total.day_version
    )


def test_generator_offers():
    with open_intem("intem-2016") as market:
        market.advance_to(darwin(IN_TIME))
        offer = models.OfferSubmission(**offer_json({"A1": 70}))
        owner = register_on(market.runners["pricing"].history, WEDNESDAY).units["A1"].participant
        offers = connect(market, "generator", owner).offers
        offers.submit_offer(offer)
        assert [each.status for each in offers.generator_offers(WEDNESDAY).offers] == ["accepted"]
        assert offers.template().startswith(b"PK")
        with pytest.raises(ApiError) as refusal:
            offers.submit_workbook(ROOT / "examples/offers/faulty.xlsx", cause="Gas")
        assert "C3" in [each.place for each in refusal.value.faults]
        market.advance_to(darwin("2025-03-04 22:00"))
        assert offers.give_notice(owner, WEDNESDAY, "A1 has lost its gas").events


def test_the_results_are_those_of_the_worked_case(settled):
    generator, public = connect(settled, "generator", "GENA"), connect(settled).public
    prices = [Decimal(row["price"]) for row in expected("prices.csv")]
    assert [price for day in public.days() for price in day.prices] == prices
    assert public.day(TUESDAY).prices == tuple(prices[48:])
    assert list(public.incidents()) == []
    notice = {"day": "2025-03-03", "reference": "N1", "title": "Works", "text": "On the line"}
    for each in (notice, notice | {"withdrawn": True}):
        client(settled, "market_operator").post("/v1/public/notices", json=each)
    assert [each.withdrawn for each in public.announcements("notices")] == [True]

    (statement,) = generator.settlement.statements()
    rows = [row for row in expected("statements.csv") if row["participant"] == "GENA"]
    lines = {row["line"]: Decimal(row["amount"]) for row in rows}
    assert {each.line: each.amount for each in statement.lines} == lines
    table = generator.settlement.download(statement, "lines.csv").decode()
    assert lines.keys() <= {row["line"] for row in csv.DictReader(io.StringIO(table))}
    assert {each.participant for each in generator.settlement.day(MONDAY).charges} == {"GENA"}
    assert "C4" in generator.metering.day(MONDAY).units
    assert generator.metering.nem12("GENA", MONDAY, MONDAY).startswith(b"100,NEM12")
    assert {each.kind for each in generator.dispatch.log(MONDAY)} >= {"start"}

    generator.settlement.raise_query(Query(month="2025-03", participant="GENA", question="Why?"))
    assert [each.query.question for each in generator.settlement.queries()] == ["Why?"]
    settled.advance_to(darwin("2025-05-01 09:00"))
    settled.drain()
    assert [each.participant for each in (a.invoice for a in generator.settlement.invoices())] == [
        "GENA"
    ]
    assert [each.position.participant for each in generator.settlement.prudentials()] == ["GENA"]


def test_the_control_room_reads_each_intervals_security(tmp_path):
    with Scheduled(tmp_path, settings=AMENDED + SETTINGS) as market:
        market.until("04:00")
        first, *rest = connect(market, "system_controller").dispatch.security(MONDAY)
        assert first.security == market.dispatched(1).system.security
        assert (first.security.worst.unit, first.instructed, len(rest)) == ("BASE", True, 47)


def test_capacity(market):
    seller, buyer = connect(market, "generator", "GENA"), connect(market, "retailer", "RETA")
    peak = {"year": "2024-25", "peak_mw": 100}
    client(market, "reliability_manager").post("/v1/capacity/peak-forecasts", json=peak)
    for name, mw in (("RETA", 75), ("RETB", 25)):
        forecast = RetailerForecastLodged(year="2024-25", participant=name, peak_day_mw=[mw] * 48)
        connect(market, "retailer", name).capacity.lodge_forecast(forecast)
    market.drain()
    sale = CapacityContractRegistered(
        contract="S1", seller="GENA", buyer="RETA", unit="C8", mw=30, first_day=MONDAY
    )
    seller.capacity.state_contract(sale)
    (proposal,) = buyer.capacity.contract_proposals()
    buyer.capacity.state_contract(proposal.terms)
    market.advance_to(darwin("2025-03-04 09:00"))
    market.drain()
    assert list(seller.capacity.contracts()) == [sale]
    (required,), (year,) = buyer.capacity.requirements(), buyer.capacity.year("2024-25")
    assert year.obligations_mw == {"RETA": required.requirement_mw * 3 / 4}
    assert buyer.capacity.positions(MONDAY)["RETA"].held_mw == 30
    assert buyer.capacity.balance(MONDAY).positions == buyer.capacity.positions(MONDAY)
    assert [each.day for each in buyer.capacity.reserve(MONDAY, 2)] == [MONDAY, TUESDAY]


def test_a_bid_becomes_an_ancillary_contract(market):
    control, ancillary = client(market, "system_controller"), connect(market, *GENB).ancillary
    days = {"first_day": str(MONDAY), "last_day": str(TUESDAY), "closes_at": "2025-02-20T12:00"}
    tender = {"tender": "T 1", "service": "contingency_raise", "mw": 5} | days
    control.post("/v1/settlement/tenders", json=tender).raise_for_status()
    bid = TenderBidReceived(tender="T 1", provider="GENB", unit="P1", mw=3, availability_price=2)
    ancillary.bid(bid)
    assert list(ancillary.bids("T 1")) == [bid]
    market.advance_to(darwin("2025-02-20 12:00"))
    control.post("/v1/settlement/tenders/T 1/award").raise_for_status()
    assert [each.award.shortfall_mw for each in ancillary.tenders()] == [2]
    assert [(each.unit, each.mw) for each in ancillary.contracts()] == [("P1", 3)]


def test_explanations_and_a_claim(settled):
    generator = connect(settled, *GENB)
    disputes, (statement,) = generator.disputes, generator.settlement.statements()
    assert disputes.explain_price(MONDAY, 48).price == Decimal(expected("prices.csv")[47]["price"])
    line = disputes.explain_line(statement, statement.lines[0].line)
    assert sum(part.charge.amount for part in line.parts) == statement.lines[0].amount

    period = {"start": "2025-03-03T10:00", "end": "2025-03-03T11:00"}
    declared = {"error": "SE-1", "description": "A limit was left on"} | period
    client(settled, "system_controller").post("/v1/disputes/errors", json=declared)
    (error,) = disputes.errors()
    unit = ClaimedUnit(unit="H1", fuel_cost=60, ramp_mw_per_minute=1)
    disputes.lodge_claim(
        models.Claim(claim="C-1", error=error.error, participant="GENB", units=[unit])
    )
    settled.drain()
    case = disputes.case("C-1")
    assert (case.error, case.assessment.basis, case.determinations) == (error, "ramp_rates", ())
    with closing(replaying.inquiries_of(settled)) as desk:
        signed = desk.notary.publish(settled.runners["disputes"])
    assert next(disputes.heads()) == signed


def test_a_provider_uploads_meter_data(market):
    market.advance_to(darwin("2025-03-06 09:00"))
    metering = connect(market, "meter_data_provider").metering
    receipt = metering.upload(TWO_DAYS / "meter_data" / "generators.csv")
    assert (receipt.status, receipt.nmis) == ("accepted", 11)
    assert list(metering.receipts()) == [receipt]


@contextmanager
def served(app):
    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


@pytest.mark.slow
def test_the_example_of_a_participants_day():
    setting = Setting.of(1)
    day, cues = setting.span.first, in_order(script(setting))
    eve = darwin(f"{day - timedelta(1)} 12:00")
    with Market(Scratch()) as market:
        play(market, [cue for cue in cues if not cue.at or cue.at <= eve])
        api = client(market, "generator", "BROLGA")
        token = {"NTEM_TOKEN": api.headers["Authorization"].removeprefix("Bearer ")}
        with served(api.app) as url:
            command = [sys.executable, ROOT / "examples/participant_day.py", str(day), "--url", url]
            before = subprocess.check_output(command, env=os.environ | token, text=True)
            play(market, [cue for cue in cues if cue.at and cue.at > eve])
            after = subprocess.check_output(command, env=os.environ | token, text=True)
        dispatch = Client(api).dispatch
        instructed = sum(len(each.instructions) for each in dispatch.instructions(day))
        assert dispatch.unacknowledged(day) == []
        assert Client(api).public.forecast(day).day == day
    assert "Submitted P1" in before
    assert "Not yet" in before
    assert f"Acknowledged {instructed} instructions" in after
    assert f"Statement for {day:%Y-%m}, draft" in after
