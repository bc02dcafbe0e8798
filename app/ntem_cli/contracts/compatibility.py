"""Changes that would break a released client, or the reading of a released log."""

from collections.abc import Iterator

from ntem_cli.contracts.documents import Documents, Json
from ntem_cli.contracts.schemas import Comparison, resolved
from ntem_common.errors import Fault

VERSION = "x-schema-version"


def breaks(released: Documents, current: Documents) -> Iterator[Fault]:
    for name, old in released.items():
        if (new := current.get(name)) is None:
            yield Fault(name, "was removed")
        else:
            found = _api_breaks(old, new) if "openapi" in old else _event_breaks(old, new)
            yield from (fault.within(name) for fault in dict.fromkeys(found))


def _event_breaks(old: Json, new: Json) -> Iterator[Fault]:
    """An event is both sent, when an old log is opened, and read. A new version starts afresh."""
    for reference in old["anyOf"]:
        name = reference["$ref"].rpartition("/")[2]
        if reference not in new["anyOf"]:
            yield Fault(name, "was removed")
            continue
        was, now = (resolved(each, reference).get(VERSION, 1) for each in (old, new))
        if now < was:
            yield Fault(name, f"went back from version {was} to {now}")
        if now == was:
            for sent in (True, False):
                yield from Comparison(old, new, sent).breaks(name, reference, reference)


def _api_breaks(old: Json, new: Json) -> Iterator[Fault]:
    sent, read = Comparison(old, new, sent=True), Comparison(old, new, sent=False)
    for path, operations in old["paths"].items():
        for method, was in operations.items():
            place = f"{method.upper()} {path}"
            if (now := new["paths"].get(path, {}).get(method)) is None:
                yield Fault(place, "was removed")
                continue
            if "x-roles" in now:
                shut_out = set(was.get("x-roles", ["the public"])) - set(now["x-roles"])
                yield from (Fault(place, f"no longer admits {who}") for who in sorted(shut_out))
            yield from sent.breaks(f"{place}, request", _request(old, was), _request(new, now))
            for status, response in was["responses"].items():
                yield from read.breaks(
                    f"{place}, {status}",
                    _by_media_type(resolved(old, response)),
                    _by_media_type(resolved(new, now["responses"].get(status, {}))),
                )


def _request(document: Json, operation: Json) -> Json:
    """An operation's parameters and body, as the schema of one object."""
    parts = {
        f"{each['in']}.{each['name']}": each
        for each in (resolved(document, each) for each in operation.get("parameters", ()))
    }
    if body := operation.get("requestBody"):
        parts["body"] = body | {"schema": _by_media_type(body)}
    return {
        "properties": {name: part["schema"] for name, part in parts.items()},
        "required": [name for name, part in parts.items() if part.get("required")],
    }


def _by_media_type(message: Json) -> Json:
    content = message.get("content", {})
    return {
        "properties": {
            media_type.rpartition("/")[2]: each.get("schema", {})
            for media_type, each in content.items()
        }
    }
