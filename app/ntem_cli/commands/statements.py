from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import parse_month
from ntem_cli.commands.options import DEFAULT_DATA, Data, existing_market
from ntem_common.errors import NotFound

app = typer.Typer()


@app.command()
def statements(
    month: Annotated[str, typer.Argument(parser=parse_month, metavar="MONTH", help="As 2025-03.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files.")],
    participant: Annotated[str | None, typer.Option(help="Without it, everyone's.")] = None,
    version: Annotated[int | None, typer.Option(min=1, help="Without it, the latest.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Write a month's statements as pages, workbooks and CSV, and their invoices as PDF."""
    from ntem_common.events.settlement import StatementIssued, month_span
    from ntem_common.files import write_csv
    from ntem_settlement.formats.invoice_pdf import invoice_pdf
    from ntem_settlement.formats.printable import printable
    from ntem_settlement.formats.tables import Document, Part
    from ntem_settlement.formats.workbook import workbook
    from ntem_settlement.service import SERVICE
    from ntem_settlement.views.parties import tax_document

    with existing_market(data, SERVICE.name) as market:
        history = market.history(SERVICE)
        names = [participant] if participant else history.by_key(StatementIssued, month_span(month))
        documents = [Document.of(history, month, name, version) for name in names]
        invoices = {e.name: tax_document(history, e.name) for e in documents if e.invoice}
    if not documents:
        raise NotFound(f"no statement has been issued for {month}")
    out.mkdir(parents=True, exist_ok=True)
    for each in documents:
        files = {
            ".html": printable(each).encode(),
            ".xlsx": workbook(each),
            **{f"-{part}.csv": write_csv(*each.table(part)).encode() for part in Part},
        }
        if each.invoice:
            files[".pdf"] = invoice_pdf(invoices[each.name])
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
