"""A side that meets the opposite one."""

from collections.abc import Callable

from hpcweno import kernels
from hpcweno.case import SideKeys
from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.side import Layers


class Periodic(BoundaryKind):
    """Copies the cells of the opposite side. Where another rank has them, they are exchanged."""

    has_known_waves = True

    @classmethod
    def is_closed(cls, settings: SideKeys) -> bool:
        return True

    def fill(self, layers: Layers) -> None:
        self.filler(layers)()

    def filler(self, layers: Layers) -> Callable[[], None]:
        return kernels.core.Copy(layers.ghosts, layers.opposite)
