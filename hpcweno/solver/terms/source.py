"""Sources of mass, momentum, energy and tracers, as formulas of position, time and the fields."""

from dataclasses import dataclass

import numpy as np

from hpcweno.case import AXES, Formula, Key, Table, TableReader, values
from hpcweno.case.toml import Tables
from hpcweno.equations import Array
from hpcweno.formulas import Signal
from hpcweno.solver.convection import Convection
from hpcweno.solver.terms.forcing import Cells, Forcing


@dataclass(frozen=True)
class SourceKeys(Table):
    """The [source] table: a formula for the rate of any conserved variable."""

    formulas: dict[str, Formula]

    @classmethod
    def formula_keys(cls, given: Tables, context: TableReader) -> dict[str, Key]:
        if context.law is None:
            return {}
        names = context.law.source_names(context.dimensions or len(AXES), context.tracers)
        return dict.fromkeys(names, Key(values.field_formula, None))


class Source(Forcing):
    """Adds the formulas to the rates, at every stage."""

    keys = SourceKeys
    settings: SourceKeys
    may_differentiate = False

    def __init__(self, settings: SourceKeys, convection: Convection) -> None:
        super().__init__(settings, convection)
        names = self.equation.source_names(self.case.grid.dimensions, self.case.equation.tracers)
        self._conserved = dict(zip(names, self.equation.conserved, strict=True))
        self.is_constant = not self.fields and not self.signals

    def rates(self, cells: Cells) -> dict[str, Array]:
        formulas = self.settings.formulas.items()
        return {self._conserved[name]: cells.evaluate(formula) for name, formula in formulas}

    def largest(self, field: str) -> float:
        if (formula := self.settings.formulas.get(field)) is None:
            return 0.0
        grid, cells = self.case.grid, self.convection.storage.block.indices
        position = formula.position(cells, [grid.centres(*along) for along in enumerate(cells)])
        at_zero = dict.fromkeys(formula.fields, np.zeros(1))
        rate = Signal(formula.tree, position | at_zero).bound(self.case.time.end)
        return self.equation.size_driven_by(rate)

    def unbounded_tracers(self) -> list[str]:
        return [name for name in self.case.equation.tracers if name in self.settings.formulas]
