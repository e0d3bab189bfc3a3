"""Files with known values in them, written without running the solver."""

from dataclasses import replace

import numpy as np

from hpcweno import load_case
from hpcweno.files import checksums, disk, names
from hpcweno.files.writing import grid_axes, snapshot_contents, write_shared
from hpcweno.parallel import Decomposition, Team


def gas_case(*cells, tracers=()):
    axes = "xyz"[: len(cells)]
    bounds = {"x": [1, 3], "y": [-1, 0.5], "z": [10, 17]}
    return load_case(
        {
            "description": "Tom & Jerry's <gas>, é",
            "equation": {"kind": "euler", "tracers": list(tracers) or None},
            "grid": {"cells": list(cells)} | {axis: bounds[axis] for axis in axes},
            "boundary": dict.fromkeys(axes, "periodic"),
            "initial": {"density": 1, "pressure": 1},
            "scheme": {"reconstruction": "eno3"},
            "time": {"end": 1},
        }
    )


def random_fields(case, seed=0):
    generator = np.random.default_rng(seed)
    return {field: generator.uniform(1, 2, case.grid.shape) for field in case.fields}


def contents_at(case, time=0.5, step=7, precision="double"):
    return snapshot_contents(case, {"time": time, "step": step, "network_sha256": ""}, precision)


def write_random_snapshot(path, case, time=0.5, step=7, precision="double"):
    fields, region = random_fields(case, step), checksums.whole(case.grid.shape)
    write_shared(Team(), path, contents_at(case, time, step, precision), region, fields.get)
    return fields


def write_random_pieces(path, case, ranks):
    """Write a per-rank snapshot as so many ranks would, one after the other."""
    fields, whole = random_fields(case), contents_at(case)
    regions = [Decomposition(case.grid.cells, ranks, 1).block(rank).slices for rank in range(ranks)]
    blocks = np.array([[(part.start, part.stop) for part in region] for region in regions])
    for rank, region in enumerate(regions):
        own = {"kind": "part", "rank": rank, "ranks": ranks} | ({} if rank else {"blocks": blocks})
        part = replace(whole, attributes=whole.attributes | own, axes=grid_axes(case, region))
        values = {name: field[region] for name, field in fields.items()}
        file = path / names.rank_name(rank)
        write_shared(Team(), file, part, checksums.whole(part.shape), values.get)
    disk.clear_scratch(path)
    return fields
