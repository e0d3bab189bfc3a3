"""A side with different kinds along it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcweno.case import MixedKeys
from hpcweno.equations import Array, Units
from hpcweno.formulas import Signal
from hpcweno.registry import BOUNDARIES
from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.side import BlockSide, Layers


class MixedSide(BoundaryKind):
    """Lets each kind fill a copy of the ghosts, and keeps the part where it applies."""

    keys = MixedKeys
    settings: MixedKeys

    def __init__(self, settings: MixedKeys, side: BlockSide) -> None:
        super().__init__(settings, side)
        self._kinds: list[BoundaryKind] = [
            BOUNDARIES[piece.kind](piece, side.shared()) for piece, _ in settings.pieces()
        ]
        self._present: list[BoundaryKind] = []
        self._copies: dict[tuple[int, ...], Array] = {}
        self._moves = any(formula.depends_on_time for formula in settings.conditions)

    @classmethod
    def is_closed(cls, settings: MixedKeys) -> bool:
        return all(_answers(settings, "is_closed"))

    @classmethod
    def brings_waves(cls, settings: MixedKeys) -> bool:
        return any(_answers(settings, "brings_waves"))

    @classmethod
    def is_steady(cls, settings: MixedKeys) -> bool:
        return super().is_steady(settings) and all(_answers(settings, "is_steady"))

    def prepare(self, time: float, units: Units) -> None:
        for kind in self._kinds_at(time):
            kind.prepare(time, units)

    def fill(self, layers: Layers) -> None:
        self.filler(layers)()

    def filler(self, layers: Layers) -> Callable[[], None]:
        if (shape := layers.ghosts.shape) not in self._copies:
            self._copies[shape] = np.empty(shape, layers.ghosts.dtype)
        copied = layers._replace(ghosts=self._copies[shape])
        fillers = {kind: kind.filler(copied) for kind in self._kinds}

        def fill() -> None:
            for kind in self._present:
                fillers[kind]()
                np.copyto(layers.ghosts, copied.ghosts, where=kind.side.applies)

        return fill

    def wave_speed(self, time: float, state: Array, units: Units) -> float:
        return max(kind.wave_speed(time, state, units) for kind in self._kinds_at(time))

    def signals(self, units: Units) -> list[Signal]:
        own = [
            self.signal(formula) for formula in self.settings.conditions if formula.depends_on_time
        ]
        return own + [signal for kind in self._kinds for signal in kind.signals(units)]

    def largest(self, field: str) -> float:
        return max(kind.largest(field) for kind in self._kinds)

    def fault(self, time: float) -> str | None:
        conditions = ({"where": self.side.on_faces(f, time)} for f in self.settings.conditions)
        faults = [*map(self.side.fault, conditions), *(k.fault(time) for k in self._kinds_at(time))]
        return next(filter(None, faults), None)

    def _kinds_at(self, time: float) -> list[BoundaryKind]:
        """Share the side out for this time, and return the kinds that have some of this block's."""
        if self._moves or not self._present:
            pieces = self.side.pieces(self.settings, time)
            for kind, (_, where) in zip(self._kinds, pieces, strict=True):
                kind.side.apply_to(where)
            self._present = [kind for kind in self._kinds if kind.side.applies.any()]
        return self._present


def _answers(settings: MixedKeys, question: str) -> list[Any]:
    return [getattr(BOUNDARIES[piece.kind], question)(piece) for piece, _ in settings.pieces()]
