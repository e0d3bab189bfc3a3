"""Stored and derived fields on a box of cells, from whatever can read the stored ones."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hpcweno.derived.stencils import Array, Stencils, differentiate, stencils_for
from hpcweno.derived.table import DERIVED, derived_names

# Global cell indices in array order, x last. Each slice has a start and a stop, and no step.
Region = tuple[slice, ...]
# Gives a stored field on a region, which always lies inside the grid.
ReadStored = Callable[[str, Region], ArrayLike]

_SLAB_CELLS = 1 << 20


class CaseLike(Protocol):
    """The parts of a `Case` that are used here. Cases are a layer above, as they use the names."""

    @property
    def fields(self) -> tuple[str, ...]: ...
    @property
    def equation(self) -> Any: ...
    @property
    def grid(self) -> Any: ...
    @property
    def boundary(self) -> Any: ...


def field_names(case: CaseLike) -> tuple[str, ...]:
    """Return the stored and the derived fields of a case."""
    return (*case.fields, *derived_names(case.fields))


def is_periodic(case: CaseLike, axis: int) -> bool:
    """Return whether an axis wraps round. Axis 0 is x."""
    return bool(case.boundary.sides(axis)[0] == "periodic")


def case_stencils(case: CaseLike, axis: int, part: slice) -> Stencils:
    """Return the derivative's stencils on a part of an axis of a case."""
    return stencils_for(part, case.grid.cells[axis], is_periodic(case, axis))


class Patch:
    """The fields on one region: ``patch["vorticity"]``. Each is read or worked out once.

    A cell's value does not depend on the region, even in its last bit. The arrays are shared
    between requests, so copy one before you change it.
    """

    def __init__(self, case: CaseLike, read: ReadStored, region: Region) -> None:
        self.stored = case.fields
        self.region = region
        self._case = case
        self._read = read
        self._values: dict[str, Array] = {}

    @property
    def gamma(self) -> float:
        """The ratio of specific heats."""
        return float(self._case.equation.gamma)

    @property
    def gas_constant(self) -> float:
        """The pressure per density and temperature."""
        return float(self._case.equation.gas_constant)

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            if name in self.stored:
                values = self._read(name, self.region)
            elif name in derived_names(self.stored):
                # An exact solution may hold a vacuum, where the ratios are undefined.
                with np.errstate(divide="ignore", invalid="ignore"):
                    values = DERIVED[name].formula(self)
            else:
                raise KeyError(f"no field {name!r}, only {', '.join(field_names(self._case))}")
            self._values[name] = np.ascontiguousarray(values, dtype=np.float64)
        return self._values[name]

    def derivative(self, name: str, axis: int) -> Array:
        """Return the derivative of a field along x (axis 0), y or z."""
        along = len(self.region) - 1 - axis
        part = self.region[along]

        def read_layers(layers: slice) -> Array:
            return Patch(self._case, self._read, with_part(self.region, along, layers))[name]

        stencils = case_stencils(self._case, axis, part)
        change = differentiate(self[name], along, part, stencils, read_layers)
        return change / float(self._case.grid.spacing[axis])

    def gradient_size(self, name: str) -> Array:
        """Return the length of a field's gradient."""
        slopes = (np.abs(self.derivative(name, axis)) for axis in range(len(self.region)))
        return reduce(np.hypot, slopes)  # Squares could overflow, or vanish, in extreme units.


def with_part(region: Region, along: int, part: slice) -> Region:
    """Return a region with another part of one of its axes."""
    return (*region[:along], part, *region[along + 1 :])


def slabs(region: Region, cells: int = _SLAB_CELLS) -> Iterator[Region]:
    """Cut a region along its slowest axis into slabs of about so many cells, or single layers."""
    outer, *inner = region
    thickness = max(1, cells // max(1, math.prod(part.stop - part.start for part in inner)))
    for start in range(outer.start, outer.stop, thickness):
        yield (slice(start, min(start + thickness, outer.stop)), *inner)


def read_field(case: CaseLike, name: str, read: ReadStored, region: Region) -> Array:
    """Return one stored or derived field on a region, with no temporary larger than a slab."""
    values = np.empty([part.stop - part.start for part in region])
    first = region[0].start
    for slab in slabs(region):
        values[slab[0].start - first : slab[0].stop - first] = Patch(case, read, slab)[name]
    return values
