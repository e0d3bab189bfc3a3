"""How fast a flow still changes, and whether it has come to rest."""

import math
from functools import reduce
from typing import Any

import numpy as np

from hpcweno.equations import Equation, Units
from hpcweno.formulas import Signal
from hpcweno.formulas.signals import enclose
from hpcweno.kernels.programs import Assignments
from hpcweno.kernels.symbols import BEYOND_SYMBOLS
from hpcweno.solver.block import MeshBlock
from hpcweno.solver.compiled import BlockProgram, symbolic_state
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.storage import ROUND_OFF

_SETTLED = 1e-6  # of the largest size of a formula of time


class Steadiness:
    """Judges the steps of a case with ``time.steady``. The methods are collective."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._changes = [_largest_change(block) for block in mesh.blocks]

    def residual(self, dt: float) -> float:
        """Return the largest relative change of the step just taken, per unit of time."""
        # A smaller change is lost in rounding, and a sliver of a step must not pass for rest.
        least = ROUND_OFF[self._mesh.equation.case.scheme.precision]
        change = max(least, *(largest(self._mesh.current) for largest in self._changes))
        return float(self._mesh.team.max(np.array([change]))[0] / dt)

    def is_reached(self, residual: float, time: float, units: Units) -> bool:
        """Tell whether a step from `time` on had a small enough residual, and met no change.

        No side or term may have one in store either.
        """
        mesh, limits = self._mesh, self._mesh.equation.case.time
        if not residual < (limits.steady or 0):
            return False
        signals = [signal for side in mesh.sides for signal in side.signals(units)]
        signals += [signal for term in mesh.terms for signal in term.signals]
        changing = any(_will_change(signal, time, limits.end) for signal in signals)
        return not mesh.team.max(np.array([float(changing)]))[0]


def _largest_change(block: MeshBlock) -> BlockProgram:
    now: Any = symbolic_state(block)
    try:
        sizes = block.equation.sizes(now)
    except BEYOND_SYMBOLS:  # A program's own law is then judged as a scalar is.
        sizes = Equation.sizes(block.equation, now)
    states = zip(now, symbolic_state(block, age=1), sizes, strict=True)
    change = reduce(np.maximum, (abs(a - b) / size for a, b, size in states))
    return BlockProgram(block, Assignments({}, change), {})


def _will_change(signal: Signal, time: float, end: float) -> bool:
    """Each cell is judged by itself, so the answer does not depend on how ranks share them."""
    low, high = enclose(signal.tree, signal.position, time, max(time, end))
    so_far = reduce(np.maximum, map(np.abs, enclose(signal.tree, signal.position, 0, time)))
    with np.errstate(invalid="ignore"):
        return not np.all(high - low <= _SETTLED * np.where(so_far < math.inf, so_far, 0))
