"""The table of layers in docs/code.md against the imports."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hpcweno
from hpcweno.released import present_name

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
            case ast.Constant(str(text)) if re.fullmatch(r"hpcweno[\w.]*:\w+", text):
                yield text.replace(":", ".")  # for pkgutil.resolve_name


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


def files_of(layer):
    return (ROOT / "hpcweno" / layer).rglob("*.py")


def registries():
    """The layers that each registry of parts.py imports from, when it is asked for a part."""
    return {
        node.targets[0].id: set(map(home, imported_modules(ast.unparse(node), "hpcweno")))
        for node in ast.parse((ROOT / "hpcweno/parts.py").read_text()).body
        if isinstance(node, ast.Assign)
    }


def names_used(source):
    """The names in a module, but for those that are only unpacked: `*TERMS` imports no part."""
    nodes = list(ast.walk(ast.parse(source)))
    unpacked = {node.value for node in nodes if isinstance(node, ast.Starred)}
    used = [node for node in nodes if node not in unpacked]
    return {getattr(node, "id", None) or getattr(node, "attr", None) for node in used}


IMPORTS = {layer: imports(files_of(layer)) for layer in LAYERS}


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
        "Registry({'drag': 'hpcweno.solver.terms.drag:Drag'})",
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


def test_only_the_case_reaches_up_through_the_registries():
    """It must, since each part declares its own keys."""
    reached, upward = registries(), set()
    for n, layer in enumerate(LAYERS):
        used = set().union(*(names_used(path.read_text()) for path in files_of(layer)))
        if any(reached[name] & set(LAYERS[:n]) for name in used & reached.keys()):
            upward.add(layer)
    assert upward == {"case"}


def test_the_modules_that_all_layers_use_import_none_but_through_two_tables_of_names():
    shared = [path for path in ROOT.glob("hpcweno/*.py") if not path.name.startswith("__")]
    importing = {path.name for path in shared if imports([path]) & set(LAYERS)}
    assert importing <= {"parts.py", "moved.py"}
    for name in importing:
        source = (ROOT / "hpcweno" / name).read_text()
        without_tables = re.sub(r'"hpcweno[\w.]*:\w+"', '""', source)
        assert not set(map(home, imported_modules(without_tables, "hpcweno"))) & set(LAYERS)


def test_heavy_libraries_have_one_user_each():
    for library, user in ("torch", "training"), ("mpi4py", "parallel"):
        assert [layer for layer in LAYERS if library in IMPORTS[layer]] == [user]
