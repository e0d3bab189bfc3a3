"""The random problems that networks are tuned on have the solutions that they claim."""

import numpy as np
import pytest
from problems import solved

from hpcweno.training import families
from hpcweno.training.tuning import ADAPTIVE_SHARES, SHARES

ALL_SHARES = (*SHARES, *ADAPTIVE_SHARES, *families.SHARES.values())
FAMILIES = {share.family.__name__: share.family for share in ALL_SHARES}


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_solved_to_within_a_tenth_of_its_range(name, way):
    case, exact, judged, field = FAMILIES[name](np.random.default_rng(5), way)
    simulation = solved(case.with_overrides({"scheme.reconstruction": "mp5"}))
    error = np.abs(simulation.field(case.fields[field])[judged] - exact).mean()
    assert error < 0.1 * np.ptp(exact)
