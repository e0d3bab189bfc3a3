"""Draw or write the spectra of periodic runs."""

import argparse

from hpcweno.cli.options import add_overwrite_argument
from hpcweno.cli.plot import (
    add_caption_arguments,
    add_field_argument,
    add_time_arguments,
    options_from,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="output folders, snapshots or series files")
    add_field_argument(add, "a stored or a derived field; repeatable (default: kinetic_energy)")
    add_time_arguments(add)
    add(
        "--output",
        metavar="FILE",
        help="a picture, or .csv for the numbers (default: a PNG in the first run's folder)",
    )
    add_overwrite_argument(parser)
    add_caption_arguments(add)


def execute(arguments: argparse.Namespace) -> int:
    """Write the picture or the table, and say where it is."""
    # Imported here so that `hpcweno --help` does not wait for matplotlib.
    from hpcweno.plots.plot import plot_spectra

    print(f"Wrote {plot_spectra(arguments.paths, arguments.output, options_from(arguments))}")
    return 0
