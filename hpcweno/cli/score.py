"""Score schemes on the paper's problems, on twelve others, or on random ones."""

import argparse
import json
import sys
from typing import NamedTuple

from hpcweno.analysis.scoreboard import (
    COLUMNS,
    PROBLEMS,
    REFERENCE,
    REFINEMENT,
    Result,
    score,
    standard_results,
    summary,
)
from hpcweno.case import load_builtin
from hpcweno.cli.options import at_least
from hpcweno.kernels import METHODS
from hpcweno.messages import format_table
from hpcweno.networks import FLUXES, SHIPPED_NETWORKS, Network, load_network
from hpcweno.parallel import world
from hpcweno.training.families import error_ratios

# The paper's rivals of its network, which are scored unless others are named.
_CLASSICAL = ("eno3", "sp-weno", "sp-wenoc")
_FIFTH_ORDER = ("weno5-z", "teno5")
_FLUXES_DIFFER = "These schemes run on different fluxes. To compare them on one, give --flux."


class _Scheme(NamedTuple):
    reconstruction: str
    network: Network | None
    flux: str | None

    @property
    def flux_used(self) -> str:
        """The flux that was asked for, or else the scheme's own."""
        if self.network:
            return self.flux or self.network.flux
        scheme = {"scheme.reconstruction": self.reconstruction, "scheme.flux": self.flux}
        return load_builtin("sod", scheme).scheme.flux


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "networks",
        nargs="*",
        default=SHIPPED_NETWORKS,
        metavar="NETWORK",
        help="a network file or built-in name; several may be given (default: the built-in ones)",
    )
    problems = parser.add_mutually_exclusive_group()
    problems.add_argument(
        "--random",
        type=at_least(1),
        metavar="N",
        help=f"solve N random problems of each of many families, and compare with {REFERENCE}",
    )
    problems.add_argument(
        "--standard",
        action="store_true",
        help="solve twelve standard problems of gas dynamics, and compare with Athena++",
    )
    parser.add_argument(
        "--reconstruction",
        action="append",
        choices=list(METHODS),
        help="one to set beside the networks; may be repeated "
        f"(default: {REFERENCE}, {', '.join(_CLASSICAL)}; with --standard, {REFERENCE}; with "
        f"--random, {', '.join(_FIFTH_ORDER)})",
    )
    parser.add_argument(
        "--flux", choices=FLUXES, help="run every scheme on this flux (default: each on its own)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")


def execute(arguments: argparse.Namespace) -> int:
    """Print the table. Its problems are tiny, so one rank solves them all."""
    world().from_root(lambda: _print_scores(arguments))
    return 0


def _print_scores(arguments: argparse.Namespace) -> None:
    schemes = _schemes(arguments)
    if arguments.random:
        print(_random_report(schemes, arguments.random, arguments.json))
    else:
        report = _standard_report if arguments.standard else _scoreboard_report
        print(report(schemes, arguments.json))
    if len({scheme.flux_used for scheme in schemes.values()}) > 1:
        print(_FLUXES_DIFFER, file=sys.stderr if arguments.json else sys.stdout)


def _schemes(arguments: argparse.Namespace) -> dict[str, _Scheme]:
    """Return the schemes to compare, by their labels."""
    flux, names = arguments.flux, arguments.reconstruction
    if names is None and arguments.random:
        names = [name for name in _FIFTH_ORDER if flux in (None, *METHODS[name].fluxes)]
    elif names is None:
        names = [] if arguments.standard else list(_CLASSICAL)
        names += [REFERENCE] if flux in (None, *METHODS[REFERENCE].fluxes) else []
    schemes = {name: _Scheme(name, None, flux) for name in names}
    for source in arguments.networks:
        network = load_network(source)
        name = network.reconstruction
        if flux in (None, *METHODS[name].fluxes) or arguments.networks != SHIPPED_NETWORKS:
            schemes[f"{name} ({source})"] = _Scheme(name, network, flux)
    return schemes


def _scoreboard_report(schemes: dict[str, _Scheme], as_json: bool) -> str:
    scores = {label: score(*scheme) for label, scheme in schemes.items()}
    if as_json:
        return json.dumps(scores, indent=2)
    header = ["reconstruction", "flux", *(column.title for column in COLUMNS.values())]
    rows = [
        [name, schemes[name].flux_used, *(f"{value:#.3g}" for value in row.values())]
        for name, row in scores.items()
    ]
    return (
        f"{format_table(header, rows)}\n\n"
        "Smaller is better. Excess TV is the total variation beyond the exact solution's."
    )


def _random_report(schemes: dict[str, _Scheme], count: int, as_json: bool) -> str:
    table = error_ratios(list(schemes.values()), count)
    if as_json:
        named = {name: dict(zip(schemes, row, strict=True)) for name, row in table.items()}
        return json.dumps(named, indent=2)
    rows = [
        [name, *("fails" if ratio is None else f"{ratio:.2f}" for ratio in row)]
        for name, row in table.items()
    ]
    return (
        f"{format_table(['family', *schemes], rows)}\n\n"
        f"An entry is the geometric mean of the L1 error over that of {REFERENCE}."
    )


def _standard_report(schemes: dict[str, _Scheme], as_json: bool) -> str:
    columns: dict[str, dict[str, Result | None]] = {
        "Athena++": {name: problem.athena for name, problem in PROBLEMS.items()},
        **{label: standard_results(*scheme) for label, scheme in schemes.items()},
    }
    if as_json:
        tables = {
            label: {
                name: result and result._asdict()
                for name, result in {**column, "summary": summary(column)}.items()
            }
            for label, column in columns.items()
        }
        return json.dumps(tables, indent=2)
    rows = [
        [name, str(problem.cells), *(_entry(column[name], 1000) for column in columns.values())]
        for name, problem in PROBLEMS.items()
    ]
    rows.insert(0, ["flux", "", "", *(scheme.flux_used for scheme in schemes.values())])
    rows.append(["summary", "", *(_entry(summary(column), 1) for column in columns.values())])
    return (
        f"{format_table(['problem', 'cells', *columns], rows)}\n\n"
        "An entry is the L1 error of the density over its mean, in thousandths, and then the\n"
        "total variation beyond the true one, as a share of it. The summary is the geometric mean\n"
        "of the error over that of Athena++, and the mean excess variation. Smaller is better.\n"
        f"The last two problems are measured against {REFERENCE} on {REFINEMENT} times as many "
        "cells."
    )


def _entry(result: Result | None, scale: float) -> str:
    if result is None:
        return "fails"
    error = f"{scale * result.error:#.3g}".removesuffix(".")
    return f"{error}, {result.excess_variation:.2f}"
