"""What sampling adds to the time of a run."""

import numpy as np

from benchmarks.flows import tiled
from benchmarks.timing import Bench
from hpcweno import Simulation, load_case
from hpcweno.messages import format_table

_ENERGIES = {"kinetic": "0.5 * density * speed^2", "internal": "pressure / (gamma - 1)"}
_WITH_ENSTROPHY = {"kinetic": _ENERGIES["kinetic"], "enstrophy": "0.5 * vorticity^2"}


def sampling(bench: Bench) -> str:
    """Two integrals and ten probes at every tenth step, against the same run without them."""
    rows = []
    for cells in (64, 128, 512):
        flow = tiled(2, cells, 64, bench.work)
        simulation = Simulation(load_case(flow.case, flow.settings()))
        simulation.set_fields(
            **{name: np.tile(tile, (cells // 64,) * 2) for name, tile in np.load(flow.tile).items()}
        )
        places = np.linspace(*simulation.case.grid.x, 12)[1:-1]
        table = {
            "interval": 10 * simulation.stable_step(),
            "probes": {f"probe_{k}": [place, place] for k, place in enumerate(places)},
        }
        changes: list[dict[str, object]] = [{}]
        changes += [
            {"sampling": table | {"integrals": each}} for each in (_ENERGIES, _WITH_ENSTROPHY)
        ]
        plain, *others = bench.in_turns(
            {k: bench.rate(flow, change, length=2) for k, change in enumerate(changes)}
        ).values()
        rows.append([f"{cells} x {cells}", *(f"{plain / other - 1:.1%}" for other in others)])
    return format_table(["cells", "two energies", "energy and enstrophy"], rows)
