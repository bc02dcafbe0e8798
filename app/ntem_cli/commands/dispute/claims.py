"""Commands for a scheduling error, its claims and the compensation fund."""

from contextlib import closing
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ntem_cli.commands.dispute.options import (
    ClaimName,
    Report,
    StatementDay,
    moment_option,
    number_option,
)
from ntem_cli.commands.options import DEFAULT_DATA, AsJson, Data, existing_market
from ntem_cli.user_files import read_file
from ntem_common.actors import OPERATOR
from ntem_common.errors import NotFound, located
from ntem_common.market.time import trading_day

if TYPE_CHECKING:
    from ntem_cli.market import Market

app = typer.Typer()

Start = Annotated[datetime, moment_option("The start of the first interval in error.", "--from")]
End = Annotated[datetime, moment_option("The end of the last.", "--to")]


def _show(market: "Market", claim: str) -> None:
    from ntem_cli.commands.dispute import showing
    from ntem_disputes.service import SERVICE
    from ntem_disputes.views import case_of

    market.drain()
    print(showing.case(case_of(market.history(SERVICE), claim, OPERATOR)))


@app.command()
def declare(
    error: Annotated[str, typer.Argument(metavar="ERROR", help="A name for it.")],
    start: Start,
    end: End,
    description: Annotated[str, typer.Option(metavar="TEXT", help="What went wrong.")],
    data: Data = DEFAULT_DATA,
) -> None:
    """Declare a scheduling error."""
    from ntem_cli.commands.dispute.acting import act
    from ntem_common.events.disputes import SchedulingErrorDeclared
    from ntem_disputes import commands

    with existing_market(data) as market, located("the error"):
        declared = SchedulingErrorDeclared(
            error=error, start=start, end=end, description=description
        )
        act(market, commands.declare_error, declared)
    print(f"Scheduling error {error} is declared from {start:%F %R} to {end:%F %R}.")


@app.command()
def claim(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The claim, in TOML or JSON.")],
    data: Data = DEFAULT_DATA,
) -> None:
    """Lodge a claim, and print its loss."""
    from ntem_cli.commands.dispute import files
    from ntem_cli.commands.dispute.acting import act
    from ntem_disputes import commands

    lodged = files.read_claim(file)
    with existing_market(data) as market:
        with located(str(file)):
            act(market, commands.lodge_claim, lodged)
        _show(market, lodged.claim)


@app.command()
def assess(
    claim: ClaimName,
    file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="The day without the error.")],
    data: Data = DEFAULT_DATA,
) -> None:
    """Take a claim's expected output from a what-if, in place of its ramp rates."""
    from ntem_cli.commands.dispute import files
    from ntem_cli.commands.dispute.acting import act
    from ntem_cli.replaying import inquiries_of
    from ntem_disputes import commands, service
    from ntem_disputes.analysis import what_if
    from ntem_disputes.views import claim_named

    with existing_market(data) as market, closing(inquiries_of(market)) as inquiries:
        lodged = claim_named(market.history(service.SERVICE), claim)
        scenario = files.read_scenario(file, inquiries)
        with located(str(file)):
            expected = what_if.expected_output(inquiries.replayer, lodged, scenario)
        act(market, commands.record_expected_output, expected)
        _show(market, claim)


@app.command()
def determine(
    claim: ClaimName,
    reasons: Annotated[str, typer.Option(metavar="TEXT", help="The panel's reasons.")],
    amount: Annotated[
        Decimal | None, number_option("$", "If not the loss, or as set before.")
    ] = None,
    day: StatementDay = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Record the panel's award, and pay it from the fund on the claimant's statement."""
    from ntem_cli.commands.dispute.acting import act
    from ntem_disputes import commands

    with existing_market(data) as market:
        market.drain()
        with located("the determination"):
            request = commands.Determination(claim=claim, reasons=reasons, amount=amount, day=day)
            act(market, commands.determine_claim, request)
        _show(market, claim)


@app.command()
def report(
    claim: ClaimName,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page to print.")] = None,
    data: Data = DEFAULT_DATA,
    as_json: AsJson = False,
) -> None:
    """Show a claim, or write its report, with the table and a plot."""
    from ntem_cli.commands.dispute import showing
    from ntem_cli.replaying import open_inquiries
    from ntem_disputes.formats.report import report
    from ntem_disputes.views import case_of

    with open_inquiries(data) as inquiries:
        case = case_of(inquiries.replayer.archive.read().history, claim, OPERATOR)
    if out:
        if case.assessment is None:
            raise NotFound(f"claim {claim} awaits meter data or prices")
        out.write_text(report(case.assessment.units, case), encoding="utf-8")
    print(case.model_dump_json(indent=2) if as_json else showing.case(case))


@app.command()
def fund(
    opening_balance: Annotated[Decimal | None, number_option("$", "Open the fund.")] = None,
    top_up: Annotated[bool, typer.Option("--top-up", help="Levy generators for it.")] = False,
    amount: Annotated[Decimal | None, number_option("$", "If not the most allowed.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Show the compensation fund, after opening it or topping it up."""
    from ntem_cli.commands.dispute.acting import act
    from ntem_common.events.disputes import CompensationFundOpened
    from ntem_disputes import commands, service
    from ntem_disputes.views import fund_account

    if not top_up and amount is not None:
        raise typer.BadParameter("--amount goes with --top-up")
    with existing_market(data) as market, located("the fund"):
        if opening_balance is not None:
            opened = CompensationFundOpened(balance=opening_balance)
            act(market, commands.open_fund, opened)
        if top_up:
            request = commands.TopUp(amount=amount)
            act(market, commands.top_up_fund, request)
            market.drain()
        account = fund_account(market.history(service.SERVICE), trading_day(market.now()))
    print(
        f"Opened with ${account.opening_balance:,.2f}; levied ${account.levied:,};"
        f" paid ${account.paid:,}.\nThe balance is ${account.balance:,},"
        f" and ${account.room:,} may be levied now."
    )


@app.command()
def loss(
    file: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="interval_end,actual_mw[,expected_mw][,price]"),
    ],
    start: Start,
    end: End,
    ramp: Annotated[Decimal | None, number_option("MW/MIN", "In place of expected_mw.")] = None,
    level: Annotated[Decimal | None, number_option("MW", "What it would have ramped to.")] = None,
    fuel_cost: Annotated[Decimal, number_option("$/MWH", "Avoided.")] = Decimal(0),
    auxiliary_share: Annotated[Decimal, number_option("SHARE", "Such as 0.05.")] = Decimal(0),
    loss_factor: Annotated[Decimal, number_option("MLF", "Such as 0.94.")] = Decimal(1),
    out: Report = None,
    as_json: AsJson = False,
) -> None:
    """Work out a loss from a table of five-minute or half-hourly output. It needs no market."""
    from ntem_cli.commands.dispute import showing
    from ntem_disputes.formats.loss_table import Ramp, table_loss
    from ntem_disputes.formats.report import report
    from ntem_disputes.rules.loss import LossTerms

    if (ramp is None) != (level is None):
        raise typer.BadParameter("--ramp and --level go together")
    with located("the options"):
        ramping = None if ramp is None else Ramp(level_mw=level, ramp_mw_per_minute=ramp)
        plant = LossTerms(
            unit="Plant",
            loss_factor=loss_factor,
            auxiliary_share=auxiliary_share,
            fuel_cost=fuel_cost,
        )
    lost = table_loss(str(file), read_file(file), plant, start, end, ramping)
    if out:
        out.write_text(report([lost]), encoding="utf-8")
    print(lost.model_dump_json(indent=2) if as_json else showing.losses([lost]))
