"""Warnings that a run's steps or cells may be too large for its result to be trusted."""

from hpcweno.case import Case
from hpcweno.observers.base import Observer
from hpcweno.solver import Simulation

# The highest time.cfl at which noise in still gas stays small, with a margin, in 1D, 2D and 3D.
_SAFE_CFL = {"ssp-rk3": (0.6, 0.5, 0.33), "ssp-rk43": (1.2, 0.9, 0.66)}
# A network's jumps can be larger than the differences of the cells, which shortens the safe step
# unless it was tuned for stability with this dissipation. The limits are then the defaults.
_SAFE_CFL_UNTUNED = {"ssp-rk3": (0.6, 0.4, 0.3), "ssp-rk43": (1.2, 0.8, 0.6)}
_TOLERATED_GROWTH = 1e-3  # of the entropy's size
_TOLERATED_DRIFT = 1e-9  # of the energy, which is far above round-off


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
        self._first = history_row(self.simulation)

    def warnings(self) -> list[str]:
        if not self.simulation.entropy_only_falls:
            return []
        first, last = self._first["entropy"], history_row(self.simulation)["entropy"]
        return growth_warnings(first, last, self.simulation.equation.entropy_scale(self._first))


class EnergyWarning(Observer):
    """Warns if a closed box under gravity has not kept its energy, as a coarse grid can cause."""

    def start(self) -> None:
        self._first = history_row(self.simulation)

    def warnings(self) -> list[str]:
        if not (
            "potential_energy" in self.simulation.equation.term_totals
            and self.simulation.entropy_only_falls
        ):
            return []
        last = history_row(self.simulation)
        drift = sum(last[name] - self._first[name] for name in ("energy", "potential_energy"))
        if not (share := abs(drift) / last["energy"]) > _TOLERATED_DRIFT:
            return []
        return [
            f"Warning: energy + potential_energy changed by {share:.1e} of the energy. Somewhere "
            "the gas is too cold for the grid to resolve its weight; smaller cells lessen that."
        ]


def growth_warnings(first: float, last: float, size: float) -> list[str]:
    """Return a line if a total entropy has grown by a notable share of its `size`."""
    if not last - first > _TOLERATED_GROWTH * size:
        return []
    return [
        f"Warning: the total entropy grew from {first:.6g} to {last:.6g}, but with no "
        "inflow or source it should only fall. Do not trust the result: try a lower time.cfl."
    ]


def history_row(simulation: Simulation) -> dict[str, float]:
    """Return the present row of the history, by column."""
    return dict(zip(simulation.equation.history_columns, simulation.record(), strict=True))


def safe_cfl(case: Case) -> float:
    """Give the highest ``time.cfl`` that draws no warning."""
    scheme = case.scheme
    is_tuned = scheme.network in ("tuned", "tuned-tecno") and scheme.dissipation != "rusanov"
    limits = _SAFE_CFL if is_tuned or scheme.reconstruction != "dsp-weno" else _SAFE_CFL_UNTUNED
    return limits[case.time.integrator][case.grid.dimensions - 1]
