"""The first release's warnings, as functions. Today they are observers."""

from typing import NamedTuple

from hpcweno.case import Case
from hpcweno.observers.stability import CflWarning, growth_warnings, history_row
from hpcweno.solver import Simulation

cfl_warnings = CflWarning.case_warnings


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
