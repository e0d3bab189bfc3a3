"""The example of docs/code.md, run as it stands."""

import re
from pathlib import Path

import numpy as np
import pytest

from hpcweno import InputError, load_case, open_run, run_case
from hpcweno.files.history import read_history
from hpcweno.parts import OBSERVERS

PAGE = (Path(__file__).parents[2] / "docs/code.md").read_text()
BLAST = {
    "grid.cells": 30,
    "scheme": {"reconstruction": "sp-weno"},
    "time.max_steps": 40,
    "limiting.above": 1,
}


@pytest.fixture(autouse=True)
def registered():
    names = {"__name__": __name__}
    exec(re.search(r"## Adding an observer.*?```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    OBSERVERS.register("limiting", names["Limiting"])
    yield
    OBSERVERS.unregister("limiting")


def test_it_writes_each_step_once_although_the_run_goes_back_to_a_checkpoint(tmp_path):
    case = load_case("blast-waves", BLAST)
    run_case(case, tmp_path, deadline=0.0)
    early = (tmp_path / "checkpoint.h5").read_bytes()
    run_case(case, tmp_path, restart=True)
    (tmp_path / "checkpoint.h5").write_bytes(early)
    run_case(case, tmp_path, restart=True)
    faces, listed = (
        open_run(tmp_path).history["limited_faces"],
        read_history(tmp_path / "limiting.csv"),
    )
    assert 1 < len(listed["step"]) < 40
    np.testing.assert_array_equal(listed["step"], np.flatnonzero(faces > 1))
    np.testing.assert_array_equal(listed["faces"], faces[faces > 1])


def test_a_restart_refuses_a_change_in_its_table(tmp_path):
    run_case(load_case("blast-waves", BLAST), tmp_path, deadline=0.0)
    with pytest.raises(InputError, match=r"limiting\.above was 1 and is now 2"):
        run_case(load_case("blast-waves", BLAST | {"limiting.above": 2}), tmp_path, restart=True)


def test_it_replaces_no_file_of_the_users(tmp_path):
    (tmp_path / "limiting.csv").write_text("step,faces\n1,2\n")
    with pytest.raises(InputError, match=r"would replace .*limiting\.csv"):
        run_case(load_case("blast-waves", BLAST), tmp_path)
