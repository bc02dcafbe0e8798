"""A receipt that says what a write changed, and what it replaced."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import islice

from fastapi import Response
from pydantic import BaseModel

from ntem_common.answers import EventReference, Receipt, Replaced
from ntem_common.comparison import unequal
from ntem_common.events import Dated, Event
from ntem_common.events.approvals import Approval, waiting_request
from ntem_common.market.time import in_darwin
from ntem_common.runtime import Recorded
from ntem_common.runtime.commands import Answer
from ntem_common.runtime.replacement import Succession, successions
from ntem_common.runtime.visibility import Viewer, parties
from ntem_common.values import EARLIEST_DAY

MAX_TOLD, MAX_DIFFERENCES, MAX_CHARACTERS = 20, 6, 60
BOOKKEEPING = (".version", ".received_at", ".on_record")
UNCHANGED = "Nothing changed: the market already had this."
IF_APPROVED = "What follows holds only if it is approved."
DRY_RUN = "This was a dry run, and nothing was recorded."


def receipt_for(answer: Answer, dry_run: bool = False) -> Receipt:
    events = [each.event for each in answer]
    pairs = list(zip(answer, successions(answer.context.history, events), strict=True))
    if waiting := waiting_request(events):
        notes = [_waits(waiting, dry_run), *[IF_APPROVED] * bool(answer.notes), *answer.notes]
    else:
        notes = [*_changes(pairs, Viewer(answer.context.actor)), *answer.notes]
    recorded_at = answer[0].header.origin.recorded_at if answer else answer.context.now
    return Receipt(
        events=tuple(_reference(*pair, recorded_at) for pair in pairs),
        notes=(*[DRY_RUN] * dry_run, *[UNCHANGED] * (not answer), *notes),
        warnings=tuple(answer.warnings),
        dry_run=dry_run,
        approval=waiting.id if waiting and not dry_run else None,
    )


def _waits(request: Approval, dry_run: bool) -> str:
    needs = f"Four eyes is on, and a second person must approve {request.grounds_in_words}."
    if dry_run:
        return f"It would wait. {needs}"
    until = f"{in_darwin(request.lapses_at):%H:%M on %Y-%m-%d}"
    return f"Nothing has changed yet. {needs} This is request {request.id}, until {until}."


def written_out(receipt: Receipt) -> Response:
    """For a receipt of any size. FastAPI would write it in one call, on the event loop."""
    events = ",".join(each.model_dump_json() for each in receipt.events)
    rest = receipt.model_dump_json(exclude={"events"}).removeprefix("{")
    return Response(f'{{"events":[{events}],{rest}', media_type="application/json")


def _reference(
    recorded: Recorded[Event], succession: Succession, recorded_at: datetime
) -> EventReference:
    """A write's events were recorded together, so only one header need be read for the time."""
    old = succession.replaced
    replaces = old and Replaced(
        seq=old.seq, version=succession.replaced_version, recorded_at=old.header.origin.recorded_at
    )
    return EventReference(
        topic=recorded.event.topic,
        seq=recorded.seq,
        type=type(recorded.event).__name__,
        hash=recorded.hash,
        recorded_at=recorded_at,
        version=succession.version,
        replaces=replaces,
    )


def _changes(pairs: Sequence[tuple[Recorded[Event], Succession]], viewer: Viewer) -> Iterator[str]:
    """A count of what is new, and a sentence for each record that is replaced."""
    new = Counter(type(each.event) for each, found in pairs if not found.replaced)
    if new:
        counted = (kind.in_words() + f" ({count:,})" * (count > 1) for kind, count in new.items())
        yield f"New: {', '.join(counted)}."
    last = {found.replaced.seq: (each, found.replaced) for each, found in pairs if found.replaced}
    for each, old in islice(last.values(), MAX_TOLD):
        yield _replacement(each.event, old, viewer)
    if len(last) > MAX_TOLD:
        yield f"{len(last) - MAX_TOLD:,} more earlier records are replaced."


def _replacement(event: Event, old: Recorded[Event], viewer: Viewer) -> str:
    """Another participant's figures are not shown, as when a unit has been sold."""
    since = (
        f"from {event.first_day}, "
        if isinstance(event, Dated) and event.first_day.year > 1900
        else ""
    )
    when = f"{in_darwin(old.header.origin.recorded_at):%H:%M on %Y-%m-%d}"
    what = ", ".join(filter(None, (event.in_words(), event.caption)))
    told = f"Replaced {since}the record of {when} ({what})"
    if parties(old.event) and not (viewer.sees(old.event) and viewer.sees(event)):
        return f"{told}."
    differences = [
        f"{each.path.removeprefix('.')} was {_shown(each.stored)}, now {_shown(each.new)}"
        for each in unequal("", old.event, event)
        if each.path not in BOOKKEEPING
    ]
    more = len(differences) - MAX_DIFFERENCES
    listed = [*differences[:MAX_DIFFERENCES], *[f"and {more:,} more"] * (more > 0)]
    return f"{told}: {'; '.join(listed)}." if listed else f"{told}."


def _shown(value: object) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump_json(exclude_none=True)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value == EARLIEST_DAY:
        return "the start"
    text = "blank" if value is None else str(value)
    return text if len(text) <= MAX_CHARACTERS else f"{text[:MAX_CHARACTERS]}..."
