"""A wall to which a viscous gas sticks: at rest or sliding, adiabatic or at a temperature."""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

from dataclasses import dataclass

import numpy as np

from hpcweno.case import AXES, Case, Formula, SideKeys, key, require_gas, values
from hpcweno.errors import InputError
from hpcweno.solver.boundaries.reflecting import Reflecting
from hpcweno.solver.boundaries.side import ENERGY_CROSSES, SHEAR_CROSSES, WALL, BlockSide, Layers

# Beside gas far hotter than the wall, a ghost's temperature stops at this part of the wall's.
_COLDEST = 0.25


@dataclass(frozen=True)
class NoSlipKeys(SideKeys):
    """The velocity of the wall, and its temperature if it has one."""

    velocity_x: Formula | None = key(values.formula, None)
    velocity_y: Formula | None = key(values.formula, None)
    velocity_z: Formula | None = key(values.formula, None)
    temperature: Formula | None = key(values.positive_formula, None)

    @property
    def given(self) -> dict[str, Formula]:
        """The temperature if there is one, and the components of the velocity that are not 0."""
        formulas = {name: value for name, value in vars(self).items() if isinstance(value, Formula)}
        return {name: formula for name, formula in formulas.items() if formula.tree.action != 0}

    def check_side(self, case: Case, axis: int) -> None:
        require_gas(case, "walls")
        viscosity = case.parts.get("viscosity")
        if not (getattr(viscosity, "dynamic", None) or getattr(viscosity, "kinematic", None)):
            raise InputError(
                "a no-slip wall needs a [viscosity] above 0; reflecting is a slip wall"
            )
        for name in self.given.keys() - {"temperature"}:
            if name == f"velocity_{AXES[axis]}":
                raise InputError(f"a wall can only slide along itself, so {name} must be 0")
            if name not in case.fields:
                raise InputError(f"a {case.grid.dimensions}D grid has no {name}")


class NoSlip(Reflecting):
    """Mirrors the cells inside, with the velocity and any temperature odd about the wall's."""

    keys = NoSlipKeys
    settings: NoSlipKeys

    def __init__(self, settings: NoSlipKeys, side: BlockSide) -> None:
        super().__init__(settings, side)
        side.mark(WALL | SHEAR_CROSSES | (ENERGY_CROSSES if settings.given else 0))
        vectors = [entry.axis is not None for entry in self.equation.conserved_variables.values()]
        self._signs[vectors] = -1
        self._given = settings.given

    @classmethod
    def is_closed(cls, settings: NoSlipKeys) -> bool:
        return not settings.given

    def fill(self, layers: Layers) -> None:
        super().fill(layers)
        if not self._given:
            return
        equation, units = self.equation, self.units
        with np.errstate(all="ignore"):
            fields = {name: equation.field(name, layers.ghosts, units) for name in equation.fields}
            for name, wall in self.face_values(self._given, self.time).items():
                if name == "temperature":
                    gas_constant = equation.case.equation.gas_constant
                    mirrored = fields["pressure"] / (gas_constant * fields["density"])
                    temperature = np.maximum(2 * wall - mirrored, _COLDEST * wall)
                    fields["density"] = fields["pressure"] / (gas_constant * temperature)
                else:
                    fields[name] += 2 * wall
            layers.ghosts[...] = equation.to_state(fields, units)

    def fault(self, time: float) -> str | None:
        return self.side.fault(self.face_values(self._given, time), "temperature")
