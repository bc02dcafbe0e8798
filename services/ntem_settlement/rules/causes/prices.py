"""The inputs behind a price."""

from collections.abc import Iterator
from decimal import Decimal

from ntem_common.events.offers import DefaultOfferReceived
from ntem_common.events.pricing import UnitCost
from ntem_common.events.unusual import InputKind
from ntem_common.market.money import ZERO, cents
from ntem_common.market.submissions import Submission
from ntem_common.market.time import interval_start
from ntem_settlement.rules.causes.meters import meter_entry, reading
from ntem_settlement.rules.causes.suspects import WORTH_NAMING, Inputs, Suspect, in_mwh, weightiest
from ntem_settlement.rules.sharing import money, plain


def of_top_price(inputs: Inputs) -> list[Suspect]:
    top = max(inputs.prices.prices, key=lambda each: each.price)
    return weightiest(of_price(inputs, top.interval))


def of_price(inputs: Inputs, interval: int) -> Iterator[Suspect]:
    """The parts of one interval's price, in $/MWh."""
    interval = inputs.prices.prices[interval - 1].carried_from or interval
    found, register = inputs.prices.prices[interval - 1], inputs.day.register
    unit, parts = found.set_by, found.parts
    if unit is None or parts is None:
        why = ", ".join(f"{u} {e.why}" for u, e in inputs.prices.why_not(interval).items())
        detail = f"No unit could set interval {interval}'s price ({why or 'none produced'})"
        yield Suspect(Decimal(1), InputKind.SUBMISSION, "none", detail.replace("_", " "))
        return
    start, price = interval_start(register.day, interval), abs(found.price) or Decimal(1)
    sets = f"set {money(found.price)}/MWh in interval {interval}"
    if isinstance(parts, UnitCost):
        starting = parts.start_cost / parts.block_mwh if parts.start_cost else ZERO
        costs = f"band {parts.band} at {money(parts.variable_cost)}/MWh"
        if starting:
            costs += f" and a {money(parts.start_cost)} start over {in_mwh(parts.block_mwh)}"
        submission = inputs.day.operations.book.submitted_at(start).get(unit)
        detail = f"{named(unit, submission)} {sets}, with {costs}"
        cost = parts.variable_cost + starting
        yield Suspect(cost or price, InputKind.SUBMISSION, unit, detail, submission)
        detail = f"{unit}'s cost of {money(cents(cost))}/MWh is divided by an MLF of {parts.mlf}"
        meter = meter_entry(unit, inputs)
        yield Suspect(cost / parts.mlf - cost, InputKind.LOSS_FACTOR, unit, detail, meter)
    else:
        detail = f"{unit}'s offer, version {parts.offer_version}, {sets} from band {parts.band}"
        yield Suspect(
            price, InputKind.SUBMISSION, unit, detail, inputs.offers.by_unit(start).get(unit)
        )
    registered = register.units.get(unit)
    if registered and parts.average_mw < registered.min_stable_mw * WORTH_NAMING:
        detail = f"{unit} could set that price as its meter shows {plain(parts.average_mw)} MW"
        yield reading(price / 2, unit, detail, inputs.unit_files)


def named(unit: str, submission: Submission | None) -> str:
    kind = "default" if isinstance(submission, DefaultOfferReceived) else "submission"
    return f"{unit}'s {kind}" + (f" {submission.version}" if submission else "")
