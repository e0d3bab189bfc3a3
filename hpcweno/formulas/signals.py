"""Whether a time step is short enough to follow a formula of t."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.formulas.formula import Node
from hpcweno.formulas.intervals import Interval, enclose

Position = Mapping[str, NDArray[Any]]

# Times in steps from a step's start: those of its stages, and four around it. The first set keeps
# a pulse from hiding between stages. The second keeps a stage from taking one for a whole step.
_STAGES = (0.0, 0.5, 1.0)
_AROUND = (-11.5, -3.5, 4.5, 12.5)
_NEGLIGIBLE = 1e-4  # of a value
_MOST_LOOKS = 200  # at one cell, whose bounds may stay too wide however short the interval


class Signal(NamedTuple):
    """A formula of t at some cells, and the size below which its changes do not matter."""

    tree: Node
    position: Position
    negligible: float = 0.0

    def is_resolved(self, start: float, dt: float) -> bool:
        """Say whether the formula does nothing in this step that a few samples would not suggest.

        Each cell is judged by itself, so the answer does not depend on how ranks share them.
        """
        bounds = np.atleast_1d(*enclose(self.tree, self.position, start, start + dt))
        low, high, *arrays = np.broadcast_arrays(*bounds, *self.position.values())
        if not (changing := low < high).any():
            return True
        cells = {name: array[changing] for name, array in zip(self.position, arrays, strict=True)}
        signal = self._replace(position=cells)
        samples = signal._at(np.maximum(start + dt * np.array([*_STAGES, *_AROUND]), 0)[:, None])
        stages, around = samples[: len(_STAGES)], samples[len(_STAGES) :]
        near, far = self._suggested_by(stages), self._suggested_by(around)
        expected = np.fmax(near[0], far[0]), np.fmin(near[1], far[1])
        if not _beyond(expected, low[changing], high[changing]).any():
            return True
        return not (_beyond(expected, stages, stages).any() or signal._leaves(expected, start, dt))

    def bound(self, end: float, pieces: int = 64) -> float:
        """Return about the largest size up to the time `end`, leaving out where there is none."""
        times = np.linspace(0, end, pieces + 1 if "t" in self.tree.variables else 2)
        spans = pairwise(times)
        sizes = (
            np.abs(ends) for span in spans for ends in enclose(self.tree, self.position, *span)
        )
        return max(float(np.max(size, where=np.isfinite(size), initial=0)) for size in sizes)

    def _at(self, time: NDArray[np.float64] | float) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            return np.atleast_1d(self.tree.value({**self.position, "t": time}))

    def _suggested_by(self, samples: NDArray[np.float64]) -> Interval:
        """Return the range of the samples, widened to each side by as much again."""
        with np.errstate(all="ignore"):
            low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
            margin = high - low + _NEGLIGIBLE * np.maximum(-low, high) + self.negligible
            return low - margin, high + margin

    def _leaves(self, expected: Interval, start: float, dt: float) -> bool:
        """Search the step by bisection, wherever the bounds leave room, for an unexpected value."""
        looks = np.zeros(len(expected[0]), int)
        pending = [(start, start + dt, looks == 0)]
        while pending:
            first, last, suspect = pending.pop()
            bounds = enclose(self.tree, self.position, first, last)
            suspect = suspect & _beyond(expected, *bounds) & (looks < _MOST_LOOKS)
            looks += suspect
            if suspect.any() and first < (middle := (first + last) / 2) < last:
                value = self._at(middle)
                if (suspect & _beyond(expected, value, value)).any():
                    return True
                pending += [(middle, last, suspect), (first, middle, suspect)]
        return False


def _beyond(expected: Interval, low: Any, high: Any) -> NDArray[np.bool_]:
    return np.asarray((low < expected[0]) | (high > expected[1]))


def signals_within(tree: Node) -> Iterator[Signal]:
    """Yield the largest parts of a formula that depend on t alone."""
    if tree.variables == {"t"}:
        yield Signal(tree, {})
    elif "t" in tree.variables:
        for operand in tree.operands:
            yield from signals_within(operand)
