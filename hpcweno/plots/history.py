"""Drawing the step-by-step record of runs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hpcweno.analysis.derived import match_name
from hpcweno.errors import InputError
from hpcweno.files import Run
from hpcweno.plots.captions import captions
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.options import PlotOptions
from hpcweno.plots.style import quantity_label

# What matters about a total is how it drifts, which its size would hide.
_TOTALS = ("mass", "momentum_x", "momentum_y", "energy", "entropy")


def draw_history(
    figure: Figure, runs: Sequence[Run], names: Sequence[str], options: PlotOptions
) -> None:
    """Draw columns of the runs' histories against time: those asked for, or all they share."""
    options.refuse_map_options()
    if options.ylim is not None:
        raise InputError("a history has no y: --xlim limits the time and --range the values")
    histories = [run.history for run in runs]
    for name, history in zip(names, histories, strict=True):
        if len(history.get("time", ())) == 0:
            raise InputError(f"{name} has no history; give the folder of a run")
    shared = [column for column in histories[0] if all(column in other for other in histories)]
    columns = [match_name(name, shared, "the history") for name in options.fields]
    title, labels = captions([run.case for run in runs], names, options.labels)

    graphs = []
    for column in columns or [name for name in shared if name not in ("step", "time")]:
        drift = column in _TOTALS
        curves = []
        for label, history in zip(labels, histories, strict=True):
            values = np.asarray(history[column], dtype=np.float64)
            values = values - values[0] if drift else values
            # The first row is the initial state, which no step led to.
            first = 1 if column == "dt" else 0
            values = np.abs(values) if options.log else values
            curves.append(Curve(label, history["time"][first:], values[first:]))
        y_label = f"change in {quantity_label(column)}" if drift else quantity_label(column)
        log = options.log and any(curve.values.any() for curve in curves)
        y_label = f"|{y_label}|" if log else y_label
        graphs.append(Graph(curves, "t", y_label, options.xlim, options.range, y_log=log))
    draw_graphs(figure, graphs, title if options.title is None else options.title)
