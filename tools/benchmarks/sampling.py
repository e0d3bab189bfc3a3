"""What sampling adds to the time of a run."""

from functools import partial

import numpy as np

from benchmarks.timing import Bench
from hpcweno import Simulation, load_case
from hpcweno.analysis.tables import format_table
from hpcweno.run import run_case

_CELL_STEPS = 3 * 10**7
_ENERGIES = {"kinetic": "0.5 * density * speed^2", "internal": "pressure / (gamma - 1)"}
_WITH_ENSTROPHY = {"kinetic": _ENERGIES["kinetic"], "enstrophy": "0.5 * vorticity^2"}


def sampling(bench: Bench) -> str:
    """Two integrals and ten probes at every tenth step, against the same run without them."""

    def seconds(settings: dict[str, object]) -> float:
        return run_case(
            load_case("kh512", settings), bench.work / "sampled", overwrite=True
        ).seconds

    rows = []
    for cells in (64, 128, 512):
        plain = bench.tiled(cells) | {"time.max_steps": _CELL_STEPS // cells**2}
        plain["output.interval"] = None
        case = load_case("kh512", plain)
        places = np.linspace(*case.grid.x, 12)[1:-1]
        table = {
            "interval": 10 * Simulation(case).stable_step(),
            "probes": {f"probe_{k}": [place, place] for k, place in enumerate(places)},
        }
        rivals = [plain] + [
            plain | {"sampling": table | {"integrals": each}}
            for each in (_ENERGIES, _WITH_ENSTROPHY)
        ]
        base, *others = bench.in_turns(
            {k: partial(seconds, each) for k, each in enumerate(rivals)}
        ).values()
        rows.append([f"{cells} x {cells}", *(f"{other / base - 1:.1%}" for other in others)])
    return format_table(["cells", "two energies", "energy and enstrophy"], rows)
