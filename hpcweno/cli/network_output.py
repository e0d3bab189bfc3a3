"""What `train` and `tune` share: the packages they need, and where their network goes."""

import argparse
import os
import shlex
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from hpcweno.cli.options import at_least
from hpcweno.errors import InputError
from hpcweno.files.disk import replacing
from hpcweno.networks import Network
from hpcweno.version import __version__


def add_output_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    """Declare --output, --overwrite and --seed for a command that makes a network."""
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(default),
        help="the file to write (default: %(default)s)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace that file if it exists")
    parser.add_argument("--seed", type=at_least(0), default=0, help="default: %(default)s")


def check_output(arguments: argparse.Namespace) -> None:
    """Find out before the work, not after it, that its result could not be saved."""
    path: Path = arguments.output
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"cannot write {path}: name a file in a folder that you may write to")
    if path.exists() and not arguments.overwrite:
        raise InputError(f"{path} exists; give another --output, or --overwrite")


def save(network: Network, arguments: argparse.Namespace, options: list[str]) -> None:
    """Write the network, with the command that repeats it: every option spelt out."""
    words = ["hpcweno", arguments.command]
    for option in ["seed", *options]:
        if (value := getattr(arguments, option)) is not False:
            words += [f"--{option}"] if value is True else [f"--{option}", str(value)]
    provenance = {"command": shlex.join(words), "hpcweno": __version__, **network.provenance}
    with replacing(arguments.output) as partial:
        partial.write_text(replace(network, provenance=provenance).to_text(), encoding="utf-8")


def require(package: str) -> None:
    """Refuse to go on without a package, and say how to get it."""
    if find_spec(package) is None:
        raise InputError(f"this command needs {package}; install it with `pip install {package}`")
