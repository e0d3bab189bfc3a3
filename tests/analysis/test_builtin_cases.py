"""The built-in cases on small grids."""

import numpy as np
import pytest
from problems import solved

from hpcweno.analysis.convergence import error_norms
from hpcweno.case import builtin_cases, load_case
from hpcweno.parallel import Team
from hpcweno.solver import Simulation

# Cells, and the L1 error of the first field with `paper-recipe`, as this code once gave it.
PINNED_ERRORS = {
    "advection-sine": (50, 1.144e-3),
    "advection-sine4": (50, 1.765e-2),
    "advection-shapes": (100, 9.613e-2),
    "burgers-shock": (100, 2.460e-2),
    "sod": (100, 6.629e-3),
    "lax": (100, 0.1940),
    "vortex": ([32, 32], 0.6306),
}

# Cells, and the final totals of a closed or periodic domain, integrated by hand at t = 0.
KELVIN_HELMHOLTZ = {"mass": 1.5, "momentum_x": -0.25, "momentum_y": 0, "energy": 6.4375375}
CORNER = 78 / 24**2  # the share of the implosion's cells that start light
CONSERVED = {
    "burgers-mixed": (160, {"mass": 4.5}),
    "blast-waves": (400, {"mass": 1, "energy": (100 + 0.008 + 10) / 0.4}),
    "implosion": (
        [24, 24],
        {"mass": 0.09 * (1 - 0.875 * CORNER), "energy": 0.09 * (1 - 0.86 * CORNER) / 0.4},
    ),
    "kh256": ([32, 32], KELVIN_HELMHOLTZ),
    "kh512": ([24, 24], KELVIN_HELMHOLTZ),
}

# Cells, the row to look along, a density inside the last shock on it, and where the
# Rankine-Hugoniot conditions put that shock.
SHOCKS = {
    "noh": (100, 0, 2.5, 0.5 + 1 / 3),
    "shu-osher": (200, 0, 2.0, -4 + 3 * np.sqrt(1.4) * 1.8),
    "riemann12": ([40, 40], -1, 0.77, 0.5 + 0.25 * 0.7276 / (1 - 0.5313)),
    "riemann3": ([40, 40], -1, 1.0, 0.5 - 0.3 * 0.5323 * 1.206 / (1.5 - 0.5323)),
    "double-mach": ([96, 24], -1, 4.7, 1 / 6 + (47 / 48 + 20 * 0.2) / np.sqrt(3)),
}


def finished(name, cells, **scheme):
    overrides = {f"scheme.{key}": value for key, value in scheme.items()}
    simulation = Simulation(load_case(name, {"grid.cells": cells, **overrides}), Team())
    simulation.advance()
    assert simulation.time == simulation.case.time.end
    return simulation


@pytest.mark.parametrize(
    "name", sorted(set(builtin_cases()) - {*PINNED_ERRORS, *CONSERVED, *SHOCKS, "sedov"})
)
def test_every_other_case_takes_its_first_steps(name):
    cells = [16] * load_case(name).grid.dimensions
    simulation = Simulation(load_case(name, {"grid.cells": cells, "time.max_steps": 3}), Team())
    simulation.advance()
    assert simulation.time > 0
    assert np.isfinite(simulation.record()).all()


@pytest.mark.parametrize("name", PINNED_ERRORS)
def test_regression_of_the_error_against_the_exact_solution(name):
    cells, expected = PINNED_ERRORS[name]
    simulation = finished(name, cells, network="paper-recipe")
    error = error_norms(simulation)[simulation.case.fields[0]]["l1"]
    assert error == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("name", CONSERVED)
def test_totals_are_kept_while_entropy_is_dissipated(name):
    cells, totals = CONSERVED[name]
    end = finished(name, cells)
    first, last = (
        dict(zip(end.equation.history_columns, simulation.record(), strict=True))
        for simulation in (Simulation(end.case, Team()), end)
    )
    assert {total: last[total] for total in totals} == pytest.approx(totals, rel=1e-11, abs=1e-12)
    assert last["entropy"] < first["entropy"] - 1e-4


@pytest.mark.parametrize("name", SHOCKS)
def test_the_shock_is_within_a_cell_of_its_place(name):
    cells, row, level, expected = SHOCKS[name]
    simulation = finished(name, cells)
    grid = simulation.case.grid
    above = np.atleast_2d(simulation.field("density"))[row] > level
    face = np.flatnonzero(np.diff(above))[-1]
    assert grid.centres(0)[face : face + 2].mean() == pytest.approx(expected, abs=grid.spacing[0])


@pytest.mark.parametrize("reconstruction", ["dsp-weno", "mp5", "deep-mp5"])
def test_sedovs_shock_is_round_and_at_the_radius_of_the_similarity_solution(reconstruction):
    scheme = {"scheme.reconstruction": reconstruction, "time.max_steps": 1000}
    simulation = solved(
        load_case("sedov", {"grid.cells": [40, 40], "parameters.radius": 0.08, **scheme})
    )
    assert simulation.time == 1
    density, x = simulation.field("density"), simulation.case.grid.centres(0)
    for ray, radii in [(density[0], x), (density.diagonal(), np.sqrt(2) * x)]:
        # The shock stands where the density is halfway down from its peak.
        front = slice(ray.argmax(), ray.argmax() + 4)
        radius = np.interp(-(ray.max() + 1) / 2, -ray[front], radii[front])
        assert radius == pytest.approx(1, abs=x[1] - x[0])
