"""Commands for evidence bundles and signed heads."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import LastDay, parse_month, span_of
from ntem_cli.commands.options import DEFAULT_DATA, Data, Out, existing_market, parse_day
from ntem_cli.user_files import read_file
from ntem_common.errors import Fault, NotFound, located, refuse_any

app = typer.Typer()
heads = typer.Typer(help="Signed heads, by which a rewritten log is caught.")
app.add_typer(heads, name="heads", no_args_is_help=True)


@app.command()
def bundle(
    period: Annotated[str, typer.Argument(metavar="DAY|MONTH", help="2025-03-03, or 2025-03.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The zip file to write.")],
    last_day: LastDay = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Write the events behind some days, with the proof that they belong to the log."""
    from ntem_cli.replaying import open_inquiries
    from ntem_common.events.settlement import month_span
    from ntem_disputes.evidence.bundle import pack

    whole_month = len(period) == len("2025-03") and not last_day
    span = month_span(parse_month(period)) if whole_month else span_of(parse_day(period), last_day)
    with open_inquiries(data) as inquiries:
        packed = pack(inquiries.replayer, span, inquiries.notary.key)
    out.write_bytes(packed)
    print(f"Wrote {out}, {len(packed):,} bytes. It holds every participant's offers and energy.")


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="BUNDLE")],
    kept: Annotated[
        list[Path] | None, typer.Option("--head", metavar="FILE", help="A signed head you kept.")
    ] = None,
    out: Out = None,
) -> None:
    """Check a bundle's signatures and hashes, and replay it. It needs no market."""
    from ntem_cli import system
    from ntem_cli.commands.dispute import files, showing
    from ntem_cli.replaying import Verdict
    from ntem_common.replay.replayer import calculations_of, kinds_of, replay
    from ntem_disputes.evidence.bundle import unpack

    services = system.services()
    evidence = unpack(str(file), read_file(file, files.MAX_FILE_BYTES), kinds_of(services))
    span, signed = evidence.manifest.span, evidence.manifest.heads
    lines = [
        f"{len(evidence.events):,} events behind {span.first} to {span.last} belong to the log of"
        f" {signed.market}, as signed by key {signed.public_key}."
    ]
    for path in kept or ():
        for head in files.read_heads(path):
            with located(str(path)):
                covered = evidence.vouched_for(head)
            lines.append(f"The head of {head.signed_at:%F %R} vouches for {covered:,} of them.")
    if not kept:
        lines.append("No --head was given: make sure that this key is the operator's.")
    verdict = Verdict.of(replay(calculations_of(services), evidence, span), span)
    if out:
        verdict.results.write(out)
    print(showing.paragraphs("\n".join([*lines, *verdict.differences, str(verdict)])))
    raise typer.Exit(1 if verdict.differences or not verdict.records else 0)


@heads.command()
def sign(data: Data = DEFAULT_DATA) -> None:
    """Sign and publish the heads of the log as it now stands, and print them to keep."""
    from ntem_cli.replaying import inquiries_of
    from ntem_disputes.service import SERVICE

    with existing_market(data) as market, closing(inquiries_of(market)) as inquiries:
        signed = inquiries.notary.publish(market.runners[SERVICE.name], again=True)
    print(signed.model_dump_json(indent=2))


@heads.command()
def show(data: Data = DEFAULT_DATA) -> None:
    """Print the latest signed heads, to keep."""
    from ntem_cli.replaying import open_inquiries
    from ntem_common.events.disputes import HeadsSigned

    with open_inquiries(data) as inquiries:
        signed = inquiries.replayer.archive.read().history.latest(HeadsSigned)
    if signed is None:
        raise NotFound("no heads have been signed")
    print(signed.model_dump_json(indent=2))


@heads.command("check")
def check_heads(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Signed heads that you kept.")],
    data: Data = DEFAULT_DATA,
) -> None:
    """Check that the log still holds everything that kept heads vouch for."""
    from ntem_cli.commands.dispute import files
    from ntem_cli.storage import storage_for
    from ntem_disputes.evidence.bundle import hashes_in
    from ntem_disputes.evidence.heads import contradictions

    kept = files.read_heads(file)
    with closing(storage_for(data).log(create=False)) as log:
        hashes = hashes_in(log)
    refuse_any(Fault(str(file), cause) for each in kept for cause in contradictions(each, hashes))
    for each in kept:
        print(f"The log extends the head signed at {each.signed_at:%F %R} by {each.public_key}.")
