"""A generator's trading day in the NTEM, through `ntem_client`.

    NTEM_TOKEN=... python examples/participant_day.py 2025-03-04

It does whatever is due by the market's clock, so run it as often as you like: before gate closure
it submits costs, during the day it acknowledges instructions, and afterwards it checks its money.
"""

import argparse
import os
import sys
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from http import HTTPStatus

import httpx

from ntem_client import ApiError, Client

FUEL_INDEX = Decimal("1.02")
"""The day's gas price, against the one behind the units' default costs."""


def submit_costs(market: Client, day: date) -> None:
    book = market.offers.costs(day)
    print(f"The gate {'closed' if book.closed else 'closes'} at {book.gate_closure:%a %d %b %H:%M}")
    if book.closed:
        return
    for default in book.defaults:
        bands = tuple(
            band.model_copy(update={"cost": round(band.cost * FUEL_INDEX, 2)})
            for band in default.costs.bands
        )
        costs = default.costs.model_copy(update={"bands": bands})
        for event in market.offers.submit_costs(default.unit, day, costs).events:
            print(f"Submitted {default.unit}: event {event.seq}, hash {event.hash[:12]}")


def follow_instructions(market: Client, day: date) -> None:
    for unit, plan in market.dispatch.schedule(day).items():
        print(f"{unit} is scheduled for {sum(plan.on)} intervals, at up to {max(plan.mw)} MW")
    waiting = market.dispatch.unacknowledged(day)
    if waiting:
        market.dispatch.acknowledge_together(day, waiting)
    print(f"Acknowledged {len(waiting)} instructions")


def check_the_money(market: Client, day: date) -> None:
    prices = market.public.day(day).prices
    print(f"Prices ran from ${min(prices)} to ${max(prices)} a MWh")
    for unit, energy in market.metering.day(day).units.items():
        print(f"{unit} sent out {sum(energy.sent_out_mwh):.1f} MWh")
    for statement in list(market.settlement.statements(f"{day:%Y-%m}"))[-1:]:
        print(f"Statement for {statement.month}, {statement.stage}:")
        for line in statement.lines:
            print(f"  {line.line:<24}{line.amount:>14,}  {line.clause}")


@contextmanager
def once_it_exists():
    try:
        yield
    except ApiError as error:
        if error.status != HTTPStatus.NOT_FOUND:
            raise
        print(f"Not yet: {error.problem.detail}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("day", type=date.fromisoformat)
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    options = parser.parse_args()
    with Client(options.url, os.environ.get("NTEM_TOKEN")) as market:
        print(f"{market.me().participant} at {market.standing.market().now:%a %d %b %Y %H:%M}")
        for step in (submit_costs, follow_instructions, check_the_money):
            with once_it_exists():
                step(market, options.day)


if __name__ == "__main__":
    try:
        main()
    except (ApiError, httpx.TransportError) as error:
        sys.exit(str(error))
