"""Routes that deny by default: one that does not say who may call it cannot be defined."""

from collections.abc import Callable, Coroutine, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from http import HTTPStatus
from itertools import count
from typing import Any

from fastapi import APIRouter, Depends, Request, Response, params
from fastapi.dependencies.models import Dependant
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute

from ntem_common.actors import Actor, Role
from ntem_common.answers import Receipt
from ntem_common.errors import Fault, Refused, faults_of, refuse_any
from ntem_common.runtime import Command, Context, History, Service
from ntem_common.runtime.commands import Group
from ntem_common.runtime.runner import Runner
from ntem_common.runtime.service import R
from ntem_common.runtime.views import register_on
from ntem_common.runtime.visibility import T, Viewer
from ntem_common.web.access import AccessControl
from ntem_common.web.openapi import POSITION_HEADER, conventions, operation_id
from ntem_common.web.receipts import receipt_for
from ntem_common.web.writes import WriteOptions, idempotency_key, position_of, write_options


@dataclass(frozen=True)
class Call:
    """One admitted request to one service."""

    runner: Runner
    actor: Actor
    history: History
    idempotency_key: str | None = None
    _steps: Iterator[int] = field(default_factory=count, repr=False)
    options: WriteOptions = field(default_factory=WriteOptions)
    received_at: datetime | None = None
    waiting: list[str] = field(default_factory=list)
    """The requests for a second person that its commands have been turned into."""

    @property
    def now(self) -> datetime:
        return self.runner.now()

    def context(self) -> Context:
        """For a write that decides anything before its command does. `history` may lag the log."""
        self.runner.catch_up()
        return Context(self.runner.history, self.received_at or self.now, self.actor)

    def viewer(self, day: date | None = None) -> Viewer:
        """The caller. With a day, it also sees the rows of the units that it owns then."""
        return Viewer.owning(self.actor, register_on(self.history, day).units if day else {})

    def visible(self, rows: Iterable[T], day: date | None = None) -> list[T]:
        return self.viewer(day).rows(rows)

    def execute(self, command: Command[R], request: R) -> Receipt:
        """Run a command. Each of a call's commands has its own part of the idempotency key."""
        key, step = self.idempotency_key, next(self._steps)
        if key and step:
            key = f"{key}\n{step}"  # No header holds a line break, so no caller's key is this.
        answer = self.runner.execute(
            command,
            request,
            self.actor,
            key,
            received_at=self.received_at,
            expected=None if step else self.options.expected,
            rehearsal=self._rehearsal,
        )
        receipt = receipt_for(answer, self.options.dry_run)
        self.waiting.extend(filter(None, [receipt.approval]))
        return receipt

    @property
    def history_after(self) -> History:
        """With what the call has written or, in a dry run, would have."""
        return self._rehearsal.history if self._rehearsal else self.runner.history

    @cached_property
    def _rehearsal(self) -> Group | None:
        return self.runner.rehearsal() if self.options.dry_run else None


@dataclass(frozen=True)
class Admission:
    """Who may call a route. As a dependency, it gives the route its `Call`."""

    service: str
    """Blank until a route takes it, since routes of several services share one."""
    roles: tuple[Role, ...] | None
    """None lets anyone in."""

    async def __call__(self, request: Request) -> Call:
        runner: Runner = request.app.state.runners[request.state.service]
        state, key = request.state, idempotency_key(request)
        written = state.options, state.received_at, state.waiting
        return Call(runner, state.actor, runner.history, key, count(), *written)


class GuardedRoute(APIRoute):
    """Admits the caller before it reads the body, so a stranger cannot make it read one."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        extra = conventions(self.admission.roles, self.writes)
        self.openapi_extra = extra | (self.openapi_extra or {})

    @property
    def writes(self) -> bool:
        return not {"GET", "HEAD"}.issuperset(self.methods or ())

    @property
    def admission(self) -> Admission:
        match list(set(_admissions(self.dependant))):
            case [admission]:
                return replace(admission, service=str(self.tags[0]))
        raise TypeError(f"{self.path} needs exactly one of api.allow(...) and api.public()")

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, admission = super().get_route_handler(), self.admission
        is_form = isinstance(self.body_field and self.body_field.field_info, params.Form)
        declared = set(_query_names(self.dependant))

        async def guarded(request: Request) -> Response:
            gate: AccessControl = request.app.state.gate
            actor = await gate.admit(request, admission.service, admission.roles, self.writes)
            if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
                raise Refused(Fault("address", "holds a null character"))
            state, bounded = request.state, gate.bounded(request, actor, is_form)
            state.actor, state.service, state.received_at = actor, admission.service, None
            state.waiting = []
            state.options = write_options(request, declared) if self.writes else WriteOptions()
            runner: Runner = request.app.state.runners[admission.service]
            if not self.writes:
                position = position_of(runner)
                response = await handle(bounded)
                response.headers[POSITION_HEADER] = position
                return response
            with ExitStack() as until_answered:

                def stamp() -> None:
                    state.received_at = until_answered.enter_context(runner.arrivals.stamped())

                bounded.on_arrival, bounded.check = stamp, self._checked
                response = await handle(bounded)
            if state.waiting:
                response.status_code = HTTPStatus.ACCEPTED
            return response

        return guarded

    def _checked(self, document: Any) -> Any:
        """As FastAPI checks a body. It passes over a model that has been made already."""
        if self.body_field is None or len(self.dependant.body_params) != 1 or document is None:
            return document
        value, errors = self.body_field.validate(document, loc=("body",))
        refuse_any(faults_of(RequestValidationError(errors)))
        return value


class Api(APIRouter):
    """Some of a service's routes, under `/v1/{prefix}`. With no prefix, pages for a browser."""

    def __init__(self, service: Service, prefix: str | None) -> None:
        super().__init__(
            prefix=f"/v1/{prefix}" if prefix else "",
            tags=[service.name],
            route_class=GuardedRoute,
            include_in_schema=prefix is not None,
            generate_unique_id_function=operation_id,
        )
        self.service = service

    @staticmethod
    def allow(*roles: Role) -> Any:
        """The dependency that gives a `Call` to these roles, and refuses everyone else."""
        return Depends(Admission("", roles))

    @staticmethod
    def public() -> Any:
        """The dependency that gives a `Call` to anyone."""
        return Depends(Admission("", None))


def _admissions(dependant: Dependant) -> Iterator[Admission]:
    for each in dependant.dependencies:
        if isinstance(each.call, Admission):
            yield each.call
        yield from _admissions(each)


def _query_names(dependant: Dependant) -> Iterator[str]:
    yield from (each.alias for each in dependant.query_params)
    for each in dependant.dependencies:
        yield from _query_names(each)
