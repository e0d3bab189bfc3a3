"""Filling ghost cells: one small class for each kind of boundary, registered in `hpcweno.parts`."""

from hpcweno.solver.boundaries.base import BlockSide, BoundaryKind, Layers
from hpcweno.solver.boundaries.ghosts import Boundaries

__all__ = ["BlockSide", "Boundaries", "BoundaryKind", "Layers"]
