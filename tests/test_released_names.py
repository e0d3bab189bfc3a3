"""What the first release offered for import is still there."""

from importlib import import_module

import pytest

from hpcweno.moved import MOVED, RENAMED

OFFERED = {
    "hpcweno": "Case HpcwenoError InputError Network RunError Simulation SolverError "
    "__version__ load_case load_network open_run reconstruct",
    "hpcweno.case": "AXES Case Formula Grid Prescribed Side builtin_cases builtin_text "
    "format_cells load_builtin load_case parse_case parse_override",
    "hpcweno.equations": "Array Equation Fields Units equation_for",
    "hpcweno.kernels": "RECONSTRUCTIONS available_paths core ghost_cells vector_path",
    "hpcweno.networks": "BUILTIN_NETWORKS LAYERS WIDTH Network load_network parse_network",
    "hpcweno.output": "Run Snapshot open_run open_snapshot",
    "hpcweno.parallel": "Block Decomposition Team describe_mpi launcher_rank started_world world",
    "hpcweno.run": "Summary output_times run_case",
    "hpcweno.solver": "Simulation memory_needed reconstruct",
}


@pytest.mark.parametrize("package", OFFERED)
def test_a_package_still_has_all_that_it_offered(package):
    module = import_module(package)
    assert [name for name in OFFERED[package].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_the_same_under_its_old_name(old):
    assert import_module(old) is import_module(MOVED[old])


@pytest.mark.parametrize("module", RENAMED)
def test_a_renamed_class_or_function_answers_to_its_old_name(module):
    assert all(getattr(import_module(module), name) for name in RENAMED[module])
    assert not hasattr(import_module(module), "never_there")
