"""Arguments that several commands share."""

import argparse
from collections.abc import Callable

from hpcweno.case import Case, load_case, parse_override
from hpcweno.parallel import Team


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
