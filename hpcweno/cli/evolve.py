"""Make a network for deep MP5."""

import argparse

from hpcweno.cli.options import add_output_arguments, at_least, check_output, save
from hpcweno.networks import Network
from hpcweno.parallel import world
from hpcweno.training.evolution import evolve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser, "deep-network.toml")
    add = parser.add_argument
    add("--generations", type=at_least(1), default=400, help="default: %(default)s")
    add("--width", type=at_least(1), default=8, help="of a hidden layer (default: %(default)s)")
    add("--depth", type=at_least(0), default=2, help="hidden layers (default: %(default)s)")


def execute(arguments: argparse.Namespace) -> int:
    """Train on all ranks, and write the network now and then."""
    team = world()
    team.from_root(lambda: check_output(arguments))

    def report(line: str) -> None:
        if team.is_root:
            print(line, flush=True)

    def keep(network: Network) -> None:
        team.from_root(lambda: save(network, arguments, ["generations", "width", "depth"]))

    evolve(
        team,
        seed=arguments.seed,
        generations=arguments.generations,
        widths=[arguments.width] * arguments.depth,
        report=report,
        keep=keep,
    )
    report(
        f"wrote {arguments.output}; use it with --set scheme.reconstruction=deep-mp5 "
        f"--set scheme.network={arguments.output}"
    )
    return 0
