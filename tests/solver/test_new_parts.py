"""The term and the boundary kind that docs/code.md adds, each run as one file."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from problems import box, solved

from hpcweno import InputError
from hpcweno.case import parse_case
from hpcweno.parts import BOUNDARIES, TERMS

PAGE = (Path(__file__).parents[2] / "docs/code.md").read_text()


@pytest.fixture
def add(tmp_path):
    """Run the example under a heading, and take its part out again afterwards."""
    known = [(registry, set(registry)) for registry in (BOUNDARIES, TERMS)]

    def run(heading):
        (tmp_path / "part.py").write_text(
            re.search(f"(?s)## {heading}.*?```python\n(.*?)```", PAGE)[1]
        )
        runpy.run_path(tmp_path / "part.py")

    yield run
    for registry, names in known:
        for name in set(registry) - names:
            registry.unregister(name)


def test_a_term_is_one_file(add):
    add("Adding a term")
    case = box([16], initial__velocity_x=3, initial__pressure=50, drag__rate=2)
    fields = solved(case).gather()
    np.testing.assert_allclose(fields["velocity_x"], 3 * np.exp(-2), rtol=1e-6)
    np.testing.assert_allclose(fields["pressure"], 50 + 0.2 * 9 * (1 - np.exp(-4)), rtol=1e-6)
    assert parse_case(case.to_toml()).fixed_keys()["drag.rate"] == 2
    with pytest.raises(InputError, match=r"drag\.rate: must be greater than 0"):
        case.with_overrides({"drag.rate": -1})


def test_a_boundary_kind_is_one_file(add):
    add("Adding a kind of boundary")
    sides = [{"kind": "fading", "factor": 0.5}, "outflow"]
    case = box([10], sides, "advection", initial__u=8, scheme__reconstruction="first-order")
    # At first, u = 4 flows in and u = 8 flows out, both at a speed of 0.7.
    u = solved(case.with_overrides({"time.end": 1e-6})).field("u")
    assert (u.mean() - 8) / 1e-6 == pytest.approx(0.7 * (4 - 8), rel=1e-4)
    assert parse_case(case.to_toml()) == case
