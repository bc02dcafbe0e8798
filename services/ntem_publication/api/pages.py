"""The dashboard's files. They hold no data: the browser asks the services' own routes for that."""

import gzip
from functools import lru_cache
from http import HTTPStatus
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Annotated

from fastapi import Header, Request, Response
from fastapi.staticfiles import StaticFiles

from ntem_common.web import Api
from ntem_common.web.callers import Anyone
from ntem_publication import service

FILES = StaticFiles(directory=Path(__file__).parent.with_name("static"))
ASK_EACH_TIME = {"Cache-Control": "no-cache"}
"""A browser keeps a file but checks it, so that an upgrade never mixes old and new modules."""

api = Api(service.SERVICE, None)


@api.get("/")
async def dashboard(request: Request, call: Anyone) -> Response:
    return await static_file("index.html", request, call)


@api.get("/static/plotly.js")
def plotly_script(
    _: Anyone,
    accept_encoding: Annotated[str, Header()] = "",
    if_none_match: Annotated[str, Header()] = "",
) -> Response:
    """Plotly's own script, from its installed wheel."""
    tag = f'W/"plotly-{version("plotly")}"'
    headers = {**ASK_EACH_TIME, "ETag": tag, "Vary": "Accept-Encoding"}
    if if_none_match == tag:
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
    if "gzip" not in accept_encoding:
        return Response(_plotly(), headers=headers, media_type="text/javascript")
    headers["Content-Encoding"] = "gzip"
    return Response(_plotly_compressed(), headers=headers, media_type="text/javascript")


@api.get("/static/{path:path}")
async def static_file(path: str, request: Request, _: Anyone) -> Response:
    response = await FILES.get_response(path, request.scope)
    response.headers.update(ASK_EACH_TIME)
    return response


def _plotly() -> bytes:
    script = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(script)).read_bytes()


@lru_cache(maxsize=1)
def _plotly_compressed() -> bytes:
    return gzip.compress(_plotly(), compresslevel=4)
