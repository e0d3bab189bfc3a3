"""The compiled kernels. ``kernels.core`` is their build for the vector path in use."""

from typing import TYPE_CHECKING

from hpcweno.kernels.paths import available_paths, load_path, vector_path

if TYPE_CHECKING:
    from hpcweno.kernels import core
else:

    def __getattr__(name):
        if name != "core":
            raise AttributeError(f"module 'hpcweno.kernels' has no attribute {name!r}")
        return load_path(vector_path())


# These keep the sign of a jump, and so serve both fluxes.
SIGN_PRESERVING = ("dsp-weno", "sp-weno", "sp-wenoc", "eno3", "eno2", "minmod", "first-order")
RECONSTRUCTIONS = (*SIGN_PRESERVING, "mp5")


def ghost_cells(reconstruction: str, flux: str = "tecno") -> int:
    """Return how many cells a face's flux reaches to each side."""
    stencil = 3 if reconstruction in ("eno3", "mp5") else 2
    # An adaptive flux borrows entropy from the next face, and so needs that face's stencil too.
    return stencil + 1 if flux == "adaptive" else stencil


__all__ = [
    "RECONSTRUCTIONS",
    "SIGN_PRESERVING",
    "available_paths",
    "core",
    "ghost_cells",
    "vector_path",
]
