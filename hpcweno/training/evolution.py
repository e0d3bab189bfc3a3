"""Making a network for deep MP5 by an evolution strategy, on the compiled solver's own errors.

Each generation draws new problems. On each, it tries a few mirrored pairs of random changes to the
network, and the differences of their losses estimate a gradient for Adam.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from hpcweno.equations import Array, Units
from hpcweno.errors import SolverError
from hpcweno.networks import Network
from hpcweno.networks.network import DEEP_INPUTS, DEEP_OUTPUTS
from hpcweno.parallel import Team
from hpcweno.solver import Simulation
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.step import stages
from hpcweno.training.families import SHARES, Share, draw
from hpcweno.training.problems import Problem, Random

if TYPE_CHECKING:
    from hpcweno.kernels import core

_PAIRS = 8  # on each problem
_SHORTFALL = 2.0  # an error above that of mp5 counts so many times more
_FAINT_RINGING = 0.04  # as a share of the true variation
_LIMITER_WEIGHT, _FEW_LIMITED = 0.1, 10
_NUDGE, _HARMLESS_RESPONSE = 1e-13, 1e-11
_FAILED = 3.0
_LARGEST_DIFFERENCE = 0.15  # of a pair's losses, so that no one problem decides a generation
_FIRST_SPREAD, _LAST_SPREAD = 0.04, 0.015  # of the random changes
_FIRST_RATE, _LAST_RATE = 0.02, 0.002
_REPORTS = 10


class Outcome(NamedTuple):
    """What a scheme made of a problem."""

    error: float
    ringing: float  # the variation beyond the true one, as a share of it
    limited: int  # faces that the positivity limiter changed


def outcome_of(problem: Problem, field: Array, limited: int) -> Outcome:
    values, exact = field[problem.judged], problem.exact

    def variation(array: Array) -> float:
        return sum(float(np.abs(np.diff(array, axis=axis)).sum()) for axis in range(array.ndim))

    ringing = max(variation(values) / variation(exact) - 1, 0)
    return Outcome(float(np.abs(values - exact).mean()), ringing, limited)


class Replay:
    """A problem, solved again and again with the steps that mp5 took. That halves the cost."""

    def __init__(self, problem: Problem, form: Network) -> None:
        zeros = form.with_parameters(np.zeros_like(form.parameters))
        simulation = Simulation(problem.case, Team(), network=zeros)
        self._problem, self._form = problem, form
        self._field = problem.case.fields[problem.field]
        self.start = np.array(list(simulation.conserved().values()))
        noise = np.random.default_rng(0).uniform(-_NUDGE, _NUDGE, self.start.shape)
        self._nudged = self.start * (1 + noise)
        progress = simulation.progress()
        self._units = Units(progress["unit_amount"], progress["unit_speed"])
        self._mesh = Mesh(simulation.equation, zeros, simulation.decomposition, Team())
        self._times = [0.0]
        while simulation.time < problem.case.time.end:
            simulation.take_step(problem.case.time.end)
            self._times.append(simulation.time)
        self.mp5 = outcome_of(problem, simulation.field(self._field), simulation.limited_faces)

    def loss(self, parameters: Array, share: Share) -> float:
        """Return zero for a network that does as mp5 does, and less for a better one.

        Only the growth of round-off counts by itself, and not against that with mp5.
        """
        field, limited = self.solve(parameters, self.start)
        if not np.isfinite(field).all():
            return _FAILED
        got, mp5 = outcome_of(self._problem, field, limited), self.mp5
        error = math.log(got.error / mp5.error)
        ringing = math.log((got.ringing + _FAINT_RINGING) / (mp5.ringing + _FAINT_RINGING))
        limiting = math.log((got.limited + _FEW_LIMITED) / (mp5.limited + _FEW_LIMITED))
        loss = error + _SHORTFALL * max(error, 0) + share.ringing * ringing
        if share.noise:
            nudged, _ = self.solve(parameters, self._nudged)
            response = np.abs(nudged - field).max() / np.abs(field).max()
            loss += share.noise * math.log(np.fmax(response / _HARMLESS_RESPONSE, 1))
        return loss + _LIMITER_WEIGHT * max(limiting, 0)

    def solve(self, parameters: Array, start: Array) -> tuple[Array, int]:
        """Return the judged field at the end, and how many faces were limited."""
        mesh, limited = self._mesh, 0
        (block,) = mesh.blocks
        cast("core.DeepMp5", block.reconstruction).load(*self._form.layers_of(parameters))
        block.storage.interior(mesh.current)[...] = start
        for time, later in pairwise(self._times):
            for _, faces in stages(mesh, time, later - time, self._units):
                limited += faces
            mesh.make_current(mesh.trial)
        with np.errstate(all="ignore"):
            state = block.storage.interior(mesh.current)
            return mesh.equation.field(self._field, state, self._units), limited


def untrained(widths: Sequence[int], random: Random) -> Network:
    """Return random hidden layers before a last one of zeros, which makes the scheme mp5."""
    sizes = [DEEP_INPUTS, *widths, DEEP_OUTPUTS]
    weights = [random.normal(0, math.sqrt(2 / n), (m, n)) for n, m in pairwise(sizes)]
    weights[-1] *= 0
    biases = [np.full(width, 0.2) for width in widths] + [np.zeros(DEEP_OUTPUTS)]
    return Network(weights, biases, reconstruction="deep-mp5")


def _gradient(network: Network, share: Share, spread: float, random: Random) -> tuple[Array, float]:
    """Return an estimate from one new problem, and the mean loss of the trials on it."""
    parameters = network.parameters
    try:
        replay = Replay(draw(share.family, random), network)
    except SolverError:
        return _gradient(network, share, spread, random)
    changes = random.standard_normal((_PAIRS, len(parameters)))
    up, down = np.array(
        [
            [replay.loss(parameters + step * each, share) for each in changes]
            for step in (spread, -spread)
        ]
    )
    differences = (up - down).clip(-_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE)
    gradient = share.weight * (differences[:, None] * changes).sum(axis=0) / spread
    return gradient, share.weight * float((up + down).mean()) / 2


def evolve(
    team: Team,
    *,
    seed: int,
    generations: int,
    widths: Sequence[int],
    report: Callable[[str], object],
    keep: Callable[[Network], object],
) -> None:
    """Train from nothing. The ranks share out the problems, and their number changes nothing.

    Now and then the network is passed to `keep`, so that a search that is cut short leaves one.
    """
    network = untrained(widths, np.random.default_rng(seed))
    shares = [share for share in SHARES.values() for _ in range(share.problems)]
    momentum, square = np.zeros((2, len(network.parameters)))
    losses = []
    for generation in range(1, generations + 1):
        done = (generation - 1) / generations
        spread = _FIRST_SPREAD + done * (_LAST_SPREAD - _FIRST_SPREAD)
        rows = np.zeros((len(shares), len(momentum) + 1))
        for index in range(team.rank, len(shares), team.size):
            random = np.random.default_rng([seed, generation, index])
            rows[index, :-1], rows[index, -1] = _gradient(network, shares[index], spread, random)
        total = team.sum(rows.ravel()).reshape(rows.shape).sum(axis=0)
        losses.append(total[-1] / sum(share.weight for share in shares))

        momentum += 0.1 * (total[:-1] - momentum)
        square += 0.01 * (total[:-1] ** 2 - square)
        direction = momentum / (1 - 0.9**generation) / np.sqrt(square / (1 - 0.99**generation))
        rate = _FIRST_RATE + done * (_LAST_RATE - _FIRST_RATE)
        network = network.with_parameters(network.parameters - rate * direction)

        if generation == generations or generation % math.ceil(generations / _REPORTS) == 0:
            report(f"generation {generation}: loss {np.mean(losses):.4f}")
            keep(replace(network, provenance={"generations_done": generation}))
            losses.clear()
