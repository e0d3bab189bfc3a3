"""The compiled kernels. ``kernels.core`` is their build for the vector path in use."""

from typing import TYPE_CHECKING, Any

from hpcweno.kernels.paths import available_paths, load_path, vector_path
from hpcweno.kernels.reconstructions import DEFAULT_RECONSTRUCTION, METHODS

if TYPE_CHECKING:
    from hpcweno.kernels import core
else:

    def __getattr__(name):
        if name != "core":
            raise AttributeError(f"module 'hpcweno.kernels' has no attribute {name!r}")
        return load_path(vector_path())


# Programs loop over these with a network of DSP-WENO, which another learned scheme would refuse.
RECONSTRUCTIONS = tuple(name for name, each in METHODS.items() if each.network in ("", "tuned"))
SIGN_PRESERVING = tuple(name for name, method in METHODS.items() if method.keeps_sign)


def core_in(precision: str) -> Any:
    """Return `core`, or for "single" its twin, which has all that the adaptive flux needs."""
    return load_path(vector_path(), precision)


def ghost_cells(reconstruction: str, flux: str = "tecno") -> int:
    """Return how many cells a face's flux reaches to each side."""
    stencil = METHODS[reconstruction].ghosts
    # An adaptive flux borrows entropy from the next face, and so needs that face's stencil too.
    return stencil + 1 if flux == "adaptive" else stencil


__all__ = [
    "DEFAULT_RECONSTRUCTION",
    "METHODS",
    "RECONSTRUCTIONS",
    "SIGN_PRESERVING",
    "available_paths",
    "core",
    "core_in",
    "ghost_cells",
    "vector_path",
]
