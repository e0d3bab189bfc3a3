"""Putting files on disk so that they appear whole or not at all."""

import ctypes
import errno
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from hpcweno.errors import InputError, RunError
from hpcweno.files import names


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the file system into a message that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise RunError(f"Cannot write {path}: {error.strerror or error}.") from None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """The same for a file that is read, which makes it bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


def scratch_path(path: Path) -> Path:
    """Give the place where a file is built before it takes its name.

    It is in a folder of its own because MPI libraries leave helper files beside what they write.
    """
    return path.parent / names.SCRATCH / path.name


@contextmanager
def replacing(path: Path, *, claimed: bool = False) -> Iterator[Path]:
    """Give a name to write to, which takes the place of `path` if all goes well.

    In a folder that this job has `claimed` it is the scratch path, which the next job clears
    after a kill. Elsewhere it is a name that no other writer shares, with the same suffix.
    """
    if claimed:
        partial = scratch_path(path)
    else:
        partial = path.with_name(f".partial-{os.urandom(6).hex()}{path.suffix.lower()}")
    with nullcontext() if claimed else making_folder(path.parent):
        partial.parent.mkdir(exist_ok=True)
        try:
            yield partial
            publish(partial, path)
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def making_folder(folder: Path) -> Iterator[None]:
    """Make a folder and its parents, and remove those again into which nothing was put."""
    created = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for each in created:
            with suppress(OSError):
                each.rmdir()


def clear_scratch(folder: Path) -> None:
    """Remove whatever was left half written in a folder."""
    shutil.rmtree(folder / names.SCRATCH, ignore_errors=True)


def publish(partial: Path, path: Path) -> None:
    """Give a finished file or folder its name, in a way that survives a power cut."""
    sync(partial)
    if partial.is_dir() and path.is_dir():  # It outlived an earlier run by holding a user's file.
        for part in list(partial.iterdir()):
            part.replace(path / part.name)
        partial.rmdir()
        sync(path)
    else:
        partial.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Not all can sync a folder.
            raise
    finally:
        os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    """Replace a text file of a claimed folder in one step."""
    with writing(path), replacing(path, claimed=True) as partial:
        partial.write_text(text, encoding="utf-8")


def set_aside(path: Path, label: str) -> Path:
    """Rename a file that is in the way, as ``case.toml.edited-1``, and give its new path."""
    return path.rename(_free_place(path, label))


def keep_copy(path: Path, label: str) -> Path:
    """Like `set_aside`, for a file that must stay until it is replaced."""
    copy = shutil.copyfile(path, _free_place(path, label))
    sync(copy)
    return copy


def _free_place(path: Path, label: str) -> Path:
    places = (path.with_name(f"{path.name}.{label}-{number}") for number in itertools.count(1))
    return next(place for place in places if not os.path.lexists(place))


def remove(path: Path) -> None:
    """Remove a file, or the per-rank files of a snapshot and then their folder if it is empty."""
    if not path.is_dir():
        path.unlink(missing_ok=True)
        return
    parts = list(path.iterdir())
    ours = [part for part in parts if names.RANK_FILE.fullmatch(part.name)]
    if len(ours) == len(parts) and not path.is_symlink():
        # Moved aside first, so that a kill cannot leave a snapshot with holes.
        with suppress(OSError):  # A full disk has no room for the scratch folder.
            scratch_path(path).parent.mkdir(exist_ok=True)
            path = path.replace(scratch_path(path))
        shutil.rmtree(path)
    else:
        for part in ours:
            part.unlink()


def reserve(path: Path) -> bool:
    """Claim the disk blocks of a sparse file, and tell whether the file system can do that.

    A full disk must show here, on one rank: in a collective write it can hang MPI-IO or go
    unreported. os.posix_fallocate would not do, as it falls back to writing every block.
    """
    size = path.stat().st_size
    allocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
    code = errno.EINTR if allocate else errno.ENOSYS
    with path.open("r+b") as file:
        while allocate and code == errno.EINTR:
            if allocate(file.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(size)) == 0:
                return True
            code = ctypes.get_errno()
    if code in (errno.ENOSYS, errno.ENOTSUP, errno.EINVAL):
        if size <= free_bytes(path):
            return False
        code = errno.ENOSPC
    raise OSError(code, os.strerror(code))


def free_bytes(path: Path) -> float:
    """Give the room on the disk that holds, or will hold, a path."""
    path = path.absolute()
    usage = shutil.disk_usage(next(each for each in (path, *path.parents) if each.exists()))
    return usage.free if usage.total else float("inf")  # Some file systems do not say.
