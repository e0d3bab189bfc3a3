"""Drawing snapshots into a figure, and a case whose pictures are known exactly."""

import numpy as np

from hpcweno.plots.options import PlotOptions
from hpcweno.plots.scenes import Scene
from hpcweno.plots.style import new_figure

# Linear fields, so that differences and interpolation are exact at t = 0.
LINEAR = """
equation = {kind = "euler", gamma = 1.4}
grid = {cells = [20, 8], x = [0, 2], y = [1, 2]}
boundary = {x = "reflecting", y = "reflecting"}
initial = {density = "1 + 3 * x + 4 * y", velocity_x = "-y", velocity_y = "2 * x", pressure = 5}
time = {end = 0.2}
output = {interval = 0.1}
"""
X, Y = np.meshgrid(np.arange(0.05, 2, 0.1), np.arange(1.0625, 2, 0.125))
DENSITY = 1 + 3 * X + 4 * Y


def coloured_share(picture):
    """Return the share of pixels that are not grey, as all axes and text are."""
    return np.mean(np.ptp(np.asarray(picture.convert("RGB"), int), axis=-1) > 40)


def draw(*snapshots, **options):
    figure = new_figure()
    names = [str(snapshot.path) for snapshot in snapshots]
    Scene([snapshots], names, PlotOptions(**options)).draw(figure, snapshots)
    return figure
