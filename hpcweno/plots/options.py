"""What to draw, and how."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hpcweno.case import AXES
from hpcweno.errors import InputError

Interval = tuple[float, float]

_COUNT_RANGES = {"levels": (2, 1000), "dpi": (20, 1200), "fps": (1, 100)}


class Slice(NamedTuple):
    """The line on which one coordinate (0 is x, 1 is y) has a given value."""

    axis: int
    position: float

    @classmethod
    def parse(cls, text: str) -> "Slice":
        """Read a slice written as ``x=0.89``."""
        name, _, value = text.partition("=")
        try:
            return cls(AXES.index(name.strip().lower()), float(value))
        except ValueError:
            raise InputError(f"--slice needs x=NUMBER or y=NUMBER, not {text!r}") from None

    def __str__(self) -> str:
        return f"{AXES[self.axis]} = {self.position:g}"


@dataclass(frozen=True)
class PlotOptions:
    """The choices of the `plot` command; each attribute is the flag of the same name."""

    fields: Sequence[str] = ()
    snapshot: int | None = None
    time: float | None = None
    slice: Slice | None = None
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

    def __post_init__(self) -> None:
        for name in ("fields", "labels"):
            if isinstance(lone := getattr(self, name), str):
                object.__setattr__(self, name, (lone,))
        for name in ("range", "xlim", "ylim"):
            ends = getattr(self, name)
            if ends is not None and not -math.inf < ends[0] < ends[1] < math.inf:
                raise InputError(f"--{name} needs two finite numbers, the smaller first")
        for name, (least, most) in _COUNT_RANGES.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(f"--{name} must be between {least} and {most}")
        if self.log and self.range is not None and self.range[0] <= 0:
            raise InputError("--log needs a --range above zero")
        if self.time is not None and not math.isfinite(self.time):
            raise InputError("--time must be a finite number")
        if self.snapshot is not None and self.time is not None:
            raise InputError("give --snapshot or --time, not both")
        if self.history and (self.slice or self.picks_snapshot):
            raise InputError("--history shows a whole run: drop --slice, --snapshot and --time")

    @property
    def picks_snapshot(self) -> bool:
        """Whether one snapshot was asked for."""
        return self.snapshot is not None or self.time is not None

    def refuse_map_options(self) -> None:
        """Raise an error if an option is set that lines cannot honour."""
        for name in ("contours", "schlieren", "colormap"):
            if getattr(self, name):
                raise InputError(f"--{name} is for maps of two dimensions, not for lines")
