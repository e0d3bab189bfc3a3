"""Reading stored and derived fields of one time, whole or in part."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.derived import field_names, read_field
from hpcweno.errors import InputError
from hpcweno.files import checksums
from hpcweno.files.checksums import Region
from hpcweno.files.stored import StoredFile


class Snapshot(Mapping[str, NDArray[Any]]):
    """The fields at one time. ``snapshot["density"]`` reads that field from disk.

    Derived fields such as ``snapshot["vorticity"]`` are worked out from the stored ones, which
    alone are its keys.

    Attributes
    ----------
    path : pathlib.Path
        The file, or the folder of per-rank files.
    time : float
    step : int
    case : Case
        The case that was run.
    cells : tuple of int
        ``(nx,)``, ``(nx, ny)`` or ``(nx, ny, nz)``. Arrays are shaped the other way round.
    dtype : numpy.dtype
        The precision that the fields were stored in.
    statistic : str
        ``"mean"`` or ``"variance"`` for those of an ensemble, and otherwise empty.
    """

    def __init__(self, file: StoredFile, time: float, step: int) -> None:
        self.file = file
        self.path = file.path
        self.time = time
        self.step = step
        self.case = file.case
        self.statistic = str(file.attributes.get("statistic", ""))
        self.cells = self.case.grid.cells
        self.dtype = np.result_type(*(file.require(name, self._stored_shape()) for name in self))

    @property
    def x(self) -> NDArray[np.float64]:
        """The cell centres along x."""
        return self.case.grid.centres(0)

    @property
    def y(self) -> NDArray[np.float64] | None:
        """The cell centres along y, or None in one dimension."""
        return self.case.grid.centres(1) if len(self.cells) > 1 else None

    @property
    def z(self) -> NDArray[np.float64] | None:
        """The cell centres along z, or None in fewer than three dimensions."""
        return self.case.grid.centres(2) if len(self.cells) > 2 else None

    def varies(self, key: str) -> bool:
        """Tell whether this is a statistic over members that differ in a dotted key of the case."""
        varied = ["member", *str(self.file.attributes.get("varied", "")).split()]
        own, *others = (f"{each}.".lower().replace("-", "_") for each in (key, *varied))
        return bool(self.statistic) and own.startswith(tuple(others))

    def read(self, field: str, slices: slice | Sequence[slice] = ()) -> NDArray[Any]:
        """Read part of a field without loading the rest.

        Parameters
        ----------
        field : str
            A stored or a derived field.
        slices : slice or sequence of slice
            In array order, with x last. Axes left out are read whole.

        Raises
        ------
        InputError
            If the file is damaged, or `slices` are not slices of its axes.
        """
        if field not in (known := field_names(self.case)):
            raise KeyError(f"{self.path} has no field '{field}', only {', '.join(known)}")
        if field not in self:
            refuse_variance(self.statistic, field)
        spans = _spans(slices, self.case.grid.shape)
        values = np.empty(
            [len(span) for span in spans], self.dtype if field in self else np.float64
        )
        if values.size and all(span.step == 1 for span in spans):
            self._fill(values, field, _covering(spans))
        else:
            self._read_stepped(values, field, spans)
        return values

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self.read(field)

    def __contains__(self, field: object) -> bool:
        return field in self.case.fields

    def __iter__(self) -> Iterator[str]:
        return iter(self.case.fields)

    def __len__(self) -> int:
        return len(self.case.fields)

    def __repr__(self) -> str:
        return f"<Snapshot {self.path}: t = {self.time:g}, step {self.step}>"

    def _stored_shape(self) -> checksums.Shape:
        return self.case.grid.shape

    def _read_into(self, target: NDArray[Any], field: str, region: Region) -> None:
        self.file.read_into(target, field, region)

    def _fill(self, target: NDArray[Any], field: str, region: Region) -> None:
        if field in self:
            self._read_into(target, field, region)
        else:
            target[...] = read_field(self.case, field, self.read, region)

    def _read_stepped(self, target: NDArray[Any], field: str, spans: Sequence[range]) -> None:
        """Go a slab at a time, so that the cells stepped over are never all in memory."""
        forwards = tuple(slice(None, None, 1 if span.step > 0 else -1) for span in spans)
        rising = [span[way] for span, way in zip(spans, forwards, strict=True)]
        steps = tuple(slice(None, None, span.step) for span in rising)
        for slab in checksums.slabs(self.case.grid.shape):
            places = tuple(
                slice(bisect_left(span, part.start), bisect_left(span, part.stop))
                for span, part in zip(rising, slab, strict=True)
            )
            if all(checksums.extent(places)):
                box = _covering([span[place] for span, place in zip(rising, places, strict=True)])
                piece = np.empty(checksums.extent(box), target.dtype)
                self._fill(piece, field, box)
                target[forwards][places] = piece[steps]


def refuse_variance(statistic: str, derived: str) -> None:
    """Refuse to work something out from a variance as if it were a flow."""
    if statistic == "variance":
        raise InputError(
            f"a variance has no {derived}: it holds the variance of each stored field, and these "
            "make up no flow. Use the mean or a member."
        )


def _spans(slices: slice | Sequence[slice], shape: checksums.Shape) -> list[range]:
    try:
        given = [slices] if isinstance(slices, slice) else list(slices)
        padded = given + [slice(None)] * (len(shape) - len(given))
        return [range(*part.indices(length)) for part, length in zip(padded, shape, strict=True)]
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"read needs at most one slice of whole numbers for each axis of {shape}, not "
            f"{slices!r}. The cell at index 3 of an axis is slice(3, 4)."
        ) from None


def _covering(spans: Sequence[range]) -> Region:
    return tuple(slice(span[0], span[-1] + 1) for span in spans)
