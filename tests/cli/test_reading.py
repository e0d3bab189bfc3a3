"""The commands that read a run need none of the parts that made it."""

import pytest
from ensembles import run

from hpcweno import Case, load_case, run_case
from hpcweno.cli.main import main
from hpcweno.kernels import METHODS
from hpcweno.plots.captions import captions


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    for name, viscosity in ("thin", 0.001), ("thick", 0.002):
        changes = {"grid.cells": 20, "viscosity.dynamic": viscosity}
        run_case(load_case("sod", changes), folder / name)
    run_case(load_case("vortex", {"grid.cells": [12, 12], "time.end": 0.1}), folder / "vortex")
    run(folder / "many", 2)
    return folder


@pytest.mark.parametrize(
    "line",
    [
        "plot thin thick",
        "plot thin thick --history",
        "plot vortex --slice y=0",
        "spectrum vortex",
        "info thin",
        "info many",
    ],
)
def test_the_case_is_neither_built_again_nor_written_out(folder, monkeypatch, line):
    monkeypatch.chdir(folder)
    for method in "to_toml", "fixed_keys", "with_overrides":
        monkeypatch.delattr(Case, method)
    assert main(line.split()) == 0


@pytest.mark.parametrize("module", ["cli.info", "cli.merge", "cli.spectrum", "plots.plot"])
def test_nothing_that_runs_a_case_is_imported(python, module):
    result = python("-c", f"import sys, hpcweno.{module}; print(*sys.modules)")
    packages = {".".join(name.split(".")[:2]) for name in result.stdout.split()}
    assert "hpcweno.case" in packages
    assert not packages & {"hpcweno.solver", "hpcweno.run", "hpcweno.observers"}


def test_a_caption_has_the_registered_label_or_else_the_name(monkeypatch):
    cases = [load_case("sod", {"scheme.reconstruction": name}) for name in ("eno2", "eno3")]
    monkeypatch.setitem(METHODS, "eno2", METHODS["eno2"]._replace(label="Mine"))
    monkeypatch.delitem(METHODS, "eno3")
    assert captions(cases, ["a", "b"], ())[1] == ["Mine", "eno3"]
