"""The output folder of a running job: claiming it, and knowing which files in it are ours."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tomli_w

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.files.lock import FolderLock
from hpcweno.files.stored import StoredFile
from hpcweno.networks import BUILTIN_NETWORKS, Network

_SIGNATURE = "# Written by hpcweno"
# The checkpoint goes first: with it gone, a half-cleared folder cannot be taken for a whole run.
_RUN_FILES = (names.CHECKPOINT, names.LAST_GOOD, names.XDMF, names.HISTORY, names.NETWORK)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a folder and keep other jobs out of it. If nothing is written, nothing is left.

    Raises
    ------
    InputError
        If another job is working there.
    RunError
        If it cannot be written.
    """
    created: list[Path] = []
    try:
        with disk.writing(folder):
            if folder.is_file():
                raise InputError(f"{folder} is a file, and the output needs a folder.")
            created = [each for each in (folder, *folder.parents) if not each.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            lock = FolderLock(folder)
        try:
            disk.clear_scratch(folder)
            yield
        finally:
            disk.clear_scratch(folder)
            lock.release()
    finally:
        for each in created:
            with suppress(OSError):
                each.rmdir()


def holds_run(folder: Path) -> bool:
    """Tell whether a run has written to this folder.

    Raises
    ------
    InputError
        If a run would replace a file there that hpcweno did not write.
    """
    case_file = folder / names.CASE
    if case_file.exists():
        if _is_signed(case_file):
            return True
        found = [case_file]
    else:
        found = _run_files(folder)
        if any(_is_ours(path) for path in found):
            return True
    if found:
        raise InputError(
            f"The run would replace {found[0]}, which hpcweno did not write. "
            "Move it, or choose another folder with --output."
        )
    return False


def clear_run(folder: Path) -> None:
    """Remove a run's files. case.toml stays, to mark the folder until the next run replaces it."""
    with disk.writing(folder):
        for path in _run_files(folder):
            disk.remove(path)


def rewind_run(folder: Path, snapshots: int) -> None:
    """Remove what was written after a checkpoint that counted so many snapshots."""
    with disk.writing(folder):
        for name in (names.LAST_GOOD, names.XDMF):
            disk.remove(folder / name)
        for number, path in reversed(names.snapshot_entries(folder)):
            if number >= snapshots:
                disk.remove(path)


def write_case(folder: Path, case: Case, network: Network | None) -> None:
    """Write case.toml and a copy of the network, so that the folder can repeat its own run."""
    tables = tomllib.loads(case.to_toml())
    # A repeat must not be aimed at the results that it is to be compared with.
    tables.get("output", {}).pop("directory", None)
    if network and case.scheme.network not in BUILTIN_NETWORKS:
        tables["scheme"]["network"] = names.NETWORK
    heading = f"{_SIGNATURE}: the resolved case. Running this file repeats the run.\n"
    disk.write_text(folder / names.CASE, heading + tomli_w.dumps(tables))
    if network:
        disk.write_text(folder / names.NETWORK, network.to_text())


def is_run_file(path: Path, folder: Path) -> bool:
    """Tell whether clearing the run in a folder would remove this path."""
    return path.resolve() in [each.resolve() for each in _run_files(folder)]


def bytes_replaced(folder: Path, snapshots: int) -> int:
    """Add up the files that a run removes when it starts with so many snapshots behind it."""
    later = [path for number, path in names.snapshot_entries(folder) if number >= snapshots]
    paths = later if snapshots else _run_files(folder)
    files = (file for path in paths for file in (path.iterdir() if path.is_dir() else [path]))
    return sum(file.lstat().st_size for file in files)


def _run_files(folder: Path) -> list[Path]:
    named = [folder / name for name in _RUN_FILES if (folder / name).exists()]
    return named + [path for _, path in reversed(names.snapshot_entries(folder))]


def _is_signed(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def _is_ours(path: Path) -> bool:
    try:
        file = StoredFile(path / names.rank_name(0) if path.is_dir() else path)
    except InputError:
        return False
    return "hpcweno_version" in file.attributes
