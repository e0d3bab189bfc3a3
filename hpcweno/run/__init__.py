"""A whole run: steps, output times, checkpoints, stop requests and progress."""

from hpcweno.observers.schedule import output_times
from hpcweno.run.driver import Summary, run_case

__all__ = ["Summary", "output_times", "run_case"]
