"""Linear advection and Burgers' equation, with the entropy u²/2."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hpcweno import kernels
from hpcweno.case import Case, Faults
from hpcweno.equations.base import Array, Equation, Fields, Units, Variable, widened


class _Scalar(Equation):
    """f(u) = c u + b u²/2 along each axis."""

    watched = ("u",)
    b: float

    @classmethod
    def field_table(cls, dimensions: int, tracers: Sequence[str]) -> list[Variable]:
        return [Variable("u", amount_power=1)]

    @classmethod
    def conserved_table(cls, dimensions: int, tracers: Sequence[str]) -> list[Variable]:
        return [Variable("mass", amount_power=1)]

    @classmethod
    def source_names(cls, dimensions: int, tracers: Sequence[str]) -> list[str]:
        return ["u"]

    @property
    def c(self) -> tuple[float, ...]:
        return (0.0,) * self.geometry.dimensions

    def kernel(self, reconstruction: kernels.core.Reconstruction) -> kernels.core.Law:
        dissipative = self.case.scheme.dissipation != "none"
        adaptive = self.case.scheme.flux == "adaptive"
        kind = self.core.AdaptiveScalar if adaptive else self.core.TecnoScalar
        law: kernels.core.Law = kind(reconstruction, self.c, self.b, dissipative)
        return law

    def natural_units(self, largest: list[float]) -> Units:
        amount = largest[0] or 1.0
        return Units(amount, amount if self.b else 1.0)

    def size_driven_by(self, rate: float) -> float:
        # It grows until its waves cross the domain.
        length = max(high - low for low, high in self.geometry.bounds)
        if self.b:
            return math.sqrt(rate * length / self.b)
        return (
            rate * length / speed
            if (speed := math.hypot(*self.c))
            else super().size_driven_by(rate)
        )

    def to_state(self, fields: Fields, units: Units) -> list[Array]:
        return [fields["u"] / units.amount]

    def field(self, name: str, state: Array, units: Units) -> Array:
        values: Array = widened(state[0]) * units.amount
        return values

    def wave_speed(self, fields: Fields) -> Array:
        return math.hypot(*self.c) + self.b * np.abs(fields["u"])

    def entropy(self, entropy: float, mass: float, units: Units) -> float:
        return entropy * units.amount * units.amount


class Advection(_Scalar):
    """Transport at a constant velocity."""

    b = 0.0

    @classmethod
    def check_keys(cls, case: Case, faults: Faults) -> None:
        velocity, cells = case.equation.velocity, case.grid.cells
        if velocity == ():
            faults.add("equation.velocity", "missing: advection needs a speed along each axis")
        elif velocity and cells and len(velocity) != len(cells):
            faults.add("equation.velocity", f"needs one entry per axis of the {len(cells)}D grid")

    @property
    def c(self) -> tuple[float, ...]:
        return self.case.equation.velocity


class Burgers(_Scalar):
    """The flux u²/2 along every axis."""

    b = 1.0
