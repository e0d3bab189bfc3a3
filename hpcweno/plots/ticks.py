"""Ticks along a horizontal axis whose labels do not run into each other."""

import math
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, LogLocator, ScalarFormatter

# Of a digit or an average letter, as a fraction of the font's size.
CHARACTER_WIDTH = 0.6
_GAP_CHARACTERS = 1.5
_MOST_INTERVALS = 9


def space_x_ticks(axes: Axes) -> None:
    """Give the x axis, with its scale and limits set, only as many labels as have room."""
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(_RoomyLocator(axes))
        return
    low, high = axes.get_xlim()
    axes.xaxis.set_minor_formatter("")
    if math.log10(high / low) < 2.5:  # Few decades need labels in between.
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")


class _RoomyLocator(AutoLocator):
    """Matplotlib allows for labels of about four characters, and "−0.75" is wider."""

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self._axes = axes

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        most = min(max(self._axes.xaxis.get_tick_space(), 1), _MOST_INTERVALS)
        for intervals in range(most, 0, -1):
            self.set_params(nbins=intervals)
            ticks = super().tick_values(vmin, vmax)
            if self._have_room(ticks, vmax - vmin):
                return ticks
        return [min(ticks, key=lambda tick: abs(tick - (vmin + vmax) / 2))]

    def _have_room(self, ticks: Sequence[float], span: float) -> bool:
        formatter = ScalarFormatter(useMathText=False)
        formatter.set_axis(self._axes.xaxis)
        longest = max(len(text) for text in formatter.format_ticks([*ticks]))
        needed = (longest + _GAP_CHARACTERS) * CHARACTER_WIDTH * matplotlib.rcParams["font.size"]
        axis_points = 72 * self._axes.bbox.width / self._axes.figure.dpi
        return bool(np.diff(ticks).min() / abs(span) * axis_points >= needed)
