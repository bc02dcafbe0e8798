"""One web application over the services that this process runs."""

from collections.abc import Callable, Iterable, Mapping
from http import HTTPStatus
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import JSONResponse

from ntem_common.runtime.runner import Runner
from ntem_common.web.problems import answer_errors_as_problems, problem

Troubles = Callable[[], Mapping[str, str]]
"""Why each service that is not ready is not."""


def create_app(
    runners: Mapping[str, Runner], routers: Iterable[APIRouter], troubles: Troubles = dict
) -> FastAPI:
    app = FastAPI(title="ntem", version=version("ntem"), docs_url=None, redoc_url=None)
    app.state.runners = runners
    answer_errors_as_problems(app)
    for router in routers:
        app.include_router(router)

    @app.get("/healthz", tags=["health"])
    def alive() -> dict[str, str]:
        """The process is up."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["health"])
    def ready() -> Response:
        """Every service here is keeping up with the log."""
        if trouble := troubles():
            detail = "; ".join(f"{service}: {why}" for service, why in trouble.items())
            return problem(HTTPStatus.SERVICE_UNAVAILABLE, detail)
        return JSONResponse({"status": "ok", "services": list(runners)})

    return app
