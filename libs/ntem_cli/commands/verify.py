from contextlib import closing

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data

app = typer.Typer()


@app.command()
def verify(data: Data = DEFAULT_DATA) -> None:
    """Check every hash chain, and name the first bad event."""
    from ntem_cli.storage import storage_for
    from ntem_common.log import audit

    with closing(storage_for(data).log(create=False)) as log:
        heads = audit.verify(log)
    for topic, head in heads.items():
        print(f"{topic:<16}{head.seq:>9,} events  {head.hash}")
    print("Every chain is intact.")
