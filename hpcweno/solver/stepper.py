"""One block's state, advanced by the stages of a Runge-Kutta method."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hpcweno.equations import Array, Equation, Units
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.convection import Convection, ghost_layers
from hpcweno.solver.diagnostics import Diagnostics, Reduction
from hpcweno.solver.storage import BUFFERS, Storage
from hpcweno.solver.terms import Forcing, Rates, terms_of


class Stage(NamedTuple):
    """An Euler step, averaged with the state at the start of the whole step."""

    weight: float  # of the Euler step in the average
    start: float  # where its input stands, as a fraction of the whole step
    share: float  # its length, likewise


# Strong-stability-preserving methods of third order: Shu and Osher's, and Kraaijevanger's.
INTEGRATORS = {
    "ssp-rk3": (Stage(1, 0, 1), Stage(1 / 4, 1, 1), Stage(2 / 3, 0.5, 1)),
    "ssp-rk43": (Stage(1, 0, 0.5), Stage(1, 0.5, 0.5), Stage(1 / 3, 1, 0.5), Stage(1, 0.5, 0.5)),
}
STAGE_TIMES = (0.0, 1.0, 0.5)


class Stepper:
    """Owns the buffers and the terms, and knows which buffer holds the state."""

    def __init__(
        self, equation: Equation, network: Network | None, decomposition: Decomposition, team: Team
    ) -> None:
        case, block = equation.case, decomposition.block(team.rank)
        self.storage = Storage(block, len(equation.conserved), ghost_layers(case))
        self.convection = Convection(equation, network, self.storage, decomposition, team)
        self.boundaries, self._sweep = self.convection.boundaries, self.convection.sweep
        self.terms = [term(settings, self.convection) for term, settings in terms_of(case)]
        forcings = [
            term
            for term in self.terms
            if isinstance(term, Forcing) and term.has_rates(term.settings)
        ]
        self.rates = Rates(forcings, self.convection) if forcings else None
        self.current = 0
        self._stages = INTEGRATORS[case.time.integrator]
        self._spacing = (*case.grid.spacing, math.inf, math.inf)[:3]
        self._reduction = Reduction(equation, team)

    @property
    def state(self) -> Array:
        """The buffer of the present state, with its ghosts."""
        state: Array = self.storage.buffers[self.current]
        return state

    @property
    def trial(self) -> int:
        """The buffer in which a step ends. Between steps it is free."""
        return (self.current + 1) % BUFFERS

    @property
    def spare(self) -> int:
        """The buffer of the stage before the last. Between steps it is free."""
        return (self.current + 2) % BUFFERS

    def stages(self, time: float, dt: float, units: Units) -> Iterator[tuple[int, int]]:
        """Take the stages in turn. Yields the buffer each wrote, and the faces it limited here."""
        base = source = self.current
        target, after = self.trial, self.spare
        hx, hy, hz = self._spacing
        if len(self._stages) % 2 == 0:
            target, after = after, target
        for weight, start, share in self._stages:
            self.boundaries.fill(source, time + start * dt, units)
            for term in self.terms:
                term.prepare(time + start * dt)
            if self.rates:
                self.rates.fill(source, time + start * dt, units)
            length = share * dt * units.speed
            ratios = length / hx, length / hy, length / hz
            yield target, self._sweep.stage(base, source, target, weight, *ratios, length)
            source, target, after = target, after, target

    def attempt(self, time: float, dt: float, units: Units, stop: int) -> Diagnostics:
        """Take a whole step into the trial buffer, and diagnose it."""
        limited = 0
        for _, faces in self.stages(time, dt, units):
            limited += faces
        return self.diagnose(self.trial, limited, stop)

    def diagnose(self, buffer: int, limited: int = 0, stop: int = 0) -> Diagnostics:
        """Sum up a buffer over all ranks. `limited` and `stop` ride on the reduction."""
        self._sweep.survey(buffer, self._reduction.sums, self._reduction.peaks)
        of_terms = [
            sum_ for term in self.terms for sum_ in term.totals(self.storage.interior(buffer))
        ]
        return self._reduction.combine(limited, stop, of_terms)

    survey = diagnose  # its name in the first release
