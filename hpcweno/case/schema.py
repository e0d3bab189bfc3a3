"""The one description of a case file: a class per table and an attribute per key.

Reading, the resolved TOML, suggestions for misspelt keys and the test of the manual all
follow from it. A key without a default is required.
"""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

import math
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcweno.case import values
from hpcweno.case.formula import AXES, Formula
from hpcweno.case.values import Reader
from hpcweno.kernels import RECONSTRUCTIONS
from hpcweno.networks import FLUXES


def key(reader: Reader, default: object = MISSING, *, compare: bool = True) -> Any:
    """Declare an attribute to be a key of the case file."""
    return field(default=default, compare=compare, metadata={"reader": reader})


@dataclass(frozen=True)
class Equation:
    """The conservation law."""

    kind: str = key(values.choice("advection", "burgers", "euler"))
    gamma: float = key(values.above(1), 1.4)
    velocity: tuple[float, ...] = key(values.per_axis(values.number), ())


@dataclass(frozen=True)
class Grid:
    """A uniform grid. Axis 0 is x; arrays are shaped (nz, ny, nx), (ny, nx) or (nx,)."""

    cells: tuple[int, ...] = key(values.per_axis(values.cells))
    x: tuple[float, float] = key(values.extent)
    y: tuple[float, float] | None = key(values.extent, None)
    z: tuple[float, float] | None = key(values.extent, None)

    @property
    def dimensions(self) -> int:
        """The number of axes."""
        return len(self.cells)

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """The two ends of each axis."""
        return tuple(ends for ends in (self.x, self.y, self.z) if ends is not None)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The width of a cell along each axis."""
        return tuple((hi - lo) / n for (lo, hi), n in zip(self.bounds, self.cells, strict=True))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a whole field."""
        return self.cells[::-1]

    @property
    def cell_volume(self) -> float:
        """The length, area or volume of a cell."""
        return math.prod(self.spacing)

    def centres(self, axis: int, indices: ArrayLike | None = None) -> NDArray[np.float64]:
        """Return cell centres along an axis.

        Parameters
        ----------
        axis : int
            0 for x, 1 for y, 2 for z.
        indices : array of int, optional
            Global indices, which may lie outside the grid. The default is every cell.
        """
        (low, high), count = self.bounds[axis], self.cells[axis]
        index = np.arange(count) if indices is None else np.asarray(indices, dtype=np.int64)
        # Measured from the middle, so that a symmetric domain has exactly symmetric centres.
        return (low + high) / 2 + (high - low) * ((2 * index + (1 - count)) / (2 * count))


@dataclass(frozen=True)
class Prescribed:
    """A side whose ghost cells take a given state, except where `wall` is true."""

    formulas: dict[str, Formula]
    wall: Formula | None = key(lambda value, scope: scope.formula(value), None)


Side = str | Prescribed
side_kind = values.choice("periodic", "outflow", "reflecting", neumann="outflow", wall="reflecting")


@dataclass(frozen=True)
class Boundary:
    """The sides of the domain. The keys are the axes."""

    axes: tuple[tuple[Side, Side], ...]

    def sides(self, axis: int) -> tuple[Side, Side]:
        """Return the low and the high side: periodic, outflow, reflecting or `Prescribed`."""
        return self.axes[axis]


@dataclass(frozen=True)
class Initial:
    """The state at the start: a formula for every field, or a snapshot."""

    formulas: dict[str, Formula]
    file: Path | None = key(values.path, None)


@dataclass(frozen=True)
class Exact:
    """The known solution: formulas for some fields, or the jump of a shock tube."""

    formulas: dict[str, Formula]
    riemann_split: float | None = key(values.number, None)


@dataclass(frozen=True)
class Scheme:
    """The numerical method."""

    reconstruction: str = key(values.choice(*RECONSTRUCTIONS), "dsp-weno")
    network: str = key(values.network, "tuned")
    dissipation: str = key(values.choice("roe", "rusanov", "none"), "roe")
    positivity: bool = key(values.flag, True)
    shock_sensor: bool = key(values.flag, False)
    rescale: bool = key(values.flag, True)
    flux: str = key(values.choice(*FLUXES), "")  # by default, that of the reconstruction


@dataclass(frozen=True)
class Time:
    """How far to go, and in what steps."""

    end: float = key(values.above(0))
    cfl: float = key(values.above(0), 0.4)
    max_steps: int | None = key(values.count, None)
    integrator: str = key(values.choice("ssp-rk3", "ssp-rk43"), "ssp-rk3")


@dataclass(frozen=True)
class Output:
    """What a run writes. A `directory` that the case names is absolute; the default is not."""

    interval: float | None = key(values.above(0), None)
    directory: Path = key(values.path, Path("output"), compare=False)  # the same case anywhere
    mode: str = key(values.choice("single", "per-rank"), "single")
    precision: str = key(values.choice("double", "single"), "double")
    checkpoint_minutes: float = key(values.above(0), 30.0)


@dataclass(frozen=True)
class Heading:
    """The keys above the first table."""

    name: str = key(values.text, "case")
    description: str = key(values.text, "")


SECTIONS: dict[str, type] = {
    "equation": Equation,
    "grid": Grid,
    "boundary": Boundary,
    "initial": Initial,
    "exact": Exact,
    "scheme": Scheme,
    "time": Time,
    "output": Output,
}


class Key(NamedTuple):
    """How to read a key, and its default (`MISSING` if it is required)."""

    reader: Reader
    default: object


def keys_of(table: type) -> dict[str, Key]:
    """Return the keys that a table's class declares."""
    declared = (entry for entry in fields(table) if entry.metadata)
    return {entry.name: Key(entry.metadata["reader"], entry.default) for entry in declared}


def field_names(kind: str, dimensions: int) -> tuple[str, ...]:
    """Return the fields in which a user states and gets the solution."""
    if kind != "euler":
        return ("u",)
    return ("density", *(f"velocity_{axis}" for axis in AXES[:dimensions]), "pressure")


ALL_FIELDS = (*field_names("euler", len(AXES)), "u")


def all_keys() -> list[str]:
    """Return every key of a case file, as ``section.key``."""
    undeclared = {"boundary": AXES, "initial": ALL_FIELDS, "exact": ALL_FIELDS}
    return [*keys_of(Heading)] + [
        f"{section}.{name}"
        for section, table in SECTIONS.items()
        for name in (*undeclared.get(section, ()), *keys_of(table))
    ]


def format_cells(counts: tuple[int, ...]) -> str:
    """Write a count along each axis for people: 400 x 100."""
    return " x ".join(map(str, counts))
