"""Deep MP5's choice for one wave at one face, in plain NumPy, as docs/method.md states it."""

from typing import NamedTuple

import numpy as np


class Setting(NamedTuple):
    """What the law knows of a wave. By default, it is the one wave of linear advection."""

    pace: float = 1.0
    steepens: bool = False
    parting: float = 0.0
    pressure: float = np.inf  # its size, which gates a sound wave too
    total: float | None = None
    shear: float = 0.0
    slack: float = 0.0
    shock: float = 0.0
    thinning: float = 0.0


def ramp(value, start, end):
    return np.clip((value - start) / (end - start), 0, 1)


def size(z):
    """Of six cells: the variation over the middle four."""
    return np.abs(np.diff(z[1:5])).sum()


def choice(z, network, setting):
    """For six cells from upwind: what is added to the linear value, the damping and the tilt."""
    a, b, c, d, e = np.diff(z)
    own, first = size(z), abs(a) + abs(b) + abs(c) + abs(d)
    if own == 0 or first == 0:
        return 0, 0, 0
    total, shares = setting.total or own, (0.35, 0.55) if setting.steepens else (0.55, 0.75)
    gate = (
        ramp((abs(a - 2 * b + c) + abs(b - 2 * c + d)) / first, 0.15, 0.3)
        * (1 - ramp(min(abs(a), abs(e)) / first, 0.07, 0.14))
        * ramp(min(own, setting.pressure), 0.01, 0.03)
        * max(ramp(own / total, *shares), ramp(setting.shock, 0.1, 0.3))
        * (1 - setting.thinning)
    )
    x = [
        4 * abs(b) / first - 1,
        4 * abs(c) / first - 1,
        2 * (abs(d) - abs(a)) / first,
        4 * abs(e) / (first + abs(e)) - 0.5,
        *(4 * (abs(p + q) - abs(p) - abs(q)) / first for p, q in ((a, b), (b, c), (c, d))),
        1 if setting.steepens else -1,
        2 * setting.parting / (abs(setting.parting) + own),
        2 * setting.pace - 1,
        2 * first / (first + 0.5) - 1,
        4 * own / total - 3,
        4 * setting.shear / total,
    ]
    for weights, biases in zip(network.weights, network.biases, strict=True):
        y = weights @ x + biases
        x = np.maximum(y, 0)
    nudge = y[0] * np.median([b, c, 0]) + y[1] * (b + c) / 4
    moving = gate * ramp(setting.pace, 0, 0.02)
    tilt = moving * (1 - ramp(setting.shock, 0.1, 0.3)) * np.clip(y[2], -0.5, 0.5)
    return gate * nudge, moving * np.clip(y[3], 0, 1), tilt
