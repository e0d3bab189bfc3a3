"""The tables that every case has: a class per table and an attribute per key.

Reading, the resolved TOML, suggestions for misspelt keys and the test of the manual all
follow from it. Terms, boundary kinds and observers declare theirs in their own files.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hpcweno.case import values
from hpcweno.case.bodies import BodyKeys
from hpcweno.case.gases import GasKeys
from hpcweno.case.grid import Grid
from hpcweno.case.keys import Key, Table, TableReader, WholeCase, key, keys_of
from hpcweno.case.sides import Boundary
from hpcweno.case.toml import Tables, key_spelling
from hpcweno.errors import InputError
from hpcweno.formulas import Formula
from hpcweno.kernels import DEFAULT_RECONSTRUCTION, METHODS
from hpcweno.messages import Faults
from hpcweno.networks import FLUXES, load_network
from hpcweno.registry import EQUATIONS, OBSERVERS, TERMS


def _kind(value: object, context: TableReader) -> str:
    if "navier" in str(value).lower():
        raise InputError('for the Navier-Stokes equations, write "euler" and add [viscosity]')
    return str(values.registered(EQUATIONS)(value, context))


def _tracer(value: object, context: TableReader) -> str:
    return key_spelling(values.text(value, context), "")


@dataclass(frozen=True)
class EquationKeys(Table):
    """The conservation law."""

    kind: str = key(_kind)
    gamma: float = key(values.above(1), 1.4)
    velocity: tuple[float, ...] = key(values.per_axis(values.number), ())
    gas_constant: float = key(values.above(0), 1.0)
    tracers: tuple[str, ...] = key(values.list_of(_tracer), ())

    def with_defaults(self, case: WholeCase) -> "EquationKeys":
        """A mixture has neither constant, so none is stored, and none can be used by mistake."""
        unset: dict[str, Any] = {"gamma": None, "gas_constant": None}
        return replace(self, **unset) if case.gases else self


@dataclass(frozen=True)
class Initial(Table):
    """The state at the start: a formula for every field, or a file."""

    formulas: dict[str, Formula]
    file: Path | None = key(values.path, None)
    centre: tuple[float, ...] = key(values.per_axis(values.number), ())  # of a radial file's flow

    @classmethod
    def formula_keys(cls, given: Tables, context: TableReader) -> dict[str, Key]:
        keys = context.state_keys(values.formula, given)
        return dict.fromkeys(keys, Key(values.formula, None)) if "file" in given else keys

    def check(self, case: WholeCase, faults: Faults) -> None:
        if self.centre and not self.file:
            faults.add("initial.centre", "places the flow of an initial.file, and there is none")
        elif self.centre and len(self.centre) != case.grid.dimensions:
            message = f"needs one entry per axis of the {case.grid.dimensions}D grid"
            faults.add("initial.centre", message)


@dataclass(frozen=True)
class Exact(Table):
    """The known solution: formulas for some fields, or the jump of a shock tube."""

    may_change_on_restart = True

    formulas: dict[str, Formula]
    riemann_split: float | None = key(values.number, None)

    @classmethod
    def formula_keys(cls, given: Tables, context: TableReader) -> dict[str, Key]:
        return context.field_keys(values.formula, complete=False)


@dataclass(frozen=True)
class Scheme(Table):
    """The numerical method."""

    reconstruction: str = key(values.registered(METHODS), DEFAULT_RECONSTRUCTION)
    network: str = key(values.network, "tuned")
    dissipation: str = key(values.choice("roe", "rusanov", "none"), "roe")
    positivity: bool = key(values.flag, True)
    shock_sensor: bool = key(values.flag, False)
    rescale: bool = key(values.flag, True)
    flux: str = key(values.choice(*FLUXES), "")  # see `with_defaults`
    precision: str = key(values.choice("double", "single"), "double")

    @property
    def has_network(self) -> bool:
        """Whether the reconstruction has a use for `network`."""
        return self.reconstruction in METHODS and METHODS[self.reconstruction].has_network

    def written(self) -> Tables:
        """A default network is written as "tuned", which suits any other reconstruction too."""
        is_default = self.has_network and self.network == METHODS[self.reconstruction].network
        return super().written() | ({"network": "tuned"} if is_default else {})

    def with_defaults(self, case: WholeCase) -> "Scheme":
        """Unless the case names a flux, take its network's, or else the reconstruction's first."""
        if (method := METHODS.get(self.reconstruction)) is None:
            return self  # A stored case may name one that is unknown here.
        network, flux = method.meaning_of(self.network), self.flux or method.fluxes[0]
        needs_adaptive = case.needs_adaptive_flux or (case.geometry.hoops and not self.has_network)
        if not self.flux and needs_adaptive:
            flux = "adaptive"
        elif not self.flux and self.has_network and len(method.fluxes) > 1:
            with suppress(InputError):  # Whatever needs the network says why it cannot be read.
                flux = load_network(network).flux
        return replace(self, network=network, flux=flux)

    def check(self, case: WholeCase, faults: Faults) -> None:
        with faults.at("scheme.flux"):
            self.require_fit(case.grid)
        if self.precision == "single":
            with faults.at("scheme.precision"):
                self._require_range(case)

    def _require_range(self, case: WholeCase) -> None:
        """Densities and speeds are rescaled to fit a float, but lengths are not."""
        if not self.rescale:
            raise InputError('"single" has a small range, and so needs scheme.rescale = true')
        has_volumes = case.bodies or case.grid.geometry != "cartesian"
        reach = 1e8 if has_volumes else 1e25
        for length in *case.geometry.narrowest, *(high - low for low, high in case.grid.bounds):
            if not 1 / reach <= length <= reach:
                raise InputError(
                    f'"single" needs the cells and the grid to measure {1 / reach:g} to {reach:g}, '
                    f"not {length:.3g}: choose another unit of length, or double precision"
                )

    def require_fit(self, grid: Grid) -> None:
        """Raise `InputError` if the flux, which a network may have brought, is not for the grid."""
        if grid.geometry != "cartesian" and self.flux != "adaptive":
            raise InputError(
                f'grid.geometry = "{grid.geometry}" needs the adaptive flux, not {self.flux}'
            )
        if self.precision == "single" and self.flux != "adaptive":
            raise InputError(
                f'scheme.precision = "single" needs the adaptive flux, not {self.flux}'
            )


@dataclass(frozen=True)
class Time(Table):
    """How far to go, and in what steps."""

    may_change_on_restart = True

    end: float = key(values.above(0))
    cfl: float = key(values.above(0), 0.4)
    max_steps: int | None = key(values.count, None)
    integrator: str = key(values.choice("ssp-rk3", "ssp-rk43"), "ssp-rk3")
    step: float | None = key(values.above(0), None)
    steady: float | None = key(values.above(0), None)

    def is_over(self, time: float, step: int) -> bool:
        """Tell whether a run has reached its end or its last allowed step."""
        return time >= self.end or (self.max_steps is not None and step >= self.max_steps)

    def check(self, case: WholeCase, faults: Faults) -> None:
        if self.steady and "residual" in case.fields:
            faults.add("time.steady", "adds the column residual, which a tracer or a gas has too")

    def with_defaults(self, case: WholeCase) -> "Time":
        integrator, cfl = self.integrator, self.cfl
        if not case.states("time.integrator") and case.scheme.reconstruction in METHODS:
            integrator = METHODS[case.scheme.reconstruction].integrator
        if not case.states("time.cfl"):
            cfl = (0.3 if case.grid.dimensions == 3 else cfl) * (1 + (integrator == "ssp-rk43"))
        return replace(self, integrator=integrator, cfl=cfl)


@dataclass(frozen=True)
class Output(Table):
    """What a run writes. A `directory` that the case names is absolute; the default is not."""

    may_change_on_restart = True

    interval: float | None = key(values.above(0), None)
    directory: Path = key(values.path, Path("output"), compare=False)  # the same case anywhere
    mode: str = key(values.choice("single", "per-rank"), "single")
    precision: str = key(values.choice("double", "single"), "double")
    checkpoint_minutes: float = key(values.above(0), 30.0)
    fields: tuple[str, ...] = key(values.list_of(values.derived_field), ())

    def with_defaults(self, case: WholeCase) -> "Output":
        if case.states("output.directory"):
            return self
        return replace(self, directory=self.directory / case.folder_name)


@dataclass(frozen=True)
class Heading(Table):
    """The keys above the first table."""

    name: str = key(values.text, "case")
    description: str = key(values.text, "")
    member: int = key(values.whole, 0)


SECTIONS: dict[str, type[Table]] = {
    "equation": EquationKeys,
    "grid": Grid,
    "boundary": Boundary,
    "initial": Initial,
    "exact": Exact,
    "scheme": Scheme,
    "time": Time,
    "output": Output,
}


def all_keys() -> list[str]:
    """Return every key of a case file, as ``section.key``, but those named after tracers."""
    parts = {name: registry[name].keys for registry in (TERMS, OBSERVERS) for name in registry}
    contexts = [TableReader(Faults(), law=law) for law in EQUATIONS.values()]
    names = [*keys_of(Heading)]
    for section, table in (SECTIONS | parts).items():
        formulas = {name: 0 for context in contexts for name in table.formula_keys({}, context)}
        names += [f"{section}.{name}" for name in (*formulas, *keys_of(table))]
    names += [f"gases.NAME.{name}" for name in keys_of(GasKeys)]
    return names + [f"bodies.NAME.{name}" for name in keys_of(BodyKeys)]
