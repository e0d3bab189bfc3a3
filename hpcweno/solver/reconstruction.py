"""The reconstructions by name, for the solver and for other codes."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike

from hpcweno import kernels
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.networks import Network, load_network


def reconstruction_kernel(name: str, network: Network | None) -> kernels.core.Reconstruction:
    """Return the compiled reconstruction. Only DSP-WENO needs a network."""
    core = kernels.core
    match name:
        case "dsp-weno" if network is not None:
            return core.DspWeno(network.weights, network.biases, network.mirrored)
        case "sp-weno" | "sp-wenoc":
            return core.SpWeno(corrected=name == "sp-wenoc")
        case "eno3":
            return core.Eno3()
        case "eno2" | "minmod":
            return core.Eno2(use_minmod=name == "minmod")
        case "mp5":
            return core.Mp5()
        case "first-order":
            return core.Reconstruction()
    known = ", ".join(kernels.RECONSTRUCTIONS)
    raise InputError(f"unknown reconstruction {name!r}; there are {known}")


def reconstruct(
    z: ArrayLike,
    reconstruction: str = "dsp-weno",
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
        ``"dsp-weno"``, ``"sp-weno"``, ``"sp-wenoc"``, ``"eno3"``, ``"eno2"``, ``"minmod"``,
        ``"first-order"`` or ``"mp5"``. MP5 takes `z` as cell averages: it is of fifth order for
        those, and in the differences of face values that a finite-difference scheme takes.
    network
        For DSP-WENO: a built-in name, a path, or (to read it only once) a loaded `Network`.
    axis
        The axis along which to reconstruct.

    Returns
    -------
    minus, plus : ndarray
        The values on the low and the high side. With n cells along the axis and g = 2 (ENO3 and
        MP5: 3), there are n - 2g + 1 faces, and face k lies between cells k + g - 1 and k + g.
        Except with MP5, ``plus - minus`` never has the opposite sign of the difference of those
        two cells.
    """
    name = reconstruction.lower().replace("_", "-")
    if name == "dsp-weno" and not isinstance(network, Network):
        network = load_network(network)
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
