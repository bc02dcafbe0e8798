"""An import hook, by which a program written against release 0.1 finds each name where it is now.

Importing any package installs it. The source itself uses no old name: mypy would not find it.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from ntem_common.moved.table import BUILDERS, MODULES, NAMES, TAKE_A_REGISTER

_unpatched: dict[tuple[ModuleType, str], object] = {}


class OldModule(ModuleType):
    """A module that has gone, or that has lost some names."""

    def __getattr__(self, name: str) -> Any:
        old = self.__name__
        if target := NAMES.get(old, {}).get(name):
            return _as_it_was_called(f"{old}:{name}", resolve_name(target))
        if old in MODULES and name == "__all__":
            own = vars(import_module(MODULES[old]))
            return [*NAMES.get(old, ()), *(each for each in own if not each.startswith("_"))]
        if old in MODULES and not name.startswith("__") and f"{old}.{name}" not in MODULES:
            return getattr(import_module(MODULES[old]), name)
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        """A test that patches the old module patches the new one, until it deletes the patch."""
        if self.__name__ in MODULES and name[:2] != "__" and not isinstance(value, ModuleType):
            new = import_module(MODULES[self.__name__])
            _unpatched.setdefault((self, name), getattr(new, name, None))
            setattr(new, name, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if (self, name) in _unpatched:
            setattr(import_module(MODULES[self.__name__]), name, _unpatched.pop((self, name)))
        else:
            super().__delattr__(name)


class Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, self, is_package=any(e.startswith(f"{name}.") for e in MODULES))
        spec = PathFinder.find_spec(name, path) if name in NAMES else None
        if spec and spec.loader:
            vars(spec.loader)["create_module"] = self.create_module
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        for old in BUILDERS:
            place, _, name = old.partition(":")
            if place == module.__name__ and "." in name:
                owner, method = name.split(".")
                setattr(getattr(module, owner), method, staticmethod(_as_it_was_called(old, None)))


def _as_it_was_called(old: str, new: Any) -> Any:
    """A view that read history by itself is now a frozen value, which a function builds."""
    build: Callable[..., Any] = resolve_name(BUILDERS[old]) if old in BUILDERS else new

    def call(*given: Any, **named: Any) -> Any:
        if old in TAKE_A_REGISTER:
            register, *rest = given or [named.pop("register")]
            given = (register.history, register.day, *rest)
        built = build(*given, **named)
        if old == "ntem_common.register:Register":
            vars(built)["history"] = given[0] if given else named["history"]
        return built

    if old not in BUILDERS and old not in TAKE_A_REGISTER:
        return new
    if isinstance(new, type):
        return type(new.__name__, (new,), {"__new__": lambda _, *a, **k: call(*a, **k)})
    return call
