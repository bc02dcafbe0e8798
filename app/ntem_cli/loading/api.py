"""The routes for a folder. They are here because its readers know every service."""

from collections.abc import Iterable

from fastapi import Request, Response, UploadFile

from ntem_cli import system
from ntem_cli.loading.answers import CHECK_PATH, PARTS, FolderCheck, FolderStep
from ntem_cli.loading.uploads import Contents, laid_out
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault
from ntem_common.events import Event
from ntem_common.events.banking import BankAccountRecorded
from ntem_common.events.metering import MeterDataClosed
from ntem_common.files.warnings import logged_warnings
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime import Context
from ntem_common.runtime.four_eyes import four_eyes_is_on
from ntem_common.runtime.pending import Series
from ntem_common.web import Api, Receipt
from ntem_common.web.callers import Operator
from ntem_common.web.receipts import written_out

MAX_REMARKS = 200
FOUR_EYES = (
    "Four eyes is on. The load stops at each part that needs a second person; once that is"
    " approved, load the same files again."
)


def routers(service: str) -> list[Api]:
    if service == "disputes":
        return [_checking()]
    return [_loading(service)] if service in PARTS else []


def _checking() -> Api:
    api = Api(system.services(["disputes"])[0], "disputes")

    @api.post(CHECK_PATH.removeprefix("disputes"))
    def check_folder(files: list[UploadFile], request: Request, call: Operator) -> FolderCheck:
        """Try a market folder, or any of its files, and record nothing. Leave out its meter data.

        Each file is named by its path in the folder, or is a zip of such files. The answer says
        where to send them, in order.
        """
        from ntem_cli.loading.checking import rehearse
        from ntem_cli.loading.reading import LiveFolder

        history = request.app.state.disputes.replayer.archive.read().history
        history = history.limited_to({*history.kinds, BankAccountRecorded})
        context = Context(history, call.context().now, call.actor)
        with laid_out(files) as (path, _), logged_warnings() as logged:
            folder = LiveFolder.arriving(path, context)
            counts = rehearse(folder, context)
        if four_eyes_is_on(call.history):
            context.note(FOUR_EYES)
        first, last = folder.span.first, min(folder.span.last, trading_day(context.now) - DAY)
        ended = folder.has_days and first <= last
        warnings = [*(Fault("", each) for each in dict.fromkeys(logged)), *context.warnings]
        more = max(len(context.notes) - MAX_REMARKS, 0) + max(len(warnings) - MAX_REMARKS, 0)
        rest = [f"{more:,} more notes and warnings are left out."] * bool(more)
        return FolderCheck(
            steps=tuple(
                FolderStep(path=f"{PARTS[name].prefix}/folder", title=PARTS[name].title, events=n)
                for name, n in counts.items()
            ),
            close_off=MeterDataClosed(first_day=first, last_day=last) if ended else None,
            notes=(*context.notes[-MAX_REMARKS:], *rest),
            warnings=tuple(warnings[:MAX_REMARKS]),
        )

    return api


def _loading(service: str) -> Api:
    api = Api(system.services([service])[0], PARTS[service].prefix)

    @api.post("/folder", response_model=Receipt)
    def load_folder(files: list[UploadFile], call: Operator) -> Response:
        """Record this service's part of a market folder: all of it, or none.

        Try the whole folder first, at `/v1/disputes/previews/folder`.
        """
        from ntem_cli.loading.history import Loader, first_dispatched
        from ntem_cli.loading.reading import LiveFolder, cues_for

        arrival = call.context()
        with laid_out(files) as (path, contents):
            folder = LiveFolder.arriving(path, arrival)
            cues = cues_for(folder, [service])[service]
        dispatched_from = (
            first_dispatched(arrival.history, arrival.now) if PARTS[service].history else None
        )

        def record(part: list[Cue]) -> Receipt:
            def load_part(context: Context, _: Contents) -> Iterable[Event]:
                return Loader(context, dispatched_from, Series(context)).decide(part)

            return call.execute(load_part, contents)

        # Bank accounts have a topic of their own, and one append is to one topic.
        banking = [each for each in cues if _is_banking(each)]
        receipt = record([each for each in cues if not _is_banking(each)])
        if banking and not receipt.approval and (more := record(banking)).events:
            notes = (*receipt.notes * bool(receipt.events), *more.notes)
            both = {"events": receipt.events + more.events, "notes": tuple(dict.fromkeys(notes))}
            receipt = receipt.model_copy(
                update=both
                | {"warnings": receipt.warnings + more.warnings, "approval": more.approval}
            )
        return written_out(receipt)

    return api


def _is_banking(cue: Cue) -> bool:
    return isinstance(cue.act, Send) and isinstance(cue.act.request, BankAccountRecorded)
