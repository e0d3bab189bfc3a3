"""What release 1.0 offered in its manual and in each `__all__` still imports from there."""

import pickle
from importlib import import_module

import pytest

RELEASED = {
    "hpcweno": "Case HpcwenoError InputError Network RunError Simulation SolverError __version__ "
    "load_case load_network open_run reconstruct",
    "hpcweno.analysis.plots.options": "PlotOptions",
    "hpcweno.analysis.plots.plot": "plot",
    "hpcweno.case": "AXES Case Formula Grid Prescribed Side builtin_cases builtin_text "
    "format_cells load_builtin load_case parse_case parse_override",
    "hpcweno.equations": "Array Equation Fields Units equation_for",
    "hpcweno.kernels": "RECONSTRUCTIONS available_paths core ghost_cells vector_path",
    "hpcweno.networks": "BUILTIN_NETWORKS LAYERS WIDTH Network load_network parse_network",
    "hpcweno.output": "Run Snapshot open_run open_snapshot",
    "hpcweno.output.merge": "merge_folder write_series",
    "hpcweno.parallel": "Block Decomposition Team describe_mpi launcher_rank started_world world",
    "hpcweno.run": "Summary output_times run_case",
    "hpcweno.run.progress": "Progress ProgressBar ProgressLines progress_for_stdout",
    "hpcweno.run.stopping": "Request StopFlag catching_signals",
    "hpcweno.solver": "Simulation memory_needed reconstruct",
}


@pytest.mark.parametrize("module", RELEASED)
def test_the_names_import(module):
    found = import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(found, name)] == []


def test_an_old_name_is_the_same_object_as_the_new():
    from hpcweno.files import Snapshot

    assert pickle.loads(b"chpcweno.output.snapshots\nSnapshot\n.") is Snapshot
