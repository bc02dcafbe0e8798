"""Freeze a release's names and commands: `python -m tests.compatibility.names RELEASE`."""

import ast
import inspect
import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

from ntem_cli import system
from ntem_cli.main import app

HERE = Path(__file__).parent
PACKAGES = ("ntem_cli", "ntem_client", "ntem_common", *system.PACKAGES.values())
PUBLIC = (
    "ntem_cli.market",
    "ntem_cli.results",
    "ntem_cli.script",
    "ntem_cli.storage",
    "ntem_cli.system",
    "ntem_client",
    "ntem_common.actors",
    "ntem_common.answers",
    "ntem_common.changes",
    "ntem_common.errors",
    "ntem_common.events",
    "ntem_common.runtime.history",
    "ntem_common.runtime.service",
    "ntem_common.values",
)
"""With the modules inside them. Their arguments and members are frozen as well as their names."""


def modules():
    for package in map(import_module, PACKAGES):
        yield package
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith(".__main__"):
                yield import_module(found.name)


def defined_in(module):
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(Path(module.__file__).read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names |= {e.id for each in targets for e in ast.walk(each) if isinstance(e, ast.Name)}
    return sorted(name for name in names if not name.startswith("_"))


def arguments(function):
    """Such as `day when= *through=`: `=` has a default, and `*` is given only by name."""
    return " ".join(
        f"{'*' * (each.kind is each.KEYWORD_ONLY)}{name}{'=' * (each.default is not each.empty)}"
        for name, each in inspect.signature(function).parameters.items()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    )


def _calls(module):
    for name in defined_in(module):
        found = getattr(module, name)
        if inspect.isfunction(found):
            yield name, arguments(found)
        elif inspect.isclass(found) and found.__module__ == module.__name__:
            if issubclass(found, BaseModel) or inspect.isfunction(found.__init__):
                yield name, arguments(found)
            for member in vars(found):
                if not member.startswith(("_", "model_")):
                    held = getattr(found, member)
                    is_call = inspect.isfunction(held) or inspect.ismethod(held)
                    yield f"{name}.{member}", arguments(held) if is_call else None


def models():
    """The fields of each model, which the digests of its release covered."""
    return {
        f"{module.__name__}:{name}": " ".join(found.model_fields)
        for module in modules()
        for name in defined_in(module)
        if inspect.isclass(found := getattr(module, name)) and issubclass(found, BaseModel)
        if found.__module__ == module.__name__
    }


def commands(command=None, path="ntem"):
    """Each command's arguments in order and its flags, with `=` after those that are optional."""
    command = command or get_command(app)
    found = {
        path: " ".join(
            f"{name}{'' if each.required else '='}"
            for each in command.params
            for name in (*each.opts, *each.secondary_opts)
        )
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def freeze(release):
    public = [
        each for each in modules() if f"{each.__name__}.".startswith(tuple(f"{p}." for p in PUBLIC))
    ]
    frozen = {
        "names": {each.__name__: " ".join(defined_in(each)) for each in modules()},
        "calls": {f"{e.__name__}:{name}": taken for e in public for name, taken in _calls(e)},
        "models": models(),
        "commands": commands(),
    }
    with (HERE / release / "names.json").open("x") as file:
        print(json.dumps(frozen, indent=1), file=file)


if __name__ == "__main__":
    freeze(sys.argv[1])
