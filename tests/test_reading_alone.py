"""Reading a stored run imports nothing of the solver, and needs none of the run's parts."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpcweno import InputError, Simulation, load_case, open_run, run_case
from hpcweno.parts import TERMS

DATA = Path(__file__).parent / "data"
READER = """
import sys
from hpcweno import open_run
from hpcweno.cli.main import main

run = open_run("run")
last, case = run[-1], run.case
assert len(run.times) > 1 and len(run.history["mass"]) > 1 and len(last.x) == case.grid.cells[0]
assert all(last[name].shape == case.grid.shape for name in (*case.fields, "schlieren"))
for sampled in (run.slices | run.profiles).values():
    assert len(sampled.times)
run.samples
for line in sys.argv[1:]:
    assert main(line.split()) == 0, line
layers = {name.split(".")[1] for name in sys.modules if name.startswith("hpcweno.")}
assert not layers & {"solver", "observers", "run"}, layers
assert not [name for name in sys.modules if name.startswith(("hpcweno.kernels._", "mpi4py"))]
"""
COMMANDS = ["info run", "plot run", "plot run --history", "merge run --series all.h5"]
WRITER = """
import sys
import hpcweno
from hpcweno.equations.{module} import {law}
from hpcweno.kernels import METHODS
from hpcweno.parts import EQUATIONS

EQUATIONS.register("ours", type("Ours", ({law},), {{}}))
METHODS["our-eno"] = METHODS["eno3"]
own = {{"equation.kind": "ours", "scheme.reconstruction": "our-eno", "time.max_steps": 3}}
if "from a file" in sys.argv:
    own["initial.file"] = "known/snapshot-00000.h5"
hpcweno.run_case(hpcweno.load_case("{case}", own), "run")
"""


def read_alone(python, *commands):
    result = python("-c", READER, *commands)
    assert result.returncode == 0, result.stderr


def test_a_run_with_terms_sides_and_samples(python, tmp_path):
    tables = {
        "equation": {"kind": "euler", "tracers": ["dye"]},
        "grid": {"cells": [12, 10], "x": [0, 1], "y": [0, 1]},
        "boundary": {"x": "periodic", "y": [{"kind": "no-slip", "temperature": 1}, "far-field"]},
        "initial": {"density": 1, "pressure": 1, "velocity_x": "sin(2 * pi * x)", "dye": "y"},
        "viscosity": {"dynamic": 0.01},
        "gravity": {"acceleration": [0, -1]},
        "sampling": {"integrals": {"dyed": "dye"}, "slices": {"middle": {"y": 0.5}}},
        "time": {"end": 0.02},
        "output": {"mode": "per-rank"},
    }
    run_case(load_case(tables), tmp_path / "run")
    read_alone(python, *COMMANDS, "merge run")


def test_a_spectrum(python, tmp_path):
    run_case(load_case("kh256", {"grid.cells": [16, 16], "time.end": 0.02}), tmp_path / "run")
    read_alone(python, "spectrum run")


@pytest.mark.parametrize("stored", ["format-1/built-in", "format-1/per-rank", "gravity-1.1"])
def test_a_run_of_an_earlier_release(python, tmp_path, stored):
    shutil.copytree(DATA / stored, tmp_path / "run")
    read_alone(python, *COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["from formulas", "from a file"])
@pytest.mark.parametrize(
    ("module", "law", "case"), [("scalar", "Burgers", "burgers-shock"), ("euler", "Euler", "sod")]
)
def test_a_run_of_an_unknown_equation_and_reconstruction(
    python, tmp_path, module, law, case, start
):
    known = load_case(case, {"scheme.reconstruction": "eno3", "time.max_steps": 3})
    expected = open_run(run_case(known, tmp_path / "known").folder)[-1]
    result = python("-c", WRITER.format(module=module, law=law, case=case), start)
    assert result.returncode == 0, result.stderr
    read_alone(python, *COMMANDS)

    last = open_run(tmp_path / "run")[-1]
    assert sorted(last) == sorted(expected)
    for name in *expected, "schlieren":
        np.testing.assert_allclose(last[name], expected[name], atol=1e-12)
    with pytest.raises(InputError, match="needs ours"):
        Simulation(last.case)


def test_a_stored_case_follows_the_registry_as_it_is_when_read(tmp_path):
    run_case(load_case("sod", {"source.energy": 1, "time.max_steps": 1}), tmp_path)
    unread, sponge = open_run(tmp_path).case, TERMS["sponge"]
    known = TERMS["source"]
    TERMS.unregister("source")
    try:
        assert unread.unknown_parts == ["source"]
    finally:
        TERMS.unregister("sponge")  # to keep their order
        TERMS.register("source", known)
        TERMS.register("sponge", sponge)
    assert open_run(tmp_path).case.unknown_parts == []


def test_the_stored_case_is_whole_once_its_parts_are_asked_for(tmp_path):
    case = load_case("rayleigh-taylor", {"grid.cells": [8, 24], "time.max_steps": 1})
    stored = open_run(run_case(case, tmp_path).folder).case
    assert stored.parts["gravity"] == case.parts["gravity"]
    assert stored == case
    assert Simulation(stored).record() == Simulation(case).record()
