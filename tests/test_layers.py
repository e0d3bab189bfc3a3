"""The table of layers in docs/code.md against the imports."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hpcweno
from hpcweno.moved import present_name

ROOT = Path(__file__).parents[1]
TABLE = (ROOT / "docs/code.md").read_text().split("## Layout")[1].split("\n## ")[0]
LAYERS = re.findall(r"^\| `(\w+)` \|", TABLE, re.MULTILINE)


def imported_modules(source, package):
    """The absolute name of all that a module imports, however and wherever it does so."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                parent = resolve_name("." * level + (module or ""), package)
                yield from (f"{parent}.{alias.name}" for alias in names)
            case ast.Call(function, [ast.Constant(str(name)), *_]):
                if ast.unparse(function).endswith(("import_module", "__import__")):
                    yield resolve_name(name, package)


def home(name):
    """The layer or the library that a dotted name belongs to."""
    library, *rest = present_name(name).split(".")
    if library != "hpcweno" or not rest:
        return library
    return hpcweno._HOMES.get(rest[0], rest[0])


def imports(files):
    return {
        home(name)
        for path in files
        for name in imported_modules(
            path.read_text(), ".".join(path.relative_to(ROOT).parent.parts)
        )
    }


IMPORTS = {layer: imports((ROOT / "hpcweno" / layer).rglob("*.py")) for layer in LAYERS}


@pytest.mark.parametrize(
    "source",
    [
        "from hpcweno import Simulation",
        "from hpcweno import errors, solver",
        "from hpcweno import (\n    errors,\n    reconstruct as other,\n)",
        "from .. import solver",
        "from ..solver.state import store_fields",
        "import os, hpcweno.solver.state",
        "def late():\n    if True: from hpcweno.solver import Simulation",
        "importlib.import_module('hpcweno.solver')",
    ],
)
def test_every_way_to_import_is_seen(source):
    assert "solver" in map(home, imported_modules(source, "hpcweno.case"))


def test_every_package_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("hpcweno/*/__init__.py")} == set(LAYERS)


def test_imports_point_down():
    # A bare `import hpcweno` would reach every layer through its attributes.
    upward = {layer: IMPORTS[layer] & {*LAYERS[:n], "hpcweno"} for n, layer in enumerate(LAYERS)}
    assert not any(upward.values()), upward


def test_the_modules_that_all_layers_use_import_none():
    shared = [path for path in ROOT.glob("hpcweno/*.py") if not path.name.startswith("__")]
    assert not imports(shared) & set(LAYERS)


def test_heavy_libraries_have_one_user_each():
    for library, user in ("torch", "training"), ("mpi4py", "parallel"):
        assert [layer for layer in LAYERS if library in IMPORTS[layer]] == [user]
