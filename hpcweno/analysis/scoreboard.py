"""Eight numbers that sum up a reconstruction's accuracy and ringing. Smaller is better."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from hpcweno.analysis.errors import excess_variation, overshoot
from hpcweno.analysis.exact import exact_field
from hpcweno.case import load_builtin
from hpcweno.equations import Array
from hpcweno.networks import Network
from hpcweno.parallel import Team
from hpcweno.solver import Simulation


class _Outcome(NamedTuple):
    """The final density (or u) of a run, beside the exact one."""

    values: Array
    exact: Array
    cell_volume: float

    def l1(self) -> float:
        return float(np.abs(self.values - self.exact).sum()) * self.cell_volume

    def excess_variation(self) -> float:
        return excess_variation(self.values, self.exact)

    def overshoot(self) -> float:
        return overshoot(self.values, 0.0, 1.0)


class Column(NamedTuple):
    """One measure of one built-in case."""

    title: str
    case: str
    cells: int
    measure: Callable[[_Outcome], float]


COLUMNS = {
    "sod_l1": Column("Sod L1", "sod", 400, _Outcome.l1),
    "sod_excess_tv": Column("Sod excess TV", "sod", 400, _Outcome.excess_variation),
    "lax_l1": Column("Lax L1", "lax", 200, _Outcome.l1),
    "lax_excess_tv": Column("Lax excess TV", "lax", 200, _Outcome.excess_variation),
    "shapes_l1": Column("shapes L1", "advection-shapes", 100, _Outcome.l1),
    "shapes_overshoot": Column("shapes overshoot", "advection-shapes", 100, _Outcome.overshoot),
    "burgers_excess_tv": Column(
        "Burgers excess TV", "burgers-shock", 100, _Outcome.excess_variation
    ),
    "sine4_l1": Column("sin^4 L1", "advection-sine4", 400, _Outcome.l1),
}


def score(
    reconstruction: str = "dsp-weno", network: Network | None = None, flux: str | None = None
) -> dict[str, float]:
    """Run the scoreboard's five problems on this process alone.

    Parameters
    ----------
    reconstruction
        The name of a reconstruction.
    network
        The network for DSP-WENO. Default: the default network.
    flux
        ``"adaptive"`` or ``"tecno"``. Default: that of the network or the reconstruction.

    Returns
    -------
    dict
        The value of each of `COLUMNS`.
    """
    problems = {(column.case, column.cells) for column in COLUMNS.values()}
    scheme = {"scheme.reconstruction": reconstruction, "scheme.flux": flux}
    outcomes = {problem: _solve(*problem, scheme, network) for problem in problems}
    return {
        key: column.measure(outcomes[column.case, column.cells]) for key, column in COLUMNS.items()
    }


def _solve(
    name: str, cells: int, scheme: Mapping[str, object], network: Network | None
) -> _Outcome:
    case = load_builtin(name, {"grid.cells": cells, **scheme})
    simulation = Simulation(case, Team(), network=network)
    simulation.advance()
    field = case.fields[0]
    exact = exact_field(case, field, simulation.time)
    return _Outcome(simulation.field(field), exact, case.grid.cell_volume)
