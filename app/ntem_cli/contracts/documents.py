"""OpenAPI for each service, and AsyncAPI with JSON Schema for the events, all from the code."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from inspect import getdoc
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from ntem_cli import system
from ntem_cli.contracts.layout import without
from ntem_common.events import Event, Topic
from ntem_common.log import Header
from ntem_common.runtime import Service
from ntem_common.web.app import create_app
from ntem_common.web.settings import WebSettings

Json = dict[str, Any]
Documents = dict[str, Json]
"""By file name."""

HEADER_FILE = "events/header.json"
ABOUT_EVENTS = (
    "Each topic is a hash chain with one writer. An event is two lines of JSON: its header, which"
    " names its type and schema version, and its data. A record of the log holds the events of one"
    " atomic append. Readers ignore fields that they do not know. Every topic but publication is"
    " confidential."
)


def generate() -> Documents:
    services = system.services()
    written = sorted({kind for each in services for kind in each.outputs}, key=lambda k: k.__name__)
    topics = {topic: [kind for kind in written if kind.topic is topic] for topic in Topic}
    documents = {
        **{f"openapi/{each.name}.json": _openapi(each.name) for each in services},
        **{_events_file(topic): _event_schemas(kinds) for topic, kinds in topics.items() if kinds},
        HEADER_FILE: _schemas([Header]),
        "asyncapi.json": _asyncapi(services, written),
    }
    plain: Documents = json.loads(json.dumps(documents))
    return plain


def _openapi(service: str) -> Json:
    app = create_app({}, system.routers([service]), settings=WebSettings.model_construct())
    spec = app.openapi()
    untitled: Json = without({"title"}, spec)
    return untitled | {"info": spec["info"] | {"title": f"ntem {service}"}}


def _event_schemas(kinds: Sequence[type[Event]]) -> Json:
    document = _schemas(kinds)
    for kind in kinds:
        document["$defs"][kind.__name__]["x-schema-version"] = kind.schema_version
    return document


def _schemas(models: Sequence[type[BaseModel]]) -> Json:
    """What a reader of the log accepts, since that is what must never shrink."""
    references, document = models_json_schema([(each, "validation") for each in models])
    for schema in document["$defs"].values():
        if schema.get("additionalProperties") is False:
            del schema["additionalProperties"]
    untitled: Json = without({"title"}, document)
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "anyOf": [*references.values()],
    } | untitled


def _asyncapi(services: Sequence[Service], written: Sequence[type[Event]]) -> Json:
    channels: Json = {}
    for kind in written:
        channel = channels.setdefault(kind.topic, {"address": kind.topic, "messages": {}})
        channel["messages"][kind.__name__] = {
            "summary": (getdoc(kind) or "").partition("\n")[0],
            "payload": {"$ref": f"{_events_file(kind.topic)}#/$defs/{kind.__name__}"},
        }
    operations: Json = {}
    for service in services:
        for action, kinds in (
            ("send", service.outputs),
            ("receive", service.kinds - service.outputs),
        ):
            for kind in filter(kinds.__contains__, written):
                channel = f"#/channels/{kind.topic}"
                operation = operations.setdefault(
                    f"{service.name}.{action}.{kind.topic}",
                    {"action": action, "channel": {"$ref": channel}, "messages": []},
                )
                operation["messages"].append({"$ref": f"{channel}/messages/{kind.__name__}"})
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "ntem events", "version": version("ntem"), "description": ABOUT_EVENTS},
        "defaultContentType": "application/json",
        "channels": dict(sorted(channels.items())),
        "operations": dict(sorted(operations.items())),
        "components": {"schemas": {"Header": {"$ref": f"{HEADER_FILE}#/$defs/Header"}}},
    }


def _events_file(topic: Topic) -> str:
    return f"events/{topic}.json"
