"""Show that the statistics of kh-random converge under refinement, and one member does not.

    mpirun -n 8 python tools/ensemble_convergence.py

It goes on where it stopped. The picture is docs/images/kh-random.png.
"""

import argparse
import sys
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcweno import open_run
from hpcweno.case import load_builtin
from hpcweno.cli.main import exit_status
from hpcweno.ensemble import Ensemble, Status, run_ensemble
from hpcweno.errors import RunError
from hpcweno.parallel import world
from hpcweno.plots.style import house_style, new_figure
from hpcweno.run.progress import progress_for_stdout

Field = NDArray[np.float64]
SCHEME = {"scheme.reconstruction": "mp5", "time.integrator": "ssp-rk43", "output.interval": None}
ROWS = {"member-0000": "one member", "mean": "mean", "variance": "variance"}


def final_density(folder: Path) -> Field:
    """Read the last density of a run."""
    return open_run(folder)[-1]["density"]


def difference(coarse: Field, fine: Field) -> Field:
    """Give the difference on the coarser grid, whose cells hold four finer ones."""
    rows, columns = coarse.shape
    averaged: Field = fine.reshape(rows, 2, columns, 2).mean(axis=(1, 3))
    return averaged - coarse


def draw(rows: Mapping[str, Sequence[Field]], members: int, path: Path) -> None:
    """Draw each row's fields, and beside them the differences between successive grids."""
    grids = len(rows["mean"])
    figure = new_figure()
    figure.set_size_inches(2.3 * (2 * grids - 1) + 1, 2.4 * len(rows))
    for axes, (name, fields) in zip(
        figure.subplots(len(rows), 2 * grids - 1), rows.items(), strict=True
    ):
        of_variance = name == "variance"
        low, high = (0, 0.25) if of_variance else (1, 2)
        for panel, field in zip(axes[:grids], fields, strict=True):
            image = panel.imshow(field, vmin=low, vmax=high, origin="lower")
            panel.set(title=f"{len(field)} × {len(field)}", xticks=[], yticks=[])
        figure.colorbar(image, ax=axes[grids - 1])
        for panel, (coarse, fine) in zip(axes[grids:], pairwise(fields), strict=True):
            change = np.abs(difference(coarse, fine))
            image = panel.imshow(change, "magma", vmin=0, vmax=(high - low) / 2, origin="lower")
            title = f"|{len(fine)} − {len(coarse)}|, L1 = {change.mean():.3f}"
            panel.set(title=title, xticks=[], yticks=[])
        figure.colorbar(image, ax=axes[-1])
        axes[0].set_ylabel(ROWS[name])
    figure.suptitle(f"kh-random: density at t = 2, and its statistics over {members} members")
    figure.savefig(path, dpi=100, bbox_inches="tight")


def report(folders: Sequence[Path], members: int, picture: Path) -> None:
    """Print the L1 differences between successive grids, and draw the picture."""

    def changes(name: str) -> list[Field]:
        fields = (final_density(folder / name) for folder in folders)
        return [difference(*pair) for pair in pairwise(fields)]

    table = {label: [np.abs(each).mean() for each in changes(name)] for name, label in ROWS.items()}
    by_member = (changes(f"member-{number:04d}") for number in range(members))
    by_grid = [np.array(each) for each in zip(*by_member, strict=True)]
    table["a member, on average"] = [np.abs(each).mean() for each in by_grid]
    # The expected size of a normal error is sqrt(2 / pi) of its standard deviation.
    scale = np.sqrt(2 / np.pi / members)
    table["sampling error of mean"] = [scale * each.std(axis=0, ddof=1).mean() for each in by_grid]
    for label, values in table.items():
        print(f"{label:<22}", *(f"{value:.4f}" for value in values))
    with house_style():
        rows = {name: [final_density(folder / name) for folder in folders] for name in ROWS}
        draw(rows, members, picture)
    print(f"Wrote {picture}")


def main() -> int:
    """Run an ensemble on each grid, and compare them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=64)
    parser.add_argument("--coarsest", type=int, default=32, help="cells along a side")
    parser.add_argument("--grids", type=int, default=3, help="each twice as fine as the last")
    parser.add_argument("--output", type=Path, default=Path("output/kh-random-grids"))
    arguments = parser.parse_args()
    folders = []
    for level in range(arguments.grids):
        side = arguments.coarsest * 2**level
        case = load_builtin("kh-random", {**SCHEME, "grid.cells": [side, side]})
        folders.append(arguments.output / str(side))
        ensemble = Ensemble(case, arguments.members)
        summary = run_ensemble(ensemble, folders[-1], restart=True, progress=progress_for_stdout())
        if summary.members(Status.FAILED):
            raise RunError(f"members have failed; see {folders[-1] / 'members.csv'}")
    world().from_root(
        lambda: report(folders, arguments.members, arguments.output / "kh-random.png")
    )
    return 0


if __name__ == "__main__":
    sys.exit(exit_status(main))
