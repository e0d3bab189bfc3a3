"""Agreement with Charles and Ray's tables, and with their solver run with their network."""

import numpy as np
import plain_scheme
import pytest
from problems import solved, state

import hpcweno
from hpcweno.analysis.convergence import converge
from hpcweno.analysis.scoreboard import score
from hpcweno.case import load_case
from hpcweno.kernels import ghost_cells
from hpcweno.networks import load_network
from hpcweno.parallel import Team
from hpcweno.solver import Simulation

COMPARED = ("eno3", "sp-weno", "sp-wenoc", "dsp-weno")
AS_PUBLISHED = {"scheme.flux": "tecno", "scheme.positivity": False}

# (case, cells, norm): the error of each of COMPARED.
PUBLISHED_ERRORS = {
    ("advection-sine", 100, "l1"): (3.23e-5, 6.88e-5, 6.76e-5, 9.09e-5),
    ("advection-sine", 200, "l1"): (4.04e-6, 7.60e-6, 7.46e-6, 8.70e-6),
    ("advection-sine", 100, "l2"): (1.43e-5, 6.08e-5, 5.69e-5, 5.77e-5),
    ("advection-sine", 200, "l2"): (1.79e-6, 8.40e-6, 7.91e-6, 5.79e-6),
    ("advection-sine", 100, "linf"): (9.20e-6, 1.05e-4, 9.77e-5, 1.13e-4),
    ("advection-sine", 200, "linf"): (1.10e-6, 2.02e-5, 1.91e-5, 1.11e-5),
    ("advection-sine4", 100, "l1"): (1.48e-3, 1.47e-3, 1.45e-3, 2.07e-3),
    ("advection-sine4", 200, "l1"): (1.98e-4, 1.62e-4, 1.60e-4, 2.30e-4),
    ("advection-sine4", 100, "l2"): (7.02e-4, 9.88e-4, 9.71e-4, 1.14e-3),
    ("advection-sine4", 200, "l2"): (9.44e-5, 1.35e-4, 1.34e-4, 1.37e-4),
    ("advection-sine4", 100, "linf"): (6.38e-4, 1.33e-3, 1.30e-3, 1.75e-3),
    ("advection-sine4", 200, "linf"): (9.22e-5, 2.21e-4, 2.19e-4, 2.07e-4),
    ("vortex", 50, "l1"): (1.17e-1, 7.56e-2, 7.51e-2, 2.09e-1),
}

# From an independent implementation, in the order of scoreboard.COLUMNS.
SCOREBOARD = {
    "eno3": (0.00218, 0.0252, 0.128, 0.119, 0.0980, 0.000292, 0.436, 2.58e-5),
    "sp-weno": (0.00267, 0.318, 0.138, 1.00, 0.0806, 0.0908, 1.85, 1.80e-5),
    "sp-wenoc": (0.00251, 0.240, 0.113, 0.515, 0.0805, 0.0860, 1.62, 1.79e-5),
    "dsp-weno": (0.00203, 0.0366, 0.115, 0.0876, 0.0965, 0.00569, 0.657, 2.76e-5),
}


@pytest.fixture
def network(request, reconstruction):
    """The authors' network, asked for only where it is used, so that the other rows never skip."""
    if reconstruction == "dsp-weno":
        return load_network(request.getfixturevalue("published_weights"))
    return None


@pytest.mark.parametrize("reconstruction", COMPARED)
@pytest.mark.parametrize(("name", "cells", "norm"), PUBLISHED_ERRORS)
def test_coarse_rows_of_the_tables(name, cells, norm, reconstruction, network):
    case = load_case(name, {**AS_PUBLISHED, "scheme.reconstruction": reconstruction})
    (level,) = converge(case, [cells], Team(), network)
    expected = PUBLISHED_ERRORS[name, cells, norm][COMPARED.index(reconstruction)]
    assert level.errors[case.fields[0]][norm] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("reconstruction", COMPARED)
def test_values_at_faces_converge_at_third_order(reconstruction, network):
    def wave(x):
        return np.sin(10 * np.pi * x) + x

    ghosts = ghost_cells(reconstruction)
    errors = []
    for cells in (160, 320, 640, 1280):
        centres = (np.arange(-ghosts, cells + ghosts) + 0.5) / cells
        minus, plus = hpcweno.reconstruct(wave(centres), reconstruction, network=network)
        exact = wave(np.arange(cells + 1) / cells)
        errors.append(np.abs(minus - exact)[1:].mean() + np.abs(plus - exact)[:-1].mean())
    assert -np.diff(np.log2(errors)).max() >= (2.95 if reconstruction == "eno3" else 3)


@pytest.mark.parametrize("reconstruction", COMPARED)
def test_scoreboard(reconstruction, network):
    scores = tuple(score(reconstruction, network).values())
    assert scores == pytest.approx(SCOREBOARD[reconstruction], rel=0.02)


def difference_from_the_authors(file, name, overrides, weights):
    """Return the mean |ours - theirs| of the worst field."""
    case = load_case(name, {**AS_PUBLISHED, **overrides})
    ours = solved(case, network=load_network(weights)).gather()
    theirs = np.genfromtxt(weights.with_name(f"{file}.csv"), delimiter=",", names=True)
    return np.max([np.abs(ours[field].ravel() - theirs[field]).mean() for field in case.fields])


@pytest.mark.parametrize(
    ("file", "name", "overrides"),
    [
        ("sod-400", "sod", {}),
        ("kh-32", "kh256", {"grid.cells": [32, 32], "time.end": 0.25}),
        ("riemann3-40-roe", "riemann3", {"grid.cells": [40, 40]}),
    ],
)
def test_final_states_of_the_authors_solver(file, name, overrides, published_weights):
    assert difference_from_the_authors(file, name, overrides, published_weights) < 1e-5


def test_final_state_of_the_authors_solver_with_rusanov_dissipation(published_weights):
    # This run amplifies the network's single-precision rounding until branches of the scheme flip,
    # which moves it by up to 2e-3. Another reconstruction or dissipation ends over 2e-2 away.
    overrides = {"grid.cells": [40, 40], "scheme.dissipation": "rusanov"}
    problem = ("riemann3-40-rusanov", "riemann3", overrides, published_weights)
    assert difference_from_the_authors(*problem) < 5e-3


@pytest.mark.parametrize("dissipation", ["roe", "rusanov"])
def test_steps_of_that_problem_are_those_of_the_plain_version(dissipation, published_weights):
    overrides = {"grid.cells": [8, 8], "scheme.dissipation": dissipation, "scheme.rescale": False}
    case = load_case("riemann3", {**AS_PUBLISHED, **overrides})
    network = load_network(published_weights)
    simulation = Simulation(case, Team(), network=network)
    expected = state(simulation)
    for _ in range(3):
        before = simulation.time
        simulation.take_step(case.time.end)
        expected = plain_scheme.step(expected, simulation.time - before, case, network)
    np.testing.assert_allclose(state(simulation), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("advection-sine", [400, 1000]), ("advection-sine4", [400, 1000]), ("vortex", [50, 100])],
)
def test_the_papers_recipe_gives_third_order(name, cells):
    case = load_case(name, {"scheme.network": "paper-recipe"})
    _, fine = converge(case, cells, Team())
    assert fine.rates[case.fields[0]]["l1"] > 2.95


def test_the_papers_recipe_rings_far_less_than_sp_weno():
    learned, classical = score(network=load_network("paper-recipe")), score("sp-weno")
    for column in ("sod_excess_tv", "lax_excess_tv"):
        assert learned[column] < classical[column] / 5
