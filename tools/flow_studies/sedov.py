"""Sedov's spherical blast, whose front is at r = 1 at t = 1."""

import numpy as np
from matplotlib.figure import Figure

from flow_studies.common import Bench, final_density
from hpcweno import load_case
from hpcweno.equations import Array


def front(radii: Array, density: Array) -> float:
    """Return where the density has fallen half-way from its peak to that of the gas at rest."""
    beyond = slice(int(density.argmax()), None)
    return float(np.interp(-(density.max() + 1) / 2, -density[beyond][:4], radii[beyond][:4]))


def compare(bench: Bench, figure: Figure) -> list[str]:
    """Draw the density along three directions, and return how far its front is from r = 1."""
    case = load_case("sedov3d", {"grid.cells": bench.cells(64, 64, 64)})
    density, x = bench.measured("sedov3d", case, final_density)["density"], case.grid.centres(0)
    along, width = np.arange(len(x)), case.grid.spacing[0]
    figure.set_size_inches(9, 3.6)
    picture, profiles = figure.subplots(1, 2)
    lines = []
    for name, z, y in (
        ("an axis", 0, 0),
        ("a face's diagonal", 0, along),
        ("the diagonal", along, along),
    ):
        radii, values = np.sqrt(x**2 + x[y] ** 2 + x[z] ** 2), density[z, y, along]
        profiles.plot(radii, values, ".-", label=f"along {name}")
        edge, peak = (front(radii, values) - 1) / width, (radii[values.argmax()] - 1) / width
        lines.append(
            f"Sedov, {len(x)}^3 cells, along {name}: the front is {edge:+.2f} cells from r = 1, "
            f"and the peak {peak:+.2f}"
        )
    profiles.axvline(1, color="k", linewidth=1, label="exact front")
    profiles.set(xlim=(0.6, 1.15), xlabel="r", title="density at t = 1")
    profiles.legend()
    figure.colorbar(picture.imshow(density[0], origin="lower", extent=(0, 1.2, 0, 1.2)))
    picture.set(xlabel="x", ylabel="y", title="density beside z = 0")
    picture.grid(False)
    return lines
