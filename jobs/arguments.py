"""A job's arguments. As a script: print the output folder, or refuse them before ranks start."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from hpcweno.case import Case
from hpcweno.cli.ensemble import add_member_arguments, ensemble_from
from hpcweno.cli.options import add_case_arguments, case_from
from hpcweno.errors import InputError


def read_arguments(
    words: Sequence[str] | None = None, *, of_ensemble: bool = False
) -> tuple[argparse.Namespace, Case, Path]:
    """Return the arguments, their case and its output folder, or exit with status 2."""
    # No --overwrite: a job that comes back from the queue would erase its own work.
    parser = argparse.ArgumentParser(prog="sbatch SCRIPT", add_help=False)
    add_case_arguments(parser)
    parser.add_argument("--output", type=Path, metavar="DIR")
    if of_ensemble:
        add_member_arguments(parser)
    arguments = parser.parse_args(words)
    try:
        case = ensemble_from(arguments).case if of_ensemble else case_from(arguments)
    except InputError as error:
        parser.exit(error.status, f"{error}\n")
    return arguments, case, arguments.output or case.output.directory


if __name__ == "__main__":
    command, *words = sys.argv[1:]
    print(read_arguments(words, of_ensemble=command == "ensemble")[2])
