"""The wave that runs from a side into a gas, by Rankine and Hugoniot.

Weak expansions obey the same relations. Velocities point out of the domain.
"""

from typing import NamedTuple

import numpy as np

from hpcweno.equations import Array
from hpcweno.solver.boundaries.place import Mask


class Gas(NamedTuple):
    """The state on one side of some faces."""

    density: Array
    velocity: Array
    pressure: Array
    gamma: float

    @property
    def sound_speed(self) -> Array:
        """The speed of a faint wave."""
        return np.sqrt(self.gamma * self.pressure / self.density)

    def wave_speed(self, behind: Array) -> Array:
        """Return the speed through the gas of a wave that takes it to this pressure."""
        gamma = self.gamma
        return np.sqrt(((gamma + 1) * behind + (gamma - 1) * self.pressure) / (2 * self.density))

    def impedance(self, behind: Array) -> Array:
        """Return the flux of mass through that wave."""
        return self.density * self.wave_speed(behind)

    def behind_wave(self, pressure: Array) -> "Gas":
        """Return the state behind that wave, if it runs inwards."""
        gamma, ratio = self.gamma, pressure / self.pressure
        return Gas(
            self.density * ((gamma + 1) * ratio + gamma - 1) / ((gamma - 1) * ratio + gamma + 1),
            self.velocity - (pressure - self.pressure) / self.impedance(pressure),
            pressure,
            gamma,
        )

    def outruns_wave(self, pressure: Array) -> Mask:
        """Say where the gas moves out too fast for that wave to run in against it."""
        return self.velocity >= self.wave_speed(np.maximum(pressure, self.pressure))
