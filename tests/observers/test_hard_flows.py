"""The warning that the published flux has met a flow which it gets wrong."""

import pytest

from hpcweno import load_case, run_case

TECNO = {"scheme": {"network": "tuned-tecno"}, "output.interval": None}


def tube(density, velocity, pressure, gamma=1.4, inflow=None):
    return {
        "equation": {"kind": "euler", "gamma": gamma},
        "grid": {"cells": 100, "x": [0, 1]},
        "boundary": {"x": [inflow or "outflow", "outflow"]},
        "initial": {"density": density, "velocity_x": velocity, "pressure": pressure},
        "time": {"end": 10, "max_steps": 70},
    }


def shock(mach, speed):
    """A shock that runs to the left, into gas of density and pressure 1."""
    density, inflow = 6 * mach**2 / (mach**2 + 5), mach * 1.4**0.5
    velocity = f"where(x < 0.7, {inflow}, {inflow / density}) - {speed}"
    return tube(
        f"where(x < 0.7, 1, {density})", velocity, f"where(x < 0.7, 1, {(7 * mach**2 - 1) / 6})"
    )


HARD = [
    (tube("where(x < 0.5, 1, 0.15)", 0, 1), "strong contact near x = 0.4"),
    (tube("where(x < 0.5, 1e-17, 1e-20)", 5e9, 1), "strong contact"),
    (shock(3, 0.1), "strong shock near x = 0.6"),
    (shock(1.7, 0.1), "slow shock"),
    (tube(1, "where(x < 0.5, 5, -5)", 1, gamma=1.001), "shock"),
    (tube(1, 0, 1e-4, inflow={"density": 1, "velocity_x": 3, "pressure": 1e-4}), "strong shock"),
    (tube(1, 0, 1, inflow={"density": 0.1, "velocity_x": 80, "pressure": 1}), "strong shock"),
]


@pytest.mark.parametrize(("tables", "found"), HARD)
def test_it_names_the_flow_and_the_cure(tmp_path, tables, found):
    (warning,) = run_case(load_case(tables, TECNO), tmp_path).warnings
    assert found in warning
    assert "--set scheme.flux=adaptive" in warning


def test_the_cure_ends_it(tmp_path):
    cured = load_case(HARD[0][0], {"scheme.flux": "adaptive"})
    assert run_case(cured, tmp_path).warnings == ()


def test_it_looks_along_every_axis(tmp_path):
    layers = {"grid.cells": [6, 40], "initial": {"density": "where(y < 0.1, 1, 9)", "pressure": 1}}
    case = load_case("kh256", TECNO | layers | {"time.max_steps": 1})
    assert "contact near x = " in run_case(case, tmp_path).warnings[0]


@pytest.mark.parametrize(
    ("source", "overrides"),
    [
        ("sod", {}),
        ("sod", {"grid.cells": 50, "scheme": {"reconstruction": "eno3"}}),
        ("sod", {"grid.cells": 100, "time.cfl": 0.1, "scheme": {"reconstruction": "sp-weno"}}),
        ("vortex", {"grid.cells": [24, 24], "time.max_steps": 20}),
        ("kh256", {"grid.cells": [32, 32], "time.end": 1}),
        ("burgers-shock", {}),
        (tube("exp(5 * sin(2 * pi * x))", 0, 1), {"grid.cells": 200}),
        (shock(1.7, 1.7 * 1.4**0.5), {}),
    ],
)
def test_it_is_quiet_on_smooth_flows_and_mild_shocks(tmp_path, source, overrides):
    assert run_case(load_case(source, TECNO | overrides), tmp_path).warnings == ()
