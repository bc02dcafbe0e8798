"""A market behind HTTP, with each service stepping in the background."""

from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from ntem_cli import system
from ntem_cli.market import Market
from ntem_common.runtime.worker import Worker
from ntem_common.web.app import create_app


@contextmanager
def running(market: Market) -> Iterator[FastAPI]:
    workers = [Worker(runner) for runner in market.runners.values()]
    for worker in workers:
        worker.start()
    try:
        yield create_app(
            market.runners,
            system.routers(market.runners),
            lambda: {worker.name: worker.trouble for worker in workers if worker.trouble},
        )
    finally:
        for worker in workers:
            worker.stop()


def serve(market: Market, host: str, port: int) -> None:
    with running(market) as app:
        uvicorn.run(app, host=host, port=port, access_log=False)
