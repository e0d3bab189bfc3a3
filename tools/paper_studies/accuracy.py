"""Tables of errors on smooth problems, beside the published ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from hpcweno.analysis.convergence import NORMS, Level, converge, convergence_rate
from hpcweno.messages import format_rate, format_table
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.style import new_figure, reconstruction_label
from paper_studies.lab import Lab
from paper_studies.published import ERRORS, RECONSTRUCTIONS

_ADVECTION_CASES = ("advection-sine", "advection-sine4")
_ADVECTION_CELLS = (100, 200, 400, 600, 800, 1000)
_TIMING_REPEATS = 10


def advection(lab: Lab) -> str:
    """Linear advection of sin x and of sin⁴ x."""
    tables = []
    for name in _ADVECTION_CASES:
        levels = {key: _levels(lab, name, key, _ADVECTION_CELLS) for key in RECONSTRUCTIONS}
        tables += [_table(name, "u", norm, levels) for norm in NORMS]
    return "\n\n".join(tables)


def vortex(lab: Lab) -> str:
    """The isentropic vortex."""
    levels = {key: _levels(lab, "vortex", key, lab.sizes.vortex) for key in RECONSTRUCTIONS}
    return _table("vortex", "density", "l1", levels)


def cost(lab: Lab) -> str:
    """Error against run time."""
    graphs = []
    for name in _ADVECTION_CASES:
        # In turns, so that a busy spell of the machine falls on all alike.
        rounds = [
            [_levels(lab, name, key, _ADVECTION_CELLS) for key in RECONSTRUCTIONS]
            for _ in range(_TIMING_REPEATS)
        ]
        curves = []
        for key, *repeats in zip(RECONSTRUCTIONS, *rounds, strict=True):
            seconds = np.min([[level.seconds for level in levels] for levels in repeats], axis=0)
            errors = np.array([level.errors["u"]["l1"] for level in repeats[0]])
            curves.append(Curve(reconstruction_label(key), 1000 * seconds, errors))
        graphs.append(
            Graph(curves, "run time (ms)", "L1 error", x_log=True, y_log=True, title=name)
        )
    figure = new_figure()
    draw_graphs(figure, graphs)
    return f"The best of {_TIMING_REPEATS} runs on each grid.\n\n{lab.picture(figure, 'cost')}"


def error_table(
    study: str, norm: str, cells: Sequence[int], errors: Mapping[str, Sequence[float]]
) -> str:
    """Set each reconstruction's errors and rates beside the published errors."""
    published = ERRORS[study, norm]
    header = ["cells"]
    rows = [[str(count)] for count in cells]
    departures = []
    for column, key in enumerate(RECONSTRUCTIONS):
        header += [reconstruction_label(key), "paper", "rate"]
        ours = errors[key]
        for k, count in enumerate(cells):
            rate = convergence_rate(ours[k - 1], ours[k], count / cells[k - 1]) if k else None
            theirs = f"{published[count][column]:.2e}" if count in published else "-"
            rows[k] += [f"{ours[k]:.2e}", theirs, format_rate(rate)]
        ratios = [
            e / published[n][column] for n, e in zip(cells, ours, strict=True) if n in published
        ]
        if ratios:
            departures.append(
                f"{reconstruction_label(key)} {np.abs(np.subtract(ratios, 1)).max():.1%}"
            )
    footer = (
        f"\n\nLargest difference from the paper: {', '.join(departures)}." if departures else ""
    )
    return f"{study}, {norm.capitalize()} error:\n\n{format_table(header, rows)}{footer}"


def _table(name: str, field: str, norm: str, levels: Mapping[str, list[Level]]) -> str:
    cells = [level.cells[0] for level in levels[RECONSTRUCTIONS[0]]]
    errors = {key: [level.errors[field][norm] for level in run] for key, run in levels.items()}
    return error_table(name, norm, cells, errors)


def _levels(lab: Lab, name: str, reconstruction: str, cells: Sequence[int]) -> list[Level]:
    case = lab.case(name, reconstruction)
    if case.grid.dimensions > 1:
        lab.say(f"  {name}-{reconstruction}")
    return list(converge(case, cells, lab.team_for(case), lab.network))
