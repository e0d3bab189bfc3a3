"""Terms written for NumPy, whose rates the sweep adds at every stage."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcweno.box import Box, Region
from hpcweno.case import Formula
from hpcweno.derived import Patch, ReadStored
from hpcweno.equations import Array, Equation, Units
from hpcweno.equations.base import widened
from hpcweno.kernels.symbols import BEYOND_SYMBOLS
from hpcweno.parallel.fields import BlockFields
from hpcweno.solver.block import MeshBlock
from hpcweno.solver.terms.base import Term
from hpcweno.solver.terms.compiled_rates import CompiledRates

# No step changes a cell by more than this share through a source. It is also how far a source
# that switches off at a threshold can overshoot it.
_MOST_CHANGE = 0.05


class Cells(Patch):
    """One slab of a block at one stage, in the user's units. ``cells[name]`` is any field.

    Attributes
    ----------
    time : float
    slab : slice
        Its place along the slowest axis of the block.
    indices : list of int arrays
        The global indices of its cells along each axis.
    """

    def __init__(
        self,
        equation: Equation,
        part: tuple[Box, slice],
        state: tuple[Array, Units],
        read: ReadStored,
        time: float,
    ) -> None:
        box, self.slab = part
        super().__init__(equation.case, read, box.slab(self.slab))
        self.indices = list(self.box.indices)
        self.time, self._equation = time, equation
        self._state, self._units = state
        self.was_differentiated = False

    def derivative(self, name: str, axis: int) -> Array:
        self.was_differentiated = True
        return super().derivative(name, axis)

    def conserved(self, name: str) -> Array:
        """Return a conserved variable, such as ``mass`` or ``momentum_x``."""
        values: Array = widened(self._state[self._equation.component(name), self.slab])
        return values * self._equation.scale(name, self._units)

    def centres(self, axis: int) -> Array:
        """Return the cells' coordinates along an axis, shaped to broadcast against the fields."""
        return self._equation.geometry.centres(axis, self.indices[axis]).reshape(-1, *[1] * axis)

    def evaluate(self, formula: Formula) -> Array:
        """Return the values of a formula of position, time and the fields."""
        return self._equation.geometry.evaluate(formula, self.indices, self.time, self)


class Forcing(Term, ABC):
    """A term that gives the rates of change of some conserved variables, cell by cell.

    Attributes
    ----------
    may_be_stiff : bool
        True unless `limit_step` keeps the term stable. The step then follows its rates, and a run
        that it would spoil all the same is stopped.
    may_differentiate : bool
        False if it takes no derivatives but those that its `fields` need. That saves the ranks
        from asking each other at every stage.
    is_constant : bool
        True if the rates depend neither on the time nor on the state, so that once is enough.
    is_pure : bool
        True if `rates` is mere arithmetic on its cells, and so can be compiled. Not inherited.
    """

    is_constant = is_pure = False
    may_be_stiff = may_differentiate = True

    @classmethod
    def has_rates(cls, settings: Any) -> bool:
        """Say whether there are any rates with these settings."""
        return True

    @property
    def fields(self) -> list[str]:
        """The fields whose derivatives `rates` may need. By default, those of its formulas."""
        return [name for formula in self.settings.all_formulas() for name in formula.fields]

    def step_allowed(self, buffer: int, time: float) -> float:
        """Return the longest step from the state in a buffer. It must be the same on all ranks."""
        return math.inf

    def before_rates(self, buffer: int, time: float) -> None:
        """Look at the whole state in a buffer, if need be. Only for a term that is not stiff."""

    @abstractmethod
    def rates(self, cells: Cells) -> Mapping[str, ArrayLike]:
        """Return the rates by the names of the conserved variables, in the user's units."""


class _Plan(NamedTuple):
    """The programs of the stiff and of the tame terms, if any, and the tame ones left to NumPy."""

    units: Units
    stiff: CompiledRates | None
    others: Sequence[Forcing]
    tame: CompiledRates | None


class Rates:
    """The sum of the forcings, in an array that the sweep reads."""

    def __init__(self, terms: Sequence[Forcing], block: MeshBlock) -> None:
        self.terms, self.block = terms, block
        self._equation, self._storage, self._team = block.equation, block.storage, block.team
        cut = block.solids.cut if block.solids else None
        self._block_fields = BlockFields(self._equation.case, block.decomposition, block.team, cut)
        self._fields = sorted({name for term in terms for name in term.fields})
        self._neighbours: tuple[str, ...] = ()  # the fields that are fetched whatever `fields` says
        self._may_lack_neighbours = self._team.size > 1 and any(t.may_differentiate for t in terms)
        self.stiff = [term for term in terms if term.may_be_stiff]
        self._tame = [term for term in terms if not term.may_be_stiff]
        self._is_constant = all(term.is_constant for term in terms)
        self._held: tuple[object, ...] = ()  # what the array has been filled for
        self._plan: _Plan | None = None
        self.largest_pace = 0.0  # of the stiff terms so far, per unit of the user's time
        array = self._storage.new_array(len(self._equation.conserved))
        self._sum = self._storage.inside(array)
        block.sweep.set_forcing(self._storage.as_rows(array))

    def longest_step(self, buffer: int, time: float, units: Units) -> float:
        """Return the step in which no source changes a cell too much. `fill` reuses the rates."""
        allowed = min(term.step_allowed(buffer, time) for term in self.terms)
        if not self.stiff:
            return allowed
        if self._held == (units,) and not (self._tame or self._compiled(units).stiff):
            pace = max(self._pace(buffer, slab) for slab in self.block.box.slabs())
        else:
            pace = self._evaluate(buffer, time, units, measure=True)
        pace = self._team.max(np.array([pace]))[0] * units.speed
        self.largest_pace = max(self.largest_pace, float(pace))
        return min(allowed, _MOST_CHANGE / float(pace)) if pace else allowed

    def fill(self, buffer: int, time: float, units: Units) -> None:
        """Work out the rates for the state in a buffer."""
        if self._held not in ((units,), (units, buffer, time)):
            self._evaluate(buffer, time, units, measure=False)
        if not self._is_constant:
            self._held = ()

    def may_be_stiff(self, buffer: int, time: float, length: float, units: Units) -> bool:
        """Say whether a step of this length needs a closer look. Collective."""
        if not (stiff := self._compiled(units).stiff):
            return bool(self.stiff)
        return bool(self._team.max(np.array([stiff.is_stiff(buffer, time, length)]))[0])

    def _compiled(self, units: Units) -> _Plan:
        if self._plan is None or self._plan.units != units:
            stiff = self._programs(self.stiff, units, adds=False, may_be_stiff=True)
            pure = [term for term in self._tame if _is_pure(term)]
            others = [term for term in self._tame if term not in pure]
            tame = self._programs(pure, units, adds=bool(self.stiff or others), may_be_stiff=False)
            self._plan = _Plan(units, stiff, others if tame else self._tame, tame)
        return self._plan

    def _programs(
        self, terms: Sequence[Forcing], units: Units, **options: bool
    ) -> CompiledRates | None:
        if terms and all(map(_is_pure, terms)):
            with suppress(*BEYOND_SYMBOLS), np.errstate(all="ignore"):
                summed = partial(self._summed, terms, units=units)
                options["is_alone"] = len(terms) == len(self.terms)
                return CompiledRates(summed, self.block, units, self._sum, **options)
        return None

    def _evaluate(self, buffer: int, time: float, units: Units, *, measure: bool) -> float:
        """Write the sum: the stiff terms first, whose pace is wanted, and then the tame ones."""
        plan, pace = self._compiled(units), 0.0
        if plan.stiff:
            pace = (plan.stiff.write_and_pace if measure else plan.stiff.write)(buffer, time)
        if plan.others or (self.stiff and not plan.stiff):
            pace = max(pace, self._by_numpy(plan, buffer, time, measure=measure))
        if plan.tame:
            plan.tame.write(buffer, time)
        self._held = (units,) if self._is_constant else (units, buffer, time)
        return pace

    def _by_numpy(self, plan: _Plan, buffer: int, time: float, *, measure: bool) -> float:
        pace, differentiated, units = 0.0, False, plan.units
        with np.errstate(all="ignore"):
            for term in plan.others:
                term.before_rates(buffer, time)
        for cells in self.slabs(buffer, time, units):
            if not plan.stiff:
                self.write(self._sum[:, cells.slab], self.stiff, cells, units)
                pace = max(pace, self._pace(buffer, cells.slab)) if measure else pace
            self._add(self._sum[:, cells.slab], plan.others, cells, units)
            differentiated |= cells.was_differentiated
        if self._may_lack_neighbours and self._team.max(np.array([float(differentiated)]))[0]:
            self._neighbours, self._may_lack_neighbours = self._equation.fields, False
            if plan.stiff:
                plan.stiff.write(buffer, time)
            return self._by_numpy(plan, buffer, time, measure=measure)
        return pace

    def _pace(self, buffer: int, slab: slice) -> float:
        with np.errstate(all="ignore"):
            pace = self._equation.pace(self._storage.interior(buffer)[:, slab], self._sum[:, slab])
        # A rate without a value fails the step, and is named then.
        return float(pace.max(where=np.isfinite(pace), initial=0.0))

    def slabs(self, buffer: int, time: float, units: Units) -> Iterator[Cells]:
        """Yield the state in a buffer, slab by slab. All ranks must begin this together."""
        equation, state, box = self._equation, self._storage.interior(buffer), self.block.box

        def read_block(name: str, region: Region) -> Array:
            with np.errstate(all="ignore"):
                values = equation.field(name, state[:, *region], units)
            self._storage.fill_solid(values, region, np.nan)  # so that derivatives skip them
            return values

        read = self._block_fields.reader(self._fields, read_block, time, self._neighbours)
        for slab in box.slabs():
            yield Cells(equation, (box, slab), (state, units), read, time)

    def write(self, target: Array, terms: Sequence[Forcing], cells: Cells, units: Units) -> None:
        """Write the sum of some terms' rates on a slab, in the solver's units."""
        target[...] = 0
        self._add(target, terms, cells, units)

    def _add(self, target: Array, terms: Sequence[Forcing], cells: Cells, units: Units) -> None:
        # A stage may hold rubbish, after which the step is redone.
        with np.errstate(all="ignore"):
            for component, rate in self._summed(terms, cells, units).items():
                target[component] += rate
        self._storage.fill_solid(target, cells.slab, 0.0)

    def _summed(self, terms: Sequence[Forcing], cells: Cells, units: Units) -> dict[int, Any]:
        equation, total = self._equation, dict[int, Any]()
        for term in terms:
            for name, rate in term.rates(cells).items():
                scaled = np.divide(rate, equation.scale(name, units) * units.speed)
                component = equation.component(name)
                total[component] = total[component] + scaled if component in total else scaled
        return total


def _is_pure(term: Forcing) -> bool:
    return bool(vars(type(term)).get("is_pure"))
