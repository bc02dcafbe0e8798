"""The OpenAPI document, with the conventions that every route follows written in once."""

import re
from collections.abc import Collection
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from ntem_common.actors import Role
from ntem_common.answers import PROBLEM_MEDIA_TYPE, Problem
from ntem_common.events import Topic

MAX_KEY_CHARACTERS = 200
POSITION_HEADER = "X-Log-Position"
POSITION = f"({'|'.join(Topic)}):[0-9]{{1,15}}"
POSITIONS = f"{POSITION}(;{POSITION})*"

Json = dict[str, Any]

DESCRIPTION = """\
Send an API token or an OpenID Connect token as `Authorization: Bearer ...`. Each operation names
the roles that may call it, and a participant sees only its own data. Errors are
`application/problem+json`. A write is answered once it is durable, and is safe to repeat under the
same `Idempotency-Key`. Lists take `limit` and `offset`, and link to their next page. A
request with an unknown field is refused; an answer may gain fields at any time. While four eyes is
on, a write that waits for a second person gets its usual answer with status 202 and `approval`.
"""
PROBLEMS = {
    "4XX": (
        "Refused",
        "401 no valid token; 403 not for this role or participant; 404 no such thing, or not yet;"
        " 412 another version stands; 413 too large; 422 refused whole, for the faults listed;"
        " 429 too often (`Retry-After`).",
    ),
    "503": ("Unavailable", "It may or may not have been done. Repeat it under the same key."),
}
IDEMPOTENCY_KEY: Json = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Any text unique to this request. A repeat gets the first one's answer.",
    "schema": {"type": "string", "maxLength": MAX_KEY_CHARACTERS},
}
WRITE_PARAMETERS: dict[str, Json] = {
    "IdempotencyKey": IDEMPOTENCY_KEY,
    "DryRun": {
        "name": "dry_run",
        "in": "query",
        "description": "Decide the request and answer as usual, but write nothing.",
        "schema": {"type": "boolean", "default": False},
    },
    "IfMatch": {
        "name": "If-Match",
        "in": "header",
        "description": (
            'The version that this is meant to replace, such as "3"; "0" for none. Or the'
            f" `{POSITION_HEADER}` of the answer that it rests on, to replace nothing newer."
        ),
        "schema": {"type": "string", "pattern": f'^"([0-9]{{1,9}}|{POSITIONS})"$'},
    },
}
BYTES = {"schema": {"type": "string", "format": "binary"}}
PAGE_HEADERS = {
    "Link": {"description": 'The next page, as `rel="next"`.', "schema": {"type": "string"}},
    "X-Total-Count": {"description": "Items on all pages.", "schema": {"type": "integer"}},
}


def conventions(roles: Collection[Role] | None, writes: bool) -> Json:
    """What an operation's signature does not say about it."""
    extra: Json = {}
    if roles is not None:
        extra |= {"security": [{"bearer": []}], "x-roles": sorted(set(map(str, roles)))}
    if writes:
        extra["parameters"] = [_reference("parameters", name) for name in WRITE_PARAMETERS]
    return extra


def operation_id(route: APIRoute) -> str:
    """From the method and path alone, so that renaming a function breaks no generated client."""
    words = re.findall(r"[A-Za-z0-9]+", route.path_format.removeprefix("/v1"))
    return "_".join([min(route.methods or ["GET"]).lower(), *words])


def document(app: FastAPI) -> Json:
    spec = get_openapi(
        title=app.title, version=app.version, description=DESCRIPTION, routes=app.routes
    )
    for path in spec["paths"].values():
        for operation in path.values():
            _complete(operation)
    components = spec.setdefault("components", {})
    schemas = components.get("schemas", {}) | _problem_schemas()
    for name, schema in schemas.items():
        # A generator names its classes by title, and a model's two schemas would share one.
        schema["title"] = name
        if schema.get("additionalProperties") is False:
            del schema["additionalProperties"]  # A generated client must put up with new fields.
    unused = ("HTTPValidationError", "ValidationError")
    content = {PROBLEM_MEDIA_TYPE: {"schema": _reference("schemas", "Problem")}}
    components |= {
        "schemas": {name: schemas[name] for name in sorted(schemas) if name not in unused},
        "responses": {
            name: {"description": description, "content": content}
            for name, description in PROBLEMS.values()
        },
        "parameters": WRITE_PARAMETERS,
        "headers": PAGE_HEADERS,
        "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
    }
    return spec


def _complete(operation: Json) -> None:
    responses = operation["responses"]
    responses.pop("422", None)
    responses |= {code: _reference("responses", name) for code, (name, _) in PROBLEMS.items()}
    success = responses.get("200", {})
    if any(each.get("name") == "offset" for each in operation.get("parameters", ())):
        success["headers"] = {name: _reference("headers", name) for name in PAGE_HEADERS}
    if success.get("content") == {"application/json": {"schema": {}}}:
        success["content"] = {"*/*": {}}  # The route makes its own response: a file or a page.
    content = success.get("content", {})
    if content and not any(each.startswith(("application/json", "text/")) for each in content):
        content["application/octet-stream"] = BYTES  # The only kind of file that generators know.
    if roles := operation.get("x-roles"):
        who = "any role" if len(roles) == len(Role) else ", ".join(roles)
        operation["description"] = f"{operation.get('description', '')}\n\nFor: {who}.".lstrip()


def _problem_schemas() -> Json:
    schema = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    parts: Json = schema.pop("$defs")
    return {"Problem": schema, **parts}


def _reference(section: str, name: str) -> Json:
    return {"$ref": f"#/components/{section}/{name}"}
