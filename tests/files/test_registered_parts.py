"""A run with parts that a program registered can be read by any other process, but not run."""

import re
from pathlib import Path

import numpy as np
import pytest
from running import contents

from hpcweno import InputError, Simulation, load_case, open_run, run_case
from hpcweno.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs/code.md").read_text()
PARTS = "".join(
    re.search(f"(?s)## Adding {what}.*?```python\n(.*?)```", PAGE)[1]
    for what in ("a term", "a kind of boundary", "an observer")
)
PROGRAM = """
from hpcweno import load_case, run_case
from hpcweno.ensemble import Ensemble, run_ensemble
from hpcweno.parts import OBSERVERS

OBSERVERS.register("limiting", Limiting)
case = load_case(TABLES | {"drag": {"rate": 2}, "limiting": {"above": 3}})
run_case(case, "dragged", restart=True)
sides = ["fading", {"kind": "fading", "factor": 0.8}]
run_case(case.with_overrides({"boundary.x": sides}), "faded", restart=True)
run_ensemble(Ensemble(case, 2), "many", restart=True)
"""
TABLES = {
    "equation": {"kind": "euler"},
    "grid": {"cells": 16, "x": [0, 1]},
    "boundary": {"x": "periodic"},
    "initial": {"density": 1, "velocity_x": 3, "pressure": 50},
    "time": {"end": 0.05},
    "output": {"mode": "per-rank"},
}


def test_other_processes_read_it_and_its_own_program_goes_on(python, tmp_path, monkeypatch):
    program = f"{PARTS}\nTABLES = {TABLES!r}\n{PROGRAM}"
    assert (result := python("-c", program)).returncode == 0, result.stderr
    monkeypatch.chdir(tmp_path)
    np.testing.assert_allclose(open_run("dragged")[-1]["velocity_x"], 3 * np.exp(-0.1), rtol=1e-6)
    for line in (
        *("info dragged", "info faded", "info many", "info many/mean", "spectrum dragged"),
        *("plot dragged faded", "plot faded --history", "merge faded --series all.h5"),
        *("merge dragged --remove", "merge faded --remove"),
    ):
        assert main(line.split()) == 0, line

    before, stored = contents(tmp_path), open_run("faded").case
    for use in Simulation, run_case:
        with pytest.raises(InputError, match="needs fading and drag and limiting"):
            use(stored.with_overrides({"time.end": 1}))
    with pytest.raises(InputError, match=r"drag\.rate was 2\.0 and is now not set"):
        run_case(load_case(TABLES), "dragged", restart=True)
    assert contents(tmp_path) == before

    assert (result := python("-c", program.replace("0.05", "0.1"))).returncode == 0, result.stderr
    assert list(open_run("faded").times) == list(open_run("many/mean").times) == [0, 0.05, 0.1]
