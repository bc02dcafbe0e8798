"""What any write may say besides its body: its key, a dry run, and the version that it replaces."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from fastapi import Request

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.runtime.replacement import AsRead, Expectation, ExpectedVersion
from ntem_common.runtime.runner import Runner
from ntem_common.web.openapi import MAX_KEY_CHARACTERS, POSITION_HEADER, POSITIONS

DRY_RUN = "dry_run"
FLAGS = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class WriteOptions:
    dry_run: bool = False
    expected: Expectation | None = None


def write_options(request: Request, declared: Collection[str]) -> WriteOptions:
    """A query parameter that is ignored could be a misspelt dry run, so none is."""
    known = sorted({*declared, DRY_RUN})
    refuse_any(
        Fault(f"query.{name}", f"is not known here; this route takes {', '.join(known)}")
        for name in request.query_params
        if name not in known
    )
    given = {FLAGS.get(each.lower()) for each in request.query_params.getlist(DRY_RUN)}
    if None in given or len(given) > 1:
        raise Refused(Fault(f"query.{DRY_RUN}", "must be true or false"))
    return WriteOptions(True in given, _expectation(request))


def idempotency_key(request: Request) -> str | None:
    key = request.headers.get("Idempotency-Key")
    if key and len(key) > MAX_KEY_CHARACTERS:
        raise Refused(Fault("Idempotency-Key", f"is longer than {MAX_KEY_CHARACTERS} characters"))
    return key or None


def position_of(runner: Runner) -> str:
    """How far the service's own topics had got. Whatever is read next is at least as new."""
    seen, topics = runner.history.seen, sorted(runner.service.own_topics)
    return '"{}"'.format(";".join(f"{topic}:{seen.get(topic, 0)}" for topic in topics))


def _expectation(request: Request) -> Expectation | None:
    match request.headers.get("If-Match"), request.headers.get("If-None-Match"):
        case None, None:
            return None
        case None, "*":
            return ExpectedVersion(0)
        case str(version), None if found := re.fullmatch(r'"?([0-9]{1,9})"?', version):
            return ExpectedVersion(int(found[1]))
        case str(positions), None if re.fullmatch(f'"{POSITIONS}"', positions):
            pairs = (each.split(":") for each in positions.strip('"').split(";"))
            return AsRead({topic: int(seq) for topic, seq in pairs})
    cause = (
        f'must be one version, such as "3", or the {POSITION_HEADER} of an answer;'
        " to replace nothing, send If-None-Match: * alone"
    )
    raise Refused(Fault("If-Match", cause))
