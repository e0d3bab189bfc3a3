"""Sides that hold a pressure: the outlet, and the reservoir. Gas may cross both either way."""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from hpcweno.case import Case, Formula, key, require_gas, values
from hpcweno.equations import Array, Units
from hpcweno.errors import InputError
from hpcweno.formulas import cellwise
from hpcweno.solver.boundaries.open import Fields, OpenKeys, OpenSide
from hpcweno.solver.boundaries.place import HalfCell
from hpcweno.solver.boundaries.side import BlockSide, Layers
from hpcweno.solver.boundaries.waves import Gas

_ITERATIONS = 4


@dataclass(frozen=True)
class ReservoirKeys(OpenKeys):
    """The gas at rest outside."""

    def check_side(self, case: Case, axis: int) -> None:
        super().check_side(case, axis)
        self.require_thermal(2)


@dataclass(frozen=True)
class OutflowKeys(OpenKeys):
    """The pressure outside, if there is one to hold, and what flows back in."""

    thermal_keys = ("temperature",)

    pressure: Formula | None = key(values.positive_formula, None)

    def check_side(self, case: Case, axis: int) -> None:
        if self.pressure:
            require_gas(case, "outlets that hold a pressure")
        elif self.formulas:
            raise InputError(f"an outflow takes {next(iter(self.formulas))} only with a pressure")


class Reservoir(OpenSide):
    """Gas leaves at the pressure outside. Gas that enters starts from rest at that pressure."""

    keys: ClassVar[type[OpenKeys]] = ReservoirKeys

    def __init__(self, settings: OpenKeys, side: BlockSide) -> None:
        super().__init__(settings, side)
        self._half_cell = HalfCell(side)

    def outside(self, edge: Fields, given: Fields) -> dict[str, Any]:
        """Return the values of the gas at rest outside."""
        return self.with_zeros(self.completed(given))

    def ghost(self, edge: Fields, given: Fields) -> Fields:
        inside = self.gas(edge)
        to_edge = self._half_cell.factor(inside.density, inside.pressure)
        held = to_edge * (
            given["pressure"] if "pressure" in given else self.completed(given)["pressure"]
        )
        gas = inside.behind_wave(
            np.where(inside.outruns_wave(held) & (held > 0), inside.pressure, held)
        )
        if not (enters := gas.velocity < 0).any():
            return self.crossing(edge, gas, {})
        outside = self.outside(edge, given)
        rest = outside["density"] * to_edge, held
        expand = partial(_expanded, inside.gamma)
        speed = cellwise(partial(_entry_speed, inside.gamma), -gas.velocity, *rest, *inside[:3])
        pressure = cellwise(lambda *arrays: expand(*arrays).pressure, speed, *rest)
        density = pressure / (held / rest[0] * _cooling(inside.gamma, speed, *rest))
        gas = gas._replace(
            velocity=np.where(enters, -speed, gas.velocity),
            pressure=np.where(enters, pressure, gas.pressure),
        )
        return self.crossing(edge, gas, outside | {"density": density})


class Outflow(Reservoir):
    """Repeats the edge cell. With a pressure, it is a reservoir of the gas that has left."""

    keys = OutflowKeys

    @classmethod
    def brings_waves(cls, settings: OpenKeys) -> bool:
        return bool(settings.given)

    @classmethod
    def is_steady(cls, settings: OpenKeys) -> bool:
        return not settings.given

    def __init__(self, settings: OpenKeys, side: BlockSide) -> None:
        super().__init__(settings, side)
        self._copies = not settings.given

    def fill(self, layers: Layers) -> None:
        if self._copies:
            layers.ghosts[...] = layers.edge
        else:
            super().fill(layers)

    def wave_speed(self, time: float, state: Array, units: Units) -> float:
        return 0.0 if self._copies else super().wave_speed(time, state, units)

    def outside(self, edge: Fields, given: Fields) -> dict[str, Any]:
        if "temperature" not in given:
            exponent = 1 / self.side.case.equation.gamma
            growth = cellwise(lambda ratio: ratio**exponent, given["pressure"] / edge["pressure"])
            given = given | {"density": edge["density"] * growth}
        tracers = {name: edge[name] for name in self.side.case.equation.tracers}
        return super().outside(edge, tracers | given)


def _cooling(gamma: float, speed: Array, density: Array, pressure: Array) -> Array:
    """Return the temperature of gas that has expanded to this speed, over that at rest."""
    return 1 - (gamma - 1) / (2 * gamma) * speed * speed * density / pressure


def _expanded(gamma: float, speed: Array, density: Array, pressure: Array) -> Gas:
    cooling = _cooling(gamma, speed, density, pressure)
    thinning = cooling ** (1 / (gamma - 1))
    return Gas(density * thinning, -speed, pressure * thinning * cooling, gamma)


def _entry_speed(
    gamma: float, guess: Array, density: Array, pressure: Array, *edge: Array
) -> Array:
    """Find by Newton's method where the expansion from rest meets the wave inside, or chokes."""
    inside = Gas(edge[0], edge[1], edge[2], gamma)
    sonic = np.sqrt(2 * gamma / (gamma + 1) * pressure / density)
    speed = guess.clip(0, sonic)
    for _ in range(_ITERATIONS):
        gas = _expanded(gamma, speed, density, pressure)
        excess = speed + inside.behind_wave(gas.pressure).velocity
        slope = 1 + gas.density * speed / inside.impedance(gas.pressure)
        speed = (speed - excess / slope).clip(0, sonic)
    return speed
