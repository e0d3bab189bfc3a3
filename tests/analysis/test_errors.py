"""Exact solutions and the measures of error."""

import numpy as np
import pytest

from hpcweno.analysis.convergence import error_norms, excess_variation, overshoot
from hpcweno.analysis.exact import exact_fields
from hpcweno.case import load_case
from hpcweno.parallel import Team
from hpcweno.solver import Simulation


def plane(cells, initial, exact):
    return load_case(
        {
            "equation": {"kind": "advection", "velocity": [1.0, 0.5]},
            "grid": {"cells": cells, "x": [0, 2], "y": [0, 3]},
            "boundary": {"x": "periodic", "y": "periodic"},
            "initial": {"u": initial},
            "exact": {"u": exact},
            "scheme": {"reconstruction": "eno3"},
            "time": {"end": 1},
        }
    )


def test_exact_formulas_follow_the_time_and_the_cells_asked_for():
    case = plane([4, 6], "x", "x + 10 * y + 100 * t")
    fields = exact_fields(case, 2.0, [np.array([0, 3]), np.array([1])])
    assert fields["u"].tolist() == [[207.75, 209.25]]


def test_a_tube_starts_from_its_initial_states():
    fields = exact_fields(load_case("sod", {"grid.cells": 10}), 0.0)
    assert fields["density"].tolist() == [1] * 3 + [0.125] * 7
    assert fields["velocity_x"].tolist() == [0.75] * 3 + [0] * 7


def test_a_tube_is_solved_about_its_split_with_its_gamma():
    # Noh's shocks leave x = 0.5 at speed 1/3, with four times the density between them.
    density = exact_fields(load_case("noh", {"grid.cells": 10}), 0.6)["density"]
    np.testing.assert_allclose(density, [1, 1, 1, 4, 4, 4, 4, 1, 1, 1], rtol=1e-4)


@pytest.mark.parametrize("unit", [1.0, 1e-200, 1e200])
def test_norms_are_the_integrals_of_the_error(unit):
    # More cells than one slab, so that each slab must meet its own part of the exact solution.
    case = plane([300, 500], f"{unit} * sin(x)", f"{unit} * (sin(x) + y - 1)")
    norms = error_norms(Simulation(case, Team()))["u"]
    expected = {"l1": 2 * 2.5, "l2": np.sqrt(2 * 3), "linf": 2 - 0.003}
    assert {norm: value / unit for norm, value in norms.items()} == pytest.approx(expected, 1e-5)


def test_an_exact_state_has_no_error():
    norms = error_norms(Simulation(plane([8, 8], "x * y", "x * y"), Team()))
    assert norms == {"u": {"l1": 0, "l2": 0, "linf": 0}}


def test_a_case_with_no_exact_solution_has_no_norms():
    case = load_case("shu-osher", {"scheme.reconstruction": "eno3"})
    assert error_norms(Simulation(case, Team())) == exact_fields(case, 1.0) == {}


def test_ringing_counts_twice_in_the_variation_and_once_in_the_overshoot():
    ringing = [0, -0.125, 0.5, 1.25, 1]
    assert excess_variation(ringing, [0, 0, 1, 1, 1]) == 0.75
    assert overshoot(ringing, 0, 1) == 0.25
    assert overshoot(ringing, 0, 2) == 0.125
    assert overshoot(ringing, -1, 2) == 0
