"""Prices fall due when a trading day has ended, and again whenever their inputs change."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ntem_common.dispatch_log import DispatchLog
from ntem_common.events import Event
from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged
from ntem_common.events.metering import DayMetered, UnitEnergy
from ntem_common.events.pricing import PriceDetermined
from ntem_common.market_time import INTERVALS, INTERVALS_PER_DAY, day_end, interval_start
from ntem_common.money import HOURS_PER_INTERVAL, ZERO
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.register import REGISTER, Register
from ntem_common.runtime import Calculation, History, Now, Service
from ntem_common.submissions import SUBMISSIONS, Book
from ntem_pricing.balancing_price import CLAUSE, UnitDay, balancing_prices


def determine_prices(history: History, day: date, now: Now) -> Iterator[Event]:
    register = Register(history, day)
    if not register.rules or not register.rules.central_commitment or not now.reached(day_end(day)):
        return
    metered = history.latest(DayMetered, day)
    output = metered.units if metered else instructed_output(history, day)
    if output is None:
        return
    prices = PriceDetermined(
        day=day,
        meter_version=metered.version if metered else None,
        clause=CLAUSE,
        prices=balancing_prices(
            unit_days(history, day, output), register.parameters(PricingParameters)
        ),
    )
    yield from prices.succeeding(history.latest(PriceDetermined, day))


def instructed_output(history: History, day: date) -> dict[str, UnitEnergy] | None:
    """What a provisional price rests on, once every interval has its instructions."""
    instructed = history.by_key(DispatchInstructed, day).values()
    if len(instructed) < INTERVALS_PER_DAY:
        return None
    energy_mwh: dict[str, list[Decimal]] = defaultdict(lambda: [ZERO] * INTERVALS_PER_DAY)
    for dispatch in instructed:
        for each in dispatch.instructions:
            energy_mwh[each.unit][dispatch.interval - 1] = each.mw * HOURS_PER_INTERVAL
    register = Register(history, day)
    return {
        name: UnitEnergy(
            participant=unit.participant,
            mlf=register.unit_mlf(name),
            sent_out_mwh=tuple(energy_mwh[name]),
        )
        for name, unit in register.units.items()
    }


def unit_days(history: History, day: date, output: dict[str, UnitEnergy]) -> list[UnitDay]:
    book, log = Book.of(history, day), DispatchLog.of(history, day)
    active = {interval: book.active_at(interval_start(day, interval)) for interval in INTERVALS}
    return [
        UnitDay(
            unit=unit,
            mlf=energy.mlf,
            sent_out_mwh=dict(
                enumerate((*energy.lead_in_mwh, *energy.sent_out_mwh), 1 - len(energy.lead_in_mwh))
            ),
            submissions={i: by_unit[unit] for i, by_unit in active.items() if unit in by_unit},
            starts=log.starts(unit),
            constrained=log.constraints(unit).keys(),
        )
        for unit, energy in output.items()
    ]


SERVICE = Service(
    "pricing",
    calculations=(
        Calculation(
            "balancing-price",
            determine_prices,
            reads=(*REGISTER, *SUBMISSIONS, DayMetered, DispatchInstructed, DispatchLogged),
            writes=(PriceDetermined,),
            looks_back=1,
        ),
    ),
)
