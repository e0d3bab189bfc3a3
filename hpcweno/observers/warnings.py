"""Reasons to doubt a result: totals that drift, and flows that the flux gets wrong."""

from collections.abc import Callable, Iterator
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
from hpcweno.solver.storage import ROUND_OFF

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

_NOTABLE_PULSE = 0.005  # of the pressure
# One face's share of the change across three. It is 1 at a step, and 0.36 for tanh(x / 3 dx).
_SHARP = 0.45


class EntropyWarning(Observer):
    """Warns if a closed box has gained entropy, or under gravity has not kept its energy."""

    def start(self) -> None:
        self._first = history_row(self.simulation)

    def warnings(self) -> list[str]:
        if not self.simulation.is_isolated:
            return []
        equation, first, last = self.simulation.equation, self._first, history_row(self.simulation)
        growth = growth_warnings(first["entropy"], last["entropy"], equation.entropy_scale(first))
        growth = growth if self.simulation.entropy_only_falls else []
        has_weight = "potential_energy" in equation.term_totals
        is_single = self.case.scheme.precision == "single"
        tolerated = self.simulation.step * ROUND_OFF["single"] if is_single else _TOLERATED_DRIFT
        return growth + _drift_warnings(first, last, tolerated) if has_weight else growth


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


def _drift_warnings(first: dict[str, float], last: dict[str, float], tolerated: float) -> list[str]:
    drift = sum(last[name] - first[name] for name in ("energy", "potential_energy"))
    if not (share := abs(drift) / last["energy"]) > tolerated:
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

    A fast inflow shows as the strong shock that it drives. Only tecno gets these wrong. A mixture
    never has that flux, and is looked at once, for a sharp start.
    """

    def start(self) -> None:
        self._is_looking = self.case.is_gas and self.case.scheme.flux == "tecno"
        self._first_step = self.simulation.step
        self._warnings = [] if self._first_step else sharp_start_warnings(self.simulation)
        for line in self._warnings:
            self.run.display.say(line)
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
    for what, found in _hard_jumps(low, high, Patch(case, read, slab).gas):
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


def sharp_start_warnings(simulation: Simulation) -> list[str]:
    """Warn if both the temperature and γ jump from one cell to the next. Collective."""
    case, team = simulation.case, simulation.team
    if len({gas.gamma for gas in case.gases.values()}) < 2:
        return []
    halo = Halo(case, simulation.decomposition, team)
    read = halo.reader((), simulation.field, also=["density", "pressure", *list(case.gases)[1:]])
    slabs, axes = simulation.block.cut(), range(case.grid.dimensions)
    found = [cell for slab in slabs for axis in axes for cell in _hot_jump(case, read, slab, axis)]
    # The lowest cell is the same on any number of ranks.
    found = [cell for cells in team.gather(found) for cell in cells]
    if not (place := team.from_root(lambda: min(found, default=None))):
        return []
    return [
        "Warning: at the start, both the temperature and gamma jump near "
        f"{case.geometry.describe(place[::-1], digits=4)}. Such an interface sends out false "
        "pulses of pressure as its gases first mix. Smooth it over three cells, with "
        "(1 + tanh(distance / (3 * dx))) / 2 in place of the step."
    ]


def _hot_jump(case: Case, read: ReadStored, slab: Box, axis: int) -> list[list[int]]:
    """List the first cell of a slab, x last, that has such a jump on its high side."""
    along, count = len(slab) - 1 - axis, case.grid.cells[axis]
    own = slab[along]
    beyond = np.array([own.start - 1, own.stop, own.stop + 1])
    beyond = beyond % count if case.geometry.periodic[axis] else beyond.clip(0, count - 1)
    before, *after = (slice(cell, cell + 1) for cell in beyond.tolist())
    parts = [Patch(case, read, slab.with_part(along, part)) for part in (before, own, *after)]

    def lines(of: Callable[[Patch], Array]) -> Array:
        return np.concatenate([np.moveaxis(of(part), along, 0) for part in parts])

    # Two cells at one pressure lose about the product of these two shares of it by mixing.
    heat = lines(lambda part: part.gas.internal_energy(np.ones(part.box.shape)))
    jumps, temperature = np.abs(np.diff(heat, axis=0)), lines(lambda part: part["temperature"])
    low, high = slice(1, -2), slice(2, -1)
    pulse = jumps[1:-1] / (heat[low] + heat[high])
    pulse *= np.abs(temperature[high] - temperature[low]) / (temperature[high] + temperature[low])
    around = np.nan_to_num(jumps[:-2]) + jumps[1:-1] + np.nan_to_num(jumps[2:])  # NaN in a body
    is_hot = np.moveaxis((pulse > _NOTABLE_PULSE) & (jumps[1:-1] > _SHARP * around), 0, along)
    return list((np.argwhere(is_hot)[:1] + slab.start[::-1]).tolist())


def _cure(case: Case) -> str:
    cure = "--set scheme.flux=adaptive"
    if case.scheme.has_network and case.scheme.network == "tuned-tecno":
        return f"{cure} --set scheme.network=tuned"
    return cure
