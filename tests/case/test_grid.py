"""The keys that stretch a grid or make it radial: the cells that they give, and their refusals."""

import pickle

import numpy as np
import pytest
from problems import box, solved

from hpcweno import InputError, Simulation, load_case
from hpcweno.case import parse_case
from hpcweno.observers import case_warnings


def line(stretch, cells=200, boundary="outflow", **overrides):
    return box([cells], boundary, grid__x=[-3, 7], grid__stretch={"x": stretch}, **overrides)


@pytest.mark.parametrize("fine", [[-1, 3], [-3, 0], [6, 7], 7, [2], [-2, 6.5]], ids=str)
@pytest.mark.parametrize("ratio", [1, 3, 20])
def test_graded_cells_are_equal_where_fine_and_grow_to_the_ratio(fine, ratio):
    grid = line({"fine": fine, "ratio": ratio}, 20_000).geometry
    faces, ends = grid.faces(0), np.atleast_1d(fine)[[0, -1]]
    widths, x = np.diff(faces), grid.centres(0)
    assert faces[[0, -1]].tolist() == [-3, 7]
    np.testing.assert_allclose(grid.widths(0), widths, rtol=1e-8)
    np.testing.assert_allclose(widths[(ends[0] <= x) & (x <= ends[1])], widths.min(), rtol=1e-8)
    assert np.interp(ends[0], x, widths) == pytest.approx(widths.min(), rel=1e-6)
    assert widths[0 if sum(ends) > 4 else -1] == pytest.approx(ratio * widths.min(), rel=1e-5)
    assert (np.diff(widths[x > ends[1]]) > -1e-12).all()
    assert (np.diff(widths[x < ends[0]]) < 1e-12).all()


def test_a_formula_places_the_centres_and_its_slope_is_their_width():
    case = line("sinh(k * s) / sinh(k)", 40, parameters={"k": 3, "s": 100})
    s = (np.arange(40) + 0.5) / 40
    np.testing.assert_allclose(case.grid.centres(0), -3 + 10 * np.sinh(3 * s) / np.sinh(3))
    slope = 10 * 3 * np.cosh(3 * s) / np.sinh(3) / 40
    np.testing.assert_allclose(case.geometry.widths(0)[:-3], slope[:-3], rtol=1e-8)


def test_a_symmetric_grading_gives_symmetric_cells_to_the_bit():
    x = box([31], grid__x=[-2, 2], grid__stretch={"x": {"fine": [-0.3, 0.3], "ratio": 5}})
    assert np.array_equal(x.grid.centres(0), -x.grid.centres(0)[::-1])


def test_dx_is_each_cells_own_width():
    case = pickle.loads(pickle.dumps(line({"fine": 0, "ratio": 4}, initial__density="dx")))
    np.testing.assert_allclose(Simulation(case).field("density"), np.diff(case.geometry.faces(0)))


@pytest.mark.parametrize(
    ("geometry", "cells", "volume"),
    [
        ("axisymmetric", [7, 200], 3 * np.pi * 4),
        ("cylindrical", [200], np.pi * 4),
        ("spherical", [200], 4 / 3 * np.pi * 8),
    ],
)
def test_volumes_are_those_of_the_whole_body(geometry, cells, volume):
    radius = "xy"[len(cells) - 1]
    keys = {
        "grid__x": [0, 3],
        f"grid__{radius}": [0, 2],
        "grid__stretch": {"x": "s^2 / 4 + s * 0.75"},
    }
    case = box(cells, "reflecting", grid__geometry=geometry, **keys)
    assert case.geometry.volumes().sum() == pytest.approx(volume, rel=3e-5)
    assert parse_case(case.to_toml()) == case


def test_a_jump_of_more_than_a_tenth_draws_a_warning():
    def warnings(growth, boundary="outflow"):
        stretch = f"({growth}^(40 * s) - 1) / ({growth}^40 - 1)"
        return case_warnings(line(stretch, 40, boundary))

    assert warnings(1.09) == []
    assert "grid.stretch.x changes the cells' width by 1" in warnings(1.11)[0]
    assert warnings(1.02) == [] != warnings(1.02, "periodic")


def test_an_inner_radius_that_the_cells_do_not_resolve_draws_a_warning():
    def warnings(bore):
        return case_warnings(box([16], "reflecting", grid__geometry="spherical", grid__x=[bore, 1]))

    assert warnings(0) == warnings(0.06) == []
    assert "the inner radius of 0.05 is less than" in warnings(0.05)[0]


AXISYMMETRIC = {"grid.geometry": "axisymmetric", "boundary.y": ["axis", "outflow"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid.stretch.x": "1 - s"}, "grid.stretch.x: must rise from 0 at s = 0 to 1"),
        ({"grid.stretch.x": "sinh(5 * s)"}, "goes from 0 to 74.2"),
        ({"grid.stretch.y": "s + sin(2 * pi * s) / 3"}, "grid.stretch.y: must rise all the way"),
        ({"grid.stretch.x": "s + sqrt(s * (s - 1))"}, "is not finite at s"),
        ({"grid.stretch.x": "s / 100 + 0.99 * (s > 0.5)"}, "changes too abruptly"),
        ({"grid.stretch.x": "x^2"}, "must be a formula of s"),
        ({"grid.stretch.x": 1.1}, "expected { fine = ..., ratio = ... } or a formula"),
        ({"grid.stretch.z": "s"}, "a 2D grid has no z"),
        ({"grid.stretch.x": {"fine": [0.5, 2], "ratio": 2}}, "fine must lie within grid.x"),
        ({"grid.stretch.x": {"fine": [0.6, 0.5], "ratio": 2}}, "expected one place"),
        ({"grid.stretch.x": {"fine": 0.5, "ratio": 0.5}}, "ratio: must lie between 1 and"),
        ({"grid.stretch.x": {"fine": 0.5}}, "ratio: missing"),
        ({"grid.geometry": "spherical"}, "a 2D one may be cartesian or axisymmetric"),
        ({"boundary.y": ["axis", "outflow"]}, '"axis" is the side at radius 0'),
        (AXISYMMETRIC | {"boundary.x": "axis"}, '"axis" is the side at radius 0'),
        (AXISYMMETRIC | {"boundary.y": "axis"}, '"axis" is the side at radius 0'),
        (AXISYMMETRIC | {"grid.y": [0.1, 1]}, '"axis" is the side at radius 0'),
        (AXISYMMETRIC | {"grid.y": [-1, 1]}, "grid.y: is a radius, which cannot be negative"),
        (AXISYMMETRIC | {"boundary.y": "outflow"}, 'radius 0 must be "axis", not outflow'),
        (AXISYMMETRIC | {"boundary.y": "periodic"}, 'radius 0 must be "axis", not periodic'),
        (AXISYMMETRIC | {"boundary.y": "periodic", "grid.y": [1, 2]}, "cannot be periodic"),
        (AXISYMMETRIC | {"scheme.flux": "tecno"}, "needs the adaptive flux, not tecno"),
        (AXISYMMETRIC | {"scheme.network": "tuned-tecno"}, "needs the adaptive flux"),
        (AXISYMMETRIC | {"equation.kind": "burgers", "initial": {"u": 1}}, "are for the Euler"),
        ({"initial.centre": [0, 0]}, "places the flow of an initial.file"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(changes, message):
    with pytest.raises(InputError) as caught:
        box([20, 20], "outflow").with_overrides(changes)
    assert message in str(caught.value)


def test_nothing_planar_passes_for_radial():
    with pytest.raises(InputError, match="riemann_split: gives the solution in the plane"):
        load_case("sod", {"grid.geometry": "spherical", "boundary.x": "reflecting"})
    with pytest.raises(InputError, match="needs the adaptive flux"):
        Simulation(
            load_case("sedov-sphere", {"scheme.reconstruction": "dsp-weno"}), network="tuned-tecno"
        )
    for name in "spacing", "cell_volume":
        with pytest.raises(InputError, match="no one"):
            getattr(line("s^2").grid, name)


def test_a_classical_reconstruction_takes_the_adaptive_flux_on_a_radial_grid():
    assert load_case("sedov-sphere", {"scheme.reconstruction": "eno3"}).scheme.flux == "adaptive"


def test_a_tracer_keeps_a_name_that_has_become_a_key():
    case = box([8], equation__tracers=["centre"], initial__centre=0.25, time__max_steps=1)
    assert solved(parse_case(case.to_toml())).field("centre") == pytest.approx(0.25)
