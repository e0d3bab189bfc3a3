"""Daru and Tenaud's viscous shock tube."""

import numpy as np
from matplotlib.figure import Figure

from flow_studies.common import Bench, final_density
from hpcweno import load_case


def compare(bench: Bench, figure: Figure) -> list[str]:
    """Draw the density at t = 1, and return the L1 difference along the lower wall."""
    case = load_case("viscous-tube", {"grid.cells": bench.cells(500, 250)})
    density, x = (
        bench.measured("viscous-tube", case, final_density)["density"],
        case.grid.centres(0),
    )
    theirs = bench.reference("viscous-tube-re200")
    expected = np.interp(x, theirs["x"], theirs["density"])
    error = np.abs(density[0] - expected).sum() / expected.sum()

    figure.set_size_inches(10, 3.2)
    picture, wall = figure.subplots(1, 2, width_ratios=(5, 4))
    image = picture.imshow(density, origin="lower", extent=(0, 1, 0, 0.5))
    picture.set(xlim=(0.4, 1), ylim=(0, 0.3), xlabel="x", ylabel="y", title="density at t = 1")
    picture.grid(False)
    figure.colorbar(image, shrink=0.7)
    cells = " × ".join(map(str, case.grid.cells))
    wall.plot(x, density[0], label=f"hpcweno, {cells}")
    wall.plot(theirs["x"], theirs["density"], "k--", linewidth=1, label="Zhou, Xu and Liu (2018)")
    wall.set(xlim=(0.3, 1), xlabel="x", title="density along the lower wall")
    wall.legend(loc="upper left", fontsize="small")
    return [f"Viscous tube, {cells} cells: the wall density differs by {error:.2%} in L1"]
