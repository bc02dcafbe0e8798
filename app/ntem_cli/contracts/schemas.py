"""Whether one JSON Schema keeps the promises of an earlier one. It knows what pydantic writes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from math import inf
from operator import getitem
from typing import Any

from ntem_common.errors import Fault

Json = dict[str, Any]

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
EXACT = ("pattern", "format", "multipleOf", "uniqueItems")
"""No tool can tell that a new one of these is looser, so any change counts as a break."""


def resolved(document: Json, part: Json) -> Json:
    if "$ref" not in part:
        return part
    target: Json = reduce(getitem, part["$ref"].partition("#/")[2].split("/"), document)
    return target | {key: value for key, value in part.items() if key != "$ref"}


@dataclass(frozen=True)
class Comparison:
    """Of what is sent to the platform, or else of what is read from it.

    All that was accepted must still be. All that could be read must still be there, with no new
    type; a reader must put up with new fields and new choices.
    """

    old_document: Json
    new_document: Json
    sent: bool
    _open: frozenset[tuple[str, str]] = field(default_factory=frozenset)

    def breaks(self, place: str, old: Json, new: Json) -> Iterator[Fault]:
        pair = (old.get("$ref", ""), new.get("$ref", ""))
        if all(pair) and pair in self._open:
            return
        inner = replace(self, _open=self._open | {pair})
        olds, news = _forms(self.old_document, old), _forms(self.new_document, new)
        for form in olds if self.sent else news:
            attempts = [
                list(inner._form_breaks(place, *((form, other) if self.sent else (other, form))))
                for other in (news if self.sent else olds)
                if _within(form, other)
            ]
            change = "no longer accepts" if self.sent else "may now be"
            unmatched = [Fault(place, f"{change} {form.get('type', 'anything')}")]
            yield from min(attempts, key=len, default=unmatched)

    def _form_breaks(self, place: str, old: Json, new: Json) -> Iterator[Fault]:
        if self.sent:
            yield from (Fault(place, cause) for cause in _tightenings(old, new))
        elif "format" in old and old["format"] != new.get("format"):
            yield Fault(place, f"is no longer a {old['format']}")
        yield from self._field_breaks(place, old, new)
        for (name, was), (_, now) in zip(_contents(old), _contents(new), strict=False):
            yield from self.breaks(f"{place}{name}", was, now)

    def _field_breaks(self, place: str, old: Json, new: Json) -> Iterator[Fault]:
        fields = new.get("properties", {})
        for name, was in old.get("properties", {}).items():
            if name not in fields:
                yield Fault(f"{place}.{name}", "was removed")
                continue
            if self.sent and was.get("default") not in (None, fields[name].get("default")):
                yield Fault(f"{place}.{name}", "has a different default")
            yield from self.breaks(f"{place}.{name}", was, fields[name])
        if self.sent:  # Every field is always written, so `required` tells a reader nothing.
            added = sorted(set(new.get("required", ())) - set(old.get("required", ())))
            yield from (Fault(f"{place}.{name}", "is newly required") for name in added)


def _forms(document: Json, schema: Json) -> list[Json]:
    schema = resolved(document, schema)
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [form for option in options for form in _forms(document, option)]
    return [schema]


def _within(narrow: Json, wide: Json) -> bool:
    types = (narrow.get("type"), wide.get("type"))
    return types[1] in (None, types[0]) or types == ("integer", "number")


def _contents(schema: Json) -> Iterator[tuple[str, Json]]:
    """The schemas of an array's items, or of a mapping's keys and values."""
    if schema.get("type") == "array":
        yield "[]", schema.get("items", {})
        yield from ((f"[{n}]", item) for n, item in enumerate(schema.get("prefixItems", ())))
    elif schema.get("type") == "object" and "properties" not in schema:
        patterned = schema.get("patternProperties", {})
        values = next(iter(patterned.values()), schema.get("additionalProperties"))
        yield ".*", values if isinstance(values, dict) else {}
        keys = {"pattern": next(iter(patterned))} if patterned else {}
        yield " keys", {"type": "string"} | keys | schema.get("propertyNames", {})


def _tightenings(old: Json, new: Json) -> Iterator[str]:
    for keyword in LOWER_BOUNDS:
        if new.get(keyword, -inf) > old.get(keyword, -inf):
            yield f"{keyword} rose to {new[keyword]}"
    for keyword in UPPER_BOUNDS:
        if new.get(keyword, inf) < old.get(keyword, inf):
            yield f"{keyword} fell to {new[keyword]}"
    for keyword in EXACT:
        if keyword in new and new[keyword] != old.get(keyword):
            yield f"{keyword} is now {new[keyword]}"
    if (allowed := _choices(new)) is not None:
        for lost in _choices(old) or ["any other value"]:
            if lost not in allowed:
                yield f"no longer accepts {lost}"


def _choices(schema: Json) -> list[Any] | None:
    return [schema["const"]] if "const" in schema else schema.get("enum")
