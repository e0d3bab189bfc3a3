"""Fields worked out from the ones that a snapshot stores."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hpcweno.case import Case
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.messages import suggestion

# Takes the name of a stored field and gives its values.
Reader = Callable[[str], Array]


def _speed(read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    components = [read(name) for name in case.fields if name.startswith("velocity")]
    return np.asarray(np.linalg.norm(components, axis=0))


def _mach(read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    sound_speed: Array = np.sqrt(case.equation.gamma * read("pressure") / read("density"))
    return _speed(read, case, spacing) / sound_speed


def _entropy(read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    return np.log(read("pressure")) - case.equation.gamma * np.log(read("density"))


def _internal_energy(read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    return read("pressure") / ((case.equation.gamma - 1) * read("density"))


def _vorticity(read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    return derivative(read("velocity_y"), 0, spacing) - derivative(read("velocity_x"), 1, spacing)


# Each derived field, with the stored field that a case must have for it to make sense.
_DERIVED: Mapping[str, tuple[str, Callable[[Reader, Case, Sequence[float]], Array]]] = {
    "speed": ("velocity_x", _speed),
    "mach": ("pressure", _mach),
    "entropy": ("pressure", _entropy),
    "internal_energy": ("pressure", _internal_energy),
    "vorticity": ("velocity_y", _vorticity),
}


def field_names(case: Case) -> tuple[str, ...]:
    """Return the stored and the derived fields of a case."""
    return (*case.fields, *(name for name, (needs, _) in _DERIVED.items() if needs in case.fields))


def match_name(name: str, choices: Sequence[str], owner: str) -> str:
    """Return the choice that a user's spelling means, or raise an error that lists them."""
    plain = name.strip().lower().replace("-", "_")
    if plain in choices:
        return plain
    hint = suggestion(plain, choices)
    raise InputError(f"{owner} has no {name!r}{hint}; it has {', '.join(choices)}")


def field_values(name: str, read: Reader, case: Case, spacing: Sequence[float]) -> Array:
    """Return a stored or a derived field.

    Parameters
    ----------
    name
        One of `field_names`.
    read
        Gives a stored field by name, such as ``snapshot.get``.
    case
        The case that the fields belong to.
    spacing
        The distance between the values that `read` gives, x first.
    """
    if name in case.fields:
        return read(name)
    # An exact solution may hold a vacuum, where the ratios are undefined.
    with np.errstate(divide="ignore", invalid="ignore"):
        return _DERIVED[name][1](read, case, spacing)


def derivative(values: Array, axis: int, spacing: Sequence[float]) -> Array:
    """Differentiate along x (axis 0) or y (1): centred inside, one-sided at the edges."""
    along = values.ndim - 1 - axis
    if values.shape[along] < 2:
        return np.zeros_like(values)
    return np.asarray(np.gradient(values, spacing[axis], axis=along))


def gradient_size(values: Array, spacing: Sequence[float]) -> Array:
    """Return the length of a field's gradient."""
    components = [derivative(values, axis, spacing) for axis in range(values.ndim)]
    return np.asarray(np.hypot.reduce(components, axis=0, initial=0.0))
