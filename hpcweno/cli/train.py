"""Train a network by the paper's recipe."""

import argparse
from functools import partial

from hpcweno.cli.options import add_output_arguments, at_least, check_output, require, save
from hpcweno.parallel import world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser, "network.toml")
    parser.add_argument(
        "--samples", type=at_least(10), default=100_000, help="default: %(default)s"
    )
    parser.add_argument("--epochs", type=at_least(1), default=50, help="default: %(default)s")
    parser.add_argument(
        "--tries", type=at_least(1), default=5, help="keep the best of these (default: %(default)s)"
    )
    parser.add_argument("--mirrored", action="store_true", help="make it mirror-symmetric")


def execute(arguments: argparse.Namespace) -> int:
    """Train, on one rank, and write the network."""
    world().from_root(partial(_train, arguments))
    return 0


def _train(arguments: argparse.Namespace) -> None:
    check_output(arguments)
    require("torch")
    from hpcweno.training.recipe import train

    options = ["samples", "epochs", "tries", "mirrored"]
    settings = {option: getattr(arguments, option) for option in options}
    network = train(seed=arguments.seed, report=partial(print, flush=True), **settings)
    save(network, arguments, options)
    print(f"wrote {arguments.output}; use it with --set scheme.network={arguments.output}")
