"""What a claim may say of its units (2008 joint submission, paragraph 76)."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta

from ntem_common.errors import Fault, Refused
from ntem_common.events.disputes import (
    ClaimedUnit,
    ClaimLodged,
    Output,
    SchedulingErrorDeclared,
    UnitTerms,
)
from ntem_common.market.limits import capacity_limit_mw
from ntem_common.market.register import Register
from ntem_common.market.time import day_start
from ntem_common.parameters.amendments import Amendment
from ntem_disputes.rules import loss
from ntem_disputes.rules.offered import Offered

NONE_OFFERED = "is needed, as the unit offered none"


def with_offered_terms(terms: UnitTerms, offered: Offered) -> ClaimedUnit:
    """The terms that a claim leaves out are those offered for just after the error (76c)."""
    level_mw, ramp, fuel_cost = terms.level_mw, terms.ramp_mw_per_minute, terms.fuel_cost
    if level_mw is None and offered.afterwards:
        level_mw = offered.afterwards.capacity_mw
    if fuel_cost is None and (fuel_cost := offered.fuel_cost(level_mw)) is None:
        raise Refused(Fault("fuel_cost", NONE_OFFERED, loss.CLAUSE))
    ramp = offered.ramp_mw_per_minute if ramp is None else ramp
    stated = {"level_mw": level_mw, "ramp_mw_per_minute": ramp, "fuel_cost": fuel_cost}
    return ClaimedUnit.model_validate(dict(terms) | stated)


def excesses(claimed: ClaimedUnit, offered: Offered, register: Register) -> Iterator[Fault]:
    """What a claim says beyond the unit's offer or its registered capacity."""
    unit, limit_mw = claimed.unit, capacity_limit_mw(register, claimed.unit)
    most_mw, ramp = offered.most_mw, offered.ramp_mw_per_minute
    amended = Amendment.ONE_LOSS_ONCE in register.amendments
    if amended and most_mw is not None and (claimed.level_mw or 0) > most_mw:
        yield Fault("level_mw", f"is above the {most_mw} MW that {unit} offered", loss.CLAUSE)
    elif limit_mw is not None and (claimed.level_mw or 0) > limit_mw:
        yield Fault("level_mw", f"is above {unit}'s limit of {limit_mw} MW", loss.CLAUSE)
    if limit_mw is not None and claimed.actual and max(map(abs, claimed.actual.mw)) > limit_mw:
        yield Fault("actual", f"has a reading beyond {unit}'s limit of {limit_mw} MW")
    if amended and ramp is not None and (claimed.ramp_mw_per_minute or 0) > ramp:
        cause = f"is above the {ramp} MW a minute that {unit} offered"
        yield Fault("ramp_mw_per_minute", cause, loss.CLAUSE)
    if amended and claimed.fuel_cost < 0:
        yield Fault("fuel_cost", "may not be negative", loss.CLAUSE)


def unit_faults(
    register: Register,
    claim: ClaimLodged,
    errors: Mapping[str, SchedulingErrorDeclared],
    claims: Iterable[ClaimLodged],
) -> Iterator[Fault]:
    registered, error = register.units, errors[claim.error]
    overlapping = {
        name
        for name, other in errors.items()
        if other.start < error.end and error.start < other.end
    }
    taken = {
        unit.unit
        for other in claims
        if other.error in overlapping and other.claim != claim.claim
        for unit in other.units
    }
    for number, each in enumerate(claim.units):
        place, unit = f"units.{number}", registered.get(each.unit)
        if unit is None or unit.participant != claim.participant:
            yield Fault(place, f"{each.unit} was not a unit of {claim.participant} on {claim.day}")
            continue
        if each.unit in taken:
            yield Fault(place, f"{each.unit} is already claimed for in this period")
        taken.add(each.unit)
        for term in ("ramp_mw_per_minute", "level_mw"):
            if getattr(each, term) is None:
                yield Fault(f"{place}.{term}", NONE_OFFERED, loss.CLAUSE)
        if each.actual:
            yield from (Fault(f"{place}.actual", cause) for cause in _gaps(error, each.actual))
        elif each.auxiliary_share:
            cause = "is only for a unit's own readings; metered output is already net of it"
            yield Fault(f"{place}.auxiliary_share", cause)


def _gaps(error: SchedulingErrorDeclared, actual: Output) -> Iterator[str]:
    length = timedelta(minutes=actual.minutes)
    if (actual.start - day_start(error.span.first)) % length:
        yield f"does not start on a {actual.minutes}-minute boundary"
    if actual.start + length > error.start:
        yield "must start with a whole interval before the error, the last good one"
    if actual.start + len(actual.mw) * length < error.end:
        yield "ends before the error does"
