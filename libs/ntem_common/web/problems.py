"""Every error leaves as `application/problem+json` (RFC 9457)."""

from collections.abc import Sequence
from dataclasses import asdict
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from ntem_common.errors import Fault, Forbidden, MarketError, NotFound, Refused
from ntem_common.web.identity import Unauthenticated
from ntem_common.web.limits import TooLarge

STATUS: dict[type[Exception], HTTPStatus] = {
    TooLarge: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    Refused: HTTPStatus.UNPROCESSABLE_ENTITY,
    Unauthenticated: HTTPStatus.UNAUTHORIZED,
    Forbidden: HTTPStatus.FORBIDDEN,
    NotFound: HTTPStatus.NOT_FOUND,
}


def problem(status: HTTPStatus, detail: str, faults: Sequence[Fault] = ()) -> JSONResponse:
    return JSONResponse(
        {
            "title": status.phrase,
            "status": status.value,
            "detail": detail,
            "faults": [asdict(fault) for fault in faults],
        },
        status_code=status,
        media_type="application/problem+json",
        headers={"WWW-Authenticate": "Bearer"} if status is HTTPStatus.UNAUTHORIZED else None,
    )


def answer_errors_as_problems(app: FastAPI) -> None:
    @app.exception_handler(MarketError)
    def market_error(_: Request, error: MarketError) -> JSONResponse:
        status = next(
            (STATUS[kind] for kind in type(error).__mro__ if kind in STATUS),
            HTTPStatus.SERVICE_UNAVAILABLE,
        )
        return problem(status, str(error), error.faults if isinstance(error, Refused) else ())

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> JSONResponse:
        faults = (Fault(".".join(map(str, each["loc"])), each["msg"]) for each in error.errors())
        return market_error(request, Refused(*faults))

    @app.exception_handler(HTTPException)
    def http_error(_: Request, error: HTTPException) -> JSONResponse:
        response = problem(HTTPStatus(error.status_code), error.detail)
        response.headers.update(error.headers or {})
        return response
