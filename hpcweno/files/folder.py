"""The output folder of a running job: claiming it, and knowing which files in it are ours."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.files.case_copy import has_sampling, is_signed
from hpcweno.files.case_copy import write_case as write_case
from hpcweno.files.lock import FolderLock
from hpcweno.files.sampled import sampled_paths
from hpcweno.files.stored import StoredFile

# The checkpoint goes first: with it gone, a half-cleared folder cannot be taken for a whole run.
_RUN_FILES = (
    names.CHECKPOINT,
    names.LAST_GOOD,
    names.XDMF,
    names.HISTORY,
    names.NETWORK,
    names.INITIAL,
)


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
    with ExitStack() as cleanup:
        with disk.writing(folder):
            if folder.is_file():
                raise InputError(f"{folder} is a file, and the output needs a folder.")
            cleanup.enter_context(disk.making_folder(folder))
            cleanup.callback(FolderLock(folder).release)
        cleanup.callback(disk.clear_scratch, folder)
        disk.clear_scratch(folder)
        yield


def holds_run(folder: Path) -> bool:
    """Tell whether a run has written to this folder.

    Raises
    ------
    InputError
        If a run would replace a file there that hpcweno did not write.
    """
    case_file = folder / names.CASE
    if case_file.exists():
        if is_signed(case_file):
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


def clear_run(folder: Path, *, keep_initial: bool = False) -> None:
    """Remove a run's files. case.toml stays, to mark the folder until the next run replaces it."""
    with disk.writing(folder):
        for path in _run_files(folder):
            if not (keep_initial and path.name == names.INITIAL):
                disk.remove(path)


def later_states(folder: Path, snapshots: int) -> list[Path]:
    """List the states written after a checkpoint that counted so many snapshots, newest first."""
    later = [path for number, path in names.snapshot_entries(folder) if number >= snapshots]
    last_good = folder / names.LAST_GOOD
    return [last_good, *reversed(later)] if last_good.exists() else later[::-1]


def rewind_run(folder: Path, snapshots: int) -> None:
    """Remove the `later_states`, and the XDMF file that lists them."""
    with disk.writing(folder):
        for path in (folder / names.XDMF, *later_states(folder, snapshots)):
            disk.remove(path)


def defining_keys(case: Case, *, initial: bool) -> dict[str, object]:
    """Give the keys that make a run what it is, with or without those of ``[initial]``."""
    keys = case.fixed_keys()
    return {key: keys[key] for key in keys if initial or not key.startswith("initial.")}


def is_run_file(path: Path, folder: Path) -> bool:
    """Tell whether clearing the run in a folder would remove this path."""
    return path.resolve() in [each.resolve() for each in _run_files(folder)]


def bytes_replaced(folder: Path, snapshots: int) -> int:
    """Add up the files that a run removes when it starts with so many snapshots behind it."""
    paths = later_states(folder, snapshots) if snapshots else _run_files(folder)
    files = (file for path in paths for file in (path.iterdir() if path.is_dir() else [path]))
    return sum(file.lstat().st_size for file in files)


def _run_files(folder: Path) -> list[Path]:
    own = [*_RUN_FILES, names.SAMPLES] if has_sampling(folder / names.CASE) else _RUN_FILES
    named = [folder / name for name in own if (folder / name).exists()]
    sampled = [
        path for kind in names.SAMPLED_KINDS for path in sampled_paths(folder, kind).values()
    ]
    return named + sampled + [path for _, path in reversed(names.snapshot_entries(folder))]


def _is_ours(path: Path) -> bool:
    try:
        file = StoredFile(path / names.rank_name(0) if path.is_dir() else path)
    except InputError:
        return False
    return "hpcweno_version" in file.attributes
