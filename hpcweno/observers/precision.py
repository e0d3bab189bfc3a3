"""Flows that single precision cannot hold."""

import numpy as np

from hpcweno.observers.base import Observer
from hpcweno.observers.warnings import history_row

_ROUND_OFF = 2.0**-24
_STEPS_BETWEEN_LOOKS = 256  # A look costs about as much as a step.
# Beyond either limit, we have measured errors of about 1% in the variations of the pressure.
_HIGHEST_MACH = 50
_MOST_WEAR = 0.3  # the round-off of all steps, over the flow's largest variation
_CURE = "For a result to rely on, start again with --set scheme.precision=double."


class PrecisionWarning(Observer):
    """Warns of gas too cold for its speed, and of variations too faint for so many steps."""

    def start(self) -> None:
        self._first_step = self.simulation.step
        self._variation = 0.0  # the largest so far, as a share of what varies
        self._too_cold: list[str] = []

    def observe(self) -> None:
        steps = self.simulation.step - self._first_step
        if steps % _STEPS_BETWEEN_LOOKS == 0 or steps.bit_count() == 1 or self.run.finished:
            variation = self._look_at_gas() if self.case.is_gas else self._range_of("u")
            self._variation = max(self._variation, variation)

    def warnings(self) -> list[str]:
        steps = self.simulation.step
        # However short a run is, its start has been rounded.
        if not self.run.finished or max(steps, 100) * _ROUND_OFF < _MOST_WEAR * self._variation:
            return self._too_cold
        return [
            *self._too_cold,
            f"Warning: the flow varies by no more than {self._variation:.1e} of its size, which is "
            f"too faint for {steps} steps in single precision. {_CURE}",
        ]

    def _look_at_gas(self) -> float:
        mach = self.simulation.field("mach")  # NaN in solid cells
        ends = np.fmax.reduce(mach, None, initial=0), -np.fmin.reduce(mach, None, initial=np.inf)
        highest, minus_lowest = self.team.max(np.array(ends)).tolist()
        if highest > _HIGHEST_MACH and not self._too_cold:
            self._too_cold = [
                f"Warning: at t = {self.simulation.time:.6g} the gas reaches Mach {highest:.3g}. "
                f"Above {_HIGHEST_MACH}, single precision keeps few digits of its pressure. {_CURE}"
            ]
            self.run.display.say(self._too_cold[0])
        # An atmosphere's own pressure says nothing of the motion in it.
        pressure = 0.0 if "gravity" in self.case.parts else self._range_of("pressure")
        return max(pressure, min(float(highest + minus_lowest) ** 2, 1.0))

    def _range_of(self, name: str) -> float:
        row = history_row(self.simulation)
        low, high = row[f"{name}_min"], row[f"{name}_max"]
        return (high - low) / max(high, -low) if high > low else 0.0
