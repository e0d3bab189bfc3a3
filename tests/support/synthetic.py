"""Files with known values in them, written without running the solver."""

import numpy as np

from hpcweno import load_case
from hpcweno.files import checksums
from hpcweno.files.writing import snapshot_contents, write_shared
from hpcweno.parallel import Team


def gas_case(*cells):
    axes = "xy"[: len(cells)]
    bounds = {"x": [1, 3], "y": [-1, 0.5]}
    return load_case(
        {
            "description": "Tom & Jerry's <gas>, é",
            "equation": {"kind": "euler"},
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
