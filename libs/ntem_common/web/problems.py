"""Every error leaves as `application/problem+json` (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import TypeVar

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from ntem_common.answers import PROBLEM_MEDIA_TYPE, Problem
from ntem_common.errors import Fault, Forbidden, MarketError, NotFound, Outdated, Refused, faults_of
from ntem_common.web.identity import Unauthenticated
from ntem_common.web.limits import TooLarge, TooOften

MAX_FAULTS = 200
MAX_CHARACTERS = 2_000

T = TypeVar("T")

STATUS: dict[type[Exception], HTTPStatus] = {
    Unauthenticated: HTTPStatus.UNAUTHORIZED,
    Forbidden: HTTPStatus.FORBIDDEN,
    NotFound: HTTPStatus.NOT_FOUND,
    Outdated: HTTPStatus.PRECONDITION_FAILED,
    TooLarge: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    Refused: HTTPStatus.UNPROCESSABLE_ENTITY,
    TooOften: HTTPStatus.TOO_MANY_REQUESTS,
    MarketError: HTTPStatus.SERVICE_UNAVAILABLE,
}
HEADERS = {
    HTTPStatus.UNAUTHORIZED: {"WWW-Authenticate": "Bearer"},
    HTTPStatus.SERVICE_UNAVAILABLE: {"Retry-After": "1"},
}


def found(value: T | None, what: str) -> T:
    if value is None:
        raise NotFound(f"there is no {what}")
    return value


def problem(
    status: HTTPStatus,
    detail: str,
    faults: Sequence[Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = Problem(title=status.phrase, status=status, detail=_safe(detail), faults=tuple(faults))
    return Response(
        body.model_dump_json(),
        status_code=status,
        media_type=PROBLEM_MEDIA_TYPE,
        headers={**HEADERS.get(status, {}), **(headers or {})},
    )


def answer_errors_as_problems(app: FastAPI) -> None:
    @app.exception_handler(MarketError)
    async def market_error(_: Request, error: MarketError) -> Response:
        status = next(STATUS[kind] for kind in type(error).__mro__ if kind in STATUS)
        if isinstance(error, Refused):
            return _refusal(status, error.faults)
        if isinstance(error, TooOften):
            return problem(status, str(error), headers={"Retry-After": str(error.wait_seconds)})
        return problem(status, str(error))

    @app.exception_handler(RequestValidationError)
    @app.exception_handler(ValidationError)
    async def invalid(_: Request, error: RequestValidationError | ValidationError) -> Response:
        """Inputs that are each in order may make a value that is not, such as a day after 2199."""
        return _refusal(STATUS[Refused], faults_of(error))

    @app.exception_handler(HTTPException)
    async def http_error(request: Request, error: HTTPException) -> Response:
        detail: object = error.detail
        if isinstance(detail, MarketError):
            return await market_error(request, detail)
        return problem(HTTPStatus(error.status_code), str(detail), headers=error.headers)

    @app.exception_handler(Exception)
    async def failure(_: Request, __: Exception) -> Response:
        """The server logs the error. Its text may hold anyone's data, so the caller gets none."""
        return problem(HTTPStatus.INTERNAL_SERVER_ERROR, "the service failed, and has logged why")


def _refusal(status: HTTPStatus, faults: Sequence[Fault]) -> Response:
    shown = [
        Fault(_safe(each.place[:MAX_CHARACTERS]), _safe(each.cause[:MAX_CHARACTERS]), each.clause)
        for each in faults[:MAX_FAULTS]
    ]
    lines = list(map(str, shown))
    if len(faults) > len(shown):
        lines.append(f"and {len(faults) - len(shown):,} more")
    return problem(status, "\n".join(lines), shown)


def _safe(text: str) -> str:
    """A message may quote the caller's text, which need not be valid Unicode."""
    return text.encode(errors="replace").decode()
