"""Initial fields that a program gives, stored so that the folder's case.toml repeats the run."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hpcweno.equations import Array
from hpcweno.files import disk, names, open_snapshot
from hpcweno.files.writing import write_shared
from hpcweno.observers.snapshots import state_contents
from hpcweno.solver import Simulation
from hpcweno.solver.initial import FieldValues, given_source


def set_and_stage(simulation: Simulation, fields: Mapping[str, FieldValues], folder: Path) -> None:
    """Set the fields, and write them where `adopt_staged` finds them. Collective.

    The file holds the very numbers that go in. The state would give them back with round-off.
    """
    case, block = simulation.case, simulation.block
    with simulation.team.together():
        given = {
            name: given_source(case, block, name, values)(slice(None))
            for name, values in fields.items()
        }

    def values_of(name: str) -> Array:
        return np.asarray(given[name], np.float64) if name in given else simulation.field(name)

    contents = state_contents(simulation, "double")
    write_shared(simulation.team, _staged(folder), contents, block.slices, values_of)
    simulation.set_fields(**given)


def set_stored(simulation: Simulation, folder: Path) -> None:
    """Set the fields that an earlier call stored in this folder. Collective."""
    with simulation.team.together():
        stored = open_snapshot(folder / names.INITIAL)
        fields = {name: stored.read(name, simulation.block.slices) for name in stored}
    simulation.set_fields(**fields)


def adopt_staged(folder: Path) -> None:
    """Give the staged file its name, if there is one. For one rank only."""
    if _staged(folder).exists():
        with disk.writing(folder / names.INITIAL):
            disk.publish(_staged(folder), folder / names.INITIAL)


def _staged(folder: Path) -> Path:
    return disk.scratch_path(folder / names.INITIAL)
