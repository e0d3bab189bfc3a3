"""Error against run time, beside PyClaw. Each solver takes the integrator that serves it best."""

import time
from collections.abc import Callable, Sequence
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.flows import solution
from benchmarks.peer import Peer
from benchmarks.timing import MP5, Bench
from hpcweno import Simulation, load_case
from hpcweno.analysis.exact import exact_field
from hpcweno.case import Case
from hpcweno.equations import Array
from hpcweno.messages import format_table

# Each integrator with the largest CFL number that is safe for it in 2D.
_OURS = {"ssp-rk3": 0.5, "ssp-rk43": 0.9}
_THEIRS = {"SSP33": 0.6, "SSP104": 2.45}
_THEIR_GRIDS = (50, 100, 200)
_RIEMANN_GRIDS = (32, 50, 80, 100, 160, 200)
_REFERENCE_CELLS = 800
_PASSES = 3


class Result(NamedTuple):
    """One run."""

    cells: int
    error: float
    seconds: float


def vortex(bench: Bench) -> str:
    """The isentropic vortex, against its exact density."""
    return _race("vortex", (25, 35, 50, 70, 100), lambda case: exact_field(case, "density", 10))


def shocks(bench: Bench) -> str:
    """The Riemann problem of configuration 12, against block means of a fine run."""
    return _race("riemann12", _RIEMANN_GRIDS, _fine_riemann12(bench))


def learned(bench: Bench) -> str:
    """What a step of each fifth-order scheme costs, and how soon deep-mp5 solves riemann12."""
    names = ("mp5", "deep-mp5", "weno5-z", "teno5")
    rates = bench.in_turns(
        {name: bench.rate(bench.main_job, {"scheme.reconstruction": name}) for name in names}
    )
    costs = [[name, f"{rates['mp5'] / rate:.2f}"] for name, rate in rates.items()]
    exact = _fine_riemann12(bench)

    def run(name: str, cells: int) -> Result:
        scheme = {"scheme.reconstruction": name, "time.integrator": "ssp-rk43", "time.cfl": 0.9}
        simulation = Simulation(load_case("riemann12", scheme | {"grid.cells": [cells, cells]}))
        started = time.perf_counter()
        simulation.advance()
        seconds = time.perf_counter() - started
        error = np.abs(simulation.field("density") - exact(simulation.case)).mean()
        return Result(cells, error, seconds)

    results = _medians(run, [(name, cells) for cells in _RIEMANN_GRIDS for name in names[:2]])
    rows = []
    for cells in _RIEMANN_GRIDS:
        plain, deep = results["mp5", cells], results["deep-mp5", cells]
        sooner = plain.seconds / _seconds_to_reach(
            plain.error, [results["deep-mp5", each] for each in _RIEMANN_GRIDS]
        )
        rows.append([*_cells(plain), *_cells(deep)[1:], f"{sooner:.2f}"])
    header = ["cells", "mp5's error", "seconds", "deep-mp5's", "seconds", "it is sooner by"]
    return f"{format_table(['scheme', 'cost of a step'], costs)}\n\n{format_table(header, rows)}"


def _fine_riemann12(bench: Bench) -> Callable[[Case], Array]:
    fine = MP5 | {"grid.cells": [_REFERENCE_CELLS] * 2, "time.integrator": "ssp-rk43"}
    reference = np.load(solution("riemann12", fine | {"time.cfl": 0.9}, bench.work))["density"]

    def averaged(case: Case) -> Array:
        cells = case.grid.cells[0]
        means: Array = reference.reshape(2 * (cells, _REFERENCE_CELLS // cells)).mean(axis=(1, 3))
        return means

    return averaged


def _medians(
    run: Callable[[str, int], Result], runs: Sequence[tuple[str, int]]
) -> dict[tuple[str, int], Result]:
    passes = [{each: run(*each) for each in runs} for _ in range(_PASSES)]
    return {
        each: result._replace(seconds=median(one[each].seconds for one in passes))
        for each, result in passes[0].items()
    }


def _race(name: str, our_grids: Sequence[int], exact: Callable[[Case], Array]) -> str:
    def run(integrator: str, cells: int) -> Result:
        settings = MP5 | {"grid.cells": [cells, cells]}
        if integrator in _OURS:
            settings |= {"time.integrator": integrator, "time.cfl": _OURS[integrator]}
        case = load_case(name, settings)
        ours = Simulation(case)
        theirs = None if integrator in _OURS else Peer(ours, integrator, _THEIRS[integrator])
        started = time.perf_counter()
        (theirs or ours).advance(case.time.end)
        seconds = time.perf_counter() - started
        density = theirs.density() if theirs else ours.field("density")
        return Result(cells, np.abs(density - exact(case)).sum() * case.grid.cell_volume, seconds)

    # Their runs are long, so only the integrator that is faster on the coarsest grid goes on.
    best = min(_THEIRS, key=lambda integrator: run(integrator, _THEIR_GRIDS[0]).seconds)
    theirs = [*product(_THEIRS, _THEIR_GRIDS[:1]), *product([best], _THEIR_GRIDS[1:])]
    ours = list(product(_OURS, our_grids))
    results = _medians(run, ours + theirs)
    curves = [[results[integrator, cells] for cells in our_grids] for integrator in _OURS]
    rows = [[f"mp5, {each[0]}", *_cells(results[each]), ""] for each in ours]
    for each in theirs:
        result = results[each]
        soonest = np.nanmin([_seconds_to_reach(result.error, curve) for curve in curves])
        rows.append([f"PyClaw, {each[0]}", *_cells(result), f"{result.seconds / soonest:.1f}"])
    return format_table(["solver", "cells", "L1 error", "seconds", "mp5 is sooner by"], rows)


def _cells(result: Result) -> list[str]:
    return [f"{result.cells}²", f"{result.error:.2e}", f"{result.seconds:.3f}"]


def _seconds_to_reach(error: float, curve: Sequence[Result]) -> float:
    """Interpolate in logarithms. An error that the finest run does not reach gives NaN."""
    _, errors, seconds = np.log(curve[::-1]).T
    return float(np.exp(np.interp(np.log(error), errors, seconds, left=np.nan)))
