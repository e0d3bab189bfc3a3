"""Where a picture or a table may be written without destroying somebody's work."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hpcweno.errors import InputError, RunError
from hpcweno.files import disk, names

# Put into the formats in which Matplotlib leaves no name of its own.
MARK = "Drawn by hpcweno"

_MATPLOTLIB_HEADER = re.compile(
    rb"\x89PNG.{,80}Software\0Matplotlib v"
    rb"|%PDF-1\.4\n%\xac\xdc \xab\xba"
    rb"|%!PS.{,400}%%Creator: Matplotlib v"
    rb"|<\?xml.{,200}<svg xmlns:xlink.{,800}Matplotlib v",
    re.DOTALL,
)
_END_BYTES = 4096
_RUN_TABLES = (names.HISTORY, names.SAMPLES, "members.csv")


def check_destination(path: Path, overwrite: bool) -> None:
    """Raise an error if writing to a path would replace anything but an earlier plot."""
    if path.name.lower() in _RUN_TABLES and _holds_a_run(path.parent):
        raise InputError(f"{path} is the name of the run's own table: choose another --output")
    if path.is_dir():
        raise InputError(f"{path} is a folder: --output names a file")
    if path.is_file() and path.stat().st_size and not (overwrite or _is_a_plot(path)):
        what = "exists" if path.suffix.lower() == ".csv" else "exists, and is not a plot of ours"
        raise InputError(f"{path} {what}: choose another --output, or give --overwrite")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Replace a file in one step, and explain any failure."""
    try:
        with disk.replacing(path) as partial:
            partial.touch()  # A film must not be drawn first, and then have nowhere to go.
            yield partial
    except OSError as error:
        cause = error.strerror or error
        raise RunError(f"cannot write {path}: {cause}; --output names another place") from error
    except subprocess.CalledProcessError as error:
        raise RunError(f"cannot write {path}: ffmpeg failed: {error.stderr}") from error


def _holds_a_run(folder: Path) -> bool:
    return any((folder / name).exists() for name in (names.CASE, "member-0000"))


def _is_a_plot(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(0, file.seek(0, os.SEEK_END) - _END_BYTES))
        return bool(_MATPLOTLIB_HEADER.match(head)) or MARK.encode() in head + file.read()
