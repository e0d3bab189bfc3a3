"""Looking at every member's case before any runs, so that a mistake costs no allocation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from hpcweno.amounts import format_bytes
from hpcweno.case import Case
from hpcweno.ensemble import inputs
from hpcweno.ensemble.definition import Definition
from hpcweno.ensemble.plan import Ensemble
from hpcweno.ensemble.turns import in_turns, obey_signal
from hpcweno.errors import InputError, RunError
from hpcweno.files import disk
from hpcweno.observers import Outlook
from hpcweno.parallel import Decomposition, Team
from hpcweno.run.estimates import disk_uses
from hpcweno.run.stopping import StopFlag
from hpcweno.solver import Simulation
from hpcweno.solver.convection import ghost_layers

T = TypeVar("T")
_TRIED_TO_START = 8


@dataclass(frozen=True)
class Needs:
    """What the members' cases ask for.

    Attributes
    ----------
    definition : Definition
    grids : set
        Each grid's cells, with the thickness of its ghost layer.
    mean_bytes : float
        What an average member writes, without its history.
    files : set of Path
        The initial files and networks that the members read.
    """

    definition: Definition
    grids: set[tuple[tuple[int, ...], int]]
    mean_bytes: float
    files: set[Path]


def needs_of(ensemble: Ensemble, everyone: Team, stop: StopFlag) -> Needs:
    """Validate every member's case. Collective."""
    ensemble.case.require_runnable()
    grids, files, sums = set(), set(), np.zeros(2)
    networks: dict[str, str] = {}
    readers: dict[str, int] = {}  # a member for each initial file
    first = everyone.from_root(lambda: _outline(ensemble.case_of(0)))

    def look_at(number: int) -> None:
        case = ensemble.case_of(number)
        grids.add((case.grid.cells, ghost_layers(case)))
        if case.scheme.reconstruction == "dsp-weno" and case.scheme.network not in networks:
            networks[case.scheme.network] = inputs.network_digest(case)
            files.add(Path(case.scheme.network))
        if case.initial.file:
            readers.setdefault(inputs.initial_name(case), number)
            files.add(case.initial.file)
        size = sum(use.size for use in disk_uses(Outlook(case, ranks=1, steps_ahead=0)))
        sums[:] += _outline(case) != first, float(size)

    in_turns(look_at, range(ensemble.size), everyone, stop)
    unlike, size = everyone.sum(sums)
    has_statistics = ensemble.size > 1 and not unlike
    if ensemble.statistics_only and not has_statistics:
        raise InputError(
            "--statistics-only would keep nothing: a mean and a variance need two or more members "
            "with the same grid, fields and output times."
        )
    digests, all_readers = _united(everyone, networks.values()), _united(everyone, readers.items())
    initial_files = everyone.from_root(lambda: _initial_digests(ensemble, all_readers, stop))
    definition = Definition(ensemble, sorted(digests), has_statistics, initial_files)
    mean_bytes = size / ensemble.size
    return Needs(definition, _united(everyone, grids), mean_bytes, _united(everyone, files))


def ranks_for_each(needs: Needs, ranks: int, members: int, asked: int | None) -> int:
    """Check the ranks of a member, or choose the fewest that leave no group without work."""
    divisors = [count for count in range(1, ranks + 1) if ranks % count == 0]
    if asked is not None:
        if asked not in divisors:
            raise InputError(
                f"--ranks-per-member {asked} does not divide the number of ranks, {ranks}."
            )
        _require_fit(needs, asked)
        return asked
    chosen = 1
    for count in divisors[1:]:
        if ranks // chosen <= max(members, 1):
            break
        try:
            _require_fit(needs, count)
        except InputError:
            continue
        chosen = count
    return chosen


def require_room(needs: Needs, members: int, folder: Path) -> None:
    """Refuse to begin so many members if the disk cannot hold them."""
    needed, free = members * needs.mean_bytes, disk.free_bytes(folder)
    if needed > free:
        raise RunError(
            f"No space for this ensemble in {folder}: {members:,} members need "
            f"{format_bytes(needed)}, and the disk has {format_bytes(free)} "
            "free. Make room, lengthen output.interval, or use --statistics-only."
        )


def require_a_member_starts(ensemble: Ensemble, team: Team, stop: StopFlag) -> None:
    """Tell a bad case from an unlucky member, by setting up members until one works. Collective."""
    refusals: list[str] = []
    for number in range(min(ensemble.size, max(ensemble.combinations, _TRIED_TO_START))):
        team.from_root(lambda: obey_signal(stop.request))
        try:
            Simulation(ensemble.case_of(number), team)
        except InputError as error:
            refusals.append(f"{ensemble.label(number)}: {error}")
        else:
            return
    raise InputError(refusals[0])


def _united(team: Team, found: Iterable[T]) -> set[T]:
    return team.broadcast({each for part in team.gather(set(found)) for each in part})


def _initial_digests(
    ensemble: Ensemble, readers: Iterable[tuple[str, int]], stop: StopFlag
) -> dict[str, str]:
    """Give the digest of each initial file that can be read."""
    digests = {}
    for name, number in sorted(readers):
        obey_signal(stop.request)
        if name not in digests and (digest := inputs.initial_digest(ensemble.case_of(number))):
            digests[name] = digest
    return digests


def _require_fit(needs: Needs, ranks: int) -> None:
    for cells, ghosts in sorted(needs.grids):
        Decomposition(cells, ranks, ghosts)


def _outline(case: Case) -> Sequence[object]:
    return case.grid, case.fields, case.time.end, case.output.interval
