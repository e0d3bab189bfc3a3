"""The Taylor-Green vortex, on its symmetric eighth."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from flow_studies.common import Bench, volume_mean
from hpcweno import Simulation, load_case
from hpcweno.equations import Array

INTERVAL = 0.1


class Flow(NamedTuple):
    """One of the published flows: its file, the quantity that is compared, and how it is run."""

    name: str
    credit: str
    reynolds: int
    cells: int
    quantity: str
    mach: float = 0.1
    end: float = 10.0


FLOWS = [
    Flow("re100", "Brachet et al. (1983)", 100, 24, "dissipation"),
    Flow("re400", "Brachet et al. (1983)", 400, 48, "dissipation"),
    Flow("re1600", "High-Order CFD Workshop", 1600, 64, "kinetic_energy"),
    Flow("mach1.25", "Chapelier et al. (2024)", 1600, 64, "kinetic_energy", mach=1.25, end=15.0),
]


def _history(simulation: Simulation) -> dict[str, Array]:
    times = INTERVAL * np.arange(round(simulation.case.time.end / INTERVAL) + 1)
    energies = []
    for time in times:
        simulation.advance(time)
        squares = sum(simulation.field(f"velocity_{axis}") ** 2 for axis in "xyz")
        energies.append(volume_mean(simulation, simulation.field("density") * squares / 2))
    return {"t": times, "kinetic_energy": np.array(energies)}


def _solve(bench: Bench, flow: Flow) -> dict[str, Array]:
    overrides: dict[str, object] = {
        "grid.cells": bench.cells(*[flow.cells] * 3),
        "parameters.reynolds": flow.reynolds,
        "parameters.mach_number": flow.mach,
        "time.end": flow.end,
    }
    if flow.mach > 1:
        overrides["viscosity.sutherland"] = {"temperature": "p0", "constant": "0.4042 * p0"}
    data = bench.measured(
        f"taylor-green-{flow.name}", load_case("taylor-green", overrides), _history
    )
    return data | {"dissipation": -np.gradient(data["kinetic_energy"], data["t"])}


def compare(bench: Bench, figure: Figure) -> list[str]:
    """Draw the four flows beside their references, and return the largest differences."""
    figure.set_size_inches(9, 6.4)
    lines = []
    for flow, axes in zip(FLOWS, figure.subplots(2, 2).flat, strict=True):
        ours, theirs = _solve(bench, flow), bench.reference(f"taylor-green-{flow.name}")
        shown = theirs["t"] <= flow.end
        times, expected = theirs["t"][shown], theirs[flow.quantity][shown]
        errors = np.abs(np.interp(times, ours["t"], ours[flow.quantity]) / expected - 1)
        title = f"Re = {flow.reynolds}, Mach {flow.mach:g}"
        quantity, (cells,) = flow.quantity.replace("_", " "), bench.cells(flow.cells)
        lines.append(
            f"Taylor-Green, {title}, {cells}^3 cells: the {quantity} differs by at most "
            f"{errors.max():.2%} (at t = {times[errors.argmax()]:g}) up to t = {flow.end:g}"
        )
        axes.plot(ours["t"], ours[flow.quantity], label=f"hpcweno, {cells}³ on an eighth")
        every = max(1, len(times) // 40)
        axes.plot(times[::every], expected[::every], "ko", markersize=3, label=flow.credit)
        axes.set(title=title, xlabel="t", ylabel=quantity, ylim=(0, None))
        axes.legend(loc="lower right", fontsize="small")
    return lines
