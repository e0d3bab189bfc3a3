"""The first release's warnings, and the checks of a case that were observers in the second."""

from typing import NamedTuple

from hpcweno.case import Case
from hpcweno.observers import Observer, checks
from hpcweno.observers.warnings import growth_warnings, history_row
from hpcweno.solver import Simulation

cfl_warnings = checks.cfl_warnings


class CflWarning(Observer):
    case_warnings = staticmethod(checks.cfl_warnings)


class SlipWallWarning(Observer):
    case_warnings = staticmethod(checks.slip_wall_warnings)


class UnusedNetworkWarning(Observer):
    case_warnings = staticmethod(checks.unused_network_warnings)


class Entropy(NamedTuple):
    """The total entropy of a state, and the size to judge a change of it by."""

    total: float
    size: float

    @classmethod
    def of(cls, simulation: Simulation) -> "Entropy":
        """Measure the present state."""
        row = history_row(simulation)
        return cls(row["entropy"], simulation.equation.entropy_scale(row))


def entropy_warnings(case: Case, first: Entropy, last: Entropy) -> list[str]:
    """Return a line if the entropy has grown although none can enter the domain."""
    closed = all(side.kind in ("periodic", "reflecting") for side in case.boundary.all_keys)
    unforced = not case.parts.keys() & {"source", "sponge"}
    return growth_warnings(first.total, last.total, first.size) if closed and unforced else []
