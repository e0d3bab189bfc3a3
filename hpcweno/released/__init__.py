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

_TABLE = tomllib.loads(Path(__file__).with_name("names.toml").read_text(encoding="utf-8"))
MOVED = {
    f"hpcweno.{old}": f"hpcweno.{new}" for new, olds in _TABLE["modules"].items() for old in olds
}
# By module: where each name that it had is today, and its functions' old and new arguments.
RENAMED: dict[str, dict[str, str]] = {}
ARGUMENTS: dict[str, dict[str, tuple[str, str]]] = {}


def _enter(table: dict[str, dict[str, Any]], place: str, value: object) -> None:
    module, name = f"hpcweno.{place}".split(":")
    table.setdefault(module, {})[name] = value


def _read_names() -> None:
    for module, homes in _TABLE["moved"].items():
        for home, names in homes.items():
            for name in names:
                _enter(RENAMED, f"{module}:{name}", f"hpcweno.{home}:{name}")
    for old, new in MOVED.items():  # Importing a package made its modules its attributes.
        package, _, name = old.rpartition(".")
        if package != "hpcweno":
            RENAMED.setdefault(package, {})[name] = new
    for old, new in _TABLE["renamed"].items():
        _enter(RENAMED, old, f"hpcweno.{new}")
    for old, change in _TABLE["arguments"].items():
        for function in change["of"]:
            _enter(ARGUMENTS, function, (old, change["now"]))


def present_name(name: str) -> str:
    """Return the name under which a module lives today."""
    old = name
    while old and old not in MOVED:
        old = old.rpartition(".")[0]
    return present_name(MOVED[old] + name.removeprefix(old)) if old else name


def keep_old_names(module: str) -> None:
    """Let a module answer to its entries in `RENAMED` and `ARGUMENTS`."""
    find_own = vars(sys.modules[module]).get("__getattr__")

    def find(name: str) -> object:
        if name in RENAMED[module]:
            return resolve_name(RENAMED[module][name])
        if find_own:
            return find_own(name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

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
        if name not in RENAMED and name not in ARGUMENTS:
            return None
        spec: Any = PathFinder.find_spec(name, path)
        spec.loader = _WithOldNames(spec.loader)
        return spec  # type: ignore[no-any-return]


def keep_importable() -> None:
    """Install the hook, ahead of the finders that would load a second copy of a submodule."""
    _read_names()
    sys.meta_path.insert(0, _Finder())
