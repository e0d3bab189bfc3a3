"""The first release's way to draw a history on a figure of one's own."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from hpcweno.files import Run
from hpcweno.plots.history import record_graphs
from hpcweno.plots.lines import draw_graphs
from hpcweno.plots.options import PlotOptions


def draw_history(
    figure: Figure, runs: Sequence[Run], names: Sequence[str], options: PlotOptions
) -> None:
    """Draw columns of the runs' histories against time: those asked for, or all they share."""
    draw_graphs(figure, *record_graphs(runs, names, options))
