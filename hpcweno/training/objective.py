"""What tuning minimises: errors and ringing in the solver, as ratios to a yardstick network."""

import math
from collections import defaultdict
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from hpcweno.analysis.errors import excess_variation, overshoot, total_variation
from hpcweno.case import Case
from hpcweno.equations import Array
from hpcweno.errors import SolverError
from hpcweno.networks import Network
from hpcweno.parallel import Team
from hpcweno.solver import Simulation
from hpcweno.training import hard_problems, problems
from hpcweno.training.drawing import Problem
from hpcweno.training.problems import Family

Measure = Callable[[Array, Array], float]

# The first tubes are solved again with nudged data, against networks that amplify round-off.
_NUDGE = 1e-13
_HARMLESS_RESPONSE = 1e-8
_RESPONSE_WEIGHT = 0.015
# Too much dissipation makes the time step unstable, first on a 2D checkerboard.
_GROWTH_WEIGHT = 0.1
_MOST_STEPS = 10_000
FAILED = 10.0
_MARGIN = 0.05
_SHORTFALL_WEIGHT = 2.0


def error(values: Array, exact: Array) -> float:
    """Return the mean error."""
    return float(np.abs(values - exact).mean())


def ringing(values: Array, exact: Array) -> float:
    """Return the excess variation, with a floor: smearing a profile must earn nothing."""
    return max(excess_variation(values, exact), 0) + 3e-3 * total_variation(exact)


def excursion(values: Array, exact: Array) -> float:
    """Return the largest step outside the exact solution's range, with a floor."""
    low, high = exact.min(), exact.max()
    return overshoot(values, low, high) + 3e-4 * float(high - low)


def wiggles(values: Array, exact: Array) -> float:
    """Return the excess variation, with a floor high enough that faint ripples hardly count."""
    return max(excess_variation(values, exact), 0) + 0.05 * total_variation(exact)


def spike(values: Array, exact: Array) -> float:
    """Return by what share the values exceed the exact peak in size, with a floor."""
    return float(max(np.abs(values).max() / np.abs(exact).max() - 1, 0)) + 0.02


def dip(values: Array, exact: Array) -> float:
    """Return by what share positive values fall below the least exact one, with a floor."""
    return float(max(1 - values.min() / exact.min(), 0)) + 0.05


class Share(NamedTuple):
    """A family's part in one draw of problems: how many, and the weight of each measure."""

    family: Family
    problems: int
    weights: dict[Measure, float]


SHARES = (
    Share(problems.tube, 4, {error: 3.0, ringing: 1.3}),
    Share(problems.blast, 1, {error: 0.6}),
    Share(problems.shapes, 5, {error: 1.2, excursion: 1.2}),
    Share(problems.burgers_shock, 5, {ringing: 1.5}),
    Share(problems.smooth_wave, 2, {error: 0.3}),
    Share(problems.vortex, 1, {error: 1.8}),
    Share(problems.oblique_tube, 1, {error: 0.3}),
)
ADAPTIVE_SHARES = (
    Share(problems.tube, 3, {error: 2.5, ringing: 1.5}),
    Share(problems.blast, 2, {error: 2.0}),
    Share(hard_problems.expansion, 1, {error: 1.0}),
    Share(hard_problems.slow_shock, 1, {error: 0.5, spike: 0.2}),
    Share(hard_problems.collision, 1, {error: 0.8, wiggles: 0.4, dip: 0.3}),
    Share(hard_problems.light_stream, 1, {spike: 0.4}),
    Share(hard_problems.near_vacuum, 1, {spike: 0.15}),
    Share(hard_problems.moving_contact, 1, {error: 1.2, dip: 0.15}),
    Share(hard_problems.entropy_wave, 2, {error: 1.3}),
    Share(hard_problems.shock_meets_wave, 1, {error: 1.2}),
    Share(problems.shapes, 2, {error: 0.5, excursion: 1.2}),
    Share(problems.smooth_wave, 1, {error: 0.4}),
    Share(problems.burgers_shock, 1, {ringing: 0.25}),
    Share(problems.vortex, 1, {error: 0.3}),
)


def _solve(
    problem: Problem, network: Network, most_steps: int, nudge: float = 0.0
) -> tuple[Array, int]:
    """Return the judged values, and the steps taken."""
    simulation = Simulation(problem.case, Team(), network=network)
    name, end = problem.case.fields[problem.field], problem.case.time.end
    if nudge:
        simulation.set_fields(**{name: simulation.field(name) * (1 + nudge)})
    while simulation.time < end:
        if simulation.step > most_steps:
            raise SolverError("the step has collapsed")
        simulation.take_step(end)
    return simulation.field(name)[problem.judged], simulation.step


class Task(NamedTuple):
    """A problem, and what the yardstick makes of it."""

    share: Share
    problem: Problem
    standards: dict[Measure, float]
    most_steps: int


def _draw_task(share: Share, random: np.random.Generator, yardstick: Network) -> Task:
    """The yardstick prefers a direction, so it gets the better of the problem's two."""
    seed = random.integers(2**63)
    twins = [share.family(np.random.default_rng(seed), way) for way in (1, -1)]
    try:
        solutions = [(*_solve(twin, yardstick, _MOST_STEPS), twin.exact) for twin in twins]
    except SolverError:
        return _draw_task(share, random, yardstick)
    standards = {
        measure: min(measure(values, exact) for values, _, exact in solutions)
        for measure in share.weights
    }
    return Task(share, twins[random.integers(2)], standards, 3 * solutions[0][1])


class Assessment(NamedTuple):
    """A network's loss, and the geometric mean of each measure's ratio to the yardstick's."""

    loss: float
    ratios: dict[str, float]


class Trial:
    """A draw of problems, each solved with the yardstick, whose flux decides the families."""

    def __init__(self, random: np.random.Generator, yardstick: Network, draws: int = 1) -> None:
        adaptive = yardstick.flux == "adaptive"
        # There the yardstick rings so little that holding a network to it would only smear.
        self._shortfall_weight = 0.0 if adaptive else _SHORTFALL_WEIGHT
        self._tasks = [
            _draw_task(share, random, yardstick)
            for share in (ADAPTIVE_SHARES if adaptive else SHARES)
            for _ in range(draws * share.problems)
        ]
        self._nudged = draws
        self._noisy = [problems.noisy_gas(random) for _ in range(draws)]

    def assess(self, network: Network) -> Assessment:
        """Solve the problems with a network."""
        logs, responses = defaultdict(list), []
        for index, (share, problem, standards, most_steps) in enumerate(self._tasks):
            try:
                values, _ = _solve(problem, network, most_steps)
                if index < self._nudged:
                    nudged, _ = _solve(problem, network, most_steps, _NUDGE)
                    responses.append(np.abs(nudged - values).max())
            except SolverError:
                return Assessment(FAILED, {})
            for measure, weight in share.weights.items():
                label = f"{share.family.__name__} {measure.__name__}".replace("_", " ")
                ratio = measure(values, problem.exact) / standards[measure]
                logs[label, weight].append(math.log(ratio))
        losses = [np.mean([self._loss(log) for log in values]) for values in logs.values()]
        amplification = np.log(np.maximum(np.divide(responses, _HARMLESS_RESPONSE), 1)).mean()
        return Assessment(
            float(np.average(losses, weights=[weight for _, weight in logs]))
            + _RESPONSE_WEIGHT * float(amplification)
            + _GROWTH_WEIGHT * fmean(_noise_growth(case, network) for case in self._noisy),
            {label: math.exp(np.mean(values)) for (label, _), values in logs.items()},
        )

    def _loss(self, log_ratio: float) -> float:
        """Losing on one problem may weigh more than winning on another, so that gains are broad."""
        return log_ratio + self._shortfall_weight * max(log_ratio + _MARGIN, 0)


def _noise_growth(case: Case, network: Network) -> float:
    """Return by how many factors of e the noise fails to fall to a quarter."""
    simulation = Simulation(case, Team(), network=network)
    allowed = simulation.field("pressure").std() / 4
    try:
        simulation.advance()
    except SolverError:
        return FAILED
    return math.log(max(simulation.field("pressure").std() / allowed, 1))
