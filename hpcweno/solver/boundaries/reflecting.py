"""A wall along which the gas slips."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hpcweno.case import Case, SideKeys, require_gas
from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.hydrostatic import Hydrostatic
from hpcweno.solver.boundaries.side import WALL, BlockSide, Layers


@dataclass(frozen=True)
class WallKeys(SideKeys):
    """A slip wall has no keys."""

    def check_side(self, case: Case, axis: int) -> None:
        require_gas(case, "walls")


class Reflecting(BoundaryKind):
    """Mirrors the cells inside."""

    keys: ClassVar[type[SideKeys]] = WallKeys

    def __init__(self, settings: SideKeys, side: BlockSide) -> None:
        super().__init__(settings, side)
        side.mark(WALL)
        signs = self.equation.mirror_signs(side.axis)
        self._signs = np.reshape(signs, (-1,) + (1,) * len(side.indices))
        self._hydrostatic = None
        gravity = getattr(self.equation.case.parts.get("gravity"), "acceleration", None)
        if gravity and gravity[side.axis].tree.action != 0:
            self._hydrostatic = Hydrostatic(gravity[side.axis], side)

    @classmethod
    def is_closed(cls, settings: Any) -> bool:
        return True

    def fill(self, layers: Layers) -> None:
        np.multiply(layers.image, self._signs, layers.ghosts)
        if self._hydrostatic:
            self._hydrostatic.adjust(layers, self.units)
