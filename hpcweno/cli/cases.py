"""List the built-in cases, or print one to copy."""

import argparse

from hpcweno.case import builtin_cases, builtin_text, format_cells, load_builtin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", nargs="?", help="print this case: hpcweno cases sod > mine.toml"
    )


def execute(arguments: argparse.Namespace) -> int:
    """Print the list, or one case file."""
    if arguments.name is not None:
        print(builtin_text(arguments.name), end="")
        return 0
    cases = {name: load_builtin(name) for name in builtin_cases()}
    width = max(len(format_cells(case.grid.cells)) for case in cases.values()) + 2
    names = max(map(len, cases)) + 2
    for name, case in cases.items():
        cells = format_cells(case.grid.cells)
        print(f"{name:<{names}}{case.equation.kind:<11}{cells:<{width}}{case.description}")
    return 0
