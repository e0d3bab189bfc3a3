"""Several times and slices in one picture, what labels say, and that they have room."""

from itertools import pairwise

import numpy as np
import pytest
from drawing import X, Y, draw
from synthetic import gas_case, write_random_snapshot

from hpcweno import load_case, open_run
from hpcweno.plots.captions import captions
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.maps import MapGroup, Panel, Scale, draw_maps
from hpcweno.plots.options import Slice
from hpcweno.plots.style import house_style, new_figure


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize(
    "flags", ["--time 0.1 --time 0.2 --time 0.21", "--snapshot 1 --snapshot -1"]
)
def test_every_time_asked_for_is_drawn(runs, plotted, flags):
    figure = plotted("sod", *flags.split())
    assert legend(figure) == ["t = 0.1", "t = 0.2", "exact"]
    for line, snapshot in zip(figure.axes[0].lines, open_run(runs / "sod")[1:], strict=False):
        np.testing.assert_array_equal(line.get_ydata(), snapshot["density"])
    assert len(figure.axes[0].lines) == 4


def test_a_label_stays_with_its_run_at_every_time(plotted):
    figure = plotted("plane", "parts", "--time=0", "--time=0.2", "--label=a", "--label=b")
    titles = [axes.get_title() for axes in figure.axes[:4]]
    assert titles == ["a, t = 0", "a, t = 0.2", "b, t = 0", "b, t = 0.2"]


def test_every_slice_asked_for_is_drawn(plotted):
    figure = plotted("plane", "--snapshot=0", "--slice", "x=0.5", "--slice", "x=1")
    assert legend(figure) == ["x = 0.5", "x = 1"]
    values = [line.get_ydata() for line in figure.axes[0].lines]
    np.testing.assert_allclose(values, [2.5 + 4 * Y[:, 0], 4 + 4 * Y[:, 0]])


def test_a_negative_number_with_an_exponent_is_a_value(plotted):
    axes = plotted(
        "plane", "--xlim", "-1e-1", "1", "--range", "-2.E1", "-.5", "--time", "-1e-3"
    ).axes[0]
    assert (axes.get_xlim(), axes.images[0].get_clim()) == ((-0.1, 1), (-20, -0.5))


def labels_of(*overrides, name="sod"):
    cases = [load_case(name, each) for each in overrides]
    return captions(cases, [f"folder{k}" for k in range(len(cases))], ())[1]


def test_a_sweep_is_labelled_by_its_parameter_and_not_by_what_follows_from_it():
    sweep = [
        {"parameters.g": g, "equation.gamma": "1 + g", "initial.density": "g"} for g in (0.2, 2)
    ]
    assert labels_of(*sweep) == ["g = 0.2", "g = 2"]


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("time.cfl", (0.1, 0.2), ["time.cfl = 0.1", "time.cfl = 0.2"]),
        (
            "equation.gamma",
            (1.4, 1.4000001),
            ["equation.gamma = 1.4", "equation.gamma = 1.4000001"],
        ),
        (
            "scheme.positivity",
            (True, False),
            ["scheme.positivity = true", "scheme.positivity = false"],
        ),
        ("initial.density", ("1 + x", 2), ["initial.density = 1 + x", "initial.density = 2"]),
        ("initial.density", ("1" + " + x" * 20, 2), ["folder0", "folder1"]),
        ("output.interval", (0.1, 0.2), ["folder0", "folder1"]),
    ],
)
def test_runs_are_labelled_by_the_key_that_differs(key, values, expected):
    assert labels_of(*({key: value} for value in values)) == expected


def test_a_sweep_of_two_keys_names_both():
    sweep = [{"grid.cells": n, "time.cfl": cfl} for n in (10, 20) for cfl in (0.1, 0.2)]
    assert labels_of(*sweep)[1:3] == ["10 cells, time.cfl = 0.2", "20 cells, time.cfl = 0.1"]


def assert_labels_have_room(figure, axes, least):
    figure.draw_without_rendering()
    low, high = axes.get_xlim()
    shown = [text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high]
    boxes = [text.get_window_extent() for text in shown]
    assert len(boxes) >= least
    assert all(right.x0 - left.x1 > 0.05 * figure.dpi for left, right in pairwise(boxes))


@pytest.mark.parametrize(
    ("x", "y", "least"),
    [((-1, 1), (-1, 1), 3), ((-0.0125, 0.0125), (0, 0.05), 2), ((-12000, -9000), (0, 1e5), 1)],
)
def test_the_tick_labels_of_two_maps_have_room(x, y, least):
    with house_style():
        figure = new_figure()
        draw_maps(figure, [MapGroup([Panel("", X, [x, y])] * 2, Scale("u", (0, 2)))])
        assert_labels_have_room(figure, figure.axes[0], least)


@pytest.mark.parametrize(("ends", "log"), [((-1, 1), False), ((1, 40), True), ((1e-3, 1e5), True)])
def test_the_tick_labels_of_three_graphs_have_room(ends, log):
    with house_style():
        figure = new_figure()
        draw_graphs(
            figure, [Graph([Curve("", np.array(ends), np.ones(2))], "x", "u", x_log=log)] * 3
        )
        assert_labels_have_room(figure, figure.axes[0], 3)


@pytest.mark.parametrize("x", [0, 0.02, 1.98, 2])
def test_a_slice_next_to_a_periodic_side_wraps_round(tmp_path, x):
    fields = write_random_snapshot(tmp_path / "a.h5", gas_case(20, 3))
    (line,) = draw(open_run(tmp_path / "a.h5")[0], slice=Slice(0, 1 + x)).axes[0].lines
    expected = [np.interp(x, X[0], row, period=2) for row in fields["density"]]
    np.testing.assert_allclose(line.get_ydata(), expected)
