from datetime import date, datetime
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import LastDay, moment_option, span_of
from ntem_cli.commands.options import DEFAULT_DATA, AsJson, Data, Out, day_argument
from ntem_common.errors import NotFound

app = typer.Typer()


@app.command()
def replay(
    day: Annotated[date, day_argument()],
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
) -> None:
    """Recompute days from the log alone, and compare with what was published."""
    import json

    from ntem_cli import replaying
    from ntem_cli.commands.dispute import showing
    from ntem_disputes.versions import as_known

    span = span_of(day, last_day)
    if as_published + as_known_now + bool(as_known_at) > 1:
        raise typer.BadParameter("choose one of --as-published, --as-known-at and --as-known-now")
    with replaying.open_desk(data, fresh) as desk:
        if as_known_at or as_known_now:
            known, history = as_known(desk.replayer, span, as_known_at)
            results, differs = replaying.results_in(history, span), known.comparison.differs
            priced = bool(known.comparison.prices)
            text = known.model_dump_json(indent=2) if as_json else showing.as_known(known)
        else:
            verdict = replaying.Verdict.of(desk.replayer.replay(span), span)
            results, differs = verdict.results, bool(verdict.differences)
            priced = bool(results.prices)
            summary = {"records": verdict.records, "differences": verdict.differences}
            lines = (*verdict.differences, str(verdict))
            text = json.dumps(summary, indent=2) if as_json else "\n".join(lines)
    if not priced and not differs:
        raise NotFound(f"the log holds no price from {span.first} to {span.last}")
    if out:
        results.write(out)
    print(text)
    raise typer.Exit(1 if differs else 0)
