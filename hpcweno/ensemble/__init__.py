"""Many runs of one case in one job: Monte Carlo members and sweeps, with mean and variance."""

from hpcweno.ensemble.driver import EnsembleSummary, run_ensemble
from hpcweno.ensemble.outcomes import Outcome, Status
from hpcweno.ensemble.plan import Ensemble

__all__ = ["Ensemble", "EnsembleSummary", "Outcome", "Status", "run_ensemble"]
