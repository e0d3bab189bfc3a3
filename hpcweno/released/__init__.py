"""What earlier releases offered and the package no longer uses, kept for users' programs.

An import hook keeps each module and name importable from where it was. `names.toml` lists them.
"""

import sys
import tomllib
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_TABLES = [tomllib.loads(path.read_text()) for path in Path(__file__).parent.glob("*.toml")]
MOVED = {f"hpcweno.{old}": f"hpcweno.{new}" for t in _TABLES for old, new in t["modules"].items()}


def present_name(name: str) -> str:
    """Return the name under which a module lives today."""
    old = name
    while old and old not in MOVED:
        old = old.rpartition(".")[0]
    return present_name(MOVED[old] + name.removeprefix(old)) if old else name


RENAMED: dict[str, dict[str, str]] = {}
for _old, _new in (entry for t in _TABLES for entry in t["names"].items()):
    _module, _name = f"hpcweno.{_old}".split(":")
    RENAMED.setdefault(present_name(_module), {})[_name] = f"hpcweno.{_new}"


# By the module that has it, each function with an argument that has been renamed: old and new.
ARGUMENTS: dict[str, dict[str, tuple[str, str]]] = {}
for _old, _change in (entry for t in _TABLES for entry in t.get("arguments", {}).items()):
    for _module, _name in (f"hpcweno.{function}".split(":") for function in _change["of"]):
        ARGUMENTS.setdefault(_module, {})[_name] = _old, _change["now"]


def keep_old_names(module: str) -> None:
    """Let a module answer to its entries in `RENAMED` and `ARGUMENTS`."""

    def find(name: str) -> object:
        if name not in RENAMED[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(RENAMED[module][name])

    if module in RENAMED:
        vars(sys.modules[module])["__getattr__"] = find
    for path, (old, new) in ARGUMENTS.get(module, {}).items():
        owner_name, _, name = path.rpartition(".")
        owner = getattr(sys.modules[module], owner_name) if owner_name else sys.modules[module]
        setattr(owner, name, _also_taking(old, new, getattr(owner, name)))


def _also_taking(old: str, new: str, function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return function(*arguments, **{new if key == old else key: named[key] for key in named})

    return call


class _Alias:
    """Loads an old name as the very module that has the new one."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_name(module.__name__))


class _WithOldNames:
    """Loads a module as usual, and then adds the names that it had."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        keep_old_names(module.__name__)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if present_name(name) != name:
            return ModuleSpec(name, _Alias())  # type: ignore[arg-type]
        if (
            spec := PathFinder.find_spec(name, path)
            if name in RENAMED or name in ARGUMENTS
            else None
        ):
            spec.loader = _WithOldNames(spec.loader)  # type: ignore[assignment]
        return spec


def keep_importable() -> None:
    """Install the hook, ahead of the finders that would load a second copy of a submodule."""
    sys.meta_path.insert(0, _Finder())
