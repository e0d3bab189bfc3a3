"""What a change of units, direction or last digits must not change."""

import numpy as np
import pytest
from problems import box, solved, tube

from hpcweno import load_case


def sod(density=1.0, pressure=1.0, length=1.0, **overrides):
    speed = (pressure / density) ** 0.5
    left, right = (density, 0.75 * speed, pressure), (0.125 * density, 0, 0.1 * pressure)
    case = tube(left, right, 0.3, 0.2 * length / speed, **overrides)
    stretched = {
        f"initial.{name}": f"where(x < {0.3 * length}, {a}, {b})"
        for name, a, b in zip(case.fields, left, right, strict=True)
    }
    fields = solved(
        case.with_overrides({**stretched, "grid.x": [0, length], "exact": None})
    ).gather()
    return np.array(list(fields.values())) / [[density], [speed], [pressure]]


@pytest.mark.parametrize("units", [(1.225, 101325.0, 2.0), (1.67e-24, 1.38e-12, 3.086e18)])
def test_units_do_not_matter(units):
    assert np.abs(sod(*units) - sod()).max() < 1e-5
    released = {"scheme__network": "tuned-tecno"}
    assert np.abs(sod(*units, **released) - sod(**released)).max() < 1e-5
    assert np.abs(sod(*units, scheme__rescale=False, **released) - sod(**released)).max() > 1e-3


@pytest.mark.parametrize("kind", ["burgers", "advection"])
def test_the_size_of_a_scalar_does_not_matter(kind):
    def u(size):
        end = 0.3 / size if kind == "burgers" else 0.3
        case = box([100], kind=kind, initial__u=f"{size} * (x < 0.4)", time__end=end)
        return solved(case).field("u") / size

    assert np.abs(u(1e-20) - u(1)).max() < 1e-5


def test_a_shock_runs_left_as_it_runs_right():
    mirrored = solved(tube((0.125, 0, 0.1), (1, -0.75, 1), 0.7)).gather()
    assert (
        np.abs(np.array(list(mirrored.values()))[:, ::-1] * [[1], [-1], [1]] - sod()).max() < 1e-6
    )


@pytest.mark.parametrize(
    "nudged", [(1 + 1e-13, 0.75, 1), (1, 0.75 + 1e-13, 1), (1, 0.75, 1 - 1e-13)]
)
def test_round_off_in_the_data_is_not_amplified(nudged):
    fields = solved(tube(nudged, (0.125, 0, 0.1), 0.3)).gather()
    assert np.abs(np.array(list(fields.values())) - sod()).max() < 1e-7


@pytest.mark.parametrize("sensor", [False, True])
@pytest.mark.parametrize(("name", "end"), [("riemann3", 0.3), ("implosion", 0.2)])
def test_symmetry_about_the_diagonal_is_kept_to_the_bit(vector_path, name, end, sensor):
    settings = {"grid.cells": [43, 43], "time.end": end, "scheme.shock_sensor": sensor}
    density, u, v, pressure = solved(load_case(name, settings)).gather().values()
    assert np.array_equal([density, u, pressure], [density.T, v.T, pressure.T])
