import logging
import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import span_of
from ntem_cli.commands.options import DEFAULT_DATA, Data, day_argument, existing_market
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.files import write_csv
from ntem_common.market.time import days

app = typer.Typer()
meter = typer.Typer(help="Read meter files, and see what is missing.", no_args_is_help=True)
app.add_typer(meter, name="meter")

logger = logging.getLogger(__name__)


@meter.command()
def summary(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="NEM12 or NEM13: plain, aseXML or zipped."),
    ],
) -> None:
    """Print each channel's count of readings and their total, in the file's own unit, as CSV.

    A faulty channel is left out and named, and the exit status is then 1.
    """
    from ntem_metering.formats import mdff
    from ntem_metering.formats.summary import Line, Summary

    channels = Summary()
    faults: list[Fault] = []
    for path in files:
        try:
            channels.add(contents := mdff.read_path(str(path), path))
        except Refused as refusal:
            faults += refusal.faults
        except OSError as error:
            faults.append(Fault(str(path), str(error.strerror)))
        else:
            faults += contents.faults
            for warning in contents.warnings:
                logger.warning("%s", warning)
    if lines := channels.lines():
        sys.stdout.write(write_csv(Line._fields, lines))
    refuse_any([*faults, *channels.refused])


@meter.command()
def missing(
    first_day: Annotated[date, day_argument()],
    last_day: Annotated[date | None, day_argument("[LAST_DAY]", "The last of several.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Print each gap in a market's meter data, its substitute, and other findings, as CSV."""
    from ntem_metering.rules.findings import Finding
    from ntem_metering.service import SERVICE
    from ntem_metering.views.assessment import Assessment

    span = span_of(first_day, last_day)
    with existing_market(data, SERVICE.name) as market:
        history = market.history(SERVICE)
        rows = [
            (day, *dict(finding).values())
            for day in days(*span)
            for finding in Assessment(history, day).findings
        ]
    sys.stdout.write(write_csv(("trading_day", *Finding.model_fields), rows))


@meter.command()
def reconcile(
    first_day: Annotated[date, day_argument()],
    last_day: Annotated[date | None, day_argument("[LAST_DAY]", "The last of several.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Print what was sent, replaced, substituted and settled for each NMI, as CSV.

    Each day ends with the rows that tie each participant's meters to its statement.
    """
    from ntem_metering.formats.reconciliation import HEADER, table
    from ntem_metering.service import SERVICE
    from ntem_metering.views.reconciliation import Reconciliation

    span = span_of(first_day, last_day)
    with existing_market(data, SERVICE.name) as market:
        for day in days(*span):
            whole = Reconciliation.of(market.history(SERVICE), day)
            text = write_csv(HEADER, table(day, map(whole.line, whole.meters()), whole.totals()))
            sys.stdout.write(text if day == span.first else text.partition("\n")[2])
