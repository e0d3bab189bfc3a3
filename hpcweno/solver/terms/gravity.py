"""A steady gravitational field. The sweep adds the force ρ g and its work."""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

import math
from dataclasses import dataclass

import numpy as np

from hpcweno.case import Case, Faults, Formula, Table, key, require_gas, values
from hpcweno.equations import Array, Units
from hpcweno.errors import InputError
from hpcweno.solver.convection import Convection
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.faults import position
from hpcweno.solver.terms.equilibrium import Equilibrium
from hpcweno.solver.terms.forcing import Cells, Forcing


@dataclass(frozen=True)
class GravityKeys(Table):
    """The [gravity] table."""

    acceleration: tuple[Formula, ...] = key(values.per_axis(values.steady_formula))
    equilibrium: Equilibrium | None = key(values.table(Equilibrium), None)

    def check(self, case: Case, faults: Faults) -> None:
        with faults.at("gravity"):
            require_gas(case, "gravity and its equilibria")
        if len(self.acceleration) != case.grid.dimensions:
            message = f"needs one entry per axis of the {case.grid.dimensions}D grid"
            faults.add("gravity.acceleration", message)
        elif self.equilibrium:
            with faults.at("gravity.equilibrium"):
                self.equilibrium.check_balance(case, self.acceleration)


class Gravity(Forcing):
    """Its only rates in NumPy are those that cancel the scheme's error on an equilibrium."""

    keys = GravityKeys
    settings: GravityKeys
    may_add_entropy = may_be_stiff = False

    def __init__(self, settings: GravityKeys, convection: Convection) -> None:
        super().__init__(settings, convection)
        self.is_constant = not self.case.equation.tracers
        self._corrections: dict[str, Array] = {}
        self._strongest = 0.0

    @classmethod
    def has_rates(cls, settings: GravityKeys) -> bool:
        return settings.equilibrium is not None

    @classmethod
    def arrays_kept(cls, settings: GravityKeys, components: int) -> int:
        varies = not all(formula.is_constant for formula in settings.acceleration)
        return (len(settings.acceleration) if varies else 0) + (
            components if settings.equilibrium else 0
        )

    def use_units(self, units: Units, free: tuple[int, int]) -> None:
        acceleration = self._acceleration(units.speed * units.speed)
        self.convection.sweep.set_gravity(acceleration)
        if equilibrium := self.settings.equilibrium:
            rates = equilibrium.imbalance(self.convection, units, acceleration, free)
            self._corrections = dict(zip(self.equation.conserved, rates, strict=True))
            for name, rate in self._corrections.items():
                rate *= -self.equation.scale(name, units) * units.speed

    def rates(self, cells: Cells) -> dict[str, Array]:
        rates = {name: rate[cells.slab] for name, rate in self._corrections.items()}
        # The mass that is put back has the cell's own make-up, so a uniform tracer stays uniform.
        return rates | {name: cells[name] * rates["mass"] for name in self.case.equation.tracers}

    def limit_step(self, time: float, dt: float, state: Diagnostics, units: Units) -> float:
        # Cold gas at rest has no fast wave, but must not fall through a cell within one step.
        if not self._strongest:
            return dt
        return min(
            dt, self.case.time.cfl * math.sqrt(min(self.case.grid.spacing) / self._strongest)
        )

    def _acceleration(self, unit: float) -> Array | list[float]:
        """Return the acceleration in this unit, as the sweep takes it, and note its size."""
        formulas, storage = self.settings.acceleration, self.convection.storage
        numbers = [entry.tree.action for entry in formulas if isinstance(entry.tree.action, float)]
        if len(numbers) == len(formulas):
            self._strongest = math.hypot(*numbers)
            return [number / unit for number in numbers]
        array, block, strongest = storage.new_array(len(formulas)), storage.block, 0.0
        with self.convection.team.together():
            for slab in block.slabs():
                indices = block.slab_indices(slab)
                vector = np.array([self.case.evaluate(formula, indices) for formula in formulas])
                size = np.sqrt(sum(component * component for component in vector))
                if not (finite := np.isfinite(size)).all():
                    cell = np.unravel_index(finite.argmin(), finite.shape)
                    place = position(self.equation, indices, cell)
                    raise InputError(f"gravity.acceleration is not finite at {place}")
                storage.inside(array)[:, slab] = vector / unit
                strongest = max(strongest, size.max())
        self._strongest = float(self.convection.team.max(np.array([strongest]))[0])
        return storage.as_rows(array)
