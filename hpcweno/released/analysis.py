"""Fields and norms of plain arrays with one spacing per axis, and a history on a given figure."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hpcweno.analysis.convergence import field_norms
from hpcweno.case import Case
from hpcweno.derived import Patch, field_names
from hpcweno.derived.stencils import differentiate, stencils_for
from hpcweno.equations import Array
from hpcweno.files import Run
from hpcweno.formulas.functions import Values, member_noise
from hpcweno.geometry import Geometry
from hpcweno.messages import match_name
from hpcweno.parallel import Team
from hpcweno.plots.history import record_graphs
from hpcweno.plots.lines import draw_graphs
from hpcweno.plots.options import PlotOptions

__all__ = ["Reader", "derivative", "field_names", "field_values", "gradient_size", "match_name"]

# Takes the name of a stored field and gives its values.
Reader = Callable[[str], Array]


class _ArrayPatch(Patch):
    """Arrays that are known on no grid, so that their derivatives are one-sided at every edge."""

    def __init__(self, read: Reader, case: Case, spacing: Sequence[float]) -> None:
        super().__init__(case, lambda name, _: read(name), (slice(None),) * len(spacing))
        self._spacing = spacing

    def derivative(self, name: str, axis: int) -> Array:
        return derivative(self[name], axis, self._spacing)


def field_values(name: str, read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    """Return a stored or a derived field of some arrays. `spacing` has x first."""
    return _ArrayPatch(read, case, spacing)[name]


def derivative(values: Array, axis: int, spacing: Sequence[float]) -> Array:
    """Differentiate along x (axis 0), y or z: centred inside, one-sided at the edges."""
    along = values.ndim - 1 - axis
    whole = slice(0, values.shape[along])
    stencils = stencils_for(whole, whole.stop, periodic=False)
    values = np.asarray(values, np.float64)
    return differentiate(values, along, whole, stencils, values.__getitem__) / spacing[axis]


def gradient_size(values: Array, spacing: Sequence[float]) -> Array:
    components = [derivative(values, axis, spacing) for axis in range(values.ndim)]
    return np.asarray(np.hypot.reduce(components, axis=0, initial=0.0))


def norms_of(error: Array, volume: float, team: Team) -> dict[str, float]:
    """Return the norms of a field on cells of one volume, using its array as scratch."""
    cell = Geometry((1,), ((0.0, volume),))
    return field_norms(error, cell, team, cell.box)


def noise(seed: float, *indices: NDArray[np.int64]) -> Values:
    """Hash a seed and global cell indices to [-1, 1), as ``noise(seed)`` does in a plain run."""
    return member_noise(seed, 0, *indices)


def draw_history(
    figure: Figure, runs: Sequence[Run], names: Sequence[str], options: PlotOptions
) -> None:
    """Draw columns of the runs' histories against time: those asked for, or all they share."""
    draw_graphs(figure, *record_graphs(runs, names, options))
