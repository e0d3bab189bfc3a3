"""Small cases that sample a little of everything, and what NumPy makes of their snapshots."""

import numpy as np

from hpcweno import load_case, open_run

# Periodic in x, between walls in y. The probes: inside, across the seam, at a wall, on a centre.
PROBES = {
    "inside": [0.93, 0.02, 2.31],
    "seam": [1.99, -0.2, 2.0],
    "wall": [1.0, 0.5, 2.9],
    "centre": [1.0, -0.25, 2.5],
}
CELLS = (13, 10, 9)


def sampled_case(dimensions=2, overrides=None):
    axes = "xyz"[:dimensions]
    wave = "sin(pi * x" + "".join(f" + 2 * {axis}" for axis in axes[1:]) + ")"
    sampling = {
        "interval": 0.05,
        "integrals": {"kinetic": "0.5 * density * speed^2", "moment": "t * x * pressure"},
        "maxima": {"peak_mach": "mach"},
        "minima": {"squeeze": "divergence"},
        "probes": {name: point[:dimensions] for name, point in PROBES.items()},
        "profiles": {"layer": {"along": axes[-1], "of": ["density", "pressure / density"]}},
    }
    if dimensions > 1:
        sampling["slices"] = {"cut": {"y": 0.03}}
    if dimensions > 2:
        sampling["slices"]["line"] = {"x": 0.01, "z": 2.4}
    bounds = {"x": [0, 2], "y": [-0.5, 0.5], "z": [2, 3]}
    tables = {
        "equation": {"kind": "euler"},
        "grid": {"cells": CELLS[:dimensions]} | {axis: bounds[axis] for axis in axes},
        "boundary": dict.fromkeys(axes, "reflecting") | {"x": "periodic"},
        # In units that the solver converts.
        "initial": {
            "density": f"1e3 * (2 + {wave})",
            "velocity_x": f"0.3 * {wave}",
            "pressure": 2e3,
        },
        "time": {"end": 0.2},
        "output": {"interval": 0.1},
        "sampling": sampling,
    }
    return load_case(tables, overrides)


def interpolated(snapshot, name, position):
    """Interpolate along some axes, last first, with np.interp."""
    values = snapshot[name]
    for axis in sorted(position, reverse=True):
        centres, period = getattr(snapshot, axis), 2 if axis == "x" else None
        along = values.ndim - 1 - sum(other < axis for other in "xyz")
        if name == f"velocity_{axis}" and not period:  # It is zero at the walls.
            half = (centres[1] - centres[0]) / 2
            centres = np.concatenate([centres[:1] - half, centres, centres[-1:] + half])
            values = np.pad(values, [(int(n == along),) * 2 for n in range(values.ndim)])
        values = np.apply_along_axis(
            lambda line, x=position[axis], at=centres, period=period: np.interp(
                x, at, line, period=period
            ),
            along,
            values,
        )
    return values


def assert_samples_match_snapshots(folder):
    run = open_run(folder)
    axes, close = "xyz"[: len(run[0].cells)], {"rtol": 1e-12, "atol": 1e-13}
    for state in run:
        (row,) = np.flatnonzero(run.samples["step"] == state.step)
        density, pressure = state["density"], state["pressure"]
        squares = sum(state[f"velocity_{axis}"] ** 2 for axis in axes)
        expected = {
            "time": state.time,
            "kinetic": 2 * np.mean(0.5 * density * squares),
            "moment": 2 * np.mean(state.time * state.x * pressure),
            "peak_mach": np.sqrt(squares * density / (1.4 * pressure)).max(),
            "squeeze": state["divergence"].min(),
        }
        for probe, point in PROBES.items():
            for name in state:
                place = dict(zip(axes, point, strict=False))
                expected[f"{probe}.{name}"] = interpolated(state, name, place)
        assert list(run.samples) == ["step", *expected]
        for name, value in expected.items():
            np.testing.assert_allclose(run.samples[name][row], value, **close, err_msg=name)

        layer, across = run.profiles["layer"], tuple(range(1, len(axes)))
        assert (layer.times[row], layer.steps[row]) == (state.time, state.step)
        np.testing.assert_allclose(layer["density"][row], density.mean(across), **close)
        ratio = (pressure / density).mean(across)
        np.testing.assert_allclose(layer["pressure / density"][row], ratio, **close)
        assert len(run.slices) == len(axes) - 1
        for cut in run.slices.values():
            for name in state:
                there = interpolated(state, name, cut.position)
                np.testing.assert_allclose(cut.read(name, row), there, **close)


def assert_same_samples(folder, expected_folder):
    """To round-off, since sums depend on the rank count. Steps and times are exact."""
    run, expected = open_run(folder), open_run(expected_folder)
    assert list(run.samples) == list(expected.samples)
    assert run.samples["step"].tolist() == expected.samples["step"].tolist()
    for name, values in expected.samples.items():
        np.testing.assert_allclose(run.samples[name], values, rtol=1e-12)
    ours = run.slices | run.profiles
    for name, other in (expected.slices | expected.profiles).items():
        assert ours[name].times.tolist() == other.times.tolist() == run.samples["time"].tolist()
        for field in other:
            np.testing.assert_allclose(ours[name][field], other[field], rtol=1e-12)
