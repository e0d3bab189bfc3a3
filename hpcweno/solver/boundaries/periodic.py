"""A side that meets the opposite one."""

from hpcweno.case import SideKeys
from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.side import Layers


class Periodic(BoundaryKind):
    """Copies the cells of the opposite side. Where another rank has them, they are exchanged."""

    @classmethod
    def is_closed(cls, settings: SideKeys) -> bool:
        return True

    def fill(self, layers: Layers) -> None:
        layers.ghosts[...] = layers.opposite
