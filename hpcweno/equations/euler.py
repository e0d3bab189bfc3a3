"""The Euler equations of ideal gases. One has the entropy -ρ s/(γ - 1), s = ln p - γ ln ρ."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from functools import reduce

import numpy as np

from hpcweno import kernels
from hpcweno.case import AXES, Case
from hpcweno.case.gases import mixture_fields
from hpcweno.derived import GAS_FRACTION
from hpcweno.derived.fields import YIELDING
from hpcweno.equations.base import Array, Equation, Fields, Units, Variable, widened
from hpcweno.errors import InputError
from hpcweno.gas import IdealGas, Mixture
from hpcweno.messages import shown

MOST_TRACERS = 8
MOST_GASES = 8
# A tracer's name is also a name in formulas, a key of a state, a dataset and a history column.
_OTHER_NAMES = (
    *(*AXES, "t", "pi", "e", "gamma", "member", "dx", "dy", "dz", "and", "or", "not", "if", "u"),
    *("file", "kind", "wall", "riemann_split"),
    *("step", "time", "dt", "entropy", "limited_faces", "case", "network", "checksums"),
)
# Released cases may have tracers of these names, but none has such a gas.
_LATER_NAMES = (
    *(GAS_FRACTION, "gas_constant", "potential_energy"),
    *("where", "then", "else", "centre", "mass_flux", "heat_flux"),
)


class Euler(Equation):
    """Gas dynamics in one, two or three dimensions, of one gas or several, with passive tracers."""

    is_gas = True
    watched = ("density", "pressure")

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.gas = case.gas
        if isinstance(self.gas, IdealGas):
            self.gamma = self.gas.gamma
        self.velocities = list(self.fields[1 : 1 + case.grid.dimensions])
        momenta = self.conserved[2 : 2 + case.grid.dimensions]
        self.totals = ("mass", *momenta, "energy", *self.gases, *self.tracers)

    @classmethod
    def field_table(cls, dimensions: int, tracers: Sequence[str]) -> list[Variable]:
        return [
            Variable("density", amount_power=1, positive=True),
            *(
                Variable(f"velocity_{AXES[axis]}", speed_power=1, axis=axis, optional=True)
                for axis in range(dimensions)
            ),
            Variable("pressure", amount_power=1, speed_power=2, positive=True),
            *(Variable(name, optional=True) for name in tracers),
        ]

    @classmethod
    def conserved_table(cls, dimensions: int, tracers: Sequence[str]) -> list[Variable]:
        return [
            Variable("mass", amount_power=1, positive=True),
            Variable("energy", amount_power=1, speed_power=2, positive=True),
            *(
                Variable(f"momentum_{AXES[axis]}", amount_power=1, speed_power=1, axis=axis)
                for axis in range(dimensions)
            ),
            *(Variable(name, amount_power=1) for name in tracers),
        ]

    @classmethod
    def check_tracers(cls, tracers: Sequence[str], parameters: Collection[str]) -> None:
        if len(tracers) > MOST_TRACERS:
            raise InputError(f"there may be at most {MOST_TRACERS} tracers, not {len(tracers)}")
        cls._check_names(tracers, {*parameters})

    @classmethod
    def check_gases(
        cls, gases: Sequence[str], tracers: Sequence[str], parameters: Collection[str]
    ) -> None:
        if len(gases) > MOST_GASES:
            raise InputError(f"there may be at most {MOST_GASES} gases, not {len(gases)}")
        derived = mixture_fields(gases)
        # A gas's name loses its capitals, and a parameter's does not: He would hide the gas He.
        cls._check_names(gases, {*map(str.lower, parameters), *tracers, *derived, *_LATER_NAMES})
        if name := next((name for name in derived if name in tracers), None):
            raise InputError(f"a mixture has the field {name}; give that tracer another name")

    @classmethod
    def _check_names(cls, names: Sequence[str], others: set[str]) -> None:
        own = [entry.name for entry in cls.field_table(3, ()) + cls.conserved_table(3, ())]
        extremes = [f"{name}_{end}" for name in cls.watched for end in ("min", "max")]
        taken = {*own, *cls.derived_names(own), *extremes, *_OTHER_NAMES}
        taken = taken.difference(_LATER_NAMES, YIELDING) | others
        for name in names:
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
                raise InputError(
                    f"{shown(name)} is no name: write a letter, then up to 39 letters, digits or _"
                )
            if name in taken:
                raise InputError(f"the name {name} already means something else; choose another")
            taken.add(name)

    def kernel(self, reconstruction: kernels.core.Reconstruction) -> kernels.core.Law:
        scheme = self.case.scheme
        kind = self.core.AdaptiveEuler if scheme.flux == "adaptive" else self.core.TecnoEuler
        gases = list(self.gas.gases.values()) if isinstance(self.gas, Mixture) else [self.gas]
        law: kernels.core.AdaptiveEuler = kind(
            reconstruction,
            self.geometry.dimensions,
            gases[0].gamma,
            scheme.dissipation,
            scheme.positivity,
            scheme.shock_sensor,
        )
        if len(gases) > 1:  # The case refuses any other flux.
            law.mix([gas.gamma for gas in gases], [gas.gas_constant for gas in gases])
        return law

    def natural_units(self, largest: list[float]) -> Units:
        density, pressure = largest
        return Units(density, math.sqrt(pressure) / math.sqrt(density))

    def to_state(self, fields: Fields, units: Units) -> list[Array]:
        density, *velocity, pressure = (
            fields[name] / self.scale(name, units)
            for name in ("density", *self.velocities, "pressure")
        )
        fractions = self.gas.bounded(fields) if isinstance(self.gas, Mixture) else {}
        internal = self.gas.at(fractions).internal_energy(pressure)
        energy = internal + 0.5 * density * sum(u * u for u in velocity)
        carried = [*velocity, *fractions.values(), *(fields[name] for name in self.tracers)]
        return [density, energy, *(density * values for values in carried)]

    def field(self, name: str, state: Array, units: Units) -> Array:
        density, energy, *carried = widened(state)
        values: Array = density
        count = len(self.velocities)
        others = dict(zip(self.gases[1:], carried[count:], strict=False))
        if name == "pressure":
            gas = self.gas.at({other: partial / density for other, partial in others.items()})
            values = gas.pressure(energy - 0.5 * sum(m * m for m in carried[:count]) / density)
        elif name in self.gases[:1]:
            values = (density - sum(others.values())) / density
        elif name != "density":
            values = carried[[*self.velocities, *self.carried].index(name)] / density
        return values * self.field_variables[name].unit(units)

    def wave_speed(self, fields: Fields) -> Array:
        sound = self.gas.at(fields).sound_speed(fields["density"], fields["pressure"])
        speed: Array = sound + np.sqrt(sum(fields[name] ** 2 for name in self.velocities))
        return speed

    def sizes(self, state: Array) -> Array:
        density, energy = state[:2]
        by_power_of_speed = density, np.sqrt(density * energy), energy
        variables = self.conserved_variables.values()
        return np.stack([by_power_of_speed[variable.speed_power] for variable in variables])

    def pace(self, state: Array, rates: Array) -> Array:
        (density, energy), (mass_rate, energy_rate) = state[:2], rates[:2]
        count = len(self.velocities)
        carried = [component / density for component in state[2:]]
        changes = [(a - b * mass_rate) / density for a, b in zip(rates[2:], carried, strict=True)]
        velocity, force = carried[:count], rates[2 : 2 + count]
        kinetic = 0.5 * sum(u * u for u in velocity)
        heating = energy_rate - sum(map(np.multiply, velocity, force)) + kinetic * mass_rate
        speed = np.sqrt(energy / density)
        shares = [
            mass_rate / density,
            heating / (energy - density * kinetic),
            *(change / speed for change in changes[:count]),
            *map(np.divide, changes[count:], (np.maximum(abs(c), 1) for c in carried[count:])),
        ]
        pace: Array = reduce(np.maximum, map(np.abs, shares))
        return pace

    def entropy_scale(self, row: Mapping[str, float]) -> float:
        # The total has an arbitrary zero, so it is judged by a change of 1 in ln p - γ ln ρ.
        if isinstance(self.gas, Mixture):
            return sum(gas.total_entropy(mass) for gas, mass in self.gas.by_moles(row))
        return self.gas.total_entropy(row["mass"])

    def entropy(self, entropy: float, mass: float, units: Units) -> float:
        assert isinstance(self.gas, IdealGas)  # A mixture's needs the mass of each gas.
        offset = self.gas.entropy_of_units(units.amount, units.speed)
        return units.amount * (entropy - self.gas.total_entropy(mass, offset))

    def summed_up(
        self, sums: list[float], entropy: float, units: Units
    ) -> tuple[list[float], float]:
        if isinstance(self.gas, IdealGas):
            return sums, self.entropy(entropy, sums[0], units)
        others = [sums[self.component(name)] for name in self.gases[1:]]
        rest = sums[0] - sum(others)
        for gas, mass in self.gas.by_moles(dict(zip(self.gases, [rest, *others], strict=True))):
            entropy -= gas.total_entropy(mass, gas.entropy_of_units(units.amount, units.speed))
        return [*sums, rest], units.amount * entropy
