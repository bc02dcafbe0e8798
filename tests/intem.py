"""A small I-NTEM market, and offers to make in it."""

from datetime import date, timedelta

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.actors import Actor, Role
from ntem_common.changes import Changes
from ntem_common.events.dispatch import DispatchInstructed, ForecastIssued
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import day_start
from ntem_dispatch_engine.commands.control_room import issue_forecast
from ntem_offer_intake.commands.generator_offers import submit_offer
from ntem_offer_intake.rules.generator_offers import OfferSubmission
from ntem_standing_data.commands.register import open_market, record
from tests.support import ROOT, darwin

EXAMPLES = ROOT / "examples" / "offers"
WEDNESDAY = date(2025, 3, 5)
IN_TIME = "2025-03-04 11:00"
SERVICES = (standing.SERVICE, offers.SERVICE, dispatch.SERVICE, pricing.SERVICE)

UNITS = {
    "A1": ("GENA", 10, 40),
    "A2": ("GENA", 10, 40),
    "A3": ("GENA", 10, 40),
    "K1": ("GENA", 2, 8),
    "B1": ("GENB", 10, 40),
}
"""Owner, minimum stable load and Base Maximum Capacity."""


def open_intem(rules, first=WEDNESDAY, last=None, generators=("GENA", "GENB"), **parameters):
    """Everything is in Darwin, and no security rule applies."""
    market, starts = Market(Scratch(), SERVICES), day_start(first) - timedelta(days=7)
    opened = MarketOpened(
        name="I-NTEM", first_day=first, last_day=last or first, simulated_from=starts
    )
    parameters = {"min_frame_units": 0, "spinning_reserve_mw": 0} | parameters
    register = Changes(
        rules=[{"rule_set": rules}],
        participants=[
            {"participant": name, "name": f"{name} Pty Ltd", "role": "generator"}
            for name in generators
        ],
        units=[
            {"unit": unit, "participant": owner, "zone": "darwin", "technology": "gas"}
            | {"min_stable_mw": low, "base_max_mw": high}
            for unit, (owner, low, high) in UNITS.items()
            if owner in generators
        ],
        parameters=[{"name": name, "value": value} for name, value in parameters.items()],
    )
    market.execute(standing.SERVICE, open_market, opened)
    market.execute(standing.SERVICE, record, register)
    return market


def row(unit, price, **entries):
    """A fast-start unit at its registered range. Its short-run price is $100 more."""
    _, low, high = UNITS[unit]
    usual = {"t1_minutes": 10, "t2_minutes": 5, "t4_minutes": 5, "band1_mw": low}
    usual |= {"band2_mw": high - low, "long_run_price": price, "short_run_price": price + 100}
    return {"unit": unit, "fast_start": usual | entries}


def offer_json(prices, version=1, day=WEDNESDAY, **fields):
    units = [row(unit, price) for unit, price in prices.items()]
    return {"trading_day": day.isoformat(), "version": version, "units": units} | fields


def desk(generator):
    return Actor(name=generator, role=Role.GENERATOR, participant=generator)


def offer(market, at, prices, **fields):
    """Send an offer from the desk that owns its units, and let the services act on it."""
    market.advance_to(darwin(at))
    submission = OfferSubmission(**offer_json(prices, **fields))
    generator = desk(UNITS[next(iter(prices))][0])
    recorded = market.execute(offers.SERVICE, submit_offer, submission, generator)
    market.drain()
    return [each.event for each in recorded]


def forecast(market, mw, day=WEDNESDAY):
    issued = ForecastIssued(day=day, series="darwin", mw=[mw] * 48)
    market.execute(dispatch.SERVICE, issue_forecast, issued)


def instructed(market, interval, day=WEDNESDAY):
    found = market.history(dispatch.SERVICE).latest(DispatchInstructed, day, str(interval))
    return {each.unit: each.mw for each in found.instructions if each.mw}
