"""Arguments that several commands share."""

import argparse
import os
import shlex
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from hpcweno.case import Case, load_case, parse_override
from hpcweno.errors import InputError
from hpcweno.files.disk import replacing
from hpcweno.networks import Network
from hpcweno.parallel import Team
from hpcweno.version import __version__


def add_case_arguments(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Declare CASE and --set."""
    parser.add_argument(
        "case",
        metavar="CASE",
        nargs="?" if default else None,
        default=default,
        help="a case file, or the name of a built-in case"
        + (f" (default: {default})" if default else ""),
    )
    parser.add_argument(
        "--set",
        dest="overrides",
        metavar="SECTION.KEY=VALUE",
        action="append",
        default=[],
        help="change a key of the case; may be repeated",
    )


def case_from(arguments: argparse.Namespace, team: Team | None = None) -> Case:
    """Return the case that the arguments name. Only rank 0 reads files."""
    return (team or Team()).from_root(
        lambda: load_case(arguments.case, dict(map(parse_override, arguments.overrides)))
    )


def add_overwrite_argument(parser: argparse.ArgumentParser) -> None:
    """Declare --overwrite for a command that writes pictures or tables."""
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="replace the file even if it is a table, or a picture that was made otherwise",
    )


def at_least(lowest: int) -> Callable[[str], int]:
    """Return an argument type for whole numbers from `lowest` up."""

    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {lowest} or more")
        return int(text)

    return whole_number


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
