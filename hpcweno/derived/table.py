"""The derived fields: what each needs, and its formula."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial, reduce
from typing import NamedTuple, Protocol

import numpy as np

from hpcweno.derived.stencils import Array

_VELOCITIES = ("velocity_x", "velocity_y", "velocity_z")


class Flow(Protocol):
    """What a formula of this table may use. Axis 0 is x."""

    @property
    def stored(self) -> Sequence[str]: ...
    @property
    def gamma(self) -> float: ...
    @property
    def gas_constant(self) -> float: ...
    def __getitem__(self, name: str) -> Array: ...
    def derivative(self, name: str, axis: int) -> Array: ...
    def gradient_size(self, name: str) -> Array: ...


def velocities(stored: Sequence[str]) -> list[str]:
    """Return the components of the velocity among the stored fields."""
    return [name for name in _VELOCITIES if name in stored]


def _length(components: Iterable[Array]) -> Array:
    return np.sqrt(reduce(np.add, map(np.square, components)))


def _speed(flow: Flow) -> Array:
    return _length(flow[name] for name in velocities(flow.stored))


def _mach(flow: Flow) -> Array:
    return flow["speed"] / flow["sound_speed"]


def _entropy(flow: Flow) -> Array:
    return np.log(flow["pressure"]) - flow.gamma * np.log(flow["density"])


def _internal_energy(flow: Flow) -> Array:
    return flow["pressure"] / ((flow.gamma - 1) * flow["density"])


def _temperature(flow: Flow) -> Array:
    return flow["pressure"] / (flow["density"] * flow.gas_constant)


def _sound_speed(flow: Flow) -> Array:
    return np.sqrt(flow.gamma * flow["pressure"] / flow["density"])


def _divergence(flow: Flow) -> Array:
    names = velocities(flow.stored)
    return reduce(np.add, (flow.derivative(name, axis) for axis, name in enumerate(names)))


def _curl(axis: int, flow: Flow) -> Array:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    return flow.derivative(_VELOCITIES[second], first) - flow.derivative(_VELOCITIES[first], second)


def _vorticity(flow: Flow) -> Array:
    if "velocity_z" in flow.stored:
        return _length(_curl(axis, flow) for axis in range(3))
    return flow["vorticity_z"]


def _q_criterion(flow: Flow) -> Array:
    """Half of |rotation|² - |strain|², which is -½ Σ ∂uᵢ/∂xⱼ ∂uⱼ/∂xᵢ."""
    total = np.zeros_like(flow["velocity_x"])
    names = velocities(flow.stored)
    for i, name in enumerate(names):
        total -= 0.5 * flow.derivative(name, i) ** 2
        for j in range(i):
            total -= flow.derivative(name, j) * flow.derivative(names[j], i)
    return total


def _schlieren(flow: Flow) -> Array:
    return flow.gradient_size(flow.stored[0])


class Derived(NamedTuple):
    """A formula, the stored fields without which it means nothing, and those it differentiates."""

    formula: Callable[[Flow], Array]
    needs: tuple[str, ...]
    differentiates: Callable[[Sequence[str]], Sequence[str]] = lambda stored: ()


_GAS = ("density", "pressure")

DERIVED = {
    "speed": Derived(_speed, ("velocity_x",)),
    "mach": Derived(_mach, (*_GAS, "velocity_x")),
    "entropy": Derived(_entropy, _GAS),
    "internal_energy": Derived(_internal_energy, _GAS),
    "temperature": Derived(_temperature, _GAS),
    "sound_speed": Derived(_sound_speed, _GAS),
    "divergence": Derived(_divergence, ("velocity_x",), velocities),
    "vorticity": Derived(_vorticity, ("velocity_y",), velocities),
    "vorticity_x": Derived(partial(_curl, 0), ("velocity_z",), velocities),
    "vorticity_y": Derived(partial(_curl, 1), ("velocity_z",), velocities),
    "vorticity_z": Derived(partial(_curl, 2), ("velocity_y",), velocities),
    "q_criterion": Derived(_q_criterion, ("velocity_y",), velocities),
    "schlieren": Derived(_schlieren, (), lambda stored: stored[:1]),
}


def derived_names(stored: Sequence[str]) -> tuple[str, ...]:
    """Return the fields that can be worked out from these stored ones."""
    return _derived_names(tuple(stored))


@cache  # Every sample asks, and on a small grid the search would be a tenth of its cost.
def _derived_names(stored: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        name
        for name, entry in DERIVED.items()
        if name not in stored and set(entry.needs) <= set(stored)
    )


def differentiated_fields(names: Iterable[str], stored: Sequence[str]) -> list[str]:
    """Return the stored fields whose derivatives these fields need. Other names are ignored."""
    derived = set(names) & set(derived_names(stored))
    needed = {field for name in derived for field in DERIVED[name].differentiates(stored)}
    return [field for field in stored if field in needed]
