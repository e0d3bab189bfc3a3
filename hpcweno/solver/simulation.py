"""A case in progress."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hpcweno.case import Case
from hpcweno.equations import Array, Units, equation_for
from hpcweno.errors import InputError, SolverError
from hpcweno.kernels import ghost_cells
from hpcweno.networks import Network, load_network
from hpcweno.parallel import Decomposition, Team, world
from hpcweno.solver.faults import advice, requirement
from hpcweno.solver.initial import FieldValues, SlabReader, given_source, initial_sources
from hpcweno.solver.memory import check_memory
from hpcweno.solver.state import field_source, state_fault, store_fields
from hpcweno.solver.stepper import STAGES, Stepper, Survey
from hpcweno.solver.timestep import StepControl

if TYPE_CHECKING:
    from hpcweno.parallel.team import Intracomm

MOST_RETRIES = 8


class Simulation:
    """The state of a case on this rank's block, and the means to advance it.

    On several ranks, all must make the same calls; only `field` and `record` are local.

    Parameters
    ----------
    case
        From `load_case`.
    comm
        An mpi4py communicator. Default: all ranks that the launcher started.
    network
        A network, or its name or path, in place of the one that the case names. The flux is
        then this network's, unless the case names one.
    initialise
        False leaves the state empty, for `restore`.

    Attributes
    ----------
    time : float
    step : int
    block : Block
        This rank's part of the grid; ``block.slices`` places it in a whole array.
    limited_faces : int
        How often the positivity limiter has changed a flux, over all stages so far.
    retries : int
        How often a step was redone at half the size.
    """

    _survey: Survey
    _units: Units

    def __init__(
        self,
        case: Case,
        comm: Intracomm | Team | None = None,
        *,
        network: Network | str | os.PathLike[str] | None = None,
        initialise: bool = True,
    ) -> None:
        if not isinstance(case, Case):
            raise InputError(f"a Simulation needs a Case, not {case!r}: see load_case")
        self.team = comm if isinstance(comm, Team) else world() if comm is None else Team(comm)
        scheme = case.scheme
        self.decomposition = Decomposition(
            case.grid.cells, self.team.size, ghost_cells(scheme.reconstruction, scheme.flux)
        )
        self.block = self.decomposition.block(self.team.rank)
        check_memory(case, self.block.cells, self.team)
        self.network = None
        if scheme.reconstruction == "dsp-weno":
            if not isinstance(network, Network):
                source = network or scheme.network
                network = self.team.from_root(lambda: load_network(source))
            self.network, case = network, case.with_default_flux(network.flux)
        self.case, self.equation = case, equation_for(case)
        self._stepper = Stepper(self.equation, self.network, self.decomposition, self.team)
        self._control = StepControl(self.equation, self._stepper.boundaries.sides, self.team)
        self.time = self._dt = 0.0
        self.step = self.limited_faces = self.retries = 0
        if initialise:
            if fault := self._boundary_fault(0.0):
                raise InputError(fault)
            with self.team.together():
                sources = initial_sources(case, self.block)
            self._store(sources)

    def set_fields(self, **fields: FieldValues) -> None:
        """Replace some fields; the others keep their values.

        Each is a number, an array shaped like the grid or like this rank's block, or a function
        of the coordinates, ``f(x)`` or ``f(x, y)``, which gets arrays shaped like the block.
        """
        sources = {name: self._source(name) for name in self.case.fields}
        with self.team.together():
            for name, given in fields.items():
                sources[name] = given_source(self.case, self.block, name, given)
        self._store(sources)

    def advance(self, until: float | None = None) -> None:
        """Step to the time `until` (default: the case's end), or to the case's ``max_steps``.

        Raises
        ------
        SolverError
            If the scheme breaks down. The last good state stays.
        """
        until = self.case.time.end if until is None else until
        if not self.time <= until < math.inf:
            raise InputError(f"cannot advance from t = {self.time:g} to t = {until:g}")
        last_step = self.case.time.max_steps
        while self.time < until and (last_step is None or self.step < last_step):
            self.take_step(until)

    def take_step(self, until: float, stop: int = 0) -> int:
        """Take one step, cut so as not to pass `until`. Returns the largest `stop` of all ranks."""
        stepper, left = self._stepper, until - self.time
        if not 0 < left < math.inf:
            raise InputError(f"cannot step from t = {self.time:g} towards t = {until:g}")
        dt = self._control.step_size(self.time, left, self._survey.speed * self._units.speed)
        retries = 0
        while not (survey := stepper.attempt(self.time, dt, self._units, stop)).valid:
            if retries == MOST_RETRIES or not (
                self.case.scheme.positivity and self.equation.positive
            ):
                raise self._breakdown(dt)
            retries += 1
            dt /= 2
        stepper.current, self._survey, self._dt = stepper.trial, survey, dt
        self.time = until if dt == left else self.time + dt
        self.step += 1
        self.retries += retries
        self.limited_faces += survey.limited_faces
        return survey.stop

    def field(self, name: str) -> Array:
        """Return a copy of a field on this rank's block."""
        if name not in self.case.fields:
            raise InputError(f"no field {name!r}; the fields are {', '.join(self.case.fields)}")
        values, source = np.empty(self.block.shape), self._source(name)
        for slab in self.block.slabs():
            values[slab] = source(slab)
        return values

    def gather(self) -> dict[str, Array]:
        """Return the whole fields on rank 0, shaped (ny, nx) or (nx,); elsewhere, an empty dict."""
        whole: dict[str, Array] = {}
        for name in self.case.fields:
            for rank, values in enumerate(self.team.gather(self.field(name))):
                if rank == 0:
                    whole[name] = np.empty(self.case.grid.shape)
                whole[name][self.decomposition.block(rank).slices] = values
        return whole

    def record(self) -> tuple[float, ...]:
        """Return the history row of the present state; ``equation.history_columns`` names it."""
        survey, volume = self._survey, self.case.grid.cell_volume
        return (
            self.step,
            self.time,
            self._dt,
            *[survey.totals[index] * scale * volume for index, scale in self._total_scales],
            self.equation.entropy(survey.entropy, survey.totals[0], self._units) * volume,
            *map(float.__mul__, survey.extremes, self._extreme_scales),
            survey.limited_faces,
        )

    def conserved(self) -> dict[str, Array]:
        """Return views of the block's conserved variables, in the solver's units."""
        return dict(zip(self.equation.conserved, self._state, strict=True))

    def progress(self) -> dict[str, float | int]:
        """Return the numbers that, with `conserved`, let `restore` go on bit for bit."""
        return {
            "time": self.time,
            "step": self.step,
            "dt": self._dt,
            "unit_amount": self._units.amount,
            "unit_speed": self._units.speed,
            "limited_faces": self.limited_faces,
            "limited_faces_in_step": self._survey.limited_faces,
            "retries": self.retries,
        }

    def restore(self, progress: Mapping[str, float | int]) -> None:
        """Go on from `progress`, once the views from `conserved` have been filled."""
        units = Units(float(progress["unit_amount"]), float(progress["unit_speed"]))
        self._adopt(self._stepper.current, units, "restored")
        self.time, self._dt = float(progress["time"]), float(progress["dt"])
        self.step, self.retries = int(progress["step"]), int(progress["retries"])
        self.limited_faces = int(progress["limited_faces"])
        self._survey.limited_faces = int(progress["limited_faces_in_step"])

    @property
    def _state(self) -> Array:
        return self._stepper.storage.interior(self._stepper.current)

    def _source(self, name: str) -> SlabReader:
        return field_source(self.equation, self._state, self._units, name)

    def _store(self, sources: Mapping[str, SlabReader]) -> None:
        # Into a free buffer, so that bad fields leave the state as it was.
        buffer = self._stepper.trial
        units = store_fields(self.equation, self._stepper.storage, buffer, sources, self.team)
        self._adopt(buffer, units, "initial")

    def _adopt(self, buffer: int, units: Units, kind: str) -> None:
        equation, survey = self.equation, self._stepper.survey(buffer)
        if not survey.valid:
            raise InputError(
                f"the {kind} state is beyond double precision: as conserved variables it has "
                f"{self._state_fault(buffer, units)}"
            )
        self._stepper.current, self._units, self._survey = buffer, units, survey
        self._total_scales = [
            (equation.conserved.index(name), equation.scale(name, units))
            for name in equation.totals
        ]
        self._extreme_scales = [
            sign * equation.scale(name, units) for name in equation.watched for sign in (-1, 1)
        ]

    def _state_fault(self, buffer: int, units: Units) -> str:
        fault = state_fault(self.equation, self._stepper.storage, buffer, units, self.team)
        return fault or "values that overflow or vanish in round-off"

    def _boundary_fault(self, time: float) -> str | None:
        faults = filter(None, (side.fault(time) for side in self._stepper.boundaries.sides))
        fault = self.team.first(next(faults, None))
        return fault and f"the prescribed boundary has {fault}; {requirement(self.equation)}"

    def _breakdown(self, dt: float) -> SolverError:
        """Redo a failed step stage by stage, to find the first bad cell before NaN spreads."""
        when = f"step {self.step + 1} failed at t = {self.time:.9g}"
        for _, part in STAGES:
            if fault := self._boundary_fault(self.time + part * dt):
                return SolverError(f"{when}: {fault}")
        stages = self._stepper.stages(self.time, dt, self._units)
        buffer = next(buffer for buffer, _ in stages if not self._stepper.survey(buffer).valid)
        fault = self._state_fault(buffer, self._units)
        return SolverError(f"{when}: it gave {fault}. {advice(self.equation)}")
