#!/usr/bin/env python3
"""Set the fifth-order schemes side by side, on flows that no network was trained on.

`smooth` prints their errors over those of mp5 on three vortical flows. `pictures` draws five flows
with shocks or instabilities by mp5 and by deep-mp5, and prints how often the limiter worked.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hpcweno import Simulation, load_case
from hpcweno.equations import Array
from hpcweno.messages import format_table
from hpcweno.parallel import Team
from hpcweno.plots.style import house_style

SCHEMES = ("mp5", "weno5-z", "teno5", "deep-mp5")
GRESHO = Path(__file__).parents[1] / "tests/data/wrong-answers/gresho.toml"
# At t = 1.5, by McNally, Lyra and Passy (2012) with the Pencil Code on 4096 x 4096 cells.
MCNALLY_MODE = 0.147946
PICTURES = {
    "kh256": ([160, 160], 2.0),
    "riemann3": ([160, 160], None),
    "sedov": ([96, 96], None),
    "implosion": ([100, 100], None),
    "double-mach": ([400, 100], None),
}

Settings = dict[str, object]


def finished(source: str | Path, settings: Settings) -> Simulation:
    simulation = Simulation(load_case(source, settings), Team())
    simulation.advance()
    return simulation


def gresho(scheme: Settings) -> float:
    """The L1 error of the velocity of a vortex that should stay as it is."""
    end = finished(GRESHO, scheme | {"parameters.mach_number": 0.1})
    return float(np.abs(end.field("velocity_x") - Simulation(end.case).field("velocity_x")).mean())


def mcnally(scheme: Settings) -> float:
    """The error of the growing mode on 64 x 64 cells."""
    end = finished("kh-mcnally", scheme | {"grid.cells": [64, 64]})
    x, y = np.meshgrid(end.case.grid.centres(0), end.case.grid.centres(1))
    weight = np.exp(-4 * np.pi * np.abs(np.abs(y - 0.5) - 0.25))
    mode = np.average(end.field("velocity_y") * np.exp(4j * np.pi * x), weights=weight)
    return float(abs(2 * abs(mode) - MCNALLY_MODE))


def taylor_green(scheme: Settings) -> float:
    """The kinetic energy that an inviscid vortex on 16³ cells has lost by t = 4."""

    def energy(flow: Simulation) -> float:
        squares = sum(flow.field(f"velocity_{axis}") ** 2 for axis in "xyz")
        return float((flow.field("density") * squares).mean())

    end = finished(
        "taylor-green", scheme | {"grid.cells": [16] * 3, "viscosity": None, "time.end": 4}
    )
    return energy(Simulation(end.case)) - energy(end)


def smooth(schemes: dict[str, Settings], _: Path) -> str:
    flows: list[Callable[[Settings], float]] = [gresho, mcnally, taylor_green]
    rows = []
    for flow in flows:
        errors = [flow(settings) for settings in schemes.values()]
        rows.append([flow.__name__, *(f"{error / errors[0]:.2f}" for error in errors)])
    return format_table(["flow", *schemes], rows)


def pictures(schemes: dict[str, Settings], output: Path) -> str:
    pair, rows = ("mp5", "deep-mp5"), []
    *squares, wide = PICTURES
    mosaic = [[f"{name} {scheme}" for name in squares] for scheme in pair]
    mosaic += [[f"{wide} {scheme}" for scheme in pair for _ in range(2)]]
    with house_style():
        figure = Figure((13, 9), layout="constrained")
        panels = figure.subplot_mosaic(mosaic, height_ratios=[1, 1, 0.7])  # type: ignore[arg-type]
        for name, (cells, end) in PICTURES.items():
            grid: Settings = {"grid.cells": cells} | ({"time.end": end} if end else {})
            runs = [finished(name, schemes[scheme] | grid) for scheme in pair]
            shown: list[Array] = [run.field("density") for run in runs]
            if name == wide:
                shown = [density[:, : 3 * cells[0] // 4] for density in shown]
            for scheme, density in zip(pair, shown, strict=True):
                axes = panels[f"{name} {scheme}"]
                axes.imshow(
                    density, "turbo", origin="lower", vmin=np.min(shown), vmax=np.max(shown)
                )
                axes.set(title=f"{name}, {cells[0]} x {cells[1]}: {scheme}", xticks=[], yticks=[])
                axes.grid(visible=False)
            rows.append([name, *(f"{run.limited_faces:,}" for run in runs)])
        figure.savefig(output, dpi=100)
    return format_table(["limited faces", *pair], rows)


def main() -> None:
    """Make the comparison that the command line asks for."""
    studies = {"smooth": smooth, "pictures": pictures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--network", default="tuned", help="for deep-mp5 (default: its own)")
    parser.add_argument("--output", type=Path, default=Path("deep-mp5.png"), help="the picture")
    arguments = parser.parse_args()
    schemes: dict[str, Settings] = {
        name: {"scheme.reconstruction": name, "time.integrator": "ssp-rk43"} for name in SCHEMES
    }
    schemes["deep-mp5"]["scheme.network"] = arguments.network
    print(studies[arguments.study](schemes, arguments.output))


if __name__ == "__main__":
    main()
