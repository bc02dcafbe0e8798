import sys
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.user_files import read_file
from ntem_common.errors import located
from ntem_common.files import write_csv

app = typer.Typer()


@app.command()
def shadow(
    workbook: Annotated[Path, typer.Argument(help="The operator's daily workbook.")],
    offers: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="A CSV with unit,band1_mw,long_run_price,short_run_price."
        ),
    ],
) -> None:
    """Price a published I-NTEM day again, from its unit output and constraints."""
    from ntem_pricing.formats.daily_workbook import read_daily_workbook
    from ntem_pricing.formats.shadow import read_offers, shadow_prices

    with located(workbook.name):
        day = read_daily_workbook(read_file(workbook))
    prices = shadow_prices(day, read_offers(offers.name, read_file(offers)))
    rows = [(each.interval, day.prices[each.interval], each.price, each.set_by) for each in prices]
    print(write_csv(["interval", "published", "price", "set_by"], rows), end="")
    agreeing = sum(each.price == day.prices[each.interval] for each in prices)
    print(f"{agreeing} of {len(prices)} intervals have the published price", file=sys.stderr)
