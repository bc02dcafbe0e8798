"""What a claim may say of its units (2008 joint submission, paragraph 76)."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta

from ntem_common.errors import Fault
from ntem_common.events.disputes import ClaimedUnit, ClaimLodged, Output, SchedulingErrorDeclared
from ntem_common.market.register import Register
from ntem_common.market.submissions import Submission
from ntem_common.market.time import day_start
from ntem_disputes.rules import loss


def with_offered_terms(claimed: ClaimedUnit, offer: Submission | None) -> ClaimedUnit:
    """The terms that a claim leaves out are those offered for just after the error (76c)."""
    if offer is None:
        return claimed
    offered = {
        "ramp_mw_per_minute": offer.costs.ramp_up_mw_per_minute,
        "level_mw": offer.costs.capacity_mw,
    }
    return claimed.model_copy(
        update={k: v for k, v in offered.items() if getattr(claimed, k) is None}
    )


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
                yield Fault(f"{place}.{term}", "is needed, as the unit offered none", loss.CLAUSE)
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
