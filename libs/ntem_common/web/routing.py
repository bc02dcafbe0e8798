"""Routes that deny by default: the only way to a service is a `Call`, which names its roles."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from ntem_common.actors import Actor, Role
from ntem_common.errors import Forbidden
from ntem_common.runtime import Command, History, Service
from ntem_common.runtime.runner import Runner
from ntem_common.runtime.service import R
from ntem_common.web.answers import Receipt
from ntem_common.web.identity import authenticate

ANYONE = Actor(name="public")

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
IdempotencyKey = Annotated[str | None, Header(max_length=200)]


@dataclass(frozen=True)
class Call:
    """One admitted request to one service."""

    runner: Runner
    actor: Actor
    history: History
    idempotency_key: str | None = None
    _steps: Iterator[int] = field(default_factory=count, repr=False)

    @property
    def now(self) -> datetime:
        return self.runner.now()

    def execute(self, command: Command[R], request: R) -> Receipt:
        """Run a command. Each of a call's commands has its own part of the idempotency key."""
        key, step = self.idempotency_key, next(self._steps)
        if key and step:
            key = f"{key}\n{step}"  # No header holds a line break, so no caller's key is this.
        return Receipt.of(self.runner.execute(command, request, self.actor, key))


class Api(APIRouter):
    """Some of a service's routes, under `/v1/{prefix}`."""

    def __init__(self, service: Service, prefix: str) -> None:
        super().__init__(prefix=f"/v1/{prefix}", tags=[service.name])
        self.service = service

    def allow(self, *roles: Role) -> Any:
        """The dependency that gives a `Call` to these roles, and refuses everyone else."""

        def admit(request: Request, bearer: Bearer, idempotency_key: IdempotencyKey = None) -> Call:
            runner = self._runner(request)
            actor = authenticate(runner, bearer.credentials if bearer else None)
            if actor.role not in roles:
                raise Forbidden(f"this is for: {', '.join(roles)}")
            return Call(runner, actor, runner.history, idempotency_key)

        return Depends(admit)

    def public(self) -> Any:
        """The dependency that gives a `Call` to anyone."""

        def admit(request: Request) -> Call:
            runner = self._runner(request)
            return Call(runner, ANYONE, runner.history)

        return Depends(admit)

    def _runner(self, request: Request) -> Runner:
        runner: Runner = request.app.state.runners[self.service.name]
        return runner
