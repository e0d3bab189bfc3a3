"""Interpolation along one axis: its order where smooth, and its bounds where not."""

import numpy as np
import pytest

from hpcweno.regrid import interpolate, interpolate_bounded, map_axis


def centres(count):
    return (np.arange(count) + 0.5) / count


def carried(values, count, periodic=False, how=interpolate_bounded, **bounds):
    axis_map = map_axis(len(values), count, np.arange(count), periodic)
    return how(np.asarray(values, float)[axis_map.needed], 0, axis_map, **bounds)


@pytest.mark.parametrize("how", [interpolate, interpolate_bounded])
@pytest.mark.parametrize("factor", [2, 0.5, 1.375, 8])
@pytest.mark.parametrize(
    ("function", "periodic"),
    [
        (lambda x: np.sin(2 * np.pi * x + 0.4), True),
        (lambda x: np.cos(2 * np.pi * x), False),  # flat at both sides
        (lambda x: np.sin(5 * x), False),
        (lambda x: np.exp(-3 * x), False),
    ],
)
def test_smooth_values_are_carried_at_sixth_order_with_their_peaks(function, periodic, factor, how):
    errors = []
    for old in 32, 64:
        new = int(old * factor)
        values = carried(function(centres(old)), new, periodic, how)
        errors.append(np.abs(values - function(centres(new))).max())
    assert np.log2(errors[0] / errors[1]) > 5.5
    assert errors[0] < 2e-5


@pytest.mark.parametrize("count", [7, 40, 61, 160])
@pytest.mark.parametrize("width", [1e-9, 0.3, 0.6, 1])
def test_a_shock_anywhere_stays_monotone_and_within_its_states(count, width):
    for place in np.arange(4.1, 17, 0.37):
        old = 1 + 1e6 * (1 + np.tanh((np.arange(20) - place) / width))
        new = carried(old, count)
        assert old.min() <= new.min() <= new.max() <= old.max()
        assert np.diff(new).min() >= -1e-15 * np.ptp(old)


@pytest.mark.parametrize("cell", range(1, 12))
@pytest.mark.parametrize("periodic", [False, True])
def test_a_jump_or_a_spike_next_to_a_side_makes_no_new_extreme(cell, periodic):
    for old in np.arange(12) < cell, np.arange(12) == cell:
        new = carried(old, 50, periodic)
        assert 0 <= new.min() < 0.1
        assert 0.9 < new.max() <= 1


def test_a_positive_field_and_a_fraction_stay_so_at_a_smooth_extreme():
    dipping = (np.arange(12) - 5.5) ** 2 - 0.249
    assert carried(dipping, 36).min() < 0 < carried(dipping, 36, positive=True).min()
    assert carried(1 - dipping / 40, 36, fraction=True).max() == 1
    falling = np.arange(12) + 1e-3
    assert carried(falling, 36).min() < 0 < carried(falling, 36, positive=True).min()


@pytest.mark.parametrize("old", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_constant_stays_exactly_constant_on_any_axis(old, periodic):
    assert set(carried(np.full(old, 0.1), 13, periodic)) == {0.1}


def test_centres_that_coincide_keep_their_values():
    old = np.random.default_rng(0).normal(size=10)
    np.testing.assert_allclose(carried(old, 30)[1::3], old, atol=1e-15, rtol=0)
