"""Trying a whole folder against the whole log, and saying what would follow from it."""

from collections.abc import Iterator
from datetime import date

from ntem_cli.folder.files import SETTINGS
from ntem_cli.loading.history import Loader, first_dispatched
from ntem_cli.loading.reading import READERS, LiveFolder, cues_for
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events.banking import BankAccountRecorded
from ntem_common.events.metering import DayMetered
from ntem_common.market.time import DAY, month_end, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.pending import Series
from ntem_common.runtime.views import register_on

UNKNOWN = "is not a file of a market folder, and is not read"
METER_DATA = "is not read here; send each of its files to /v1/metering/files"


def rehearse(folder: LiveFolder, context: Context) -> dict[str, int]:
    """How many events each service would record. Notes and warnings are left on the context."""
    dispatched_from, series = first_dispatched(context.history, context.now), Series(context)
    loader, counts = Loader(context, dispatched_from, series), {}
    by_service = cues_for(folder, READERS)
    unread = [
        Fault(e, METER_DATA if e.lower() == "meter_data" else UNKNOWN) for e in folder.unread()
    ]
    if len(unread) == len(list(folder.path.iterdir())):
        refuse_any(unread)
    context.warn(*unread)
    for service, cues in by_service.items():
        counts[service] = len(loader.decide(cues))
        if folder.has_days and not register_on(series.history, folder.span.first).rules:
            raise Refused(Fault(f"{SETTINGS}, rules", f"no rule set covers {folder.span.first}"))
    context.notes.extend(_consequences(folder, series.history, trading_day(context.now)))
    return counts


def _consequences(folder: LiveFolder, history: History, today: date) -> Iterator[str]:
    first, last = folder.span
    if folder.current is None:
        yield f"The market opens, live, from {first}. It has no last day."
        if last + DAY < today and register_on(history, last + DAY).rules:
            yield (
                f"The days from {last + DAY} to {today - DAY} have rules and no data. Their months"
                " wait until they are loaded, or until the rule set is ended before them."
            )
    if folder.has_days and month_end(first) < today and not history.count(DayMetered, first):
        yield "A past month is stated at once, and is invoiced as soon as all its days are metered."
    if folder.current and history.count(BankAccountRecorded):
        yield "Each bank account is counted here, but is recorded only if it has changed."
    in_force = register_on(history, first).amendments
    if absent := ", ".join(each for each in Amendment if each not in in_force):
        yield f"Not in force on {first}: {absent}. See `ntem rules list`."
