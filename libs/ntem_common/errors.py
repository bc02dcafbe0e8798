"""The ways in which the platform says no."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ntem_common.values import IN_WORDS, Wording

CAUSES = {
    "extra_forbidden": "is not a known field",
    "missing": "is missing",
    "string_too_short": "must have at least {min_length} characters",
    "string_too_long": "must have at most {max_length} characters",
    "too_short": "has {actual_length}, and needs at least {min_length}",
    "too_long": "has more than the {max_length} that are allowed",
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    **dict.fromkeys(("int_parsing", "int_from_float", "int_type"), "must be a whole number"),
    **dict.fromkeys(("decimal_parsing", "decimal_type", "float_parsing"), "must be a number"),
    **dict.fromkeys(("bool_parsing", "bool_type"), "must be true or false"),
    "string_type": "must be text",
}
"""Pydantic's kinds of error, in a user's words."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, why, and the clause that says so."""

    place: str
    cause: Wording[str]
    clause: Wording[str | None] = None

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        return f"{text} ({self.clause})" if self.clause else text

    def within(self, place: str) -> "Fault":
        return replace(self, place=f"{place}, {self.place}" if self.place else place)


class MarketError(Exception):
    """An error whose message is written for the user."""


class Refused(MarketError):
    """An input was refused whole. Nothing of it was applied."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


class NotFound(MarketError):
    """What was asked for does not exist, or not yet."""


class Forbidden(MarketError):
    """The actor may not do this."""


class Outdated(MarketError):
    """A write named the version that it meant to replace, and another stands. Nothing was done."""


class Unavailable(MarketError):
    """The log or a database cannot be used now. The same request may succeed later."""


class Corrupt(MarketError):
    """The log is not what was written. Reading stops until an operator repairs it."""


class NewerRelease(MarketError):
    """The log holds something that only a newer release can act on. Its message is public."""


def refuse_any(faults: Iterable[Fault]) -> None:
    """Refuse with every fault at once, if there is one."""
    if found := tuple(faults):
        raise Refused(*found)


class Invalid(Protocol):
    """Pydantic's error, or FastAPI's."""

    def errors(self) -> Sequence[ErrorDetails]: ...


def faults_of(error: Invalid) -> list[Fault]:
    """Without the echo of a bad item, which also makes its list look too short."""
    details = error.errors()
    holders = {each["loc"][:depth] for each in details for depth in range(len(each["loc"]))}
    return [
        Fault(".".join(map(str, each["loc"])), _cause(each))
        for each in details
        if each["type"] != "too_short" or each["loc"] not in holders
    ]


def _cause(detail: ErrorDetails) -> str:
    match detail["type"]:
        case "string_pattern_mismatch":
            pattern = detail["ctx"]["pattern"]
            wanted = IN_WORDS.get(pattern, f"of the form {pattern}")
            return f"{detail['input'][:60]!r} is not {wanted}"
        case "string_too_short" if not detail["input"]:
            return "is blank"
        case kind if kind in CAUSES:
            return CAUSES[kind].format_map(detail.get("ctx", {}))
    message = detail["msg"].removeprefix("Value error, ")
    return re.sub(r"^(Input|Decimal input|String|Value|List|Tuple) should", "must", message)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Name the file or row in any refusal raised inside."""
    try:
        yield
    except ValidationError as error:
        raise Refused(*(fault.within(place) for fault in faults_of(error))) from None
    except Refused as error:
        raise Refused(*(fault.within(place) for fault in error.faults)) from None
