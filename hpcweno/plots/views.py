"""What a picture can show of a run at one time."""

from collections.abc import Sequence
from dataclasses import dataclass

from hpcweno.case import Case
from hpcweno.derived import Patch, ReadStored, Region, field_names
from hpcweno.equations import Array
from hpcweno.files import Snapshot
from hpcweno.plots.options import Cut, Slice


@dataclass(frozen=True)
class View:
    """A snapshot, or one time of a slice or a profile that `[sampling]` wrote. Axis 0 is x.

    Attributes
    ----------
    axes : tuple of int
        The axes of the grid that it extends along. `read` takes regions of the whole grid, and
        ignores their parts along the other axes.
    stored, fields : tuple of str
        What `read` gives, and these with what can be derived from them.
    position : tuple of Slice
        Where a slice lies along the other axes.
    averaged : bool
        Whether it is a mean over the other axes.
    """

    case: Case
    time: float
    read: ReadStored
    axes: tuple[int, ...]
    stored: tuple[str, ...]
    fields: tuple[str, ...]
    position: Cut = ()
    averaged: bool = False

    def axes_left(self, cut: Sequence[Slice]) -> list[int]:
        """Return the axes that a cut leaves."""
        return [axis for axis in self.axes if all(one.axis != axis for one in cut)]

    def values(self, field: str, gradient: bool, region: Region) -> Array:
        """Return a field on a region, or the size of its gradient."""
        patch = Patch(self.case, self.read, region)
        return patch.gradient_size(field) if gradient else patch[field]


def view_of(source: Snapshot | View) -> View:
    """Return a snapshot as a view."""
    if isinstance(source, View):
        return source
    case = source.case
    axes = tuple(range(case.grid.dimensions))
    return View(case, source.time, source.read, axes, case.fields, field_names(case))
