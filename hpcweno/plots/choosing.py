"""Which snapshots of the runs go into a picture, or into each frame of a film."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.plots.options import PlotOptions

Shot = TypeVar("Shot", covariant=True)


class Series(Protocol[Shot]):
    """Snapshots, or anything else that a run has kept of several times."""

    @property
    def times(self) -> Array: ...
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> Shot: ...


def still(
    runs: Sequence[Series[Shot]], names: Sequence[str], options: PlotOptions
) -> tuple[list[Shot], list[int]]:
    """Return the snapshots that the options ask for, and which run each is from."""
    chosen = [
        (k, index)
        for k, (run, name) in enumerate(zip(runs, names, strict=True))
        for index in dict.fromkeys(_indices(run, name, options))
    ]
    return [runs[k][index] for k, index in chosen], [k for k, _ in chosen]


def film(runs: Sequence[Series[Shot]]) -> list[list[Shot]]:
    """Return a frame for each time of the run that has most."""
    if all(len(run) == 1 for run in runs):  # Snapshots named one by one.
        return [[run[0]] for run in sorted(runs, key=lambda run: float(run.times[0]))]
    return [[run[_nearest(run, time)] for run in runs] for time in max(runs, key=len).times]


def _indices(run: Series[object], name: str, options: PlotOptions) -> list[int]:
    if options.times:
        return [_nearest(run, time) for time in options.times]
    for index in options.snapshots:
        if not -len(run) <= index < len(run):
            raise InputError(f"{name} has no snapshot {index}: they run from 0 to {len(run) - 1}")
    return [index % len(run) for index in options.snapshots or [-1]]


def _nearest(run: Series[object], time: float) -> int:
    return int(np.abs(run.times - time).argmin())
