"""Reasons to doubt a result: totals that drift, and flows that the published flux gets wrong."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.box import Box
from hpcweno.case import AXES, Case
from hpcweno.derived import Patch, ReadStored
from hpcweno.equations import Array
from hpcweno.gas import IdealGas
from hpcweno.observers.base import Observer
from hpcweno.observers.checks import fixed_step_warnings
from hpcweno.parallel.halo import Halo
from hpcweno.solver import Simulation

_TOLERATED_GROWTH = 1e-3  # of the entropy's size
_TOLERATED_DRIFT = 1e-9  # of the energy, which is far above round-off
# A cell is judged by the two cells this far from it, since a captured jump is a few cells wide.
_REACH = 2
_EARLY_LOOKS = (4, 16, 64)
_STEPS_BETWEEN_LOOKS = 128  # A look costs about as much as a step.

# Ratios across a jump from which errors of several per cent appear. Sod's tube stays below all.
_STRONG_SHOCK_PRESSURES = 8.0
_SLOW_SHOCK_PRESSURES = 2.4
_STRONG_CONTACT_DENSITIES = 4.5
_EVEN_PRESSURES = 1.5
_LEAST_CLOSING = 0.5  # Along some axis, any oblique shock shows over half its jump in velocity.
_SLOW = 0.2  # of the sound speed behind the shock


class EntropyWarning(Observer):
    """Warns if a closed box has gained entropy, or under gravity has not kept its energy."""

    def start(self) -> None:
        self._first = history_row(self.simulation)

    def warnings(self) -> list[str]:
        if not self.simulation.entropy_only_falls:
            return []
        equation, first, last = self.simulation.equation, self._first, history_row(self.simulation)
        growth = growth_warnings(first["entropy"], last["entropy"], equation.entropy_scale(first))
        has_weight = "potential_energy" in equation.term_totals
        return growth + _drift_warnings(first, last) if has_weight else growth


class FixedStepWarning(Observer):
    """Warns if a fixed step has been too long for the flow."""

    def start(self) -> None:
        self._warnings: list[str] = []

    def observe(self) -> None:
        if self.case.time.step and not self._warnings:
            self._warnings = fixed_step_warnings(self.case, self.simulation.largest_cfl)
            for line in self._warnings:
                self.run.display.say(line)

    def warnings(self) -> list[str]:
        return self._warnings


def _drift_warnings(first: dict[str, float], last: dict[str, float]) -> list[str]:
    drift = sum(last[name] - first[name] for name in ("energy", "potential_energy"))
    if not (share := abs(drift) / last["energy"]) > _TOLERATED_DRIFT:
        return []
    return [
        f"Warning: energy + potential_energy changed by {share:.1e} of the energy. Somewhere "
        "the gas is too cold for the grid to resolve its weight; smaller cells lessen that."
    ]


def growth_warnings(first: float, last: float, size: float) -> list[str]:
    """Return a line if a total entropy has grown by a notable share of its `size`."""
    if not last - first > _TOLERATED_GROWTH * size:
        return []
    return [
        f"Warning: the total entropy grew from {first:.6g} to {last:.6g}, but with no "
        "inflow or source it should only fall. Do not trust the result: try a lower time.cfl, "
        "or time.step if that is fixed."
    ]


def history_row(simulation: Simulation) -> dict[str, float]:
    """Return the present row of the history, by column."""
    return dict(zip(simulation.equation.history_columns, simulation.record(), strict=True))


class _State(NamedTuple):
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
        simulation, row = self.simulation, history_row(self.simulation)
        if (
            row["density_max"] < _STRONG_CONTACT_DENSITIES * row["density_min"]
            and row["pressure_max"] < _SLOW_SHOCK_PRESSURES * row["pressure_min"]
        ):
            return None
        gas = [name for name in self.case.fields if name not in self.case.equation.tracers]
        read = self._halo.reader((), simulation.field, also=gas)
        findings = (
            finding
            for slab in simulation.block.cut()
            for axis in range(len(slab))
            for finding in _findings(self.case, read, slab, axis)
        )
        return self.team.first(next(findings, None))


def _findings(case: Case, read: ReadStored, slab: Box, axis: int) -> Iterator[str]:
    """Describe the hard jumps along one axis of a slab."""
    along = len(slab) - 1 - axis
    start = max(slab[along].start, _REACH)
    stop = min(slab[along].stop, case.grid.cells[axis] - _REACH)
    if start >= stop:
        return
    names = ("density", f"velocity_{AXES[axis]}", "pressure")
    regions = (slab.with_part(along, slice(start + k, stop + k)) for k in (-_REACH, _REACH))
    low, high = (_State(*map(Patch(case, read, region).__getitem__, names)) for region in regions)
    for what, found in _hard_jumps(low, high, case.gas):
        if found.any():
            cell = np.argwhere(found)[0][::-1] + slab.with_part(along, slice(start, stop)).start
            yield f"{what} near {case.geometry.describe(cell.tolist(), digits=4)}"


def _hard_jumps(
    low: _State, high: _State, gas: IdealGas
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    pressures = np.maximum(low.pressure / high.pressure, high.pressure / low.pressure)
    densities = np.maximum(low.density / high.density, high.density / low.density)
    yield (
        "a strong contact",
        (densities >= _STRONG_CONTACT_DENSITIES) & (pressures < _EVEN_PRESSURES),
    )
    if pressures.max() < _SLOW_SHOCK_PRESSURES:
        return
    density_behind = np.where(low.pressure > high.pressure, low.density, high.density)
    sound = gas.sound_speed(density_behind, np.maximum(low.pressure, high.pressure))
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


def _cure(case: Case) -> str:
    cure = "--set scheme.flux=adaptive"
    if case.scheme.has_network and case.scheme.network == "tuned-tecno":
        return f"{cure} --set scheme.network=tuned"
    return cure
