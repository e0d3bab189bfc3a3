"""The totals and extremes of a state over all ranks, which cost one reduction a step."""

from collections.abc import Sequence

import numpy as np

from hpcweno.equations import Equation
from hpcweno.parallel import Team
from hpcweno.solver.block import MeshBlock


class Diagnostics:
    """What a state amounts to, in the solver's units.

    `totals` are the sums of the conserved variables, and `term_totals` those of the terms.
    `extremes` has minus the minimum and then the maximum, of each watched field and then of each
    tracer. `speed` and `viscosity` are the largest wave speed and kinematic viscosity.
    """

    __slots__ = (
        *("entropy", "extremes", "limited_faces", "speed"),
        *("stop", "term_totals", "totals", "valid", "viscosity"),
    )

    def __init__(self, sums: list[float], peaks: list[float], of_terms: int = 0) -> None:
        own = len(sums) - 1 - of_terms
        *self.totals, self.entropy = sums[:own]
        *self.term_totals, limited = sums[own:]
        self.speed, invalid, *self.extremes, self.viscosity, stop = peaks
        self.valid, self.limited_faces, self.stop = not invalid, int(limited), int(stop)


class Reduction:
    """Holds this rank's `sums` and `peaks`, and combines them with those of the others."""

    def __init__(self, equation: Equation, team: Team) -> None:
        self._of_terms = len(equation.term_totals)
        sums = len(equation.conserved) + self._of_terms + 2
        peaks = 2 * (len(equation.watched) + len(equation.tracers)) + 4
        rows = np.zeros((2, max(sums, peaks)))
        self.sums, self.peaks = rows[0, :sums], rows[1, :peaks]
        self._over_ranks = None
        if team.comm is not None:
            from hpcweno.parallel.exchange import SumAndMax

            self._over_ranks = SumAndMax(team.comm, rows)

    def survey(self, blocks: Sequence[MeshBlock], buffer: int) -> None:
        """Fill `sums` and `peaks` from one buffer of this rank's blocks."""
        blocks[0].sweep.survey(buffer, self.sums, self.peaks)
        for block in blocks[1:]:
            sums, peaks = self.sums.copy(), self.peaks.copy()
            block.sweep.survey(buffer, self.sums, self.peaks)
            self.sums += sums
            np.maximum(self.peaks, peaks, out=self.peaks)

    def combine(self, limited: int, stop: int, of_terms: Sequence[float] = ()) -> Diagnostics:
        """Return the diagnostics of all ranks. `limited` is summed, and the largest `stop` wins.

        `of_terms` has the terms' totals of one block after another.
        """
        self.sums[-1], self.peaks[-1] = limited, stop
        if count := self._of_terms:
            self.sums[-1 - count : -1] = [sum(of_terms[n::count]) for n in range(count)]
        if self._over_ranks is not None:
            self._over_ranks()
        return Diagnostics(self.sums.tolist(), self.peaks.tolist(), self._of_terms)
