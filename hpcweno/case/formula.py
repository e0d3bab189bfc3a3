"""A parsed formula, and its evaluation on cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hpcweno.case.functions import Operation, Values

AXES = ("x", "y", "z")

# Cells evaluated at a time, so that intermediate results stay small on any grid.
_CHUNK = 16384
# NumPy may round differently in its vector, scalar and strided loops. Contiguous arrays of whole
# vectors send every cell through the same loop, whichever rank asks for it.
_WHOLE_VECTORS = 32


def index_variable(axis: str) -> str:
    """Name the variable that holds the cells' global indices along an axis."""
    return f"{axis} index"


@dataclass(frozen=True)
class Node:
    """A number, a variable, or an operation on other nodes."""

    action: float | str | Operation
    operands: tuple["Node", ...] = ()
    variables: frozenset[str] = frozenset()
    depth: int = 0
    size: int = 0

    def value(self, variables: Mapping[str, Values]) -> Values:
        """Compute the node from the values of its variables."""
        if isinstance(self.action, float):
            return self.action
        if isinstance(self.action, str):
            return variables[self.action]
        return self.action(*[operand.value(variables) for operand in self.operands])


@dataclass(frozen=True)
class Formula:
    """A function of position and time. `Case.evaluate` gives its values.

    Attributes
    ----------
    source : str or float
        The formula as the case spells it.
    """

    source: str | float
    tree: Node = field(compare=False, repr=False)

    @property
    def depends_on_time(self) -> bool:
        """Whether the formula uses ``t``, directly or through a parameter."""
        return "t" in self.tree.variables

    def on_cells(
        self,
        indices: Sequence[NDArray[np.int64]],
        centres: Sequence[NDArray[np.float64]],
        time: float,
    ) -> NDArray[np.float64]:
        """Evaluate on the product of each axis's cells, given by global index and centre."""
        shape = tuple(len(along) for along in reversed(indices))
        count = math.prod(shape)
        result = np.empty(count)
        for start in range(0, count, _CHUNK):
            length = min(_CHUNK, count - start)
            padded = np.arange(start, start + length + -length % _WHOLE_VECTORS)
            places = np.unravel_index(np.minimum(padded, count - 1), shape)[::-1]
            variables: dict[str, Values] = {"t": float(time)}
            for axis, index, centre, place in zip(AXES, indices, centres, places, strict=False):
                variables[axis] = centre[place]
                variables[index_variable(axis)] = index[place]
            # The branch that `where` drops may hold NaN; the solver checks what is kept.
            with np.errstate(all="ignore"):
                values = np.asarray(self.tree.value(variables))
            result[start : start + length] = values[:length] if values.ndim else values
        return result.reshape(shape)
