"""Where the cells of a grid are, and how large. No other module works out a cell's size."""

from hpcweno.geometry.grid import HOOPS, Array, Geometry, Indices, width_formula
from hpcweno.geometry.stretching import Grading, Stretch, StretchFormula

__all__ = [
    "HOOPS",
    "Array",
    "Geometry",
    "Grading",
    "Indices",
    "Stretch",
    "StretchFormula",
    "width_formula",
]
