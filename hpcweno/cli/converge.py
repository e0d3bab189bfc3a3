"""Measure a case's errors, or the differences between grids, and their rates."""

import argparse
import dataclasses
import json
import sys

from hpcweno.analysis.convergence import NORMS, Level, converge
from hpcweno.case import format_cells
from hpcweno.cli.options import add_case_arguments, at_least, case_from
from hpcweno.messages import format_rate, format_table
from hpcweno.observers import case_warnings
from hpcweno.parallel import world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "--cells",
        type=at_least(1),
        nargs="+",
        action="extend",
        metavar="N",
        help="cells along x of each grid; y and z keep their proportion "
        "(default: the case's, twice and four times as many)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")


def execute(arguments: argparse.Namespace) -> int:
    """Run the case on each grid and print a table per field."""
    team = world()
    case = case_from(arguments, team)
    cells = arguments.cells or [case.grid.cells[0] * factor for factor in (1, 2, 4)]
    levels = list(converge(case, cells, team))
    if not team.is_root:
        return 0
    for line in case_warnings(case):
        print(line, file=sys.stderr)
    for level in levels:
        for line in level.warnings:
            print(f"On {format_cells(level.cells)} cells: {line}", file=sys.stderr)
    if arguments.json:
        report = {
            "case": case.name,
            "reconstruction": case.scheme.reconstruction,
            "time": case.time.end,
            "levels": [dataclasses.asdict(level) for level in levels],
        }
        print(json.dumps(report, indent=2))
    else:
        print(f"{case.origin}, {case.scheme.reconstruction}, t = {case.time.end:g}")
        for field in levels[-1].rates:
            heading = "Error" if levels[-1].errors else "Difference between grids"
            print(f"\n{heading} in {field}\n{_table(levels, field)}")
    return 0


def _table(levels: list[Level], field: str) -> str:
    header = ["cells", *(word for norm in NORMS for word in (norm.capitalize(), "rate"))]
    rows = []
    for k, level in enumerate(levels):
        if norms := level.errors or level.differences:
            grids = [level] if level.errors else [levels[k - 1], level]
            row = [" to ".join(format_cells(each.cells) for each in grids)]
            for norm in NORMS:
                row += [f"{norms[field][norm]:.3e}", format_rate(level.rates[field][norm])]
            rows.append(row)
    return format_table(header, rows)
