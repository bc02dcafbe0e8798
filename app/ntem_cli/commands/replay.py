from datetime import date, datetime
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import LastDay, moment_option, span_of
from ntem_cli.commands.options import DEFAULT_DATA, AsJson, Data, Out, day_argument
from ntem_common.errors import NotFound

app = typer.Typer()


@app.command()
def replay(
    day: Annotated[date | None, day_argument("[DAY]")] = None,
    last_day: LastDay = None,
    data: Data = DEFAULT_DATA,
    out: Out = None,
    as_known_at: Annotated[
        datetime | None, moment_option("Use only what was known at this time.")
    ] = None,
    as_known_now: Annotated[
        bool, typer.Option("--as-known-now", help="Use all that is known, and today's versions.")
    ] = False,
    as_published: Annotated[
        bool, typer.Option("--as-published", help="Use what each result had seen (the default).")
    ] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Read and check the whole log; keep no index.")
    ] = False,
    as_json: AsJson = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Every day, as with --fresh: the check of an upgrade.")
    ] = False,
) -> None:
    """Recompute days from the log alone, and compare with what was published."""
    import json

    from ntem_cli import display, replaying
    from ntem_cli.commands.dispute import showing
    from ntem_common.events import ALWAYS
    from ntem_disputes.analysis.versions import as_known

    if everything == bool(day):
        raise typer.BadParameter("give either DAY or --all")
    if everything and (as_known_now or as_known_at):
        raise typer.BadParameter("--all replays days as they were published")
    span = span_of(day, last_day) if day else ALWAYS
    if as_published + as_known_now + bool(as_known_at) > 1:
        raise typer.BadParameter("choose one of --as-published, --as-known-at and --as-known-now")
    with replaying.open_inquiries(data, fresh or everything) as inquiries:
        if as_known_at or as_known_now:
            known, history = as_known(inquiries.replayer, span, as_known_at)
            results, differs = replaying.results_in(history, span), known.comparison.differs
            priced = bool(known.comparison.prices)
            text = known.model_dump_json(indent=2) if as_json else showing.as_known(known)
        else:
            if everything:
                with display.counting("Checking the log", "Replaying") as on_day:
                    replayed = inquiries.replayer.replay_all(on_day)
                    verdict = replaying.Verdict.of(replayed, span if out else None)
            else:
                verdict = replaying.Verdict.of(inquiries.replayer.replay(span), span)
            results, differs = verdict.results, bool(verdict.differences)
            priced = everything or bool(results.prices)
            summary = {"records": verdict.records, "differences": verdict.differences}
            lines = (*verdict.differences, str(verdict))
            text = json.dumps(summary, indent=2) if as_json else "\n".join(lines)
    if not priced and not differs:
        raise NotFound(f"the log holds no price from {span.first} to {span.last}")
    if out:
        results.write(out)
    print(text)
    raise typer.Exit(1 if differs else 0)
