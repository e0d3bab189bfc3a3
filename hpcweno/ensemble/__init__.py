"""Many runs of one case in one job: Monte Carlo members and sweeps, with mean and variance."""

from typing import TYPE_CHECKING

from hpcweno.ensemble.outcomes import Outcome, Status
from hpcweno.ensemble.plan import Ensemble

if TYPE_CHECKING:
    from hpcweno.ensemble.driver import EnsembleSummary, run_ensemble
else:
    # Loaded on first use, so that reading an ensemble's folder imports nothing of the solver.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'hpcweno.ensemble' has no attribute {name!r}")
        from hpcweno.ensemble import driver

        return getattr(driver, name)


__all__ = ["Ensemble", "EnsembleSummary", "Outcome", "Status", "run_ensemble"]
