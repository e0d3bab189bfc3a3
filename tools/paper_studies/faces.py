"""Studies of the reconstructions alone, with no time stepping."""

from collections.abc import Callable

import numpy as np

import hpcweno
from hpcweno.equations import Array
from hpcweno.kernels import ghost_cells
from hpcweno.messages import format_table
from hpcweno.plots.style import COLOURS, new_figure, reconstruction_label
from paper_studies.accuracy import error_table
from paper_studies.lab import Lab
from paper_studies.published import RECONSTRUCTIONS

_INTERFACE_CELLS = (40, 80, 160, 320, 640, 1280)
# The ramp is one cell wide, and is shown with three cells on each side.
_RAMP_WIDTH = 0.001
_RAMP_FACES = _RAMP_WIDTH * np.linspace(-3.0, 4.0, 8, dtype=np.float64)


def interface_values(lab: Lab) -> str:
    """Values at faces, reconstructed from sin(10πx) + x."""

    def wave(x: Array) -> Array:
        return np.sin(10 * np.pi * x) + x

    def error(reconstruction: str, cells: int) -> float:
        faces = np.linspace(0.0, 1.0, cells + 1)
        minus, plus = _reconstruct(lab, reconstruction, wave, faces)
        return float(
            np.abs(minus - wave(faces))[1:].mean() + np.abs(plus - wave(faces))[:-1].mean()
        )

    errors = {key: [error(key, cells) for cells in _INTERFACE_CELLS] for key in RECONSTRUCTIONS}
    return error_table("interface-values", "mean", _INTERFACE_CELLS, errors)


def ramp(lab: Lab) -> str:
    """Jumps at a ramp one cell wide."""

    def profile(x: Array) -> Array:
        return np.select([x < 0, x <= _RAMP_WIDTH], [x / 2, x / _RAMP_WIDTH], x - _RAMP_WIDTH + 1)

    faces, half = _RAMP_FACES, _RAMP_WIDTH / 2
    cell_jumps = profile(faces + half) - profile(faces - half)
    beside_ramp = np.argsort(np.abs(faces - half), kind="stable")[:2]
    rows = [["cell values", *(f"{jump:.3g}" for jump in cell_jumps[beside_ramp])]]
    figure = new_figure()
    figure.set_size_inches(11, 5)
    grid = figure.subplots(2, len(RECONSTRUCTIONS), sharex=True, sharey="row")
    for key, (values, bars) in zip(RECONSTRUCTIONS, grid.T, strict=True):
        minus, plus = _reconstruct(lab, key, profile, faces)
        jumps = plus - minus
        rows.append([reconstruction_label(key), *(f"{jump:.3g}" for jump in jumps[beside_ramp])])
        x = faces / _RAMP_WIDTH
        values.plot(x, profile(faces), color="black", linewidth=0.8, label="function")
        values.plot(x[1:] - 0.5, profile(faces[1:] - half), "k.", label="cell values")
        values.plot(x, minus, ">", color=COLOURS[0], markersize=5, label="from the left")
        values.plot(x, plus, "<", color=COLOURS[1], markersize=5, label="from the right")
        values.set_title(reconstruction_label(key))
        bars.bar(x, cell_jumps, 0.7, color="0.85", label="jump of the cell values")
        bars.bar(x, jumps, 0.4, color=COLOURS[2], label="reconstructed jump")
        bars.set_xlabel("x, in cell widths")
    for axes, label in zip(grid[:, 0], ("u", "jump"), strict=True):
        axes.set_ylabel(label)
    handles = [item for axes in grid[:, 0] for item in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    table = format_table(["jump of", "left face of the ramp", "right face"], rows)
    return f"{table}\n\n{lab.picture(figure, 'ramp')}"


def _reconstruct(
    lab: Lab, reconstruction: str, function: Callable[[Array], Array], faces: Array
) -> tuple[Array, Array]:
    """Return both values at each of some evenly spaced faces; ghost cells sample the function."""
    ghosts = ghost_cells(reconstruction)
    width = (faces[-1] - faces[0]) / (len(faces) - 1)
    centres = faces[0] + width * (np.arange(-ghosts, len(faces) - 1 + ghosts) + 0.5)
    return hpcweno.reconstruct(function(centres), reconstruction, network=lab.network)
