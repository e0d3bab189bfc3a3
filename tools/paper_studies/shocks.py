"""The four reconstructions on problems of one dimension with discontinuities."""

import numpy as np

from hpcweno.analysis.convergence import excess_variation
from hpcweno.analysis.exact import exact_field
from hpcweno.messages import format_table
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.options import Interval
from hpcweno.plots.style import new_figure
from paper_studies.lab import Lab
from paper_studies.published import RECONSTRUCTIONS

# Each case, with the part to enlarge.
_CLOSE_UPS = {
    "advection-shapes": (0.4, 1.0),
    "burgers-shock": (0.3, 0.6),
    "burgers-mixed": (0.86, 1.65),
    "sod": (0.5, 0.8),
    "shu-osher": (0.0, 2.5),
    "lax": (1.75, 3.75),
}
# Odd, so that every coarse cell's centre is also a fine cell's.
_REFINEMENT = 15


def shocks(lab: Lab) -> str:
    """Discontinuities in one dimension."""
    return "\n\n".join(_compare(lab, name, close_up) for name, close_up in _CLOSE_UPS.items())


def _compare(lab: Lab, name: str, close_up: Interval) -> str:
    cases = {key: lab.case(name, key) for key in RECONSTRUCTIONS}
    case = cases["eno3"]
    grid, field = case.grid, case.fields[0]
    fine = case.with_overrides({"grid.cells": grid.cells[0] * _REFINEMENT})
    if case.exact is None:
        label, truth = f"ENO3 on {fine.grid.cells[0]} cells", lab.solve(fine)
    else:
        label, truth = "exact", exact_field(fine, field, case.time.end)
    on_grid = truth[_REFINEMENT // 2 :: _REFINEMENT]

    solutions = {key: lab.solve(cases[key]) for key in cases}
    curves = [Curve(lab.label(cases[key]), grid.centres(0), solutions[key]) for key in cases]
    rows = [
        [
            curve.label,
            f"{np.abs(curve.values - on_grid).sum() * grid.cell_volume:#.3g}",
            f"{excess_variation(curve.values, on_grid):#.3g}",
        ]
        for curve in curves
    ]
    curves.append(Curve(label, fine.grid.centres(0), truth, reference=True))
    title = f"{name}, {grid.cells[0]} cells, t = {case.time.end:g}"
    figure = new_figure()
    draw_graphs(figure, [Graph(curves, "x", field, window) for window in (None, close_up)], title)
    table = format_table(["reconstruction", "L1 error", "excess TV"], rows)
    return f"{title}; reference: {label}.\n\n{table}\n\n{lab.picture(figure, name)}"
