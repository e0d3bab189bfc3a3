"""How much memory a case needs, and a quick refusal where the node has less."""

import math
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from hpcweno.case import Case, format_cells
from hpcweno.equations import equation_for
from hpcweno.errors import InputError
from hpcweno.parallel import Team
from hpcweno.registry import OBSERVERS
from hpcweno.solver.block import ghost_layers
from hpcweno.solver.storage import BUFFERS
from hpcweno.solver.terms import Forcing, terms_of

_OUTPUT_FIELDS = 2  # the field being written, and a copy on its way to the file
_BODY_ARRAYS = 4  # two of the cut cells, their flags, and a band of usual size


def memory_needed(case: Case, cells: Sequence[int] | None = None) -> int:
    """Return the bytes that a block of `cells` needs; by default, the whole grid."""
    components = len(equation_for(case).conserved)
    cells, terms = cells or case.grid.cells, list(terms_of(case))
    kept = sum(term.arrays_kept(settings, components) for term, settings in terms)
    kept += _BODY_ARRAYS * bool(case.bodies)
    kept += sum(OBSERVERS[name].arrays_kept(case) for name in OBSERVERS if name in case.parts)
    buffers = BUFFERS + any(
        issubclass(term, Forcing) and term.has_rates(keys) for term, keys in terms
    )
    with_ghosts = math.prod(count + 2 * ghost_layers(case) for count in cells)
    on_sides = 2 * len(cells) * math.prod(cells) // min(cells)
    per_component = np.dtype(case.scheme.precision).itemsize * (buffers * with_ghosts + on_sides)
    return components * per_component + 8 * (kept + _OUTPUT_FIELDS) * math.prod(cells)


def check_memory(case: Case, cells: Sequence[int], team: Team) -> None:
    """Refuse blocks that together exceed the memory of their node."""
    needed = team.sum_on_node(memory_needed(case, cells))
    with team.together():
        if needed > _node_memory():
            raise InputError(
                f"{format_cells(case.grid.cells)} cells need {needed / 1e9:,.1f} GB on "
                f"this node, which has {_node_memory() / 1e9:,.1f} GB; use more nodes or "
                "fewer cells"
            )


@cache
def _node_memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    # SLURM gives a job's share of the node in megabytes, containers in the cgroup.
    for factors in ["SLURM_MEM_PER_NODE"], ["SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"]:
        numbers = [os.environ.get(name, "") for name in factors]
        if all(map(str.isdecimal, numbers)):
            limits.append(math.prod(map(int, numbers)) * 2**20)
    cgroup = Path("/sys/fs/cgroup/memory.max")
    if os.access(cgroup, os.R_OK) and (limit := cgroup.read_text().strip()).isdecimal():
        limits.append(int(limit))
    return min(limit for limit in limits if limit > 0)
