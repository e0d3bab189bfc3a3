"""Viscous stress, heat conduction and the diffusion of tracers. The sweep computes them."""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

from dataclasses import dataclass

from hpcweno.case import Case, Faults, Table, key, require_gas, values
from hpcweno.equations import Units
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.terms.base import Term, combined_step

# The largest eigenvalue of the sweep's second derivative, times the squared spacing.
_STENCIL_EIGENVALUE = 49 / 9
# The step times the fastest rate of diffusion, per unit of time.cfl. The default cfl then stays
# within half of the integrator's limit, which leaves room for jumps in density and viscosity.
_DIFFUSION_NUMBER = 3.0


@dataclass(frozen=True)
class Sutherland(Table):
    """μ(T) = μ (T / temperature)^1.5 (temperature + constant) / (T + constant)."""

    temperature: float = key(values.above(0))
    constant: float = key(values.at_least(0))


@dataclass(frozen=True)
class ViscosityKeys(Table):
    """The [viscosity] table."""

    dynamic: float | None = key(values.at_least(0), None)
    kinematic: float | None = key(values.at_least(0), None)
    prandtl: float = key(values.above(0), 0.72)
    schmidt: float = key(values.above(0), 1.0)
    sutherland: Sutherland | None = key(values.table(Sutherland), None)

    def check(self, case: Case, faults: Faults) -> None:
        with faults.at("viscosity"):
            require_gas(case, "viscosity and conduction")
        if (self.dynamic is None) == (self.kinematic is None):
            faults.add("viscosity", "give one of viscosity.dynamic and viscosity.kinematic")
        elif self.sutherland and self.dynamic is None:
            faults.add("viscosity.sutherland", "needs viscosity.dynamic, not viscosity.kinematic")


class Viscosity(Term):
    """Makes the equations those of Navier and Stokes, with no bulk viscosity."""

    keys = ViscosityKeys
    settings: ViscosityKeys
    reach = 3
    may_add_entropy = False

    def use_units(self, units: Units, free: tuple[int, int]) -> None:
        settings, law = self.settings, self.settings.sutherland
        if settings.kinematic is not None:
            coefficient = settings.kinematic / units.speed
        else:
            coefficient = (settings.dynamic or 0.0) / units.amount / units.speed
        # The solver's temperature is p / ρ.
        degree = self.case.equation.gas_constant / units.speed / units.speed
        self.convection.sweep.set_viscosity(
            self.case.grid.spacing,
            coefficient,
            settings.kinematic is not None,
            settings.prandtl,
            settings.schmidt,
            (law.temperature * degree, law.constant * degree) if law else None,
        )

    def limit_step(self, time: float, dt: float, state: Diagnostics, units: Units) -> float:
        case, settings = self.case, self.settings
        tracers = 1 / settings.schmidt if case.equation.tracers else 0
        factor = max(4 / 3, case.equation.gamma / settings.prandtl, tracers)
        diffusivity = factor * state.viscosity * units.speed
        rate = _STENCIL_EIGENVALUE * diffusivity * sum(width**-2 for width in case.grid.spacing)
        return combined_step(dt, rate / (_DIFFUSION_NUMBER * case.time.cfl))
