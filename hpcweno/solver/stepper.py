"""The compiled sweep on one block, driven as the three stages of SSP-RK3."""

import math
from collections.abc import Iterator

import numpy as np

from hpcweno import kernels
from hpcweno.equations import Equation, Units
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.boundaries import Boundaries
from hpcweno.solver.reconstruction import reconstruction_kernel
from hpcweno.solver.storage import BUFFERS, Storage

# Shu and Osher's stages: the weight of the Euler step, and where in the step its input stands.
STAGES = ((1.0, 0.0), (1 / 4, 1.0), (2 / 3, 0.5))


class Survey:
    """What a state amounts to over all ranks, in the solver's units."""

    __slots__ = ("entropy", "extremes", "limited_faces", "speed", "stop", "totals", "valid")

    def __init__(self, sums: list[float], peaks: list[float]) -> None:
        *self.totals, self.entropy, limited = sums
        self.speed, invalid, *self.extremes, stop = peaks  # the extremes are -min and max
        self.valid, self.limited_faces, self.stop = not invalid, int(limited), int(stop)


class Stepper:
    """Owns the buffers, and knows which of them holds the state."""

    def __init__(
        self, equation: Equation, network: Network | None, decomposition: Decomposition, team: Team
    ) -> None:
        case, block = equation.case, decomposition.block(team.rank)
        reconstruction = reconstruction_kernel(case.scheme.reconstruction, network)
        law = equation.kernel(reconstruction)
        self.storage = Storage(block, len(equation.conserved), law.ghosts)
        self.boundaries = Boundaries(equation, self.storage, decomposition, team)
        self.current = 0
        self._team = team
        self._spacing = (*case.grid.spacing, math.inf)[:2]
        buffers = self.storage.buffers
        self._sweep = kernels.core.Sweep(
            law,
            buffers.reshape(*buffers.shape[:2], -1, buffers.shape[-1]),
            block.cells,
            self.boundaries.walls,
            self.boundaries.owns_low,
        )
        self._sums = np.zeros(len(equation.conserved) + 2)
        self._peaks = np.zeros(2 * len(equation.watched) + 3)

    @property
    def trial(self) -> int:
        """The buffer in which a step ends. Between steps it is free."""
        return (self.current + 1) % BUFFERS

    @property
    def spare(self) -> int:
        """The buffer of the middle stage. Between steps it is free."""
        return (self.current + 2) % BUFFERS

    def stages(self, time: float, dt: float, units: Units) -> Iterator[tuple[int, int]]:
        """Take the stages in turn. Yields the buffer each wrote, and the faces it limited here."""
        base = source = self.current
        target, after = self.trial, self.spare
        dt_x, dt_y = dt * units.speed / self._spacing[0], dt * units.speed / self._spacing[1]
        for weight, fraction in STAGES:
            self.boundaries.fill(source, time + fraction * dt, units)
            yield target, self._sweep.stage(base, source, target, weight, dt_x, dt_y)
            source, target, after = target, after, target

    def attempt(self, time: float, dt: float, units: Units, stop: int) -> Survey:
        """Take a whole step into the trial buffer, and survey it."""
        limited = 0
        for _, faces in self.stages(time, dt, units):
            limited += faces
        return self.survey(self.trial, limited, stop)

    def survey(self, buffer: int, limited: int = 0, stop: int = 0) -> Survey:
        """Survey a buffer over all ranks. `limited` and `stop` ride on the reductions."""
        sums, peaks = self._sums, self._peaks
        self._sweep.survey(buffer, sums, peaks)
        sums[-1], peaks[-1] = limited, stop
        return Survey(self._team.sum(sums).tolist(), self._team.max(peaks).tolist())
