"""Flows that single precision cannot hold."""

import numpy as np

from hpcweno.observers.base import Observer
from hpcweno.solver.storage import ROUND_OFF

_STEPS_BETWEEN_LOOKS = 256  # A look costs about as much as a step.
# Beyond any of these limits, errors reach about 1% of what is at stake.
_HIGHEST_MACH = 50
_MOST_WEAR = 0.3  # the round-off of all steps, over a variation of the flow
_WEAKEST_SOURCE = 50 * ROUND_OFF["single"]  # its change of a cell in a step
_CURE = "For a result to rely on, start again with --set scheme.precision=double."


class PrecisionWarning(Observer):
    """Warns of gas too cold for its speed, and of changes too faint for their round-off."""

    def start(self) -> None:
        self._first_step = self.simulation.step
        names = ["mach", "pressure"] if self.case.is_gas else ["u"]
        names += ["temperature"] * ("viscosity" in self.case.parts)
        self._ranges = dict.fromkeys(names, (np.inf, -np.inf))  # over all looks so far
        self._too_cold: list[str] = []

    def observe(self) -> None:
        steps = self.simulation.step - self._first_step
        if steps % _STEPS_BETWEEN_LOOKS == 0 or steps.bit_count() == 1 or self.run.finished:
            self._look()

    def warnings(self) -> list[str]:
        if not self.run.finished:
            return self._too_cold
        return [*self._too_cold, *self._faint_warnings(), *self._weak_source_warnings()]

    def _look(self) -> None:
        for name, (low, high) in self._ranges.items():
            values = self.simulation.field(name)  # NaN in solid cells
            low = np.fmin.reduce(values, None, initial=low)
            high = np.fmax.reduce(values, None, initial=high)
            minus_low, high = self.team.max(np.array([-low, high])).tolist()
            self._ranges[name] = -minus_low, high
        mach = self._ranges.get("mach", (0, 0))[1]
        if mach > _HIGHEST_MACH and not self._too_cold:
            self._too_cold = [
                f"Warning: at t = {self.simulation.time:.6g} the gas reaches Mach {mach:.3g}. "
                f"Above {_HIGHEST_MACH}, single precision keeps few digits of its pressure. {_CURE}"
            ]
            self.run.display.say(self._too_cold[0])

    def _variations(self) -> dict[str, float]:
        """Return the range of each field, as a share of its size."""
        shares = {
            name: (high - low) / max(high, -low) if high > low else 0.0
            for name, (low, high) in self._ranges.items()
        }
        if shares.pop("mach", None) is not None:
            # A flow's own pressures go as the square of its Mach number. An atmosphere hides them.
            low, high = self._ranges["mach"]
            seen = 0.0 if "gravity" in self.case.parts else shares["pressure"]
            shares["pressure"] = max(seen, min((high - low) ** 2, 1.0))
        return shares

    def _faint_warnings(self) -> list[str]:
        steps = self.simulation.step
        wear = max(steps, 100) * ROUND_OFF["single"]  # Even a short run has a rounded start.
        return [
            f"Warning: the flow changes its {name} by no more than {share:.1e} of itself, which is "
            f"too faint for {steps:,} steps in single precision. {_CURE}"
            for name, share in self._variations().items()
            if wear >= _MOST_WEAR * share
        ]

    def _weak_source_warnings(self) -> list[str]:
        simulation = self.simulation
        change = simulation.source_pace * simulation.time / max(simulation.step, 1)
        if not 0 < change < _WEAKEST_SOURCE:
            return []
        return [
            f"Warning: the source changes no cell by more than {change:.1e} in a step, and single "
            f"precision rounds much of that away. {_CURE}"
        ]
