"""The size of the next step."""

import math
from collections.abc import Sequence

import numpy as np

from hpcweno.case import Prescribed
from hpcweno.equations import Equation
from hpcweno.errors import SolverError
from hpcweno.parallel import Team
from hpcweno.solver.boundaries import BoundaryKind
from hpcweno.solver.boundaries.prescribed import PrescribedSide
from hpcweno.solver.faults import advice
from hpcweno.solver.stepper import STAGES

# A step this small a part of the time so far would need a billion more to get as far again.
_STALLED = 1e-9
# A step may stretch this much to land on its target, so that round-off leaves no sliver.
_STRETCH = 1 + 1e-6


class StepControl:
    """dt = cfl min(hx, hy) / (the largest wave speed, prescribed boundaries included)."""

    def __init__(self, equation: Equation, sides: Sequence[BoundaryKind], team: Team) -> None:
        case = equation.case
        self._equation, self._team = equation, team
        self._sides = [side for side in sides if isinstance(side, PrescribedSide)]
        self._reach = case.time.cfl * min(case.grid.spacing)
        self._has_inflow = any(
            isinstance(side, Prescribed)
            for axis in range(case.grid.dimensions)
            for side in case.boundary.sides(axis)
        )

    def step_size(self, time: float, left: float, speed: float) -> float:
        """Return the step for a state of this wave speed: all that is `left`, if in reach."""
        dt = self._reach / speed if speed else math.inf
        if self._has_inflow:
            # An inflow may speed up within the step; halving keeps us from leaping over that.
            while (allowed := self._inflow_step(time, min(dt, left))) * _STRETCH < min(dt, left):
                dt = max(allowed, min(dt, left) / 2)
        if dt <= _STALLED * time:
            raise SolverError(
                f"the time step has shrunk to {dt:.3g} at t = {time:.9g}, so the run would never "
                f"end: the fastest wave moves at {self._reach / dt:.3g}. {advice(self._equation)}"
            )
        return left if left <= dt * _STRETCH else dt

    def _inflow_step(self, time: float, dt: float) -> float:
        speeds = [side.wave_speed(time + part * dt) for side in self._sides for _, part in STAGES]
        speed = float(self._team.max(np.array([max(speeds, default=0.0)]))[0])
        return self._reach / speed if speed else math.inf
