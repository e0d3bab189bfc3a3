"""Run some steps of a flow in this process, and print the rate. It works with any release."""

import json
import sys
import tempfile
from contextlib import ExitStack

import numpy as np

from hpcweno import load_case
from hpcweno.parallel import world
from hpcweno.run import run_case


def main(name: str, settings: dict[str, object], tile: str, always_mpi: bool) -> None:
    """Fill the grid with copies of the fields in `tile`, or with a sample if it is smaller."""
    team, case = world(always_mpi=always_mpi), load_case(name, settings)
    cells, fields = case.grid.cells[0], {}
    for field, values in np.load(tile).items():
        copies, stride = max(1, cells // len(values)), max(1, len(values) // cells)
        sample = values[(slice(None, None, stride),) * values.ndim]
        fields[field] = np.tile(sample, (copies,) * values.ndim)
    with ExitStack() as cleanup:
        folder = team.from_root(lambda: cleanup.enter_context(tempfile.TemporaryDirectory(dir=".")))
        summary = run_case(case, folder, team=team, fields=fields)
    if team.is_root:
        print(summary.rate / 1e6)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
