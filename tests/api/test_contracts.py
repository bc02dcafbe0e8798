"""The generator and the checker. Whether `contracts/` is current is for `ntem contracts check`."""

import json
from copy import deepcopy
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

import pytest
from jsonschema import Draft202012Validator
from pydantic import Field, create_model
from typer.testing import CliRunner

from ntem_cli import contracts
from ntem_cli.contracts.schemas import Comparison, resolved
from ntem_cli.main import app
from ntem_common.errors import Refused
from ntem_common.events import Topic

API, EVENTS = "openapi/standing-data.json", "events/standing-data.json"
UNITS, CHANGES = "/v1/standing/units", "/v1/standing/changes"


@pytest.fixture(scope="module")
def documents():
    return contracts.generate()


@pytest.fixture(scope="module")
def released(documents, tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracts")
    contracts.release(folder, documents, breaking=False)
    return folder


def test_every_event_in_a_log_fits_its_schema(documents, settled):
    entries = [e for topic in Topic for each in settled.log.read(topic) for e in each.entries]
    samples = {entry.header.type: entry for entry in entries}
    assert len(samples) > 15
    for name, entry in samples.items():
        header, data = map(json.loads, entry.body.split(b"\n", 1))
        Draft202012Validator(documents["events/header.json"]).validate(header)
        definitions = documents[f"events/{entry.header.topic}.json"]["$defs"]
        Draft202012Validator({"$defs": definitions, "$ref": f"#/$defs/{name}"}).validate(data)


def test_every_reference_leads_somewhere(documents):
    def references(value):
        if isinstance(value, dict) and "$ref" in value:
            yield value["$ref"]
        if isinstance(value, dict | list):
            for each in value.values() if isinstance(value, dict) else value:
                yield from references(each)

    for name, document in documents.items():
        for reference in references(document):
            home = documents[reference.partition("#")[0] or name]
            assert "$ref" not in resolved(home, {"$ref": reference})


def test_what_was_just_released_passes_the_check(released):
    result = CliRunner().invoke(app, ["contracts", "check", str(released)])
    assert result.exit_code == 0, result.exception


def test_regenerating_cures_staleness_and_cannot_hide_a_break(documents, tmp_path):
    assert "is missing" in next(contracts.incompatible(tmp_path, documents)).cause
    contracts.release(tmp_path, documents, breaking=False)
    changed = deepcopy(documents)
    del changed[API]["paths"][UNITS], changed[EVENTS]
    assert len(list(contracts.stale(tmp_path, changed))) == 2
    contracts.write(tmp_path, changed)
    assert list(contracts.stale(tmp_path, changed)) == []
    with pytest.raises(Refused, match=f"GET {UNITS}: was removed"):
        contracts.release(tmp_path, changed, breaking=False)
    contracts.release(tmp_path, changed, breaking=True)
    assert list(contracts.incompatible(tmp_path, changed)) == []


def unit(documents):
    return documents[EVENTS]["$defs"]["UnitRegistered"]


def operation(documents, path=UNITS, method="get"):
    return documents[API]["paths"][path][method]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: operation(d)["x-roles"].remove("retailer"), "no longer admits retailer"),
        (lambda d: operation(d)["parameters"].clear(), "query.limit: was removed"),
        (lambda d: operation(d)["parameters"][0].update(required=True), "newly required"),
        (lambda d: operation(d)["responses"].pop("200"), "200.json: was removed"),
        (lambda d: operation(d, CHANGES, "post").pop("requestBody"), "body: was removed"),
        (lambda d: unit(d)["properties"].pop("zone"), "UnitRegistered.zone: was removed"),
        (lambda d: d[EVENTS]["$defs"]["Zone"]["enum"].pop(), "no longer accepts katherine"),
        (lambda d: d[EVENTS]["anyOf"].pop(), "UnitRegistered: was removed"),
        (lambda d: unit(d).update({"x-schema-version": 0}), "went back"),
        (lambda d: unit(d).update({"x-schema-version": 2, "properties": {}}), None),
        (lambda d: unit(d)["properties"].update(site={"type": "string"}), None),
        (lambda d: operation(d, CHANGES, "post")["x-roles"].append("regulator"), None),
    ],
)
def test_changes_to_routes_and_events_are_judged(documents, released, change, cause):
    changed = documents | deepcopy({name: documents[name] for name in (API, EVENTS)})
    change(changed)
    report = "\n".join(map(str, contracts.incompatible(released, changed)))
    assert cause in report if cause else report == ""


@pytest.mark.parametrize(
    ("old", "new", "breaks_senders", "breaks_readers"),
    [
        (int, int | None, False, True),
        (int | None, int, True, False),
        (int, float, False, True),
        (int, str, True, True),
        (date, datetime, True, True),
        (list[int], list[str], True, True),
        (dict[str, int], dict[str, str], True, True),
        (dict[str, int], dict[date, int], True, False),
        (tuple[int, int], tuple[int, str], True, True),
        (Literal["a", "b"], Literal["a", "b", "c"], False, False),
        (Literal["a", "b"], Literal["a"], True, False),
        (str, Literal["a"], True, False),
        (Annotated[Decimal, Field(le=9)], Annotated[Decimal, Field(le=8)], True, False),
        (Annotated[int, Field(ge=1)], Annotated[int, Field(ge=0)], False, False),
        (str, Annotated[str, Field(pattern="^a")], True, False),
        ((int, 1), (int, 2), True, False),
        ((int, 1), int, True, False),
        (int, (int, 1), False, False),
    ],
)
def test_changes_to_a_field_are_judged(old, new, breaks_senders, breaks_readers):
    was, now = (create_model("Model", field=each).model_json_schema() for each in (old, new))
    found = [any(Comparison(was, now, sent).breaks("", was, now)) for sent in (True, False)]
    assert found == [breaks_senders, breaks_readers]
