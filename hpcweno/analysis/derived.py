"""Fields by name, and derived fields of plain arrays. The table is in `hpcweno.derived`."""

from collections.abc import Callable, Sequence

import numpy as np

from hpcweno.case import Case
from hpcweno.derived import Patch, field_names
from hpcweno.derived.stencils import differentiate, stencils_for
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.messages import suggestion

__all__ = ["Reader", "derivative", "field_names", "field_values", "gradient_size", "match_name"]

# Takes the name of a stored field and gives its values.
Reader = Callable[[str], Array]


def match_name(name: str, choices: Sequence[str], owner: str) -> str:
    """Return the choice that a user's spelling means, or raise an error that lists them."""
    plain = name.strip().lower().replace("-", "_")
    if name in choices:
        return name
    for choice in choices:
        if choice.lower() == plain:
            return choice
    hint = suggestion(plain, choices)
    raise InputError(f"{owner} has no {name!r}{hint}; it has {', '.join(dict.fromkeys(choices))}")


class _ArrayPatch(Patch):
    """Arrays that are known on no grid, so that their derivatives are one-sided at every edge."""

    def __init__(self, read: Reader, case: Case, spacing: Sequence[float]) -> None:
        super().__init__(case, lambda name, _: read(name), (slice(None),) * len(spacing))
        self._spacing = spacing

    def derivative(self, name: str, axis: int) -> Array:
        return derivative(self[name], axis, self._spacing)


def field_values(name: str, read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    """Return a stored or a derived field of some arrays. For a snapshot, use ``snapshot[name]``.

    Parameters
    ----------
    name
        One of `field_names`.
    read
        Gives a stored field by name, such as ``fields.get``.
    case
        The case that the fields belong to.
    spacing
        The distance between the values that `read` gives, x first.
    """
    return _ArrayPatch(read, case, spacing)[name]


def derivative(values: Array, axis: int, spacing: Sequence[float]) -> Array:
    """Differentiate along x (axis 0), y or z: centred inside, one-sided at the edges."""
    along = values.ndim - 1 - axis
    whole = slice(0, values.shape[along])
    stencils = stencils_for(whole, whole.stop, periodic=False)
    values = np.asarray(values, np.float64)
    return differentiate(values, along, whole, stencils, values.__getitem__) / spacing[axis]


def gradient_size(values: Array, spacing: Sequence[float]) -> Array:
    """Return the length of a field's gradient."""
    components = [derivative(values, axis, spacing) for axis in range(values.ndim)]
    return np.asarray(np.hypot.reduce(components, axis=0, initial=0.0))
