"""Derived fields against their formulas, worked out by hand."""

import numpy as np
import pytest

from hpcweno import load_case
from hpcweno.derived import Patch, derived_names, field_names, read_field

BOUNDS = {"x": [0, 2 * np.pi], "y": [-np.pi, np.pi], "z": [1, 1 + 2 * np.pi]}


def gas(cells, side="periodic"):
    axes = "xyz"[: len(cells)]
    return load_case(
        {
            "equation": {"kind": "euler", "gamma": 1.5, "gas_constant": 2},
            "grid": {"cells": list(cells)} | {axis: BOUNDS[axis] for axis in axes},
            "boundary": dict.fromkeys(axes, side),
            "initial": {"density": 1, "pressure": 1},
            "time": {"end": 1},
        }
    )


def centres(case):
    """Return x, y and z in every cell; zero for an axis that the grid lacks."""
    along = [case.grid.centres(axis) for axis in range(case.grid.dimensions)]
    return [*np.meshgrid(*along[::-1], indexing="ij")[::-1], 0, 0][:3]


def whole(case):
    return tuple(slice(0, count) for count in case.grid.shape)


def patch_of(case, fields, region=None):
    def read(name, region):
        assert all(0 <= p.start < p.stop <= n for p, n in zip(region, case.grid.shape, strict=True))
        return fields[name][region]

    return Patch(case, read, region or whole(case))


def waves(case):
    """Return a flow with no symmetry about any wall, and its derived fields."""
    x, y, z = centres(case)
    dimensions = case.grid.dimensions
    numbers = np.array([[1, 1, -1], [2, -1, 1], [-1, 1, 1], [1, 1, 1]])
    phases = [a * x + b * y + c * z + 0.3 for a, b, c in numbers]
    fields = {f"velocity_{axis}": np.sin(phase) for axis, phase in zip("xyz", phases, strict=False)}
    fields["density"] = 2 + np.sin(phases[3])
    gradient = np.zeros((3, 3, *case.grid.shape))
    for i, j in np.ndindex(dimensions, dimensions):
        gradient[i, j] = numbers[i, j] * np.cos(phases[i])
    strain, rotation = ((gradient + sign * gradient.swapaxes(0, 1)) / 2 for sign in (1, -1))
    curl = 2 * np.array([rotation[2, 1], rotation[0, 2], rotation[1, 0]])
    return fields, {
        "divergence": np.trace(gradient),
        **dict(zip(("vorticity_x", "vorticity_y", "vorticity_z"), curl, strict=True)),
        "vorticity": np.linalg.norm(curl, axis=0) if dimensions == 3 else curl[2],
        "q_criterion": (rotation**2 - strain**2).sum(axis=(0, 1)) / 2,
        "schlieren": np.sqrt(dimensions) * np.abs(np.cos(phases[3])),
    }


GRIDS = [(24,), (28, 20), (14, 12, 10)]


@pytest.mark.parametrize("side", ["periodic", "reflecting", "outflow"])
@pytest.mark.parametrize("cells", GRIDS, ids=str)
def test_derivatives_are_of_fourth_order_up_to_the_sides(cells, side):
    errors = []
    for factor in 2, 4:
        case = gas([factor * count for count in cells], side)
        fields, exact = waves(case)
        computed = patch_of(case, fields)
        names = [name for name in exact if name in field_names(case)]
        errors.append([np.abs(computed[name] - exact[name]).max() for name in names])
    assert len(names) == {1: 2, 2: 5, 3: 7}[len(cells)]
    assert np.log2(np.divide(*errors)).min() > 3.5
    assert max(errors[1]) < 2e-3


def test_the_fields_without_derivatives():
    case = gas((3, 2))
    values = {"density": 4, "velocity_x": -3, "velocity_y": 4, "pressure": 24}
    computed = patch_of(case, {name: np.full((2, 3), value) for name, value in values.items()})
    expected = {
        "speed": 5,
        "sound_speed": 3,
        "mach": 5 / 3,
        "temperature": 3,
        "internal_energy": 12,
        "entropy": np.log(3),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(computed[name], value, rtol=1e-15)


@pytest.mark.parametrize("side", ["periodic", "reflecting"])
@pytest.mark.parametrize("cells", [(7,), (9, 3), (1, 6), (6, 2, 7)], ids=str)
def test_a_cell_has_the_same_bits_in_any_region(cells, side, monkeypatch):
    case, generator = gas(cells, side), np.random.default_rng(1)
    fields = {name: generator.uniform(1, 2, case.grid.shape) for name in case.fields}
    everywhere = patch_of(case, fields)
    for _ in range(20):
        ends = (sorted(generator.choice(n + 1, 2, replace=False)) for n in case.grid.shape)
        region = tuple(slice(*pair) for pair in ends)
        for name in field_names(case):
            np.testing.assert_array_equal(
                patch_of(case, fields, region)[name], everywhere[name][region]
            )
    monkeypatch.setattr("hpcweno.derived.fields.READ_CELLS", 2)
    in_slabs = read_field(case, "schlieren", lambda name, part: fields[name][part], whole(case))
    np.testing.assert_array_equal(in_slabs, everywhere["schlieren"])


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 9])
def test_a_thin_axis_is_exact_for_the_highest_degree_that_it_can_hold(count):
    case, degree = gas((count,), "outflow"), min(count - 1, 4)
    polynomial, x = np.polynomial.Polynomial(np.ones(degree + 1)), case.grid.centres(0)
    slope = patch_of(case, {"velocity_x": polynomial(x)})["divergence"]
    np.testing.assert_allclose(slope, polynomial.deriv()(x), rtol=1e-12)


def test_a_constant_has_no_slope_and_a_mirror_image_the_mirrored_one():
    case = gas((11,), "reflecting")
    assert not patch_of(case, {"velocity_x": np.full(11, 0.1)})["divergence"].any()
    values = np.random.default_rng(2).normal(size=11)
    slope, mirrored = (
        patch_of(case, {"velocity_x": u})["divergence"] for u in (values, -values[::-1])
    )
    np.testing.assert_array_equal(mirrored, slope[::-1])


def test_a_small_region_reads_only_the_cells_near_it():
    case, asked = gas((1000, 1000)), []

    def read(name, region):
        asked.append(np.ones([part.stop - part.start for part in region]))
        return asked[-1]

    Patch(case, read, (slice(0, 1), slice(500, 503)))["vorticity"]
    assert sum(values.size for values in asked) == (3 + 4) + (3 + 3 * 4)


def test_the_names_follow_the_stored_fields():
    assert derived_names(["u"]) == ("schlieren",)
    assert "vorticity" not in derived_names(["density", "velocity_x", "pressure"])
    with pytest.raises(KeyError, match="only density"):
        patch_of(gas((4, 4)), {})["vorticity_x"]
