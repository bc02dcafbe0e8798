"""A program written against a release finds every name, argument, command and flag that it had."""

import json
from importlib import import_module
from pkgutil import resolve_name

import pytest

from ntem_common.comparison import marks_of
from ntem_common.values import Mark
from tests.compatibility.names import HERE, arguments, commands


@pytest.fixture(params=sorted(HERE.glob("*/names.json")), ids=lambda path: path.parent.name)
def frozen(request):
    return json.loads(request.param.read_text())


def breaks(was, now, by_name="*"):
    """What would stop a call that was written for the first list of arguments."""

    def parsed(text):
        return {word.strip("*="): word for word in text.split()}

    def in_order(words):
        return [name for name, word in words.items() if not word.startswith(by_name)]

    old, new = parsed(was), parsed(now)
    found = [f"{name} has gone" for name in old if name not in new]
    needed = (name for name, word in new.items() if not word.endswith("="))
    found += [f"{name} is now needed" for name in needed if old.get(name, "=").endswith("=")]
    if not found and in_order(new)[: len(in_order(old))] != in_order(old):
        found.append("the order has changed")
    return found


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ("day when= also= *key= *more=", []),
        ("day *key=", ["when has gone"]),
        ("day when *key= *more", ["when is now needed", "more is now needed"]),
        ("day also= when= *key=", ["the order has changed"]),
    ],
)
def test_what_counts_as_a_break(now, expected):
    assert breaks("day when= *key=", now) == expected


def test_every_name_still_imports(frozen):
    gone = [
        f"{module}.{name}"
        for module, names in frozen["names"].items()
        for found in [import_module(module)]
        for name in names.split()
        if not hasattr(found, name)
    ]
    assert gone == []


def test_every_public_call_takes_what_it_took(frozen):
    found = {name: (was, resolve_name(name)) for name, was in frozen["calls"].items()}
    broken = {n: breaks(was, arguments(now)) for n, (was, now) in found.items() if was is not None}
    assert {name: why for name, why in broken.items() if why} == {}


def test_every_command_takes_what_it_took(frozen):
    now = commands()
    assert frozen["commands"].keys() - now.keys() == set()
    broken = {name: breaks(was, now[name], "-") for name, was in frozen["commands"].items()}
    assert {name: why for name, why in broken.items() if why} == {}


def test_every_field_since_the_first_release_is_marked_as_added_and_has_a_default():
    """Otherwise it would change a stored digest, or be a difference from every stored event."""
    wrong = [
        f"{name}.{field}"
        for name, had in json.loads((HERE / "0.1" / "names.json").read_text())["models"].items()
        for model in [resolve_name(name)]
        for field, marks in marks_of(model).items()
        if (field not in had.split()) != (Mark.ADDED in marks)
        or (Mark.ADDED in marks and model.model_fields[field].is_required())
    ]
    assert wrong == []
