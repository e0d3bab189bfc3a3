"""Warnings that a run's steps may be too long for its result to be trusted."""

from hpcweno.case import Case
from hpcweno.observers.base import Observer

# For three stages, by the number of dimensions. The second is for a network that was not tuned
# for stability, or not with Rusanov's dissipation: its jumps can make noise in still gas grow.
_SAFE_CFL = {1: 0.6, 2: 0.5, 3: 0.33}
_SAFE_CFL_UNTUNED = {1: 0.6, 2: 0.4, 3: 0.3}
_TOLERATED_GROWTH = 1e-3  # of the entropy's size


class CflWarning(Observer):
    """Warns if ``time.cfl`` is above the range in which the scheme is known to be stable."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        safe = safe_cfl(case)
        if case.time.cfl <= safe:
            return []
        return [
            f"Warning: time.cfl = {case.time.cfl:g} is above {safe:g}, the safe limit for this "
            f"scheme in {case.grid.dimensions}D. The result may oscillate or blow up."
        ]


class EntropyWarning(Observer):
    """Warns if the entropy has grown since the start or the restart, although none can enter."""

    def start(self) -> None:
        self._first = self._history_row()

    def warnings(self) -> list[str]:
        first, last = self._first["entropy"], self._history_row()["entropy"]
        allowed = _TOLERATED_GROWTH * self.simulation.equation.entropy_scale(self._first)
        if not (self.simulation.entropy_only_falls and last - first > allowed):
            return []
        return [
            f"Warning: the total entropy grew from {first:.6g} to {last:.6g}, but with no "
            "inflow or source it should only fall. Do not trust the result: try a lower time.cfl."
        ]

    def _history_row(self) -> dict[str, float]:
        columns = self.simulation.equation.history_columns
        return dict(zip(columns, self.simulation.record(), strict=True))


def safe_cfl(case: Case) -> float:
    """Give the highest ``time.cfl`` that draws no warning."""
    scheme = case.scheme
    is_tuned = scheme.network in ("tuned", "tuned-tecno") and scheme.dissipation != "rusanov"
    limits = _SAFE_CFL if is_tuned or scheme.reconstruction != "dsp-weno" else _SAFE_CFL_UNTUNED
    safe = limits[case.grid.dimensions]
    return 2 * safe if case.time.integrator == "ssp-rk43" else safe
