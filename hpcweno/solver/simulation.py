"""A case in progress."""

import math
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hpcweno.bodies.cutting import CutCells
from hpcweno.case import AXES, Case, Formula, format_cells
from hpcweno.derived import field_names
from hpcweno.equations import Array, Units, equation_for
from hpcweno.errors import InputError
from hpcweno.kernels import METHODS
from hpcweno.networks import Network, load_network
from hpcweno.parallel import Decomposition, Team
from hpcweno.parallel.fields import BlockFields
from hpcweno.parallel.launch import team_of
from hpcweno.parallel.team import Ranks
from hpcweno.registry import BOUNDARIES
from hpcweno.solver.block import ghost_layers
from hpcweno.solver.breakdown import boundary_fault, buffer_fault
from hpcweno.solver.compiled import BlockState
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.memory import check_memory
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.solids import WallLoads
from hpcweno.solver.state import (
    FieldValues,
    SlabReader,
    convert_fields,
    field_source,
    given_source,
    initial_sources,
    load_fields,
    replaced_sources,
)
from hpcweno.solver.steady import Steadiness
from hpcweno.solver.step import take_step
from hpcweno.solver.terms.base import with_starts_of_terms
from hpcweno.solver.timestep import StepControl
from hpcweno.solver.tracers import TracerRanges
from hpcweno.solver.units import are_alike, starting_units


class Simulation:
    """The state of a case on this rank's block, and the means to advance it.

    On several ranks, all must make the same calls; only `record` is local, and `field` unless it
    takes a derivative or a mean.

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
    block : Box
        This rank's part of the grid; ``block.slices`` places it in a whole array.
    limited_faces : int
        How often the positivity limiter has changed a flux, over all stages so far.
    retries : int
        How often a step was redone at half the size.
    residual : float
        The last step's largest relative change per unit of time; NaN without ``time.steady``.
    is_steady : bool
        Whether the flow has come to rest, as ``time.steady`` asks.
    """

    _diagnostics: Diagnostics
    _units: Units

    def __init__(
        self,
        case: Case,
        comm: Ranks = None,
        *,
        network: Network | str | os.PathLike[str] | None = None,
        initialise: bool = True,
    ) -> None:
        if not isinstance(case, Case):
            raise InputError(f"a Simulation needs a Case, not {case!r}: see load_case")
        case.require_runnable()
        self.team = team_of(comm)
        case, self.network = _with_network(case, network, self.team)
        if case.bodies:
            case = self.team.from_root(case.with_body_files)
        case.scheme.require_fit(case.grid)
        self.case, self.equation = case, equation_for(case)
        self.decomposition = Decomposition(case.grid.cells, self.team.size, ghost_layers(case))
        self.block = self.decomposition.block(self.team.rank)
        check_memory(case, self.block.cells, self.team)
        self._mesh = Mesh(self.equation, self.network, self.decomposition, self.team)
        (self._block,) = self._mesh.blocks  # Fields come and go as one array for each rank.
        self._control = StepControl(self.equation, self._mesh, self.team)
        self._tracers = TracerRanges(self._mesh)
        self._steadiness = Steadiness(self._mesh) if case.time.steady else None
        self.residual, self.is_steady = math.nan, False
        self.time = self._dt = 0.0
        self.step = self.limited_faces = self.retries = 0
        if initialise:
            if fault := boundary_fault(self._mesh, 0.0):
                raise InputError(fault)
            with self.team.together():
                sources = initial_sources(case, self.block)
            self._store(with_starts_of_terms(sources, self._mesh.terms))

    def __repr__(self) -> str:
        cells = format_cells(self.case.grid.cells)
        return f"<Simulation {self.case.name}: {cells} cells, t = {self.time:g}, step {self.step}>"

    def set_fields(self, **fields: FieldValues) -> None:
        """Replace some fields; the others keep their values.

        Each is a number, an array shaped like the grid or like this rank's block, or a function
        of the coordinates, such as ``f(x, y)`` in 2D, which gets arrays shaped like the block.
        In 3D it is called on one slab of the block after another.

        A `temperature` sets the density, or the pressure if the density is given too. The first
        gas of a mixture takes the rest, and may be given only as that.
        """
        if self.step and not fields:
            return
        present = {name: self._source(name) for name in self.case.fields}
        with self.team.together():
            given = {
                name: given_source(self.case, self.block, name, fields[name]) for name in fields
            }
            sources = replaced_sources(self.equation, self._block.storage, present, given)
        self._store(sources)

    def advance(self, until: float | None = None) -> None:
        """Step to the time `until` (default: the case's end), to ``max_steps``, or until steady.

        Raises
        ------
        SolverError
            If the scheme breaks down. The last good state stays.
        """
        until = self.case.time.end if until is None else until
        if not self.time <= until < math.inf:
            raise InputError(f"cannot advance from t = {self.time:g} to t = {until:g}")
        last_step = self.case.time.max_steps or math.inf
        while self.time < until and self.step < last_step and not self.is_steady:
            self.take_step(until)

    def take_step(self, until: float, stop: int = 0) -> int:
        """Take one step, cut so as not to pass `until`. Returns the largest `stop` of all ranks."""
        left = until - self.time
        if not 0 < left < math.inf:
            raise InputError(f"cannot step from t = {self.time:g} towards t = {until:g}")
        dt, diagnostics, retries = take_step(
            self._mesh,
            self._control,
            self._diagnostics,
            self._units,
            number=self.step,
            time=self.time,
            left=left,
            stop=stop,
        )
        self._diagnostics, self._dt = diagnostics, dt
        self._tracers.widen(diagnostics)
        self.time = until if dt == left else self.time + dt
        self.step += 1
        self.retries += retries
        self.limited_faces += diagnostics.limited_faces
        if self._steadiness:
            self.residual = self._steadiness.residual(dt)
            self.is_steady = self._has_settled()
        return diagnostics.stop

    def stable_step(self) -> float:
        """Return the length that the next step would have on its way to the case's end."""
        left = self.case.time.end - self.time
        horizon = left if left > 0 else self.case.time.end
        return self._control.step_size(self.time, horizon, self._diagnostics, self._units)

    @property
    def largest_cfl(self) -> float:
        """The largest ``time.cfl`` that a fixed ``time.step`` has amounted to, or else 0."""
        return self._control.largest_cfl

    @property
    def source_pace(self) -> float:
        """The largest share of a cell that a source has so far changed per unit of time, or 0."""
        return max((rates.largest_pace for rates in self._mesh.forcings), default=0.0)

    @property
    def entropy_only_falls(self) -> bool:
        """Whether no side and no term can make the total entropy grow."""
        # A mixture's entropy omits that of mixing, which diffusion and lifting draw on.
        mixes = len(self.case.gases) > 1 and {"gravity", "viscosity"} & self.case.parts.keys()
        return self.is_isolated and not mixes

    @property
    def is_isolated(self) -> bool:
        """Whether no side, body or term exchanges matter or heat with the flow, or drives it."""
        closed = all(BOUNDARIES[side.kind].is_closed(side) for side in self.case.boundary.all_keys)
        closed &= not any(body.temperature for body in self.case.bodies.values())
        return closed and not any(term.may_add_entropy for term in self._mesh.terms)

    def field(self, name: str, where: tuple[Any, ...] | None = None) -> Array:
        """Return a copy of a field on this rank's block, or on the part that `where` indexes.

        The name may be that of a derived field, or a formula. The values are NaN in solid cells.
        """
        if name not in self.case.fields:
            read = self.present_state().read
            values = self._fields.evaluate(self._formula(name), read, self.time)
            return values if where is None else np.asarray(values[*where])
        if where is not None:
            part = self.equation.field(name, self._state[:, *where], self._units)
            return np.where(self.cut.gas_fraction[where] > 0, part, np.nan) if self.cut else part
        values, source = np.empty(self.block.shape), self._source(name)
        for slab in self.block.slabs():
            values[slab] = source(slab)
            self._block.storage.fill_solid(values[slab], slab, np.nan)
        return values

    @property
    def cut(self) -> CutCells | None:
        """What the bodies leave of this rank's block, if the case has any."""
        return self._block.solids.cut if self._block.solids else None

    def present_state(self) -> BlockState:
        """Return where this rank's part of the state is, for observers."""
        return BlockState(self._block, self._mesh.current, self._units)

    def previous_state(self) -> BlockState:
        """Return that of the state before the step just taken. Any other change spoils it."""
        return BlockState(self._block, self._mesh.previous, self._units)

    def wall_loads(self) -> WallLoads:
        """Return the present pressure, force and heat on each piece of ``cut.walls``."""
        if not self._block.solids:
            raise InputError("the case has no bodies")
        self._mesh.fill_ghosts(self._mesh.current, self.time, self._units)
        return self._block.solids.loads(self._mesh.current, self._units)

    def gather(self) -> dict[str, Array]:
        """Return the whole fields on rank 0, shaped like the grid; elsewhere, an empty dict."""
        whole: dict[str, Array] = {}
        for name in self.case.fields:
            for rank, values in enumerate(self.team.gather(self.field(name))):
                if rank == 0:
                    whole[name] = np.empty(self.case.grid.shape)
                whole[name][self.decomposition.block(rank)] = values
        return whole

    def record(self) -> tuple[float, ...]:
        """Return the history row of the present state; ``equation.history_columns`` names it."""
        state, integral = self._diagnostics, self.equation.geometry.integral
        totals, entropy = self.equation.summed_up(state.totals, state.entropy, self._units)
        return (
            self.step,
            self.time,
            self._dt,
            *[integral(totals[index] * scale) for index, scale in self._total_scales],
            integral(entropy),
            *self._extremes(),
            state.limited_faces,
            *[integral(total * self._units.amount) for total in state.term_totals],
        )

    def conserved(self) -> dict[str, Array]:
        """Return views of the block's conserved variables, in the solver's units."""
        return dict(zip(self.equation.conserved, self._state, strict=True))

    def progress(self) -> dict[str, float | int]:
        """Return the numbers that, with `conserved`, let `restore` go on bit for bit."""
        steadiness = {"residual": self.residual, "is_steady": int(self.is_steady)}
        return {
            "time": self.time,
            "step": self.step,
            "dt": self._dt,
            "unit_amount": self._units.amount,
            "unit_speed": self._units.speed,
            "limited_faces": self.limited_faces,
            "limited_faces_in_step": self._diagnostics.limited_faces,
            "retries": self.retries,
            **self._tracers.progress(),
            **(steadiness if self._steadiness else {}),
        }

    def restore(self, progress: Mapping[str, float | int]) -> None:
        """Go on from `progress`, once the views from `conserved` have been filled."""
        units = Units(float(progress["unit_amount"]), float(progress["unit_speed"]))
        self._adopt(self._mesh.current, units, "restored")
        self.time, self._dt = float(progress["time"]), float(progress["dt"])
        self.step, self.retries = int(progress["step"]), int(progress["retries"])
        self.limited_faces = int(progress["limited_faces"])
        self._diagnostics.limited_faces = int(progress["limited_faces_in_step"])
        self._tracers.restore(progress)
        if self._steadiness:
            self.residual = float(progress.get("residual", math.nan))
            self.is_steady = self._has_settled()

    @property
    def _state(self) -> Array:
        return self._block.storage.interior(self._mesh.current)

    @cached_property
    def _fields(self) -> BlockFields:
        return BlockFields(self.case, self.decomposition, self.team, self.cut)

    def _has_settled(self) -> bool:
        assert self._steadiness
        step_began = math.nextafter(self.time - self._dt, -math.inf)
        return self._steadiness.is_reached(self.residual, max(step_began, 0), self._units)

    def _formula(self, text: str) -> Formula:
        if text in (known := field_names(self.case)):
            return Formula.of_field(text)
        if not isinstance(text, str) or (
            text.isidentifier() and text not in (*AXES, *self.case.parameters)
        ):
            raise InputError(f"no field {text!r}; the fields are {', '.join(known)}")
        return self.case.formula(text)

    def _source(self, name: str) -> SlabReader:
        return field_source(self.equation, self._state, self._units, name)

    def _store(self, sources: Mapping[str, SlabReader]) -> None:
        # Into a free buffer, so that bad fields leave the state as it was.
        equation, mesh, buffer = self.equation, self._mesh, self._mesh.trial
        room = self._block.storage.room_for_fields(buffer)
        sizes = load_fields(equation, self._block.storage, buffer, sources, self.team, room=room)
        # The scheme is not quite the same in other units, so a run keeps its own while they serve.
        if self.step and are_alike(sizes, self._sizes()):
            units = self._units
        else:
            units = starting_units(equation, sizes, self._block.boundaries, self.team, mesh.terms)
        convert_fields(equation, self._block.storage, buffer, units, room=room)
        self._adopt(buffer, units, "initial")

    def _sizes(self) -> list[float]:
        """Return the largest size of each watched field in the present state."""
        return list(np.abs(self._extremes()).reshape(-1, 2).max(axis=1).tolist())

    def _extremes(self) -> list[float]:
        pairs = zip(self._diagnostics.extremes, self._extreme_scales, strict=False)
        return [extreme * scale for extreme, scale in pairs]

    def _adopt(self, buffer: int, units: Units, kind: str) -> None:
        equation, mesh = self.equation, self._mesh
        diagnostics = mesh.diagnose(buffer)
        if not diagnostics.valid:
            raise InputError(
                f"the {kind} state is beyond {self.case.scheme.precision} precision: as conserved "
                f"variables it has {buffer_fault(mesh, buffer, units)}"
            )
        mesh.make_current(buffer)
        self._units, self.residual, self.is_steady = units, math.nan, False
        if self._block.solids:
            self._block.solids.use_units(units)
        for term in mesh.terms:
            term.use_units(units, (mesh.trial, mesh.spare))
        self._diagnostics = mesh.diagnose(buffer) if mesh.terms else diagnostics
        self._tracers.widen(self._diagnostics, afresh=not self.step)
        self._tracers.find_mixtures()
        summed = (*equation.conserved, *equation.gases[:1])
        self._total_scales = [
            (summed.index(name), equation.scale(name, units)) for name in equation.totals
        ]
        self._extreme_scales = [
            sign * equation.scale(name, units) for name in equation.watched for sign in (-1, 1)
        ]


def _with_network(
    case: Case, network: Network | str | os.PathLike[str] | None, team: Team
) -> tuple[Case, Network | None]:
    """Return the network that a simulation uses, and the case as that network changes it."""
    scheme = case.scheme
    if not scheme.has_network:
        if network is not None:
            message = f"{scheme.reconstruction} has no network, so the one given does nothing."
            warnings.warn(message, stacklevel=3)
        return case, None
    if not isinstance(network, Network):
        source = METHODS[scheme.reconstruction].meaning_of(network or scheme.network)
        network = team.from_root(lambda: load_network(source))
        case = case if source == scheme.network else case.with_network_named(source)
    return case.with_default_flux(network.flux), network
