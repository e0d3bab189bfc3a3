"""Tuning a network in the solver with CMA-ES. The scheme branches, so there is no gradient.

It minimises errors and ringing on random problems, as ratios to those of a yardstick network.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from hpcweno.analysis.convergence import excess_variation, overshoot, total_variation
from hpcweno.case import Case
from hpcweno.equations import Array
from hpcweno.errors import RunError, SolverError
from hpcweno.networks import Network, load_network
from hpcweno.parallel import Team
from hpcweno.solver import Simulation
from hpcweno.training import problems
from hpcweno.training.problems import Family, Problem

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

_VALIDATION_INTERVAL = 25
# New problems in each generation are noise to the search, so its step would never shrink by itself.
_LAST_STEP = 0.2
_SWITCH_GAIN = 1000  # a first-layer neuron with a larger weight is a switch
_SWITCH_STEP = 1e-8


def error(values: Array, exact: Array) -> float:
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
    Share(problems.expansion, 1, {error: 1.0}),
    Share(problems.slow_shock, 1, {error: 0.5, spike: 0.2}),
    Share(problems.collision, 1, {error: 0.8, wiggles: 0.4, dip: 0.3}),
    Share(problems.light_stream, 1, {spike: 0.4}),
    Share(problems.near_vacuum, 1, {spike: 0.15}),
    Share(problems.moving_contact, 1, {error: 1.2, dip: 0.15}),
    Share(problems.entropy_wave, 2, {error: 1.3}),
    Share(problems.shock_meets_wave, 1, {error: 1.2}),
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


def tune(
    start: Network,
    team: Team,
    *,
    seed: int,
    generations: int,
    population: int,
    sigma: float,
    validation: int,
    report: Callable[[str], object],
    keep: Callable[[Network], object],
) -> None:
    """Search from `start`, mirror-symmetric and on its flux; keep the best on a validation set.

    Every generation meets new problems, so there is no training set to overfit. The ranks share
    out the candidates, and the result does not depend on their number. Each new best network is
    passed to `keep`, so that a search that is cut short leaves one.
    """
    with warnings.catch_warnings(action="ignore"):
        import cma

    search_seed, problem_seed, validation_seed = np.random.SeedSequence(seed).spawn(3)
    normal, problems = np.random.default_rng(search_seed), np.random.default_rng(problem_seed)
    start = replace(start, mirrored=True)
    yardstick = replace(load_network("paper-recipe"), flux=start.flux)
    held_out = Trial(np.random.default_rng(validation_seed), yardstick, draws=validation)
    options = {
        "CMA_stds": _relative_steps(start),
        "popsize": population,
        "AdaptSigma": False,
        "randn": lambda *shape: normal.standard_normal(shape),
        "seed": math.nan,
        "verbose": -9,
    }
    search = cma.CMAEvolutionStrategy(start.parameters, sigma, options)
    least = FAILED
    for generation in range(1, generations + 1):
        search.sigma = sigma * _LAST_STEP ** (generation / generations)
        # Rank 0's candidates count: another node's linear algebra may round differently.
        candidates = team.broadcast(search.ask())
        trial, losses = Trial(problems, yardstick), np.zeros(population)
        for index in range(team.rank, population, team.size):
            losses[index] = trial.assess(start.with_parameters(candidates[index])).loss
        search.tell(candidates, team.sum(losses).tolist())
        if generation % _VALIDATION_INTERVAL and generation < generations:
            continue
        network = start.with_parameters(team.broadcast(search.result.xfavorite))
        loss, ratios = team.broadcast(held_out.assess(network))
        ratios = {label: round(ratio, 3) for label, ratio in ratios.items()}
        listed = ", ".join(f"{label} {ratio:g}" for label, ratio in ratios.items())
        report(f"generation {generation}: validation loss {loss:.4f} ({listed})")
        if loss < least:
            made = {"start": start.sha256, "chosen_at": generation}
            keep(replace(network, provenance={**made, "validation": ratios}))
            least = loss
    if least == FAILED:
        raise RunError("every network broke down on the validation set; try a smaller --sigma")


def _relative_steps(start: Network) -> Array:
    """Return the size of each parameter's steps, in the order of `Network.parameters`."""
    weights, biases = np.ones_like(start.weights), np.ones_like(start.biases)
    # The scaled differences are small, so their weights need longer steps to matter.
    weights[0, :, 2:] = 4
    # A switch tests the sign of a tiny number, and its output is huge in rough flow. An ordinary
    # step would shift its threshold, or swamp the neurons that read it.
    switches = np.abs(start.weights[0]).max(axis=1) > _SWITCH_GAIN
    weights[0, switches] = biases[0, switches] = _SWITCH_STEP
    weights[1][:, switches] = _SWITCH_STEP
    return np.concatenate([weights.ravel(), biases.ravel()])
