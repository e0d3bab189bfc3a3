"""A run with gravity that release 1.1 began goes on with the present scheme. Never remake it."""

import shutil
from pathlib import Path

import numpy as np

from hpcweno import load_case, open_run, run_case

STORED = Path(__file__).parents[1] / "data" / "gravity-1.1"


def test_it_goes_on_and_its_history_gains_the_potential_energy(tmp_path):
    folder, before = shutil.copytree(STORED, tmp_path / "run"), open_run(STORED).history
    case = load_case(folder / "case.toml", {"time.end": 0.4})
    run_case(case, folder, restart=True)
    run, fresh = open_run(folder), open_run(run_case(case, tmp_path / "fresh").folder)

    old = len(before["step"])
    for name, values in before.items():
        assert np.array_equal(run.history[name][:old], values), name
    assert np.isnan(run.history["potential_energy"][:old]).all()
    last = run[-1]
    lifted = np.mean(last["density"] * last.y[:, None])
    np.testing.assert_allclose(run.history["potential_energy"][-1], lifted, rtol=1e-13)
    # The blob rises at 0.015. The two schemes differ by their own errors, on ten cells.
    np.testing.assert_allclose(last["velocity_y"], fresh[-1]["velocity_y"], rtol=0, atol=1e-3)
    assert last["velocity_y"].max() > 0.01
