"""What to draw, and how."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from hpcweno.case import AXES
from hpcweno.errors import InputError
from hpcweno.formulas import constant

Interval = tuple[float, float]

_COUNT_RANGES = {"levels": (2, 1000), "dpi": (20, 1200), "fps": (1, 100)}


def number(text: str) -> float:
    """Read the value of a flag, which may be a constant formula such as ``2 * pi``."""
    try:
        return float(text)
    except ValueError:
        return constant(text)


class Slice(NamedTuple):
    """Where one coordinate (0 is x, 1 is y, 2 is z) has a given value."""

    axis: int
    position: float

    @classmethod
    def parse(cls, text: str) -> "Slice":
        """Read a slice written as ``x=0.89`` or ``x=pi/2``."""
        name, _, value = text.partition("=")
        try:
            return cls(AXES.index(name.strip().lower()), number(value))
        except ValueError:
            raise InputError(
                f"--slice needs x=NUMBER, y=NUMBER or z=NUMBER, not {text!r}"
            ) from None

    def __str__(self) -> str:
        return f"{AXES[self.axis]} = {self.position:g}"


def as_slices(given: Slice | Sequence[Slice] | None) -> list[Slice]:
    """Return none, one or several slices as a list without repeats."""
    return [given] if isinstance(given, Slice) else list(dict.fromkeys(given or ()))


# Slices across different axes, which together leave a line or a plane.
Cut = tuple[Slice, ...]


@dataclass(frozen=True)
class PlotOptions:
    """The choices of the `plot` command; each attribute is the flag of the same name.

    A flag that may be repeated takes one value or a sequence of them.
    """

    fields: Sequence[str] = ()
    snapshot: int | Sequence[int] | None = None
    time: float | Sequence[float] | None = None
    slice: Slice | Sequence[Slice] | None = None
    history: bool = False
    contours: bool = False
    levels: int = 30
    schlieren: bool = False
    range: Interval | None = None
    log: bool = False
    colormap: str | None = None
    xlim: Interval | None = None
    ylim: Interval | None = None
    labels: Sequence[str] = ()
    title: str | None = None
    dpi: int = 150
    fps: int = 10
    zlim: Interval | None = None
    samples: bool = False
    overwrite: bool = False
    mirror: bool = False

    def __post_init__(self) -> None:
        for name in ("fields", "labels"):
            if isinstance(lone := getattr(self, name), str):
                object.__setattr__(self, name, (lone,))
        for name in ("range", "xlim", "ylim", "zlim"):
            ends = getattr(self, name)
            if ends is not None and not -math.inf < ends[0] < ends[1] < math.inf:
                raise InputError(f"--{name} needs two finite numbers, the smaller first")
        for name, (least, most) in _COUNT_RANGES.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(f"--{name} must be between {least} and {most}")
        if self.log and self.range is not None and self.range[0] <= 0:
            raise InputError("--log needs a --range above zero")
        if not all(map(math.isfinite, self.times)):
            raise InputError("--time must be a finite number")
        if self.snapshots and self.times:
            raise InputError("give --snapshot or --time, not both")
        if self.history and self.samples:
            raise InputError("give --history or --samples, not both")
        if self.record and self.mirror:
            raise InputError(f"--{self.record} is drawn against time, so it has no --mirror")
        if self.record and (self.slices or self.picks_snapshot):
            raise InputError(
                f"--{self.record} shows a whole run: drop --slice, --snapshot and --time"
            )

    @property
    def snapshots(self) -> list[int]:
        """The numbers of the snapshots that were asked for."""
        return [] if self.snapshot is None else np.atleast_1d(self.snapshot).tolist()

    @property
    def times(self) -> list[float]:
        return [] if self.time is None else np.atleast_1d(self.time).tolist()

    @property
    def slices(self) -> list[Slice]:
        return as_slices(self.slice)

    @property
    def cuts(self) -> list[Cut]:
        """Every combination of one of the slices across each axis that has any."""
        across = ([one for one in self.slices if one.axis == axis] for axis in range(len(AXES)))
        return list(product(*filter(None, across)))

    @property
    def windows(self) -> tuple[Interval | None, ...]:
        """The range to show of x, y and z."""
        return (self.xlim, self.ylim, self.zlim)

    @property
    def record(self) -> str | None:
        """Which of a run's tables is shown in place of its snapshots, if either."""
        return "history" if self.history else "samples" if self.samples else None

    @property
    def picks_snapshot(self) -> bool:
        """Whether particular snapshots were asked for."""
        return bool(self.snapshots or self.times)

    def refuse_map_options(self) -> None:
        """Raise an error if an option is set that lines cannot honour."""
        for name in ("contours", "schlieren", "colormap"):
            if getattr(self, name):
                raise InputError(f"--{name} is for maps of two dimensions, not for lines")
