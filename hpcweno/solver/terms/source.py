"""Sources of mass, momentum, energy and tracers, as formulas of position, time and the fields."""

from dataclasses import dataclass

import numpy as np

from hpcweno.case import AXES, Formula, Key, Table, TableReader, values
from hpcweno.case.toml import Tables
from hpcweno.equations import Array
from hpcweno.formulas import Signal
from hpcweno.solver.block import MeshBlock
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

    def __init__(self, settings: SourceKeys, block: MeshBlock) -> None:
        super().__init__(settings, block)
        names = self.equation.source_names(self.geometry.dimensions, self.equation.tracers)
        self._conserved = dict(zip(names, self.equation.conserved, strict=True))
        self.is_constant = not self.fields and not self.signals

    def rates(self, cells: Cells) -> dict[str, Array]:
        formulas = self.settings.formulas.items()
        return {self._conserved[name]: cells.evaluate(formula) for name, formula in formulas}

    def driven_size(self, field: str) -> float:
        if (formula := self.settings.formulas.get(field)) is None:
            return 0.0
        cells = self.block.box.indices
        position = formula.position(cells, self.geometry.all_centres(cells))
        at_zero = dict.fromkeys(formula.fields, np.zeros(1))
        rate = Signal(formula.tree, position | at_zero).bound(self.case.time.end)
        return self.equation.size_driven_by(rate)

    def unbounded_tracers(self) -> list[str]:
        return [name for name in self.equation.tracers if name in self.settings.formulas]
