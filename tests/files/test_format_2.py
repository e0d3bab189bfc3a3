"""Files of format version 2 must open and continue for good. Never make them again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpcweno import load_case, open_run, run_case

STORED = Path(__file__).parents[1] / "data" / "format-2"
X, Z = (np.arange(10) + 0.5) / 5, 2 + (np.arange(4) + 0.5) / 4
DENSITY = 2 + 0.2 * np.sin(np.pi * X) * np.cos(2 * np.pi * Z)[:, None]  # at first, for any y
DYE = 0.5 + 0.25 * np.cos(np.pi * X)


@pytest.mark.parametrize("name", ["single", "per-rank", "series.h5"])
def test_the_snapshots_open(name):
    run = open_run(STORED / name)
    assert (run.times.tolist(), run[0].file.version) == ([0, 0.05], 2)
    np.testing.assert_allclose(run[0]["density"][:, 3], DENSITY, rtol=1e-14)
    np.testing.assert_allclose(run[0]["dye"][2, 1], DYE, rtol=1e-14)
    assert np.mean(run[1]["density"] * run[1]["dye"]) == pytest.approx(1, rel=1e-14)


def test_the_samples_open():
    run = open_run(STORED / "single")
    np.testing.assert_allclose(run.samples["dyed_mass"], [2, 2, 2], rtol=1e-14)
    assert run.samples["nose.density"][0] == pytest.approx(DENSITY[0, 2], rel=1e-14)
    np.testing.assert_allclose(run.slices["middle"]["density"][0], DENSITY, rtol=1e-14)
    ratio = run.profiles["layer"]["pressure / density"]
    np.testing.assert_allclose(ratio[0], np.mean(2 / DENSITY, axis=0), rtol=1e-14)


@pytest.mark.parametrize("name", ["single", "per-rank"])
def test_they_continue(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    case = load_case(folder / "case.toml", {"time.end": 0.1})
    assert run_case(case, folder, restart=True).steps > 0
    run, fresh = open_run(folder), open_run(run_case(case, tmp_path / "fresh").folder)
    assert run.times.tolist() == [0, 0.05, 0.1]
    assert run.history["step"].tolist() == list(range(run[-1].step + 1))
    np.testing.assert_allclose(run.samples["dyed_mass"], [2] * 5, rtol=1e-14)
    assert run.slices["middle"].times.tolist() == run.samples["time"].tolist()
    for field in fresh[-1]:
        # The fields move by about 1e-2. This leaves room for a refinement of the scheme.
        np.testing.assert_allclose(run[-1][field], fresh[-1][field], rtol=0, atol=1e-4)
