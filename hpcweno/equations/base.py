"""What the solver needs to know of a conservation law."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno import kernels
from hpcweno.case import Case, Faults
from hpcweno.derived import GAS_FRACTION, derived_names
from hpcweno.errors import InputError

Array = NDArray[np.float64]
Fields = Mapping[str, Array]


def widened(values: Any) -> Any:
    """Return part of a state in double precision, since the user's units may not fit in single."""
    return values.astype(np.float64) if getattr(values, "dtype", None) == np.float32 else values


class Units(NamedTuple):
    """The solver's units, measured in the user's. Lengths are never rescaled."""

    amount: float = 1.0  # density, or u
    speed: float = 1.0


class Variable(NamedTuple):
    """A field or a conserved variable."""

    name: str
    amount_power: int = 0  # its unit is Units.amount to this power, times Units.speed to the next
    speed_power: int = 0
    axis: int | None = None  # of a vector's component, which a wall across that axis reverses
    positive: bool = False
    optional: bool = False  # zero unless a state gives it

    def unit(self, units: Units) -> float:
        """Return the solver's unit of the variable, measured in the user's."""
        return math.prod([units.amount] * self.amount_power + [units.speed] * self.speed_power)


class Equation(ABC):
    """A law on the grid of a case. Fields are in the user's units, states in the solver's.

    Attributes
    ----------
    fields : tuple of str
        What users give and get. `field_variables` describes each.
    conserved : tuple of str
        The components of a state, in the kernels' order. `conserved_variables` describes each.
    totals : tuple of str
        The same and the first gas, in the history's order.
    given_fields : tuple of str
        The fields that fix a state, one for each component: all but the first gas.
    watched : tuple of str
        The fields whose extremes are recorded, and whose sizes set the units.
    tracers : tuple of str
    gases : tuple of str
        Those of a mixture. Each is a field, but the first is the rest, and no component.
    carried : tuple of str
        The gases after the first, and then the tracers: the last components of a state.
    positive : tuple of str
        The fields that must stay above zero.
    """

    is_gas: ClassVar[bool] = False
    watched: tuple[str, ...]

    def __init__(self, case: Case) -> None:
        self.case, self.geometry, self.tracers = case, case.geometry, case.equation.tracers
        self.gases = tuple(case.gases)
        self.carried = (*self.gases[1:], *self.tracers)
        fields = self.field_table(case.grid.dimensions, (*self.gases, *self.tracers))
        conserved = self.conserved_table(case.grid.dimensions, self.carried)
        self.field_variables = {entry.name: entry for entry in fields}
        self.conserved_variables = {entry.name: entry for entry in conserved}
        self.fields = tuple(self.field_variables)
        self.given_fields = tuple(name for name in self.fields if name not in self.gases[:1])
        self.conserved = self.totals = tuple(self.conserved_variables)
        self.positive = tuple(name for name in self.fields if self.field_variables[name].positive)

    def component(self, name: str) -> int:
        """Return the place of a conserved variable in a state."""
        if name not in self.conserved:
            raise InputError(f"no conserved variable {name!r}, only {', '.join(self.conserved)}")
        return self.conserved.index(name)

    @classmethod
    @abstractmethod
    def field_table(cls, dimensions: int, tracers: Sequence[str]) -> list[Variable]:
        """Return the fields. A mixture's gases come as the first of the `tracers`."""

    @classmethod
    @abstractmethod
    def conserved_table(cls, dimensions: int, tracers: Sequence[str]) -> list[Variable]:
        """Return the conserved variables, in the kernels' order. `tracers` are the `carried`."""

    @classmethod
    def source_names(cls, dimensions: int, tracers: Sequence[str]) -> list[str]:
        """Return the key under [source] of each conserved variable."""
        return [variable.name for variable in cls.conserved_table(dimensions, tracers)]

    @classmethod
    def derived_names(cls, fields: Sequence[str]) -> tuple[str, ...]:
        """Return the names of what can be worked out from these fields."""
        return (*derived_names(fields), *([] if GAS_FRACTION in fields else [GAS_FRACTION]))

    @classmethod
    def check_tracers(cls, tracers: Sequence[str], parameters: Collection[str]) -> None:
        """Raise `InputError` unless the law can carry tracers of these names."""
        if tracers:
            raise InputError("tracers are for the Euler equations only")

    @classmethod
    def check_gases(
        cls, gases: Sequence[str], tracers: Sequence[str], parameters: Collection[str]
    ) -> None:
        """Raise `InputError` unless the law can mix gases of these names."""
        if gases:
            raise InputError("gases are for the Euler equations only")

    @classmethod
    def check_keys(cls, case: Case, faults: Faults) -> None:
        """Record what is wrong with the case's [equation], in which a faulty key is None."""
        if case.equation.velocity:
            faults.add("equation.velocity", f"is for advection only, not for {case.equation.kind}")

    @property
    def core(self) -> Any:
        """The kernels, in the case's precision."""
        return kernels.core_in(self.case.scheme.precision)

    @cached_property
    def term_totals(self) -> tuple[str, ...]:
        """The names of the totals that the case's terms add to the history."""
        parts = self.case.parts.values()
        return tuple(name for table in parts for name in table.history_columns(self.case))

    @property
    def history_columns(self) -> tuple[str, ...]:
        """The names of the entries of a history row."""
        extremes = (f"{name}_{end}" for name in self.watched for end in ("min", "max"))
        own = ("step", "time", "dt", *self.totals, "entropy", *extremes, "limited_faces")
        return (*own, *self.term_totals)

    @abstractmethod
    def kernel(self, reconstruction: kernels.core.Reconstruction) -> kernels.core.Law:
        """Return the compiled flux."""

    @abstractmethod
    def natural_units(self, largest: list[float]) -> Units:
        """Return the units in which these largest sizes of the watched fields are one."""

    def size_driven_by(self, rate: float) -> float:
        """Return about the size that a scalar reaches under a source of this rate."""
        return rate * self.case.time.end

    def scale(self, name: str, units: Units) -> float:
        """Return the solver's unit of a conserved variable or, failing that, of a field."""
        if name in self.gases:
            return units.amount
        return (self.conserved_variables.get(name) or self.field_variables[name]).unit(units)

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

    def summed_up(
        self, sums: list[float], entropy: float, units: Units
    ) -> tuple[list[float], float]:
        """Return a state's sums, with the first gas's after them, and its converted `entropy`."""
        return sums, self.entropy(entropy, sums[0], units)

    def sizes(self, state: Array) -> Array:
        """Return the size by which to judge a change of each conserved variable, cell by cell."""
        return np.stack([np.maximum(np.abs(component), 1.0) for component in state])

    def pace(self, state: Array, rates: Array) -> Array:
        """Return how fast rates change a state, as a share of itself per unit of time."""
        pace: Array = reduce(np.maximum, map(np.abs, map(np.divide, rates, self.sizes(state))))
        return pace

    def entropy_scale(self, row: Mapping[str, float]) -> float:
        """Return the size by which to judge a change of the total entropy in a history row."""
        return row["entropy"]

    def mirror_signs(self, axis: int) -> list[float]:
        """Return the factor of each conserved variable in a wall's mirror image."""
        return [-1.0 if entry.axis == axis else 1.0 for entry in self.conserved_variables.values()]

    def is_physical(self, name: str, values: Array) -> NDArray[np.bool_]:
        """Return where the values of a field are allowed."""
        is_positive = name in self.positive or (self.is_gas and name == "temperature")
        return np.isfinite(values) & (values > (0 if is_positive else -np.inf))
