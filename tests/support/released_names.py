"""Prints which names of releases 1.0 and 1.1 are gone, or no longer take their old calls.

Each line of data/names-*.txt is a module of that release with its names, read from its source.
An argument with a default ends in "=".
"""

import inspect
import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

from hpcweno.released import ARGUMENTS, MOVED, RENAMED

MODULES = {
    f"{path.stem}:{line.split()[0]}": line.split()
    for path in sorted((Path(__file__).parents[1] / "data").glob("names-*.txt"))
    for line in path.read_text().splitlines()
    if not line.startswith("hpcweno.run.watch ")  # see CHANGED_BY_1_1
}
# Without the extra for training, these cannot be imported.
EXTRAS = ("torch", "cma")
# Inner workings of release 1.0, neither exported nor documented, that 1.1 had already changed.
CHANGED_BY_1_1 = {
    "hpcweno.case.consistency": "check_consistency",
    "hpcweno.case.reading": "TableReader.",
    "hpcweno.case.values": ("path", "network", "number", "count", "cells", "extent"),
    "hpcweno.run.watch": "",
    "hpcweno.solver.prescribed": "PrescribedSide",
    "hpcweno.solver.timestep": "StepControl",
}


def broken_call(function, arguments):
    """Try the shortest call, the longest, and one that names every argument."""
    by_place, _, by_name = (
        [name for name in part.split(",") if name] for part in arguments.partition("*")
    )
    for with_defaults, named in (False, False), (True, False), (True, True):
        places, names = (
            [name.rstrip("=") for name in group if with_defaults or not name.endswith("=")]
            for group in (by_place, by_name)
        )
        if named:
            places, names = [], places + names
        try:
            bound = inspect.signature(function).bind(*places, **{name: name for name in names})
        except TypeError as error:
            if "positional only" not in str(error):
                return str(error)
        except ValueError:  # A compiled function has no signature.
            return None
        else:
            given = bound.arguments.items()
            if moved := [old for new, old in given if isinstance(old, str) and old != new]:
                return f"{moved[0]} has moved"
    return None


def fault(module, entry):
    path, has_arguments, arguments = entry.removesuffix(")").partition("(")
    owner, found = None, module
    for name in path.split("."):
        if any(name in inspect.get_annotations(base) for base in getattr(found, "__mro__", ())):
            return None  # an attribute of its instances
        if not hasattr(found, name):
            return "missing"
        owner, found = found, getattr(found, name)
    if inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, name, None)):
        found = found.__get__(owner)
    function = found.__init__ if inspect.isclass(found) else found
    renamed = ARGUMENTS.get(getattr(function, "__module__", None), {})
    if has_arguments and (change := renamed.get(function.__qualname__)):
        arguments = arguments.replace(*change)
    return broken_call(found, arguments) if has_arguments else None


def faults_of(line):
    name, *entries = MODULES[line]
    if line.startswith("names-1.0") and name in CHANGED_BY_1_1:
        entries = [entry for entry in entries if not entry.startswith(CHANGED_BY_1_1[name])]
    try:
        module = resolve_name(name) if name.endswith(".core") else import_module(name)
    except ModuleNotFoundError as error:
        return {} if error.name in EXTRAS else {name: "missing"}
    return {entry: why for entry in entries if (why := fault(module, entry))}


if __name__ == "__main__":
    hidden = [(m, n) for m in RENAMED for n in RENAMED[m] if n in vars(import_module(m))]
    assert import_module("hpcweno.solver").convection.Convection
    found = {line: faults_of(line) for line in MODULES} | {"hidden": hidden}
    found["copies"] = [old for old in MOVED if import_module(old) is not import_module(MOVED[old])]
    found["invented"] = [m for m in RENAMED if hasattr(import_module(m), "never_there")]
    print(json.dumps(found))
