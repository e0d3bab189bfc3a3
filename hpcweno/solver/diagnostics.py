"""The totals and extremes of a state over all ranks, which cost one reduction a step."""

import numpy as np

from hpcweno.equations import Equation
from hpcweno.parallel import Team

# Up to this many ranks, gathering all their numbers is quicker than a sum and then a maximum.
_MOST_RANKS_GATHERED = 256


class Diagnostics:
    """What a state amounts to, in the solver's units.

    Attributes
    ----------
    totals : list of float
        Of each conserved variable, over the cells.
    extremes : list of float
        Minus the minimum and then the maximum, of each watched field and then of each tracer.
    speed, viscosity : float
        The largest wave speed, and the largest kinematic viscosity.
    """

    __slots__ = (
        *("entropy", "extremes", "limited_faces", "speed"),
        *("stop", "totals", "valid", "viscosity"),
    )

    def __init__(self, sums: list[float], peaks: list[float]) -> None:
        *self.totals, self.entropy, limited = sums
        self.speed, invalid, *self.extremes, self.viscosity, stop = peaks
        self.valid, self.limited_faces, self.stop = not invalid, int(limited), int(stop)


class Reduction:
    """Holds this rank's `sums` and `peaks`, and combines them with those of the others."""

    def __init__(self, equation: Equation, team: Team) -> None:
        self._team = team
        self._count = len(equation.conserved) + 2
        fields = len(equation.watched) + len(equation.case.equation.tracers)
        self._own = np.zeros(self._count + 2 * fields + 4)
        self.sums, self.peaks = self._own[: self._count], self._own[self._count :]
        self._gathered = np.zeros((min(team.size, _MOST_RANKS_GATHERED), len(self._own)))

    def combine(self, limited: int, stop: int) -> Diagnostics:
        """Return the diagnostics of all ranks. `limited` is summed, and the largest `stop` wins."""
        team, sums, peaks = self._team, self.sums, self.peaks
        sums[-1], peaks[-1] = limited, stop
        if team.size > _MOST_RANKS_GATHERED:
            sums, peaks = team.sum(sums), team.max(peaks)
        elif team.comm is not None:
            team.comm.Allgather(self._own, self._gathered)
            sums = np.add.reduce(self._gathered[:, : self._count])
            peaks = np.maximum.reduce(self._gathered[:, self._count :])
        return Diagnostics(sums.tolist(), peaks.tolist())
