"""When two results are the same, whichever releases made them. Live operation and replay agree."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple, get_type_hints

from pydantic import BaseModel

from ntem_common.values import Mark


class Difference(NamedTuple):
    path: str
    stored: object
    new: object

    def __str__(self) -> str:
        return f"{self.path}: published {self.stored}, recomputed {self.new}"


def same(stored: object, new: object) -> bool:
    return next(unequal("", stored, new), None) is None


def within(tolerance: Decimal, stored: object, new: object) -> bool:
    """For the figures of a recorded decision, which another machine may round differently."""
    if isinstance(stored, Decimal) and isinstance(new, Decimal):
        return abs(stored - new) <= tolerance
    return False


def unequal(path: str, stored: object, new: object) -> Iterator[Difference]:
    """Where two values differ, but for wording and for added fields that the stored one lacks."""
    if stored == new:
        return
    kind: type = type(stored)
    if kind is type(new) and (issubclass(kind, BaseModel) or is_dataclass(kind)):
        given = getattr(stored, "model_fields_set", ())
        for name, marks in marks_of(kind).items():
            if Mark.WORDING not in marks and (Mark.ADDED not in marks or name in given):
                yield from unequal(f"{path}.{name}", getattr(stored, name), getattr(new, name))
    elif isinstance(stored, dict) and isinstance(new, dict):
        for key in {**stored, **new}:
            if key in stored and key in new:
                yield from unequal(f"{path}.{key}", stored[key], new[key])
            else:
                yield Difference(f"{path}.{key}", stored.get(key), new.get(key))
    elif isinstance(stored, tuple) and isinstance(new, tuple):
        for index, pair in enumerate(zip_longest(stored, new, fillvalue="nothing")):
            yield from unequal(f"{path}[{index}]", *pair)
    else:
        yield Difference(path, stored, new)


def digest_json(value: BaseModel) -> str:
    """What a stored digest covers. An added field counts only where it is not at its default."""
    return value.model_dump_json(exclude=_added_defaults(value) or None)


def _added_defaults(value: object) -> dict[Any, Any]:
    """As the tree of names and indexes that pydantic excludes."""
    found: dict[Any, Any] = {}
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        for name, marks in marks_of(type(value)).items():
            held = getattr(value, name)
            if Mark.ADDED in marks and held == fields[name].get_default(call_default_factory=True):
                found[name] = True
            elif inner := _added_defaults(held):
                found[name] = inner
    elif isinstance(value, dict | tuple | list):
        for key, held in value.items() if isinstance(value, dict) else enumerate(value):
            if inner := _added_defaults(held):
                found[key] = inner
    return found


@lru_cache(maxsize=4096)
def marks_of(kind: type) -> dict[str, frozenset[Mark]]:
    """By field, of a model or a dataclass."""
    if issubclass(kind, BaseModel):
        notes = {name: field.metadata for name, field in kind.model_fields.items()}
    else:
        hints = get_type_hints(kind, include_extras=True)
        notes = {name: getattr(hint, "__metadata__", []) for name, hint in hints.items()}
    return {name: frozenset(each for each in Mark if each in notes[name]) for name in notes}
