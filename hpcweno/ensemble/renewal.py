"""Making the statistics anew beside the old ones, which stay until the new ones are whole."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from hpcweno.ensemble import statistics
from hpcweno.ensemble.statistics import KINDS
from hpcweno.files import disk, names

# While it exists, the folder's own mean and variance are out of date.
_NEW = ".hpcweno-statistics"


def workplace(folder: Path) -> Path:
    """Give the folder with the mean and the variance that members are to be added to."""
    return folder / _NEW if (folder / _NEW).is_dir() else folder


def begin(folder: Path, times: Sequence[float] = ()) -> None:
    """Begin new statistics. At these `times` they go on from the old, unless those are outdated."""
    new = folder / _NEW
    with disk.writing(new):
        if new.is_dir():
            statistics.clear_statistics(new)
            return
        scratch, numbers = disk.scratch_path(new), {time: k for k, time in enumerate(times)}
        for kind in KINDS:
            (scratch / kind).mkdir(parents=True)
            for entry in statistics.entries(folder / kind).values():
                if entry.time in numbers:
                    copy = scratch / kind / names.snapshot_name(numbers[entry.time])
                    disk.sync(shutil.copyfile(entry.path, copy))
        disk.publish(scratch, new)


def finish(folder: Path) -> list[Path]:
    """Put any new statistics in place. Old ones that hold more are set aside, and listed."""
    new, kept = folder / _NEW, []
    if not new.is_dir():
        return []
    with disk.writing(folder):
        for kind in KINDS:
            earlier, later = (statistics.entries(each / kind) for each in (folder, new))
            members = {entry.time: entry.members for entry in later.values()}
            if any(entry.members > members.get(entry.time, 0) for entry in earlier.values()):
                kept.append(disk.set_aside(folder / kind, "earlier"))
            for entry in later.values():
                (folder / kind).mkdir(exist_ok=True)
                disk.publish(entry.path, folder / kind / entry.path.name)
            for number in earlier.keys() - later.keys():
                earlier[number].path.unlink(missing_ok=True)
        abandon(folder)
    return kept


def abandon(folder: Path) -> None:
    """Remove what there is of new statistics."""
    if (folder / _NEW).is_dir():
        shutil.rmtree(folder / _NEW)
