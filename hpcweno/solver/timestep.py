"""The Runge-Kutta methods, and the size of their next step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcweno.equations import Equation, Units
from hpcweno.errors import SolverError
from hpcweno.formulas import Signal
from hpcweno.parallel import Team
from hpcweno.registry import BOUNDARIES
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.unphysical import advice

# A step this small a part of the time so far would need a billion more to get as far again.
_STALLED = 1e-9
# A step may stretch this much to land on its target, so that round-off leaves no sliver.
_STRETCH = 1 + 1e-6
_OUTRUN = 1.5
# A formula's cusp looks like a pulse at any scale, so the cuts that follow formulas end at this
# part of the time so far, or at the second part of the uncut step.
_FINEST, _DEEPEST_CUT = 1e-8, 1e-12


class Stage(NamedTuple):
    """An Euler step, averaged with the state at the start of the whole step."""

    weight: float  # of the Euler step in the average
    start: float  # where its input stands, as a fraction of the whole step
    share: float  # its length, likewise


# Strong-stability-preserving methods of third order: Shu and Osher's, and Kraaijevanger's.
INTEGRATORS = {
    "ssp-rk3": (Stage(1, 0, 1), Stage(1 / 4, 1, 1), Stage(2 / 3, 0.5, 1)),
    "ssp-rk43": (Stage(1, 0, 0.5), Stage(1, 0.5, 0.5), Stage(1 / 3, 1, 0.5), Stage(1, 0.5, 0.5)),
}
STAGE_TIMES = (0.0, 1.0, 0.5)


class StepControl:
    """dt = cfl min(h / wave speed), cut as terms and sides need; or time.step.

    On a stretched grid, speeds come scaled to the narrowest cell.
    """

    def __init__(self, equation: Equation, mesh: Mesh, team: Team) -> None:
        case = equation.case
        self._equation, self._mesh, self._team = equation, mesh, team
        self._reach = case.time.cfl * min(equation.geometry.narrowest)
        # These hold for the whole domain, so that all ranks agree on when to communicate.
        sides = case.boundary.all_keys
        self._has_inflow = any(BOUNDARIES[side.kind].brings_waves(side) for side in sides)
        self._is_steady = all(BOUNDARIES[side.kind].is_steady(side) for side in sides)
        kinds = [BOUNDARIES[piece.kind] for side in sides for piece, _ in side.pieces()]
        self._may_be_outrun = bool(mesh.forcings) or not all(kind.has_known_waves for kind in kinds)
        self._steady_speed: float | None = None
        self._fixed, self._cfl = case.time.step, case.time.cfl
        self.largest_cfl = 0.0  # that would have allowed the fixed steps so far

    def step_size(self, time: float, left: float, state: Diagnostics, units: Units) -> float:
        """Return the step for the present state: all that is `left`, if that is in reach."""
        dt = self._crossing_time(state.speed * units.speed)
        for term in self._mesh.terms:
            dt = term.limit_step(time, dt, state, units)
        for rates in self._mesh.forcings:
            followed = rates.longest_step(self._mesh.current, time, units)
            dt = min(dt, max(followed, _FINEST * time, _DEEPEST_CUT * min(dt, left)))
        if self._has_inflow or self._mesh.terms or not self._is_steady:
            dt = self._follow_formulas(time, left, dt, units)
        if dt <= _STALLED * time:
            fate = "far below time.step" if self._fixed else "so the run would never end"
            raise SolverError(
                f"the stable time step has shrunk to {dt:.3g} at t = {time:.9g}, {fate}. "
                f"{advice(self._equation)}"
            )
        if self._fixed:
            self.largest_cfl = max(self.largest_cfl, self._cfl * min(self._fixed, left) / dt)
            dt = self._fixed
        return left if left <= dt * _STRETCH else dt

    def was_outrun(self, dt: float, state: Diagnostics, units: Units) -> bool:
        """Say whether a step led to waves far too fast for it, as a source in still fluid can."""
        if self._fixed or not self._may_be_outrun:
            return False
        return dt > _OUTRUN * self._crossing_time(state.speed * units.speed)

    def _crossing_time(self, speed: float) -> float:
        return self._reach / speed if speed else math.inf

    def _follow_formulas(self, time: float, left: float, dt: float, units: Units) -> float:
        """Halve a step until no inflow is too fast for it, and no pulse too short."""
        finest = max(_FINEST * time, _DEEPEST_CUT * min(dt, left))
        in_terms = [signal for term in self._mesh.terms for signal in term.signals]
        while True:
            trial = min(dt, left)
            speed, unresolved = self._look_at_sides(time, trial, units)
            if trial > finest and (unresolved or not _resolved(in_terms, time, trial)):
                dt = trial / 2
            elif (allowed := self._crossing_time(speed)) * _STRETCH < trial:
                dt = max(allowed, trial / 2)
            else:
                return dt

    def _look_at_sides(self, time: float, dt: float, units: Units) -> tuple[float, bool]:
        """Return the sides' largest wave speed in a step, and whether a pulse is too short."""
        if self._steady_speed is not None:
            return self._steady_speed, False
        signals = [signal for side in self._mesh.sides for signal in side.signals(units)]
        speeds = [
            side.wave_speed(time + part * dt, block.storage.buffers[self._mesh.current], units)
            for block in self._mesh.blocks
            for side in block.boundaries.sides
            for part in (STAGE_TIMES if signals else STAGE_TIMES[:1])
        ]
        own = np.array([max(speeds, default=0.0), not _resolved(signals, time, dt)])
        speed, unresolved = self._team.max(own).tolist()
        if self._is_steady:
            self._steady_speed = speed
        return speed, bool(unresolved)


def _resolved(signals: Sequence[Signal], time: float, dt: float) -> bool:
    return all(signal.is_resolved(time, dt) for signal in signals)
