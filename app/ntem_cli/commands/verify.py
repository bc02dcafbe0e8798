from collections.abc import Mapping
from contextlib import closing
from typing import TYPE_CHECKING

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data

if TYPE_CHECKING:
    from ntem_common.events import Topic
    from ntem_common.log import Position

app = typer.Typer()


@app.command()
def verify(data: Data = DEFAULT_DATA) -> None:
    """Check every hash chain, and name the first bad event."""
    from ntem_cli.storage import storage_for
    from ntem_common.log import audit

    with closing(storage_for(data).log(create=False)) as log:
        heads = audit.verify(log)
    print_heads(heads)
    print("Every chain is intact." if heads else "The log holds no events.")


def print_heads(heads: Mapping["Topic", "Position"]) -> None:
    for topic, head in heads.items():
        print(f"{topic:<16}{head.seq:>9,} events  {head.hash}")
