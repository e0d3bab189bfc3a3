"""A warning when the published flux meets a flow that it is known to get wrong."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES, Case
from hpcweno.derived import Patch, ReadStored, Region, slabs
from hpcweno.derived.patch import with_part
from hpcweno.equations import Array
from hpcweno.observers.base import Observer
from hpcweno.parallel.halo import Halo

# A cell is judged by the two cells this far from it, since a captured jump is a few cells wide.
_REACH = 2
_EARLY_LOOKS = (4, 16, 64)
_STEPS_BETWEEN_LOOKS = 128  # A look costs about as much as a step.
_SLAB_CELLS = 1 << 15

# Ratios across a jump from which errors of several per cent appear. Sod's tube stays below all.
_STRONG_SHOCK_PRESSURES = 8.0
_SLOW_SHOCK_PRESSURES = 2.4
_STRONG_CONTACT_DENSITIES = 4.5
_EVEN_PRESSURES = 1.5
_LEAST_CLOSING = 0.5  # Along some axis, any oblique shock shows over half its jump in velocity.
_SLOW = 0.2  # of the sound speed behind the shock


class _Gas(NamedTuple):
    """The state on one side of each cell, with the velocity along the axis."""

    density: Array
    velocity: Array
    pressure: Array


class HardFlowWarning(Observer):
    """Looks now and then for strong contacts and for strong or slow shocks, until it finds one.

    A fast inflow shows as the strong shock that it drives.
    """

    def start(self) -> None:
        self._is_looking = self.case.is_gas and self.case.scheme.flux == "tecno"
        self._first_step = self.simulation.step
        self._warnings: list[str] = []
        if self._is_looking:
            self._halo = Halo(self.case, self.simulation.decomposition, self.team)

    def observe(self) -> None:
        if self._is_looking and self._is_due() and (found := self._look()):
            self._is_looking = False
            self._warnings.append(
                f"Warning: at t = {self.simulation.time:.6g} the flow has {found}. The flux tecno "
                "gets such flows wrong, with false waves and overshoots. For a result to rely on, "
                f"start again with {_cure(self.case)}."
            )
            self.run.display.say(self._warnings[0])

    def warnings(self) -> list[str]:
        return self._warnings

    def _is_due(self) -> bool:
        steps = self.simulation.step - self._first_step
        return steps % _STEPS_BETWEEN_LOOKS == 0 or steps in _EARLY_LOOKS or self.run.finished

    def _look(self) -> str | None:
        simulation = self.simulation
        row = dict(zip(simulation.equation.history_columns, simulation.record(), strict=True))
        if (
            row["density_max"] < _STRONG_CONTACT_DENSITIES * row["density_min"]
            and row["pressure_max"] < _SLOW_SHOCK_PRESSURES * row["pressure_min"]
        ):
            return None
        gas = [name for name in self.case.fields if name not in self.case.equation.tracers]
        read = self._halo.reader((), simulation.field, also=gas)
        findings = (
            finding
            for slab in slabs(simulation.block.slices, _SLAB_CELLS)
            for axis in range(len(slab))
            for finding in _findings(self.case, read, slab, axis)
        )
        return self.team.first(next(findings, None))


def _findings(case: Case, read: ReadStored, slab: Region, axis: int) -> Iterator[str]:
    """Describe the hard jumps along one axis of a slab."""
    along = len(slab) - 1 - axis
    start, stop = (
        max(slab[along].start, _REACH),
        min(slab[along].stop, case.grid.cells[axis] - _REACH),
    )
    if start >= stop:
        return
    names = ("density", f"velocity_{AXES[axis]}", "pressure")
    regions = (with_part(slab, along, slice(start + k, stop + k)) for k in (-_REACH, _REACH))
    low, high = (_Gas(*map(Patch(case, read, region).__getitem__, names)) for region in regions)
    for what, found in _hard_jumps(low, high, case.equation.gamma):
        if found.any():
            corner = [part.start for part in with_part(slab, along, slice(start, stop))]
            cell = np.argwhere(found)[0] + corner
            yield f"{what} near {_position(case, cell[::-1].tolist())}"


def _hard_jumps(low: _Gas, high: _Gas, gamma: float) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    pressures = np.maximum(low.pressure / high.pressure, high.pressure / low.pressure)
    densities = np.maximum(low.density / high.density, high.density / low.density)
    yield (
        "a strong contact",
        (densities >= _STRONG_CONTACT_DENSITIES) & (pressures < _EVEN_PRESSURES),
    )
    if pressures.max() < _SLOW_SHOCK_PRESSURES:
        return
    low_is_behind = low.pressure > high.pressure
    sound = np.sqrt(
        gamma * np.where(low_is_behind, low.pressure / low.density, high.pressure / high.density)
    )
    closing = low.velocity - high.velocity
    # Rankine and Hugoniot give the speed at which the gas on a shock's two sides closes in.
    hugoniot = np.sqrt(
        np.abs((low.pressure - high.pressure) * (1 / low.density - 1 / high.density))
    )
    is_shock = closing > _LEAST_CLOSING * np.maximum(sound, hugoniot)
    yield "a strong shock", is_shock & (pressures >= _STRONG_SHOCK_PRESSURES)
    # A shock moves at the jump in momentum over the jump in density.
    momentum_jump = np.abs(low.density * low.velocity - high.density * high.velocity)
    is_slow = momentum_jump < _SLOW * sound * np.abs(low.density - high.density)
    yield "a slow shock", is_shock & is_slow & (pressures >= _SLOW_SHOCK_PRESSURES)


def _position(case: Case, cell: list[int]) -> str:
    centres = (case.grid.centres(axis, [index])[0] for axis, index in enumerate(cell))
    return ", ".join(f"{name} = {at:.4g}" for name, at in zip(AXES, centres, strict=False))


def _cure(case: Case) -> str:
    cure = "--set scheme.flux=adaptive"
    if case.scheme.reconstruction == "dsp-weno" and case.scheme.network == "tuned-tecno":
        return f"{cure} --set scheme.network=tuned"
    return cure
