"""What the solver needs to know of a conservation law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno import kernels
from hpcweno.case import Case

Array = NDArray[np.float64]
Fields = Mapping[str, Array]


class Units(NamedTuple):
    """The solver's units, measured in the user's. Lengths are never rescaled."""

    amount: float = 1.0  # density, or u
    speed: float = 1.0


class Equation(ABC):
    """A law on the grid of a case. Fields are in the user's units, states in the solver's.

    Attributes
    ----------
    fields : tuple of str
        What users give and get.
    conserved : tuple of str
        The components of a state, in the kernels' order.
    totals : tuple of str
        The same, in the history's order.
    watched : tuple of str
        The fields whose extremes are recorded, and whose sizes set the units.
    positive : tuple of str
        The fields that must stay above zero.
    """

    conserved: tuple[str, ...]
    totals: tuple[str, ...]
    watched: tuple[str, ...]
    positive: tuple[str, ...] = ()

    def __init__(self, case: Case) -> None:
        self.case = case
        self.fields = case.fields

    @property
    def history_columns(self) -> tuple[str, ...]:
        """The names of the entries of a history row."""
        extremes = (f"{name}_{end}" for name in self.watched for end in ("min", "max"))
        return ("step", "time", "dt", *self.totals, "entropy", *extremes, "limited_faces")

    @abstractmethod
    def kernel(self, reconstruction: kernels.core.Reconstruction) -> kernels.core.Law:
        """Return the compiled flux."""

    @abstractmethod
    def natural_units(self, largest: list[float]) -> Units:
        """Return the units in which these largest sizes of the watched fields are one."""

    @abstractmethod
    def scale(self, name: str, units: Units) -> float:
        """Return the solver's unit of a field or a conserved variable."""

    @abstractmethod
    def to_state(self, fields: Fields, units: Units) -> list[Array]:
        """Return the conserved variables."""

    @abstractmethod
    def field(self, name: str, state: Array, units: Units) -> Array:
        """Return one field of a state whose first axis is the component."""

    @abstractmethod
    def wave_speed(self, fields: Fields) -> Array:
        """Return the speed that limits the time step."""

    @abstractmethod
    def entropy(self, entropy: float, mass: float, units: Units) -> float:
        """Convert the total entropy to the user's units, given the total mass in the solver's."""

    def mirror_signs(self, axis: int) -> list[float]:
        """Return the factor of each conserved variable in a wall's mirror image."""
        return [-1.0 if name == f"momentum_{'xyz'[axis]}" else 1.0 for name in self.conserved]

    def is_physical(self, name: str, values: Array) -> NDArray[np.bool_]:
        """Return where the values of a field are allowed."""
        return np.isfinite(values) & (values > (0 if name in self.positive else -np.inf))
