"""Write a log of the events that an honest market lacks, beside the one that `record` writes.

`python -m tests.compatibility.record_slips NAME`
"""

import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import ntem_dispatch_engine.service as dispatch
import ntem_disputes.service as disputes
import ntem_offer_intake.service as offers
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.events.clock import ClockCompared, ClockConfirmed
from ntem_common.events.standing import MarketOpened
from ntem_common.events.unusual import DayFlagged
from ntem_dispatch_engine.commands.control_room import issue_forecast
from ntem_dispatch_engine.commands.ramps import log_ramp
from ntem_disputes import commands as claims
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.commands.reference_costs import record_reference, review_costs
from ntem_settlement.commands.unusual import review_day
from ntem_standing_data.commands import register
from tests.compatibility.cases import at, copied, desk, do, run
from tests.compatibility.markets import pack
from tests.compatibility.record import PANEL
from tests.support import ROOT, darwin

SCENARIO = ROOT / "tests" / "scenarios" / "ancillary-services"
DAY, NEXT = date(2025, 4, 1), date(2025, 4, 3)


def a_dear_day_without_its_other_offers(market, folder):
    (copied(SCENARIO, folder) / "submissions.csv").unlink()
    usual, dear = ({"bands": [{"mw": 12, "cost": cost}]} for cost in (100, 9000))
    peak = desk("PEAK", "generator")
    asked = {"unit": "P1", "trading_day": DAY, "costs": dear, "cause": "Diesel"}
    reference = {"unit": "P1", "first_day": DAY, "costs": usual, "reason": "Its gas contract"}
    run(
        market,
        folder,
        at("2025-03-31 12:00", offers, record_reference, PANEL, **reference),
        at("2025-04-01 03:00", offers, submit_costs, peak, **asked),
    )
    run(market, SCENARIO)
    decision = {"unit": "P1", "trading_day": DAY, "version": 1, "approved": True}
    do(market, offers, review_costs, PANEL, reason="Invoices seen", **decision)
    version = market.history(settlement.SERVICE).latest(DayFlagged, DAY).version
    do(market, settlement, review_day, day=DAY, version=version, conclusion="It was approved")


def a_claim(market):
    period = {"start": "2025-03-31 11:00", "end": "2025-03-31 12:00"}
    units = [{"unit": "G1", "fuel_cost": 10, "ramp_mw_per_minute": 1}]
    do(market, disputes, claims.open_fund, balance=100_000)
    do(market, disputes, claims.declare_error, error="E", description="Held down", **period)
    do(market, disputes, claims.lodge_claim, claim="C", error="E", participant="GEN", units=units)
    do(market, disputes, claims.determine_claim, PANEL, claim="C", reasons="Upheld", day=DAY)


def a_late_forecast(market):
    opened = market.history(standing.SERVICE).latest(MarketOpened)
    do(market, standing, register.open_market, **dict(opened) | {"last_day": NEXT})
    scheduling = {"name": "scheduling", "value": True, "first_day": NEXT}
    do(market, standing, register.record, parameters=[scheduling])
    market.advance_to(darwin(f"{NEXT} 05:10"))
    do(market, dispatch, issue_forecast, day=NEXT, series="darwin", mw=[80] * 48)
    do(market, dispatch, log_ramp, unit="G1", direction="up", at=f"{NEXT} 05:00", excludes=False)


def a_leap_of_the_clock(market):
    """Only a live market writes these, and the stored one is simulated."""
    now = market.now()
    for event in (ClockCompared(time=now, wall_time=now), ClockConfirmed(time=now)):
        market.execute(standing.SERVICE, lambda _, request: [request], event)


def record(name):
    with TemporaryDirectory() as folder:
        with Market(Embedded(Path(folder))) as market:
            a_dear_day_without_its_other_offers(market, Path(folder, "given"))
            a_claim(market)
            a_late_forecast(market)
            a_leap_of_the_clock(market)
            market.drain()
        pack(Path(folder), Path(__file__).with_name(f"{name}-slips.sqlite.xz"))


if __name__ == "__main__":
    record(sys.argv[1])
