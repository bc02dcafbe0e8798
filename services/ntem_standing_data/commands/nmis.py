"""One NMI has one key in the register, however a request spells it: `check-digit`."""

from collections.abc import Collection

from ntem_common.changes import Changes
from ntem_common.errors import Fault, refuse_any
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market.nmis import (
    NMI_CHARACTERS,
    bare_nmi,
    check_digit,
    spellings,
    wrong_check_digit,
)
from ntem_common.market.time import trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_standing_data.commands.recording import tell
from ntem_standing_data.views import FEW_KEYS


def with_register_keys(context: Context, changes: Changes) -> Changes:
    """Ten characters, unless the register already has the NMI with an eleventh."""
    history, points = context.history, changes.connection_points
    today = register_on(history, trading_day(context.now))
    if not points or Amendment.CHECK_DIGIT not in today.amendments:
        return changes
    known = _keys_in_use(history, {each.nmi for each in points})
    long_keys = {bare_nmi(key): key for key in known if len(key) > NMI_CHARACTERS}
    respelt, faults, notes = list(points), [], []
    for index, point in enumerate(points):
        if point.nmi in known:
            continue
        place, nmi = f"connection_points.{index}", bare_nmi(point.nmi)
        if wrong_check_digit(nmi):
            ten = nmi[:NMI_CHARACTERS]
            cause = f"{nmi} has a wrong check digit: that of {ten} is {check_digit(ten)}"
            faults.append(Fault(f"{place}, nmi", cause))
        elif (key := long_keys.get(nmi, nmi)) != point.nmi:
            respelt[index] = point.model_copy(update={"nmi": key})
            notes.append((place, f"{point.nmi} is recorded as {key}, which is the same NMI."))
    refuse_any(faults)
    tell(context, notes)
    return changes.model_copy(update={"connection_points": tuple(respelt)})


def _keys_in_use(history: History, nmis: Collection[str]) -> set[str]:
    """At least those that spell any of these NMIs."""
    if len(nmis) > FEW_KEYS:
        return {each.nmi for each in history.all(ConnectionPointRegistered)}
    keys = {key for nmi in nmis for key in spellings(nmi)}
    return {key for key in keys if history.recorded(ConnectionPointRegistered, key=key)}
