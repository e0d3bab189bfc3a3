"""The Euler equations of an ideal gas, with the entropy -ρ s/(γ - 1), s = ln p - γ ln ρ."""

from __future__ import annotations

import math

import numpy as np

from hpcweno import kernels
from hpcweno.case import Case
from hpcweno.equations.base import Array, Equation, Fields, Units

_POWER_OF_SPEED = {"density": 0, "mass": 0, "momentum": 1, "energy": 2, "pressure": 2}


class Euler(Equation):
    """Gas dynamics in one, two or three dimensions."""

    watched = positive = ("density", "pressure")

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        axes = "xyz"[: case.grid.dimensions]
        momenta = [f"momentum_{axis}" for axis in axes]
        self.gamma = case.equation.gamma
        self.velocities = [f"velocity_{axis}" for axis in axes]
        self.conserved = ("mass", "energy", *momenta)
        self.totals = ("mass", *momenta, "energy")

    def kernel(self, reconstruction: kernels.core.Reconstruction) -> kernels.core.Law:
        scheme = self.case.scheme
        return kernels.core.Euler(
            reconstruction,
            self.case.grid.dimensions,
            self.gamma,
            scheme.dissipation,
            scheme.positivity,
            scheme.shock_sensor,
        )

    def natural_units(self, largest: list[float]) -> Units:
        density, pressure = largest
        return Units(density, math.sqrt(pressure) / math.sqrt(density))

    def scale(self, name: str, units: Units) -> float:
        if name in self.velocities:
            return units.speed
        return math.prod([units.speed] * _POWER_OF_SPEED[name.split("_")[0]], start=units.amount)

    def to_state(self, fields: Fields, units: Units) -> list[Array]:
        density, *velocity, pressure = (
            fields[name] / self.scale(name, units) for name in self.fields
        )
        energy = pressure / (self.gamma - 1) + 0.5 * density * sum(u * u for u in velocity)
        return [density, energy, *(density * u for u in velocity)]

    def field(self, name: str, state: Array, units: Units) -> Array:
        density, energy, *momenta = state
        values: Array = density
        if name == "pressure":
            values = (self.gamma - 1) * (energy - 0.5 * sum(m * m for m in momenta) / density)
        elif name in self.velocities:
            values = momenta[self.velocities.index(name)] / density
        return values * self.scale(name, units)

    def wave_speed(self, fields: Fields) -> Array:
        sound = np.sqrt(self.gamma * fields["pressure"] / fields["density"])
        speed: Array = sound + np.sqrt(sum(fields[name] ** 2 for name in self.velocities))
        return speed

    def entropy(self, entropy: float, mass: float, units: Units) -> float:
        offset = (1 - self.gamma) * math.log(units.amount) + 2 * math.log(units.speed)
        return units.amount * (entropy - mass * offset / (self.gamma - 1))
