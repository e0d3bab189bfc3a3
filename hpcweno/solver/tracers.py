"""The range within which the sweep keeps each tracer."""

import math
from collections.abc import Mapping

import numpy as np

from hpcweno.equations import Array
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.stepper import Stepper

_ENDS = ("lowest", "highest")


class TracerRanges:
    """The extremes that each tracer has had so far.

    The present extremes would not do: a smooth peak that passes between two cell centres would
    be clipped. An inflow or a sponge widens the range as its values arrive.
    """

    def __init__(self, stepper: Stepper) -> None:
        tracers = stepper.convection.equation.case.equation.tracers
        self._sweep = stepper.convection.sweep
        self._names = [f"{end}_{tracer}" for tracer in tracers for end in _ENDS]
        free = {tracer for term in stepper.terms for tracer in term.unbounded_tracers()}
        self._is_free = np.array([[tracer in free] for tracer in tracers])
        self._extremes = [-math.inf] * len(self._names)  # as in `Diagnostics`

    def widen(self, state: Diagnostics, *, afresh: bool = False) -> None:
        """Take in the extremes of a state."""
        if self._names:
            present = state.extremes[-len(self._names) :]
            self._use(present if afresh else list(map(max, present, self._extremes)))

    def progress(self) -> dict[str, float]:
        """Return the ranges, for a checkpoint."""
        return dict(zip(self._names, self._ranges().ravel().tolist(), strict=True))

    def restore(self, progress: Mapping[str, float]) -> None:
        """Go on with the ranges from `progress`."""
        if self._names:
            stored = np.reshape([float(progress[name]) for name in self._names], (-1, 2))
            self._use((stored * [-1, 1]).ravel().tolist())

    def _ranges(self) -> Array:
        ranges: Array = np.reshape(self._extremes, (-1, 2)) * [-1.0, 1.0]
        return ranges

    def _use(self, extremes: list[float]) -> None:
        if extremes != self._extremes:
            self._extremes = extremes
            self._sweep.set_tracer_ranges(
                np.where(self._is_free, [-np.inf, np.inf], self._ranges())
            )
