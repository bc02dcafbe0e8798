import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ntem_common.errors import Fault, MarketError, Refused

if TYPE_CHECKING:
    from ntem_cli.loading.sending import Files
    from ntem_client import Client

TOKEN = "NTEM_TOKEN"
TIMEOUT_SECONDS = 600
AGAIN = "Run it again when that is mended: nothing is added twice."
BEFORE_THE_REGISTER = (
    "The meter files can be read. Their warnings wait until the register is loaded."
)

app = typer.Typer()
logger = logging.getLogger(__name__)


@app.command()
def load(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FOLDER", help="A market folder, or any of its files.")
    ],
    url: Annotated[str, typer.Option(envvar="NTEM_URL", help="The running market's address.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be recorded, and record nothing.")
    ] = False,
) -> None:
    """Send a market folder to a running market, with the operator's token in NTEM_TOKEN."""
    import httpx

    from ntem_cli.loading.sending import Files
    from ntem_client import ApiError, Client

    token = os.environ.get(TOKEN, "").strip()
    if not (token.isascii() and token.isprintable() and token):
        raise Refused(Fault(TOKEN, "must hold the operator's token; see `ntem token issue`"))
    files = Files.gather(paths)
    for path in files.unread:
        logger.warning("%s: is no part of a market folder, and is not read", path)
    try:
        with httpx.Client(base_url=url, timeout=httpx.Timeout(TIMEOUT_SECONDS, connect=5)) as http:
            _load(Client(http, token), files, dry_run)
    except ApiError as error:
        raise MarketError("\n".join(map(str, error.faults)) or f"{url}: {error}") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise MarketError(f"{url}: cannot be reached: {error}") from None


def _load(client: "Client", files: "Files", dry_run: bool) -> None:
    from ntem_cli import display
    from ntem_cli.loading.sending import Load

    with display.counting("Trying the files", "Trying meter files") as on_step:
        checked, new_files = Load(client, files, on_step).check()
    for warning in checked.warnings:
        logger.warning("%s", warning)
    for note in checked.notes:
        print(f"NOTE: {note}", file=sys.stderr)
    counts = {each.title: each.events for each in checked.steps if each.events}
    if dry_run and new_files and checked.steps[0].events:
        print(f"NOTE: {BEFORE_THE_REGISTER}", file=sys.stderr)
    elif dry_run:
        for warning in (each for warnings in new_files.values() for each in warnings):
            logger.warning("%s", warning)
    else:
        counts = {}
        try:
            with display.counting("Loading", "Loading") as on_step:
                counts.update(Load(client, files, on_step).send(checked, list(new_files)))
        except Exception:
            done = ", ".join(counts).lower() or "nothing"
            print(f"It stopped after recording {done}. {AGAIN}", file=sys.stderr)
            raise
    for title, count in counts.items():
        print(f"{title}: {count:,} events")
    if new_files:
        print(f"Meter data: {len(new_files):,} files")
    if not counts and not new_files:
        print("The market already has all of this.")
    else:
        print("That was a dry run, and nothing was recorded." if dry_run else "Loaded.")
