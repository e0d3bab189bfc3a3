"""NetCDF's conventions for what stored numbers mean: unsigned, packed, or holes."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

# What the library leaves where nothing was written. Bytes have no value to spare.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}
_DEFAULT_FILL_OF_FLOATS = np.float64(9.9692099683868690e36)


def decoded(stored: NDArray[Any], dataset: h5py.Dataset) -> NDArray[Any]:
    """Return the values that a dataset's stored numbers stand for, with NaN in its holes."""
    values = _with_declared_sign(stored, dataset)
    holes = _holes(values, dataset)
    if _is_packed(dataset):
        scale = np.float64(np.ravel(dataset.attrs.get("scale_factor", 1))[0])
        values = values * scale + np.ravel(dataset.attrs.get("add_offset", 0))[0]
    return np.where(holes, np.nan, values) if holes.any() else values


def text_attribute(dataset: h5py.Dataset, key: str) -> str:
    """Return an attribute as text, in whichever of HDF5's forms it is stored."""
    words = np.ravel(dataset.attrs.get(key, "")).tolist()
    return "".join(w.decode(errors="replace") if isinstance(w, bytes) else str(w) for w in words)


def is_bare_dimension(dataset: h5py.Dataset) -> bool:
    """Tell whether a dataset only stands for an axis without coordinates. It then holds zeros."""
    return "not a netCDF variable" in text_attribute(dataset, "NAME")


def _is_packed(dataset: h5py.Dataset) -> bool:
    return "scale_factor" in dataset.attrs or "add_offset" in dataset.attrs


def _with_declared_sign(numbers: NDArray[Any], dataset: h5py.Dataset) -> NDArray[Any]:
    kind = {"true": "u", "false": "i"}.get(text_attribute(dataset, "_Unsigned").lower())
    if kind and numbers.dtype.kind in "iu":
        return numbers.astype(f"{kind}{numbers.itemsize}")
    return numbers


def _holes(values: NDArray[Any], dataset: h5py.Dataset) -> NDArray[np.bool_]:
    def numbers(*keys: str) -> list[Any]:
        """Give the numbers in some attributes, in a form that compares with the values."""
        found = []
        for given in (np.ravel(dataset.attrs[key]) for key in keys if key in dataset.attrs):
            if given.dtype.kind == "f" and values.dtype.kind == "f":
                found += list(given.astype(values.dtype))
            elif given.dtype.kind in "iuf":
                found += list(_with_declared_sign(given, dataset))
        return found

    holes = np.zeros(values.shape, bool)
    for mark in numbers("_FillValue", "missing_value"):
        holes |= values == mark
    if values.dtype.kind == "f":
        # Even beside a _FillValue: xarray takes it for data, and saves it again with its own.
        holes |= values.astype(np.float64, copy=False) == _DEFAULT_FILL_OF_FLOATS
    elif dataset.fillvalue == _DEFAULT_FILLS.get(values.dtype.str[1:]):
        holes |= values == dataset.fillvalue
    # Writers disagree on whether the range of packed numbers is given before or after unpacking.
    if not _is_packed(dataset):
        for lowest in numbers("valid_min") + numbers("valid_range")[:1]:
            holes |= values < lowest
        for highest in numbers("valid_max") + numbers("valid_range")[1:]:
            holes |= values > highest
    return holes
