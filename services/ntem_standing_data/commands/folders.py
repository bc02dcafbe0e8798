"""A market folder's register, which replaces earlier rows where `record` only adds to them."""

from collections import defaultdict

from ntem_common.changes import Changes
from ntem_common.errors import refuse_any
from ntem_common.events import Dated, Event, Span
from ntem_common.market.endings import NEVER_BLANK
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context
from ntem_common.values import EARLIEST_DAY, Day, Value
from ntem_standing_data.commands.nmis import with_register_keys
from ntem_standing_data.commands.recording import as_stated, opened, recording, tell
from ntem_standing_data.rules.consistency import given_twice
from ntem_standing_data.rules.dating import assumed_starts, what_follows
from ntem_standing_data.rules.proposed_register import Placed
from ntem_standing_data.views import folder_days


class FolderRegister(Value):
    changes: Changes
    first_day: Day
    last_day: Day


def load_register(context: Context, folder: FolderRegister) -> list[Event]:
    history, span = context.history, Span(folder.first_day, folder.last_day)
    days = folder_days(history, opened(history), span, trading_day(context.now))
    stated = as_stated(history, with_register_keys(context, folder.changes))
    by_name: dict[tuple[type[Dated], str], list[Placed]] = defaultdict(list)
    for place, row in stated.proposed:
        by_name[type(row), row.key].append((place, row))
    refuse_any(given_twice(stated.proposed))
    rows: list[Placed] = []
    others: list[Placed] = []
    for placed in by_name.values():
        (first_place, first), places = placed[0], {row.first_day: place for place, row in placed}
        replaced = days.replace([row for _, row in placed], stated.recorded(first))
        undated_place = places.get(EARLIEST_DAY, first_place)
        rows += ((places.get(row.first_day, undated_place), row) for row in replaced.stated)
        others += ((first_place, each) for each in (*replaced.superseded, *replaced.kept))
        for note in replaced.notes:
            context.note(f"{first_place}: {note}")
    order = {place: index for index, (place, _) in enumerate(stated.proposed)}
    rows.sort(key=lambda each: order[each[0]])
    register = stated.instead([*rows, *others])
    tell(context, assumed_starts(stated.proposed, register, rows))
    lasting = (e for e in rows if not isinstance(e[1], NEVER_BLANK) or e[1].last_day != span.last)
    tell(context, what_follows(register, lasting))
    return recording(context, register, folder.changes.reason)
