"""All that releases 1.0 and 1.1 had without an underscore is there, and takes the same calls."""

import json

import pytest
import released_names

import hpcweno


def test_every_module_still_has_all_that_it_offered(python):
    # In a process of its own, since some of the modules start MPI.
    result = python(released_names.__file__)
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    assert len(found) > 300
    assert {line: faults for line, faults in found.items() if faults} == {}


@pytest.mark.parametrize(
    "entry", ["gone", "Case.gone", "load_case(path)", "load_case(overrides,source)", "open_run()"]
)
def test_a_break_would_be_seen(entry):
    assert released_names.fault(hpcweno, entry)
