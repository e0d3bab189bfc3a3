"""The mean and the variance, as runs that members are added to in the order of their numbers.

Welford's update works cell by cell, and its whole state is the two stored files. So the bits do
not depend on the ranks, on which member finished first, or on how many were added at a time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import Snapshot, disk, names, open_snapshot
from hpcweno.files.checksums import Region, extent
from hpcweno.files.folder import clear_run
from hpcweno.files.stored import StoredFile
from hpcweno.files.writing import snapshot_contents, write_shared
from hpcweno.files.xdmf import frames_in, write_xdmf
from hpcweno.parallel import Decomposition, Team

MEAN, VARIANCE = "mean", "variance"


@dataclass
class _Statistic:
    """This rank's block of one statistic at one time, over so many members."""

    members: int
    fields: dict[str, NDArray[np.float64]]
    time: float | None = None


def add_members(
    team: Team,
    folder: Path,
    case: Case,
    number: int,
    members: Sequence[Path],
    varied: Sequence[str] = (),
) -> None:
    """Bring one snapshot of the statistics up to `members`, whose first ones it may hold already.

    Collective. `case` is that of any member, and `varied` names the keys of a sweep.
    """
    paths = {kind: folder / kind / names.snapshot_name(number) for kind in (VARIANCE, MEAN)}
    region = Decomposition(case.grid.cells, team.size, 1).block(team.rank).slices
    with team.together():
        mean, variance = (_read(paths[kind], case, region) for kind in (MEAN, VARIANCE))
        if variance.members < mean.members:  # Its file has been deleted.
            mean = _no_members(case, region)
        for member in members[mean.members :]:
            _add(mean, variance, _snapshot_of(member, number), region)
    # The variance goes first. After a kill in between, the old mean can catch up by itself.
    for kind, statistic in (VARIANCE, variance), (MEAN, mean):
        attributes = {"statistic": kind, "members": statistic.members, "time": mean.time}
        attributes |= {"step": 0, "network_sha256": "", "varied": " ".join(varied)}
        contents = snapshot_contents(_case_of(kind, case), attributes, "double")
        write_shared(team, paths[kind], contents, region, statistic.fields.__getitem__)


def members_at(folder: Path, number: int) -> int:
    """Count the members that both statistics hold in one of their snapshots."""
    name = names.snapshot_name(number)
    in_mean, in_variance = (_members_in(folder / kind / name) for kind in (MEAN, VARIANCE))
    return min(in_mean, in_variance)


def members_added(folder: Path) -> int:
    """Count the members in the snapshot of the statistics that holds the most."""
    return max(map(_members_in, _files(folder)), default=0)


def finish_statistics(folder: Path, case: Case) -> None:
    """List the snapshots for ParaView, and tidy up."""
    for kind in (MEAN, VARIANCE):
        if (folder / kind).is_dir():
            write_xdmf(folder / kind, case, frames_in(folder / kind))
            disk.clear_scratch(folder / kind)


def clear_statistics(folder: Path) -> None:
    """Remove the mean and the variance."""
    members_added(folder)  # It refuses files that are not ours.
    for path in (folder / MEAN, folder / VARIANCE):
        if path.is_dir():
            clear_run(path)
            disk.clear_scratch(path)
            if not any(path.iterdir()):
                path.rmdir()


def _add(mean: _Statistic, variance: _Statistic, snapshot: Snapshot, region: Region) -> None:
    if mean.members and snapshot.time != mean.time:
        raise InputError(
            f"{snapshot.path} is at t = {snapshot.time:g} and the other members at t = "
            f"{mean.time:g}, so they have no mean. Delete its member's folder, and restart."
        )
    n = mean.members + 1
    for name, average in mean.fields.items():
        deviation = snapshot.read(name, region) - average
        average += deviation / n
        if n > max(variance.members, 1):
            earlier = variance.fields[name] * ((n - 2) / (n - 1)) if n > 2 else 0.0
            variance.fields[name] = earlier + deviation**2 / n
        elif n > variance.members:  # One member has no variance.
            variance.fields[name].fill(np.nan)
    mean.members, mean.time = n, snapshot.time
    variance.members = max(variance.members, n)


def _no_members(case: Case, region: Region) -> _Statistic:
    return _Statistic(0, {name: np.zeros(extent(region)) for name in case.fields})


def _read(path: Path, case: Case, region: Region) -> _Statistic:
    if not path.exists():
        return _no_members(case, region)
    snapshot = open_snapshot(path)
    fields = {name: snapshot.read(name, region) for name in case.fields}
    return _Statistic(snapshot.file.attribute("members", int), fields, snapshot.time)


def _snapshot_of(member: Path, number: int) -> Snapshot:
    single, per_rank = (member / names.snapshot_name(number, per_rank=p) for p in (False, True))
    return open_snapshot(per_rank if per_rank.is_dir() and not single.exists() else single)


def _members_in(path: Path) -> int:
    if not path.exists():
        return 0
    members = StoredFile(path).attributes.get("members")
    if not isinstance(members, int):
        raise InputError(f"{path} is not an ensemble's statistic, and would be replaced. Move it.")
    return members


def _files(folder: Path) -> list[Path]:
    kinds = (folder / kind for kind in (MEAN, VARIANCE))
    return [path for kind in kinds if kind.is_dir() for _, path in names.snapshot_entries(kind)]


def _case_of(kind: str, case: Case) -> Case:
    """Name the statistic for its pictures. One member's exact solution does not belong in them."""
    changes: Mapping[str, object] = {"name": f"{case.name}-{kind}", "exact": None}
    return case.with_overrides(changes)
