"""Tuning a network in the solver with CMA-ES. The scheme branches, so there is no gradient."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcweno.equations import Array
from hpcweno.errors import RunError
from hpcweno.networks import Network, load_network
from hpcweno.parallel import Team
from hpcweno.training.objective import FAILED, Trial

_VALIDATION_INTERVAL = 25
# New problems in each generation are noise to the search, so its step would never shrink by itself.
_LAST_STEP = 0.2
_SWITCH_GAIN = 1000  # a first-layer neuron with a larger weight is a switch
_SWITCH_STEP = 1e-8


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
