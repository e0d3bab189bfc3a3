"""Files written by release 1.0 must open and continue for good. Never make them again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpcweno import load_case, open_run
from hpcweno.run import run_case

STORED = Path(__file__).parents[1] / "data" / "format-1"


@pytest.mark.parametrize("name", ["single", "per-rank", "series.h5"])
def test_they_open(name):
    run = open_run(STORED / name)
    assert run.times.tolist() == [0, 0.05]
    x, y = np.meshgrid((np.arange(12) + 0.5) / 6, (np.arange(9) + 0.5) / 9)
    density = 2 + 0.5 * np.sin(np.pi * x) * np.cos(2 * np.pi * y)
    np.testing.assert_allclose(run[0]["density"], density, rtol=1e-14)
    assert run[1]["density"].mean() == pytest.approx(2, rel=1e-14)


@pytest.mark.parametrize("name", ["single", "per-rank"])
def test_they_continue(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    # With the folder's own copy of the network, so that a retrained built-in one changes nothing.
    changes = {"time.end": 0.1, "scheme.network": str(folder / "case-network.toml")}
    summary = run_case(load_case(folder / "case.toml", changes), folder, restart=True)
    run, expected = open_run(folder), open_run(STORED / "continued.h5")[0]
    assert run.times.tolist() == [0, 0.05, 0.1]
    assert summary.steps == expected.step - run[1].step
    assert run.history["step"].tolist() == list(range(expected.step + 1))
    for field in expected:
        # The network works in single precision, and vector paths differ in its round-off.
        np.testing.assert_allclose(run[-1][field], expected[field], rtol=0, atol=1e-6)
