"""Write a log that holds every type of event: `python -m tests.compatibility.record NAME`.

A stored log is never written again. A release with new events adds another beside it.
"""

import sys
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import ntem_dispatch_engine.service as dispatch
import ntem_disputes.service as disputes
import ntem_metering.service as metering
import ntem_offer_intake.service as offers
import ntem_publication.service as publication
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.demo import CAST, Setting, generators
from ntem_cli.demo.fleet import trading_desk
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, play
from ntem_cli.storage import Embedded
from ntem_common.actors import OPERATOR, Actor
from ntem_common.errors import Refused
from ntem_common.events.publication import IncidentReported, MarketNoticePosted
from ntem_common.events.settlement import InvoiceIssued
from ntem_common.market_time import day_start
from ntem_common.rule_sets import RuleSetName
from ntem_dispatch_engine import control_room
from ntem_dispatch_engine.merit_order.service import republish
from ntem_disputes import claims
from ntem_offer_intake import mail
from ntem_offer_intake.receipt import receive_workbook
from ntem_standing_data import outages
from tests.compatibility.markets import pack

RULES = {
    date(2025, 6, 28): RuleSetName("intem-2016-draft"),
    date(2025, 6, 29): RuleSetName("intem-2016"),
    date(2025, 6, 30): RuleSetName("ntem-transitional"),
    date(2025, 7, 1): RuleSetName("ntem"),
}
PANEL = Actor(name="panel", role="regulator")
NEM13 = (
    "100,NEM13,202507030500,MDP,MO\n"
    "250,2500000300,11,1,11,11,M1,E,100,20250601000000,A,,,700,20250703000000,A,,,600,kWh,"
    "20251001,20250703050000,\n900\n"
)


def send(when, service, command, actor=OPERATOR, **fields):
    """A cue for a command, whose request is built from these fields."""
    request = list(command.__annotations__.values())[1](**fields)
    moment = when and day_start(date.fromisoformat(f"2025-{when}")) + timedelta(hours=5)
    return Cue(moment, lambda market: market.execute(service.SERVICE, command, request, actor))


def demo_cues():
    """The demo's cast over all the days, with each day's offers made under that day's rules."""
    whole = Setting.of(len(RULES), RuleSetName.NTEM, first_day=min(RULES))
    yield from (cue for cues in CAST if cues is not generators.cues for cue in cues(whole))
    yield send(
        None,
        standing,
        standing.record,
        rules=[{"first_day": d, "rule_set": r} for d, r in RULES.items()],
    )
    for day, rules in RULES.items():
        for cue in generators.cues(Setting.of(1, rules, first_day=day)):
            yield Cue(cue.at, partial(_unless_refused, cue))


def _unless_refused(cue, market):
    with suppress(Refused):
        cue.perform(market)


def other_cues():
    period = {"start": "2025-06-30 11:00", "end": "2025-06-30 13:00"}
    limit = {"name": "W1-LIMIT", "terms": [{"unit": "W1"}], "limit": 15}
    point = {"nmi": "2500000300", "participant": "PANDANUS", "mlf": 1, "dlf": "1.04"}
    holder = {"name": "desk", "role": "market_operator"}
    yield send(None, standing, standing.record, connection_points=[point])
    yield send(None, standing, standing.declare_holiday, day="2025-09-12", name="Cyclone")
    yield send(
        None,
        standing,
        standing.issue_token,
        token_sha256="0" * 64,
        holder=holder,
        expires_at="2025-01-01 00:00",
    )
    yield send(None, offers, mail.register_sender, address="desk@example.com", participant="BROLGA")
    yield Cue(day_start(date(2025, 6, 26)), _send_a_broken_workbook)
    yield send(
        None, standing, standing.record, parameters=[{"name": "approved_outage_days", "value": 0}]
    )
    yield send("07-03", metering, metering.close_off, first_day=min(RULES), last_day=max(RULES))
    outage = {"unit": "K1", "start": "2025-07-01 20:00", "end": "2025-07-01 22:00"}
    yield send("06-27", standing, outages.request_outage, reference="K1 check", **outage)
    yield send("06-27", standing, outages.approve_outage, reference="K1 check")
    yield send("06-29", dispatch, republish, day="2025-06-29")
    yield send(
        "06-30", dispatch, control_room.define_constraint_set, name="WORK", equations=[limit]
    )
    yield send("06-30", dispatch, control_room.invoke_constraint_set, name="WORK", **period)
    yield send("06-30", dispatch, control_room.log_line_outage, **period)
    yield send(
        "06-30",
        dispatch,
        control_room.override,
        unit="K4",
        mw=6,
        reason="test",
        explanation="Test",
        **period,
    )
    yield send("07-01", dispatch, control_room.acknowledge, day="2025-07-01", interval=1, unit="C4")
    flow = {
        "day": "2025-07-01",
        "interval": 18,
        "northward_mw": 45,
        "limit_without_batteries_mw": 40,
    }
    yield send("07-02", settlement, settlement.log_operations, line_flows=[flow])
    for kind in (IncidentReported, MarketNoticePosted):
        news = kind(day="2025-06-30", reference="N-1", title="Line", text="It tripped.")
        yield Cue(day_start(max(RULES)), Send(publication.SERVICE, publication.announce, news))
    for name, text in {"reads.csv": NEM13, "empty.csv": "100,NEM12\n900\n"}.items():
        yield Cue(day_start(date(2025, 7, 3)), partial(_upload, name, text))
    yield from _dispute(period)
    yield from _billing()


def _send_a_broken_workbook(market):
    with suppress(Refused):
        execute = partial(market.execute, offers.SERVICE, actor=trading_desk("BROLGA"))
        receive_workbook(execute, b"not a workbook")


def _upload(name, text, market):
    with suppress(Refused):
        metering.upload(partial(market.execute, metering.SERVICE), name, text.encode())


def _dispute(period):
    unit = {"unit": "W1", "fuel_cost": 20}
    expected = {"W1": {"start": "2025-06-30 10:30", "minutes": 30, "mw": [15, 30, 30, 30, 30]}}
    yield send("07-04", disputes, claims.open_fund, balance=100_000)
    yield send("07-04", disputes, claims.top_up_fund, amount=1000)
    yield send(
        "07-04", disputes, claims.declare_error, error="E", description="Too tight", **period
    )
    yield send(
        "07-04",
        disputes,
        claims.lodge_claim,
        claim="C",
        error="E",
        participant="ARAFURA",
        units=[unit],
    )
    yield send(
        "07-04",
        disputes,
        claims.record_expected_output,
        day="2025-06-30",
        claim="C",
        scenario={},
        expected=expected,
    )
    yield send(
        "07-05",
        disputes,
        claims.determine_claim,
        PANEL,
        claim="C",
        reasons="Upheld",
        amount=900,
        day="2025-07-01",
    )


def _billing():
    asker = {"month": "2025-06", "participant": "MONSOON"}
    for day, amount in (("07-06", 1), ("07-07", 90_000_000)):
        yield send(
            day,
            settlement,
            settlement.lodge_credit_support,
            participant="MONSOON",
            instrument="GUARANTEE",
            amount=amount,
        )
    yield send("07-08", settlement, settlement.raise_query, question="Why?", **asker)
    yield send(
        "07-09", settlement, settlement.answer_query, number=1, upheld=False, answer="So.", **asker
    )
    yield Cue(day_start(date(2025, 8, 1)), _pay)
    point = {"nmi": "2500000300", "participant": "PANDANUS", "mlf": 1, "dlf": "1.05"}
    yield send("08-02", standing, standing.record, connection_points=[point], reason="Wrong DLF")
    yield send("08-04", settlement, settlement.request_statements, month="2025-06")


def _pay(market):
    invoice = market.history(settlement.SERVICE).all(InvoiceIssued)[0]
    paid = {"invoice": invoice.key, "reference": "P-1", "amount": 1, "paid_on": "2025-08-01"}
    send(None, settlement, settlement.record_payment, **paid).perform(market)


def record(name):
    with TemporaryDirectory() as folder:
        with Market(Embedded(Path(folder))) as market:
            play(market, [*demo_cues(), *other_cues()])
        pack(Path(folder), Path(__file__).with_name(f"{name}.sqlite.xz"))


if __name__ == "__main__":
    record(sys.argv[1])
