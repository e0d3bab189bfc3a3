"""The look that all pictures share."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hpcweno.case import AXES
from hpcweno.equations import Array
from hpcweno.plots.fonts import any_script
from hpcweno.plots.options import Interval

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")

_SETTINGS = {
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.7,
    "axes.titlesize": "medium",
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.titlesize": "medium",
    "font.size": 10,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}

_QUANTITIES = {
    **{
        f"{vector}_{axis}": f"{axis} {vector}"
        for vector in ("velocity", "momentum", "vorticity")
        for axis in AXES
    },
    "q_criterion": "Q criterion",
    "mach": "Mach number",
    "dt": "time step",
}

_RECONSTRUCTIONS = {
    "dsp-weno": "DSP-WENO",
    "sp-weno": "SP-WENO",
    "sp-wenoc": "SP-WENOc",
    "eno3": "ENO3",
    "eno2": "ENO2",
    "mp5": "MP5",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Make the context in which to draw and save figures."""
    with matplotlib.style.context(_SETTINGS), any_script():
        yield


def new_figure() -> Figure:
    """Return an empty figure that is independent of pyplot and of any display."""
    figure = Figure(layout="compressed")
    FigureCanvasAgg(figure)
    return figure


def quantity_label(name: str) -> str:
    """Return the words for a field or a history column."""
    return _QUANTITIES.get(name, name.replace("_", " ") if name.isidentifier() else name)


def reconstruction_label(name: str) -> str:
    """Return a reconstruction's name as the literature writes it."""
    return _RECONSTRUCTIONS.get(name, name)


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def value_range(arrays: Iterable[Array], log: bool = False) -> Interval:
    """Return an interval, never empty, that holds all values that the scale can show."""
    low, high = math.inf, -math.inf
    for values in arrays:
        shown = np.isfinite(values) & (values > 0 if log else True)
        low = min(low, float(values.min(where=shown, initial=math.inf)))
        high = max(high, float(values.max(where=shown, initial=-math.inf)))
    if low > high:
        return (0.1, 1.0) if log else (-1.0, 1.0)
    # A field that is constant to round-off should look constant.
    if high - low <= 1e-12 * abs(high):
        margin = 0.1 * abs(high) or 1.0
        return low - margin, high + margin
    return low, high
