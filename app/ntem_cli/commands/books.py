from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data, existing_market, parse_day, work_through
from ntem_common.files import write_csv
from ntem_common.market.time import in_darwin

app = typer.Typer(name="books", help="Invoices, payments and the journal.", no_args_is_help=True)

FirstDay = Annotated[date | None, typer.Option("--from", parser=parse_day, metavar="DAY")]
LastDay = Annotated[date | None, typer.Option("--to", parser=parse_day, metavar="DAY")]


@app.command()
def invoices(data: Data = DEFAULT_DATA) -> None:
    """Print what is due, paid, drawn and withheld on each invoice and credit note, as CSV."""
    from ntem_settlement.service import SERVICE
    from ntem_settlement.views.accounts import Books

    with existing_market(data, SERVICE.name) as market:
        history, runner = market.history(SERVICE), market.runners[SERVICE.name]
        accounts = Books(history, in_darwin(runner.now()).date()).accounts()
    header = "number kind due_on total_with_gst paid drawn outstanding withheld overdue"
    rows = (
        (
            *(e.invoice.number, e.invoice.kind, e.invoice.due_on, e.invoice.total),
            *(e.invoice.total - e.unpaid, e.drawn, e.outstanding, e.withheld),
            "yes" if e.overdue else "no",
        )
        for e in accounts
    )
    print(write_csv(header.split(), rows), end="")


@app.command("import")
def import_statement(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The bank's CSV.")],
    data: Data = DEFAULT_DATA,
) -> None:
    """Record the payments in a bank statement, and print the lines that are unmatched, as CSV."""
    from ntem_cli.user_files import read_file
    from ntem_common.actors import OPERATOR
    from ntem_settlement.commands.bank_statements import BankStatement, record_bank_statement
    from ntem_settlement.formats.bank_statement import MAX_BYTES, read_bank_statement
    from ntem_settlement.service import SERVICE
    from ntem_settlement.views.accounts import bank_lines

    with existing_market(data, SERVICE.name) as market:
        runner = market.runners[SERVICE.name]
        runner.catch_up()
        today = in_darwin(runner.now()).date()
        lines = read_bank_statement(file.name, read_file(file, MAX_BYTES), today)
        answer = runner.execute(record_bank_statement, BankStatement(lines=tuple(lines)), OPERATOR)
        typer.echo("\n".join(answer.notes), err=True)
        unmatched = [each for each in bank_lines(runner.history).values() if each.unmatched]
        work_through(market)
    rows = (
        (e.line.reference, e.line.day, e.line.amount, e.line.description, e.because)
        for e in unmatched
    )
    print(write_csv(["bank_reference", "date", "received", "description", "why"], rows), end="")


@app.command()
def journal(
    first_day: FirstDay = None,
    last_day: LastDay = None,
    after: Annotated[int, typer.Option(min=0, help="The last entry already exported.")] = 0,
    data: Data = DEFAULT_DATA,
) -> None:
    """Print the journal, as CSV for an accounting package."""
    from ntem_settlement.formats.journal import HEADER, journal_rows
    from ntem_settlement.service import SERVICE
    from ntem_settlement.views.accounts import journal_between, journal_codes

    with existing_market(data, SERVICE.name) as market:
        history = market.history(SERVICE)
        codes = journal_codes(history, market.runners[SERVICE.name].now())
        rows = journal_rows(journal_between(history, first_day, last_day, after), codes)
        print(write_csv(HEADER, rows), end="")


@app.command()
def balances(last_day: LastDay = None, data: Data = DEFAULT_DATA) -> None:
    """Print the balance of each account of the journal, as CSV. A debit is positive."""
    from ntem_settlement.rules import journal
    from ntem_settlement.service import SERVICE
    from ntem_settlement.views.accounts import journal_between

    with existing_market(data, SERVICE.name) as market:
        totals = journal.balances(journal_between(market.history(SERVICE), last_day=last_day))
    print(write_csv(["book_account", "balance"], totals.items()), end="")
