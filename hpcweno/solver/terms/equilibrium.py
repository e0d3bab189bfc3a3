"""A declared atmosphere at rest: checking that it is one, and the scheme's error on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from hpcweno.case import AXES, Case, Formula, Key, Table, TableReader, key, values
from hpcweno.case.toml import Tables
from hpcweno.equations import Array, Units, equation_for
from hpcweno.errors import InputError
from hpcweno.formulas import Scope
from hpcweno.gas import complete_state
from hpcweno.solver.block import MeshBlock
from hpcweno.solver.boundaries.open import THERMAL
from hpcweno.solver.state import convert_fields, formula_sources, load_fields

# The balance is checked on a few lines along each axis, piece by piece, by the trapezoidal rule.
_LINES = (0.11, 0.47, 0.83)
_PIECES, _POINTS_PER_PIECE = 32, 64
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Equilibrium(Table):
    """A state at rest whose pressure gradient carries its weight."""

    density: Formula | None = key(values.steady_formula, None)
    pressure: Formula | None = key(values.steady_formula, None)
    temperature: Formula | None = key(values.steady_formula, None)
    formulas: dict[str, Formula] = field(default_factory=dict)  # of the gases after the first

    @classmethod
    def formula_keys(cls, given: Tables, context: TableReader) -> dict[str, Key]:
        zero = context.scope.formula(0)
        return dict.fromkeys(context.gases[1:], Key(values.steady_formula, zero))

    @property
    def given(self) -> dict[str, Formula]:
        """All of its formulas, by their keys."""
        return {name: f for name, f in vars(self).items() if isinstance(f, Formula)} | self.formulas

    def fields(self, case: Case, evaluate: Callable[[Formula], Array]) -> dict[str, Array]:
        """Return its density, pressure and gases, wherever `evaluate` evaluates a formula."""
        return complete_state(case.gas, {name: evaluate(f) for name, f in self.given.items()})

    def check_balance(self, case: Case, acceleration: Sequence[Formula]) -> None:
        """Raise `InputError` unless the formulas are in hydrostatic balance, whatever the grid."""
        if len(self.given.keys() & THERMAL) != 2:
            raise InputError("give two of density, pressure and temperature")
        cells = case.grid.cells
        for axis in (axis for axis, count in enumerate(cells) if count > 1):
            rows = [{int(part * count) for part in _LINES} for count in cells]
            rows[axis] = {0}
            for line in product(*rows):
                self._check_line(case, axis, line, acceleration[axis])

    def _check_line(self, case: Case, axis: int, line: Sequence[int], gravity: Formula) -> None:
        grid = case.geometry
        is_periodic, last = grid.periodic[axis], grid.cells[axis] - 1
        ends = grid.centres(axis, [0, last])
        if is_periodic:
            ends[1] += grid.gaps(axis, last).item()  # round to the first cell again
        points = np.linspace(ends[0], ends[1], _PIECES * _POINTS_PER_PIECE + 1)
        indices = [np.array([index]) for index in line]
        centres = grid.all_centres(indices)
        centres[axis] = grid.wrapped(axis, points)
        indices[axis] = grid.locate(axis, centres[axis]).astype(np.int64)

        def on_line(formula: Formula) -> Array:
            return formula.on_cells(indices, centres, 0.0).ravel()

        state, acceleration = self.fields(case, on_line), on_line(gravity)
        density, pressure = state["density"], state["pressure"]

        def by_piece(values: Array) -> Array:
            sums: Array = values.reshape(_PIECES, -1).sum(axis=1)
            return sums

        with np.errstate(all="ignore"):
            weight = density * acceleration * (points[1] - points[0])
            rise, needed = by_piece(np.diff(pressure)), by_piece(weight[1:] + weight[:-1]) / 2
            # The rule errs by at most half the variation, even across a jump in density.
            allowed = by_piece(np.abs(np.diff(weight))) / 2 + _TOLERANCE * np.abs(needed)
            wrong = np.abs(rise - needed) > allowed + 1e-13 * by_piece(np.abs(pressure[1:]))
        if wrong.any():
            piece = wrong.argmax()
            first, last = points[::_POINTS_PER_PIECE][piece : piece + 2]
            raise InputError(
                f"is not an equilibrium: from {AXES[axis]} = {first:.6g} to {last:.6g} the "
                f"pressure changes by {rise[piece]:.6g}, but density times acceleration needs "
                f"{needed[piece]:.6g}" + (" (this axis is periodic)" if is_periodic else "")
            )

    def imbalance(
        self,
        block: MeshBlock,
        units: Units,
        gravity: Array | list[float],
        free: Sequence[int],
        rises: Sequence[Array | None] = (),
    ) -> Array:
        """Return this state's rates from convection and gravity, in the solver's units."""
        case, storage, team = block.equation.case, block.storage, block.team
        others = [name for name in block.equation.given_fields if name not in THERMAL]
        state = dict.fromkeys(others, Scope().formula(0)) | self.given
        # A sweep of its own has no viscosity, and sides that push no gas in or out.
        equation = equation_for(replace(case, boundary=case.boundary.at_rest(state)))
        at_rest = MeshBlock(equation, block.network, storage, block.decomposition, team)
        at_rest.sweep.set_gravity(gravity, rises)

        source, target = free
        sources = formula_sources(case, block.box, state)
        room = storage.room_for_fields(source)
        load_fields(equation, storage, source, sources, team, "gravity.equilibrium", room=room)
        convert_fields(equation, storage, source, units, room=room)
        at_rest.boundaries.fill(source, 0.0, units)
        at_rest.sweep.store_rate(source, target)
        rates = storage.interior(target).astype(np.float64)
        with team.together():
            if not np.isfinite(rates).all():
                raise InputError(
                    "gravity.equilibrium must be physical in an inflow's ghost cells too"
                )
        return rates
