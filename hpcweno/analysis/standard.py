"""Twelve standard problems of gas dynamics in 1D, and the errors of Athena++ on the same grids."""

from collections.abc import Mapping
from functools import cache
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import numpy as np

from hpcweno.analysis.errors import excess_variation, total_variation
from hpcweno.analysis.exact import exact_field
from hpcweno.case import Case, load_builtin, load_case
from hpcweno.equations import Array
from hpcweno.errors import SolverError
from hpcweno.gas.riemann import Gas
from hpcweno.networks import Network
from hpcweno.parallel import Team
from hpcweno.solver import Simulation

# Where no exact solution is known, mp5 on a grid this many times finer stands in for it.
REFINEMENT = 16
# What a built-in case chooses for itself gives way to this, so that all problems are run alike.
_COMMON = {"time.cfl": 0.4, "time.integrator": "ssp-rk3", "scheme.shock_sensor": False}


class Result(NamedTuple):
    """The L1 error of the density over its mean, and its excess variation over the true one."""

    error: float
    excess_variation: float


class Problem(NamedTuple):
    """A built-in case's name, or a case's tables; its cells; and the result of Athena++."""

    source: str | Mapping[str, Any]
    cells: int
    athena: Result


def _line(boundary: str, end: float, **tables: Any) -> dict[str, Any]:
    return {
        "equation": {"kind": "euler", "gamma": 1.4},
        "grid": {"x": [0, 1]},
        "boundary": {"x": boundary},
        "time": {"end": end},
        **tables,
    }


def _tube(left: Gas, right: Gas, split: float, end: float) -> dict[str, Any]:
    states = zip(("density", "velocity_x", "pressure"), left, right, strict=True)
    initial = {name: f"where(x < {split}, {a}, {b})" for name, a, b in states}
    return _line("outflow", end, initial=initial, exact={"riemann_split": split})


def _one_period(density: str) -> dict[str, Any]:
    initial = {"density": density, "velocity_x": 1, "pressure": 1}
    return _line("periodic", 1, initial=initial, exact={"density": density})


# Athena++ is by Stone, Tomida, White and Felker (2020). These are its results with PPM on
# characteristic variables, HLLC and RK3.
PROBLEMS = {
    "sod": Problem("sod", 400, Result(2.44e-3, 0.01)),
    "lax": Problem("lax", 200, Result(16.5e-3, 0.01)),
    "double rarefaction": Problem(
        _tube(Gas(1, -2, 0.4), Gas(1, 2, 0.4), 0.5, 0.15), 400, Result(6.40e-3, 0.01)
    ),
    "strong blast": Problem(
        _tube(Gas(1, 0, 1000), Gas(1, 0, 0.01), 0.5, 0.012), 400, Result(24.9e-3, 0.01)
    ),
    "colliding shocks": Problem(
        _tube(Gas(5.99924, 19.5975, 460.894), Gas(5.99242, -6.19633, 46.095), 0.4, 0.035),
        400,
        Result(9.09e-3, 0.10),
    ),
    "slow shock": Problem(
        _tube(Gas(3.86, -0.81, 10.33), Gas(1, -3.44, 1), 0.5, 2), 200, Result(7.54e-3, 1.03)
    ),
    "noh": Problem("noh", 400, Result(3.93e-3, 0.30)),
    "leblanc": Problem("leblanc", 400, Result(4.01e-3, 0.01)),
    "square wave": Problem(_one_period("where(abs(x - 0.5) < 0.2, 4, 1)"), 200, Result(20.2e-3, 0)),
    "smooth wave": Problem(_one_period("1 + sin(2 * pi * x)^4 / 2"), 100, Result(0.131e-3, 0)),
    "shu-osher": Problem("shu-osher", 400, Result(5.45e-3, 0)),
    "blast-waves": Problem("blast-waves", 400, Result(73.8e-3, 0)),
}


def standard_results(
    reconstruction: str = "dsp-weno", network: Network | None = None, flux: str | None = None
) -> dict[str, Result | None]:
    """Solve each of `PROBLEMS` on this process alone. A problem that breaks down gives None.

    The arguments are those of `hpcweno.analysis.scoreboard.score`.
    """
    scheme = {"scheme.reconstruction": reconstruction, "scheme.flux": flux}
    results: dict[str, Result | None] = dict.fromkeys(PROBLEMS)
    for name, problem in PROBLEMS.items():
        try:
            density = _final_density(_case(problem, scheme), network)
        except SolverError:
            continue
        truth = true_density(name)
        results[name] = Result(
            float(np.abs(density - truth).mean() / truth.mean()),
            max(0.0, excess_variation(density, truth)) / total_variation(truth),
        )
    return results


def summary(results: Mapping[str, Result | None]) -> Result | None:
    """Return the geometric mean of the error over Athena++'s, and the mean excess variation."""
    finished = {name: result for name, result in results.items() if result}
    if len(finished) < len(results):
        return None
    return Result(
        geometric_mean(got.error / PROBLEMS[name].athena.error for name, got in finished.items()),
        fmean(got.excess_variation for got in finished.values()),
    )


@cache
def true_density(name: str) -> Array:
    """Return the exact final density at the cell centres, or else that of a fine grid."""
    case = _case(PROBLEMS[name], {"scheme.reconstruction": "mp5"})
    if case.exact:
        return exact_field(case, "density", case.time.end)
    long_steps = {"time.integrator": "ssp-rk43", "time.cfl": 0.8}
    cells = REFINEMENT * case.grid.cells[0]
    fine = _final_density(case.with_overrides({"grid.cells": cells, **long_steps}))
    middle = REFINEMENT // 2
    return (fine[middle - 1 :: REFINEMENT] + fine[middle::REFINEMENT]) / 2


def _case(problem: Problem, scheme: Mapping[str, object]) -> Case:
    overrides = {**_COMMON, "grid.cells": [problem.cells], **scheme}
    if isinstance(problem.source, str):
        return load_builtin(problem.source, overrides)
    return load_case(problem.source, overrides)


def _final_density(case: Case, network: Network | None = None) -> Array:
    simulation = Simulation(case, Team(), network=network)
    simulation.advance()
    return simulation.field("density")
