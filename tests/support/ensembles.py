"""A small random case, and checks of an ensemble's folder."""

import csv

import numpy as np

from hpcweno import load_case, open_run
from hpcweno.ensemble import Ensemble, run_ensemble

TUBE = {
    "equation": {"kind": "euler"},
    "grid": {"cells": 24, "x": [0, 1]},
    "boundary": {"x": "outflow"},
    "parameters": {"left": "1 + random(1)"},
    "initial": {
        "density": "where(x < 0.5, left, 0.5) + 0.01 * noise(1)",
        "velocity_x": 0,
        "pressure": "where(x < 0.5, left, 0.5)",
    },
    "scheme": {"reconstruction": "eno3", "positivity": False},
    "time": {"end": 0.2},
    "output": {"interval": 0.1},
}
# Member 0 cannot start, and member 3 breaks down.
BREAKS = {
    "initial.pressure": "where(member == 0, -1, where(x < 0.5, left, 0.5))",
    "time.cfl": "where(member == 3, 50, 0.4)",
}


def run(folder, members, *, changes=None, statistics_only=False, vary=None, **options):
    ensemble = Ensemble(load_case(TUBE, changes), members, vary or {}, statistics_only)
    return run_ensemble(ensemble, folder, **options)


def table(folder):
    with (folder / "members.csv").open() as file:
        return list(csv.DictReader(file))


def statistics_bits(folder):
    runs = (open_run(folder / kind) for kind in ("mean", "variance"))
    return [(each.time, each[name].tobytes()) for run in runs for each in run for name in each]


def assert_statistics_of(folder, numbers, members_in=None):
    members = [open_run((members_in or folder) / f"member-{number:04d}") for number in numbers]
    mean, variance = open_run(folder / "mean"), open_run(folder / "variance")
    assert list(mean.times) == list(variance.times) == list(members[0].times)
    for index in range(len(mean)):
        for name in mean.case.fields:
            values = np.array([member[index][name] for member in members], np.float64)
            size = np.abs(values).max()
            for ours, numpys, scale in (
                (mean, values.mean(axis=0), size),
                (variance, values.var(axis=0, ddof=1), size**2),
            ):
                np.testing.assert_allclose(ours[index][name], numpys, rtol=0, atol=1e-14 * scale)
