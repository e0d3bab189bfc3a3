"""Filling ghost cells: one small class for each kind of boundary, registered in `hpcweno.parts`."""

from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.ghosts import Boundaries
from hpcweno.solver.boundaries.side import BlockSide, Layers

__all__ = ["BlockSide", "Boundaries", "BoundaryKind", "Layers"]
