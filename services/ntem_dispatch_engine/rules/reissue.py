"""When the interval under way is instructed again, under any rule set.

Withdrawing or correcting its cause reissues it too. But a unit that comes back part-way through an
interval is used from the next.

Running units take up a loss, and others start from the next interval. A merit order also calls any
that can start in time.
"""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.market.instructions import share_left
from ntem_common.market.money import rounded
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_dispatch_engine.rules.restrictions import Restrictions


def is_overtaken(current: DispatchInstructed, restrictions: Restrictions, now: datetime) -> bool:
    """By an override or, under `redispatch-now`, by a trip, a line outage or a constraint set.

    One that is logged only once it is over changes nothing.
    """
    if current.overrides != tuple(restrictions.overrides(current.interval).values()):
        return True
    known = (restrictions.disturbances(current.interval, after) for after in (None, now))
    return current.disturbances is not None and current.disturbances not in known


def as_issued(
    new: DispatchInstructed,
    earlier: DispatchInstructed | None,
    restrictions: Restrictions,
    amendments: Amendments,
    now: datetime | None,
) -> DispatchInstructed:
    """With what it allows for and, if it replaces another, the time from which it stands."""
    if Amendment.REDISPATCH_NOW not in amendments:
        return new
    new = new.model_copy(update={"disturbances": restrictions.disturbances(new.interval)})
    if earlier is None:
        return new
    new = new.model_copy(update={"stands_from": now})
    charge = _blended(_stored_mwh(new), _stored_mwh(earlier), share_left(new))
    instructions = tuple(
        each.model_copy(update={"stored_mwh": charge[each.unit]}) if each.unit in charge else each
        for each in new.instructions
    )
    system = new.system
    if system and system.stored_mwh:
        system = system.model_copy(update={"stored_mwh": {n: charge[n] for n in system.stored_mwh}})
    return new.model_copy(update={"instructions": instructions, "system": system})


def _stored_mwh(dispatch: DispatchInstructed) -> dict[str, Decimal]:
    named = {e.unit: e.stored_mwh for e in dispatch.instructions if e.stored_mwh is not None}
    return named | (dispatch.system.stored_mwh if dispatch.system else {})


def _blended(
    new: Mapping[str, Decimal], earlier: Mapping[str, Decimal], left: Decimal
) -> dict[str, Decimal]:
    """A battery has followed the earlier instruction until now."""
    return {
        name: rounded(mwh * left + earlier.get(name, mwh) * (1 - left), 6)
        for name, mwh in new.items()
    }
