"""Looking at every member's case before any runs, so that a mistake costs no allocation."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcweno.amounts import format_bytes
from hpcweno.case import Case
from hpcweno.ensemble.definition import Definition
from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError, RunError
from hpcweno.files import disk
from hpcweno.networks import load_network
from hpcweno.observers import Outlook
from hpcweno.parallel import Decomposition, Team
from hpcweno.run.estimates import disk_uses
from hpcweno.solver import Simulation
from hpcweno.solver.convection import ghost_layers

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
    """

    definition: Definition
    grids: set[tuple[tuple[int, ...], int]]
    mean_bytes: float


def needs_of(ensemble: Ensemble, everyone: Team) -> Needs:
    """Validate every member's case. Collective."""
    grids, networks, unlike, size = set(), {}, 0, 0
    with everyone.together():
        first = _outline(ensemble.case_of(0))
        for number in range(everyone.rank, ensemble.size, everyone.size):
            case = ensemble.case_of(number)
            grids.add((case.grid.cells, ghost_layers(case)))
            if case.scheme.reconstruction == "dsp-weno" and case.scheme.network not in networks:
                networks[case.scheme.network] = load_network(case.scheme.network).sha256
            unlike += _outline(case) != first
            size += sum(use.size for use in disk_uses(Outlook(case, ranks=1, steps_ahead=0)))
    unlike_in_all, size_in_all = everyone.sum(np.array([unlike, size], float))
    has_statistics = ensemble.size > 1 and not unlike_in_all
    if ensemble.statistics_only and not has_statistics:
        raise InputError(
            "--statistics-only would keep nothing: a mean and a variance need two or more members "
            "with the same grid, fields and output times."
        )
    found = everyone.broadcast(everyone.gather((grids, set(networks.values()))))
    all_grids, digests = (set().union(*sets) for sets in zip(*found, strict=True))
    definition = Definition(ensemble, sorted(digests), has_statistics)
    return Needs(definition, all_grids, size_in_all / ensemble.size)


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


def require_a_member_starts(ensemble: Ensemble, team: Team) -> None:
    """Tell a bad case from an unlucky member, by setting up members until one works. Collective."""
    refusals: list[str] = []
    for number in range(min(ensemble.size, max(ensemble.combinations, _TRIED_TO_START))):
        try:
            Simulation(ensemble.case_of(number), team)
        except InputError as error:
            refusals.append(f"{ensemble.label(number)}: {error}")
        else:
            return
    raise InputError(refusals[0])


def _require_fit(needs: Needs, ranks: int) -> None:
    for cells, ghosts in sorted(needs.grids):
        Decomposition(cells, ranks, ghosts)


def _outline(case: Case) -> Sequence[object]:
    return case.grid, case.fields, case.time.end, case.output.interval
