"""The reconstructions by name, for the solver and for other codes."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike

from hpcweno import kernels
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.kernels import DEFAULT_RECONSTRUCTION, METHODS
from hpcweno.networks import Network, load_network


def reconstruction_kernel(
    name: str, network: Network | None, precision: str = "double"
) -> kernels.core.Reconstruction:
    """Return the compiled reconstruction. Only a learned one needs a network."""
    if name not in METHODS:
        raise InputError(f"unknown reconstruction {name!r}; there are {', '.join(METHODS)}")
    kernel: kernels.core.Reconstruction = METHODS[name].build(network, precision)
    return kernel


def reconstruct(
    z: ArrayLike,
    reconstruction: str = DEFAULT_RECONSTRUCTION,
    *,
    network: Network | str | os.PathLike[str] = "tuned",
    axis: int = -1,
) -> tuple[Array, Array]:
    """Reconstruct point values on both sides of each interior face.

    Parameters
    ----------
    z
        Values at evenly spaced cell centres, in an array of any shape.
    reconstruction
        Any name that ``scheme.reconstruction`` takes. Those of fifth order take `z` as cell
        averages: they have that order for those, and in the differences of face values that a
        scheme takes. Deep MP5 takes the size of `z` to be about one.
    network
        For DSP-WENO and deep MP5: a built-in name, a path, or (to read it only once) a loaded
        `Network`.
    axis
        The axis along which to reconstruct.

    Returns
    -------
    minus, plus : ndarray
        The values on the low and the high side. With n cells along the axis and g = 2 (ENO3 and
        fifth order: 3), there are n - 2g + 1 faces, and face k lies between cells k + g - 1 and
        k + g. Below fifth order, ``plus - minus`` never has the opposite sign of the difference
        of those two cells.
    """
    name = reconstruction.lower().replace("_", "-")
    if name in METHODS and METHODS[name].has_network and not isinstance(network, Network):
        network = load_network(METHODS[name].meaning_of(network))
    kernel = reconstruction_kernel(name, network if isinstance(network, Network) else None)
    lines = np.moveaxis(np.atleast_1d(np.asarray(z, dtype=np.float64)), axis, -1)
    span = 2 * kernel.ghosts
    if lines.shape[-1] < span:
        raise InputError(f"{name} needs {span} values along the axis, not {lines.shape[-1]}")
    if not np.isfinite(lines).all():
        raise InputError("the values to reconstruct must be finite")

    # All lines go through as one; the faces that straddle two lines are dropped.
    joined = np.concatenate([lines.ravel(), np.zeros(span - 1)])
    out = np.empty((4, lines.size))
    kernel.faces(joined, out)
    minus, jump = (row.reshape(lines.shape)[..., : 1 - span] for row in out[:2])
    return np.moveaxis(minus.copy(), -1, axis), np.moveaxis(minus + jump, -1, axis)
