"""Join per-rank files into ordinary snapshots, or a run into one file with a time axis."""

import argparse
from pathlib import Path

from hpcweno.files.merge import merge_folder, write_series
from hpcweno.messages import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's output folder")
    target = parser.add_mutually_exclusive_group()
    target.add_argument(
        "--series",
        type=Path,
        metavar="FILE",
        help="write one file with a time axis, and leave the folder as it is",
    )
    target.add_argument(
        "--remove", action="store_true", help="delete the per-rank files once they are merged"
    )


def execute(arguments: argparse.Namespace) -> int:
    """Merge, and say what was written."""
    if arguments.series:
        count = write_series(arguments.folder, arguments.series)
        print(f"Wrote {counted(count, 'snapshot')} to {arguments.series}.")
    elif merged := merge_folder(arguments.folder, remove=arguments.remove):
        print(f"Merged {counted(len(merged), 'snapshot')} in {arguments.folder}.")
    else:
        print(f"Every snapshot in {arguments.folder} is already a single file.")
    return 0
