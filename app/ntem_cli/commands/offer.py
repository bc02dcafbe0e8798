from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import parse_moment
from ntem_cli.user_files import read_file
from ntem_common.errors import Fault, Refused, located
from ntem_common.market.time import DARWIN

app = typer.Typer()
offer = typer.Typer(help="Prepare and check I-NTEM offer workbooks.", no_args_is_help=True)
app.add_typer(offer, name="offer")


@offer.command()
def template(
    file: Annotated[Path | None, typer.Argument(help="Where to write it.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The same.")] = Path("offer.xlsx"),
) -> None:
    """Write the blank offer workbook. An offer that is already there is never overwritten."""
    from ntem_offer_intake.formats.template import write_workbook

    path = file or out
    if path.exists() and path.stat().st_size and not _is_blank(path):
        raise Refused(Fault(str(path), "already exists; name another file"))
    path.write_bytes(write_workbook())
    print(path)


def _is_blank(path: Path) -> bool:
    from ntem_offer_intake.formats.workbook import read_offer
    from ntem_offer_intake.rules.offer_form import OfferForm

    try:
        sheet = read_offer(read_file(path))
    except Refused:
        return False
    return sheet.form == OfferForm() and not sheet.unreadable


@offer.command()
def check(
    file: Annotated[Path, typer.Argument(help="An offer workbook.")],
    market: Annotated[
        Path, typer.Option(metavar="FOLDER", help="A market folder, for its register and rules.")
    ],
    at: Annotated[
        datetime | None,
        typer.Option(parser=parse_moment, metavar="TIME", help="When it arrives; otherwise now."),
    ] = None,
    cause: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A Revised Offer's physical cause.")
    ] = None,
    default: Annotated[bool, typer.Option("--default", help="It is a Default Offer.")] = False,
    marked: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a copy with its faults in yellow.")
    ] = None,
) -> None:
    """Check a workbook as the market would. Each fault is a line, with its cell and clause."""
    from ntem_cli.folder.files import Folder
    from ntem_cli.folder.offer_workbooks import faults_in
    from ntem_offer_intake.commands.receipt import WorkbookSubmission
    from ntem_offer_intake.formats import workbook

    data, folder = read_file(file), Folder.open(market)
    try:
        sheet = workbook.read_offer(data, default)
    except Refused as refusal:
        faults = [each if each.place else each.within(file.name) for each in refusal.faults]
    else:
        with located("--cause"):
            submission = WorkbookSubmission(
                sheet=sheet, default=default, cause=cause, received_at=at or datetime.now(DARWIN)
            )
        faults = faults_in(submission, folder)
    if marked and (copy := workbook.marked(data, faults)):
        marked.write_bytes(copy)
    print("\n".join(map(str, faults)) or f"{file.name} has no faults")
    raise typer.Exit(1 if faults else 0)
