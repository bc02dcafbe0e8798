from pathlib import Path
from typing import Annotated

import typer
from pydantic import TypeAdapter, ValidationError

from ntem_cli.commands.options import DEFAULT_DATA, Data
from ntem_common.errors import NotFound
from ntem_common.values import Month

app = typer.Typer()


def _parse_month(text: str) -> str:
    try:
        return TypeAdapter[str](Month).validate_python(text)
    except ValidationError:
        raise typer.BadParameter(f"{text!r} is not a month; write it as 2025-03") from None


@app.command()
def statements(
    month: Annotated[str, typer.Argument(parser=_parse_month, metavar="MONTH", help="As 2025-03.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files.")],
    participant: Annotated[str | None, typer.Option(help="Without it, everyone's.")] = None,
    version: Annotated[int | None, typer.Option(min=1, help="Without it, the latest.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Write a month's statements as pages to print, workbooks and CSV, down to the interval."""
    from ntem_cli.market import Market
    from ntem_cli.storage import storage_for
    from ntem_common.events.settlement import StatementIssued, month_span
    from ntem_common.tables import write_csv
    from ntem_settlement.documents.printable import printable
    from ntem_settlement.documents.tables import Document, Part
    from ntem_settlement.documents.workbook import workbook
    from ntem_settlement.service import SERVICE

    storage = storage_for(data)
    storage.log(create=False).close()
    with Market(storage, [SERVICE]) as market:
        history = market.history(SERVICE)
        names = [participant] if participant else history.by_key(StatementIssued, month_span(month))
        documents = [Document.of(history, month, name, version) for name in names]
    if not documents:
        raise NotFound(f"no statement has been issued for {month}")
    out.mkdir(parents=True, exist_ok=True)
    for each in documents:
        files = {
            ".html": printable(each).encode(),
            ".xlsx": workbook(each),
            **{f"-{part}.csv": write_csv(*each.table(part)).encode() for part in Part},
        }
        for ending, content in files.items():
            (out / f"{each.name}{ending}").write_bytes(content)
    header = ["statement", "stage", "total", "estimated_percent", "virtual_days"]
    rows = (
        (
            e.name,
            e.statement.stage,
            e.statement.total,
            e.estimated_percent,
            len(e.ledger.virtual_days),
        )
        for e in documents
    )
    print(write_csv(header, rows), end="")
