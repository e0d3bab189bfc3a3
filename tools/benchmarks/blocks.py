"""The rate on blocks of each size with all ghosts through MPI, and the scaling that follows."""

import math
from collections.abc import Mapping

import numpy as np

from benchmarks.flows import tiled
from benchmarks.timing import MP5, Bench, rate_table
from hpcweno.kernels import ghost_cells
from hpcweno.messages import format_table
from hpcweno.parallel import Decomposition

_TILE = 32
_SIDES = {2: (8, 16, 32, 64, 128, 512), 3: (8, 16, 32, 64, 128)}
# The network that the model assumes: InfiniBand, its bandwidth shared by a node's ranks.
_LATENCY_SECONDS = 2e-6
_BYTES_PER_SECOND = 1e9
_STAGES = 3
_GHOSTS = ghost_cells("dsp-weno", "adaptive")
_RANKS = (8, 64, 512, 4096)


def blocks(bench: Bench) -> str:
    """Measure the default scheme at all sizes, and mp5 at two."""
    tables, rates = [], {}
    for dimensions, sides in _SIDES.items():
        flows = {side: tiled(dimensions, side, _TILE, bench.work) for side in sides}
        for title, scheme, chosen in ("mp5", MP5, (_TILE, sides[-1])), ("default", {}, sides):
            rates[dimensions] = bench.in_turns(
                {side: bench.rate(flows[side], scheme, always_mpi=True) for side in chosen}
            )
            named = {f"{side}^{dimensions}": rate for side, rate in rates[dimensions].items()}
            tables.append(rate_table(title, named, f"{sides[-1]}^{dimensions}"))
    return "\n\n".join([*tables, "Modelled efficiency:", _scaling(rates)])


def _scaling(rates: Mapping[int, Mapping[int, float]]) -> str:
    def strong(dimensions: int, side: int, ranks: int) -> float:
        whole = (side,) * dimensions
        block = Decomposition(whole, ranks, _GHOSTS).block(0).cells
        share = math.prod(block) / math.prod(whole)
        alone = _step_seconds(whole, 1, rates[dimensions])
        return share * alone / _step_seconds(block, ranks, rates[dimensions])

    def weak(dimensions: int, side: int, ranks: int) -> float:
        block, measured = (side,) * dimensions, rates[dimensions]
        return _step_seconds(block, 1, measured) / _step_seconds(block, ranks, measured)

    columns = {
        "strong, 512²": (strong, 2, 512),
        "strong, 4096²": (strong, 2, 4096),
        "weak, 64² each": (weak, 2, 64),
        "strong, 128³": (strong, 3, 128),
        "strong, 512³": (strong, 3, 512),
        "weak, 32³ each": (weak, 3, 32),
    }
    rows = [
        [str(ranks), *(f"{model(axes, n, ranks):.0%}" for model, axes, n in columns.values())]
        for ranks in _RANKS
    ]
    return format_table(["ranks", *columns], rows)


def _step_seconds(block: tuple[int, ...], ranks: int, rates: Mapping[int, float]) -> float:
    """A block's measured time, an exchange for each stage and axis, and one reduction."""
    cells, dimensions = math.prod(block), len(block)
    rate = np.interp(math.log(cells) / dimensions, np.log(list(rates)), list(rates.values()))
    ghost_bytes = 8 * (dimensions + 2) * (math.prod(n + 2 * _GHOSTS for n in block) - cells)
    exchanges = _STAGES * (dimensions * _LATENCY_SECONDS + ghost_bytes / _BYTES_PER_SECOND)
    reduction = math.log2(ranks) * _LATENCY_SECONDS
    return cells / (1e6 * float(rate)) + (exchanges + reduction) * (ranks > 1)
