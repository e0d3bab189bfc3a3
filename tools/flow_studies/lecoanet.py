"""Lecoanet's Kelvin-Helmholtz flow, which converges and keeps its symmetry."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from flow_studies.common import Bench, volume_mean, whole
from hpcweno import Simulation, load_case
from hpcweno.equations import Array

GRIDS = (32, 64, 128)
REYNOLDS = 1e4  # a tenth of the case's, so that these grids resolve the dye


def _history(simulation: Simulation) -> dict[str, Array]:
    times, entropies = np.linspace(0, simulation.case.time.end, 31), []
    for time in times:
        simulation.advance(time)
        dye = np.maximum(simulation.field("dye"), 1e-300)
        entropies.append(
            2 * volume_mean(simulation, -simulation.field("density") * dye * np.log(dye))
        )
    return {"t": times, "entropy": np.array(entropies), "dye": whole(simulation, "dye")}


def compare(bench: Bench, figure: Figure) -> list[str]:
    """Draw the dye and its entropy. Return the differences between grids, and the asymmetry."""
    figure.set_size_inches(9, 3.8)
    picture, curves = figure.subplots(1, 2)
    runs, lines = {}, []
    for count in bench.cells(*GRIDS):
        overrides = {"grid.cells": [count, 2 * count], "parameters.reynolds": REYNOLDS}
        case = load_case("kh-lecoanet", overrides)
        runs[count] = run = bench.measured("kh-lecoanet", case, _history)
        curves.plot(run["t"], run["entropy"], label=f"{count} × {2 * count}")
        # Half a period along x and a reflection in y = 1 leave the flow as it is.
        asymmetry = np.abs(run["dye"] - np.roll(run["dye"][::-1], count // 2, axis=1)).max()
        lines.append(
            f"Lecoanet, {count} x {2 * count} cells: at t = {case.time.end:g} the dye entropy is "
            f"{run['entropy'][-1]:.4f}, and the dye is symmetric to {asymmetry:.1e}"
        )
    for coarse, fine in pairwise(runs):
        difference = np.abs(runs[coarse]["entropy"] - runs[fine]["entropy"]).max()
        lines.append(f"Lecoanet, {coarse} against {fine}: the entropies differ by {difference:.4f}")
    curves.set(xlabel="t", title="dye entropy, the integral of −ρ c ln c")
    curves.legend()
    figure.colorbar(picture.imshow(run["dye"], origin="lower", extent=(0, 1, 0, 2), cmap="RdBu"))
    picture.set(
        ylim=(0, 1), xlabel="x", ylabel="y", title=f"dye, Re = {REYNOLDS:g}, t = {case.time.end:g}"
    )
    picture.grid(False)
    return lines
