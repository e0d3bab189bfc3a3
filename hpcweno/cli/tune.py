"""Tune a network on the solver's own errors."""

import argparse
import math
from dataclasses import replace

from hpcweno.cli.options import add_output_arguments, at_least, check_output, require, save
from hpcweno.errors import InputError
from hpcweno.networks import FLUXES, Network, load_network
from hpcweno.parallel import world
from hpcweno.training.tuning import tune


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser, "tuned-network.toml")
    parser.add_argument(
        "--start", default="paper-recipe", help="the network to start from (default: %(default)s)"
    )
    parser.add_argument(
        "--flux", choices=FLUXES, help="the flux to tune for (default: that of the start)"
    )
    parser.add_argument("--generations", type=at_least(1), default=400, help="default: %(default)s")
    parser.add_argument(
        "--population",
        type=at_least(4),
        default=24,
        help="candidates per generation, shared out among the ranks (default: %(default)s)",
    )
    parser.add_argument(
        "--sigma", type=float, default=0.2, help="the first step size (default: %(default)s)"
    )
    parser.add_argument(
        "--validation",
        type=at_least(1),
        default=12,
        help="the validation set's size, in generations' worth of problems (default: %(default)s)",
    )


def execute(arguments: argparse.Namespace) -> int:
    """Tune on all ranks, and write each new best network."""
    team = world()
    if not 0 < arguments.sigma < math.inf:
        raise InputError("--sigma must be a positive number")
    require("cma")
    team.from_root(lambda: check_output(arguments))
    start = team.from_root(lambda: load_network(arguments.start))
    if start.has_free_widths:
        raise InputError(f"{arguments.start} is for {start.reconstruction}: see hpcweno evolve")
    arguments.flux = arguments.flux or start.flux
    start = replace(start, flux=arguments.flux)
    options = ["generations", "population", "sigma", "validation"]

    def report(line: str) -> None:
        if team.is_root:
            print(line, flush=True)

    def keep(network: Network) -> None:
        team.from_root(lambda: save(network, arguments, ["start", "flux", *options]))

    settings = {option: getattr(arguments, option) for option in options}
    tune(start, team, seed=arguments.seed, report=report, keep=keep, **settings)
    report(f"wrote {arguments.output}; use it with --set scheme.network={arguments.output}")
    return 0
