"""A side through which the flow leaves."""

from hpcweno.solver.boundaries.base import BoundaryKind, Layers


class Outflow(BoundaryKind):
    """Repeats the edge cell."""

    def fill(self, layers: Layers) -> None:
        layers.ghosts[...] = layers.edge
