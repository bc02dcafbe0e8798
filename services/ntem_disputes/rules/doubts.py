"""What is lawful in a claim but rests on the claimant's word, so that the panel should ask."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import groupby

from ntem_common.errors import Fault
from ntem_common.events.disputes import ClaimedUnit
from ntem_common.market.money import ZERO, rounded
from ntem_common.market.time import INTERVAL
from ntem_common.parameters.disputes import DisputeParameters
from ntem_common.values import Value, Wording
from ntem_disputes.rules.assessment import Assessor, readings
from ntem_disputes.rules.loss import trading_interval_end
from ntem_disputes.rules.offered import Offered


class ClaimInput(Value):
    unit: str
    input: Wording[str]
    claimed: str
    offered: str | None


def beside_the_offer(claimed: ClaimedUnit, offered: Offered) -> Iterator[ClaimInput]:
    own = claimed.actual
    pairs: dict[str, tuple[object, object]] = {
        "Level, MW": (claimed.level_mw, offered.most_mw),
        "Ramp rate, MW a minute": (claimed.ramp_mw_per_minute, offered.ramp_mw_per_minute),
        "Fuel avoided, $/MWh": (claimed.fuel_cost, offered.fuel_cost(claimed.level_mw)),
        "Output": (f"{len(own.mw)} readings of its own" if own else "as metered", None),
    }
    if own:
        pairs["Auxiliary share"] = claimed.auxiliary_share, None
    for name, (said, offer) in pairs.items():
        shown = None if offer is None else str(offer)
        yield ClaimInput(
            unit=claimed.unit,
            input=name,
            claimed="none" if said is None else str(said),
            offered=shown,
        )


def doubts(claimed: ClaimedUnit, offered: Offered, assessor: Assessor) -> Iterator[Fault]:
    unit, most_mw = claimed.unit, offered.most_mw
    if most_mw is None:
        yield Fault("level_mw", f"{unit} had no offer to bear it out")
    elif (claimed.level_mw or 0) > most_mw:
        yield Fault("level_mw", f"is above the {most_mw} MW that {unit} offered")
    cost = offered.fuel_cost(claimed.level_mw)
    if cost is not None and claimed.fuel_cost < cost:
        cause = f"${claimed.fuel_cost}/MWh is below the ${cost}/MWh that {unit} offered"
        yield Fault("fuel_cost", f"{cause}, which makes the loss greater")
    if differences := list(_against_the_meter(claimed, assessor)):
        others = f", and in {len(differences) - 1} more" if differences[1:] else ""
        yield Fault("actual", f"{unit}'s own readings send out {differences[0]}{others}")


def _against_the_meter(claimed: ClaimedUnit, assessor: Assessor) -> Iterator[str]:
    """Each trading interval that the readings cover whole, and in which the two disagree."""
    if claimed.actual is None:
        return
    share = assessor.register.parameters(DisputeParameters).claim_readings_share
    whole = INTERVAL // timedelta(minutes=claimed.actual.minutes)
    for end, group in groupby(readings(claimed.actual), lambda each: trading_interval_end(each[0])):
        own = [mw for _, mw in group]
        metered_mw = assessor.metered_mw(claimed.unit, end)
        if len(own) == whole and metered_mw is not None:
            sent_out_mw = sum(own, ZERO) / Decimal(whole) * (1 - claimed.auxiliary_share)
            if abs(sent_out_mw - metered_mw) > share * abs(claimed.level_mw or metered_mw):
                yield (
                    f"{rounded(sent_out_mw, 1)} MW where its meter has {rounded(metered_mw, 1)},"
                    f" in the interval ending {end:%F %R}"
                )
