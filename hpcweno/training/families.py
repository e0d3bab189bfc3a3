"""The families of random problems on which deep MP5 is trained, and on which schemes are scored."""

from collections.abc import Sequence
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from hpcweno.analysis.scoreboard import REFERENCE
from hpcweno.errors import SolverError
from hpcweno.networks import Network
from hpcweno.parallel import Team
from hpcweno.solver import Simulation
from hpcweno.training import deep_problems, problems
from hpcweno.training.problems import Family, Problem, Random

# A reconstruction, and its network and flux unless those are its own.
Scheme = tuple[str, Network | None, str | None]


class Share(NamedTuple):
    """A family's part in the training."""

    family: Family
    problems: int  # in each generation
    weight: float  # of each in the loss
    ringing: float = 0.35  # the weight of that, beside the error's 1
    noise: float = 0.0  # and that of the growth of round-off, which takes a second run


SHARES = {
    "tubes": Share(problems.tube, 4, 1.5),
    "any tubes": Share(deep_problems.any_tube, 2, 2.0),
    "blasts": Share(problems.blast, 2, 1.5),
    "blasts between walls": Share(deep_problems.blasts_between_walls, 1, 1.5),
    "shocks through waves": Share(problems.shock_meets_wave, 1, 2.0),
    "parting streams": Share(problems.expansion, 2, 1.0),
    "colliding streams": Share(problems.collision, 2, 0.8, ringing=0.6),
    "slow shocks": Share(deep_problems.lasting_slow_shock, 1, 2.0, ringing=0.8, noise=0.03),
    "light streams": Share(problems.light_stream, 1, 0.3),
    "near vacuum": Share(problems.near_vacuum, 2, 0.7),
    "contacts": Share(problems.moving_contact, 2, 1.0, noise=0.01),
    "contacts carried far": Share(deep_problems.far_contact, 2, 1.5),
    "waves of density": Share(problems.entropy_wave, 2, 0.5),
    "steepening sound": Share(deep_problems.steepening_sound, 2, 0.4),
    "advected shapes": Share(problems.shapes, 1, 0.7),
    "advected waves": Share(problems.smooth_wave, 1, 0.6),
    "Burgers shocks": Share(problems.burgers_shock, 2, 1.0),
    "discs": Share(deep_problems.disc, 1, 2.0),
    "shear layers": Share(deep_problems.shear_layer, 1, 2.0),
    "vortices": Share(problems.vortex, 1, 0.7),
    "oblique shocks": Share(deep_problems.oblique_shock, 1, 0.7),
}


def draw(family: Family, random: Random) -> Problem:
    """Return a problem that runs either way, with either integrator."""
    problem = family(random, int(random.choice([-1, 1])))
    integrator, reach = [("ssp-rk3", 1), ("ssp-rk43", 2)][random.integers(2)]
    cfl = reach * random.uniform(0.3, 0.5 if problem.case.grid.dimensions == 1 else 0.45)
    changes = {"scheme.reconstruction": "deep-mp5", "time.integrator": integrator, "time.cfl": cfl}
    return problem._replace(case=problem.case.with_overrides(changes))


def error_ratios(
    schemes: Sequence[Scheme], count: int, seed: int = 0
) -> dict[str, list[float | None]]:
    """Return each scheme's error over that of mp5, on problems that no training meets.

    It is the geometric mean over so many of each family, or None if the scheme breaks down on one.
    """
    table = {}
    for name, share in SHARES.items():
        random = np.random.default_rng([seed, 0, *name.encode()])  # Training has no generation 0.
        drawn = [draw(share.family, random) for _ in range(count)]
        mp5, *others = (_mean_error(drawn, each) for each in [(REFERENCE, None, None), *schemes])
        table[name] = [error / mp5 if error and mp5 else None for error in others]
    return table


def _mean_error(drawn: Sequence[Problem], scheme: Scheme) -> float | None:
    reconstruction, network, flux = scheme
    errors = []
    for case, exact, judged, field in drawn:
        case = case.with_overrides({"scheme.reconstruction": reconstruction, "scheme.flux": flux})
        simulation = Simulation(case, Team(), network=network)
        try:
            simulation.advance()
        except SolverError:
            return None
        errors.append(np.abs(simulation.field(case.fields[field])[judged] - exact).mean())
    return geometric_mean(errors)
