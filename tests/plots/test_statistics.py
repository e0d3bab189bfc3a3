"""What pictures and `info` say of an ensemble's statistics, and hints after a wrong request."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from hpcweno import load_case, open_run
from hpcweno.cli.main import main
from hpcweno.ensemble import Ensemble, run_ensemble
from hpcweno.errors import InputError

WAVE = {
    "name": "wave",
    "equation": {"kind": "euler"},
    "grid": {"cells": [16, 8], "x": [0, 1], "y": [0, 1]},
    "boundary": {"x": "periodic", "y": "periodic"},
    "parameters": {"amp": 0.1},
    "initial": {"density": "1 + amp * sin(2 * pi * x)", "pressure": 1},
    "scheme": {"reconstruction": "eno3"},
    "time": {"end": 0.02},
    "sampling": {
        "interval": 0.01,
        "integrals": {"ke": "density * speed^2 / 2"},
        "probes": {"mid": [0.5, 0.5]},
        "slices": {"row": {"y": 0.5}},
    },
}
SWEEPS = {
    "amps": {"parameters.amp": ["0.1", "0.2", "0.3"]},
    "schemes": {"Scheme.Reconstruction": ["eno3", "mp5"]},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweeps")
    for name, vary in SWEEPS.items():
        run_ensemble(Ensemble(load_case(WAVE), vary=vary), folder / name)
    run_ensemble(
        Ensemble(load_case(WAVE), 1, SWEEPS["amps"], statistics_only=True), folder / "bare"
    )
    return folder


def test_a_statistic_is_not_labelled_with_a_value_of_a_varied_key(plotted):
    figure = plotted("amps/member-0000", "amps/member-0001", "amps/mean", "--slice=y=0.5")
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["wave, amp = 0.1", "wave, amp = 0.2", "wave-mean"]
    assert "ENO3" in plotted("amps/mean").get_suptitle()
    assert "ENO3" not in plotted("schemes/mean").get_suptitle()


@pytest.mark.parametrize("flags", [[], ["--slice=y=0.5"]], ids=["map", "line"])
def test_a_variance_says_so_on_its_scale(plotted, flags):
    for name, label in ("variance", "variance of density"), ("mean", "density"):
        figure = plotted(f"amps/{name}", *flags)
        axes = [each for parent in figure.axes for each in (parent, *parent.child_axes)]
        assert label in [text for each in axes for text in (each.get_xlabel(), each.get_ylabel())]


def test_a_mean_and_its_variance_get_a_scale_each(plotted):
    mean, variance = (axes.images[0] for axes in plotted("amps/mean", "amps/variance").axes[::2])
    assert variance.get_clim()[1] < 0.011 < 0.8 < mean.get_clim()[0]
    lines = plotted("amps/mean", "amps/variance", "--slice=y=0.5").axes
    assert [axes.get_ylabel() for axes in lines] == ["density", "variance of density"]


def test_labels_name_the_flux_that_came_with_a_reconstruction(plotted):
    figure = plotted("schemes/member-0000", "schemes/member-0001", "--slice=y=0.5")
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["ENO3, tecno flux", "MP5, adaptive flux"]


def test_a_member_without_snapshots_still_gives_its_records(runs, plotted, capsys):
    bare, whole = (open_run(runs / name / "member-0001") for name in ("bare", "amps"))
    assert len(bare) == 0
    assert bare.case.to_toml().count("amp = 0.2") == 1
    np.testing.assert_equal([bare.history, bare.samples], [whole.history, whole.samples])
    (line,) = plotted("bare/member-0001", "--samples", "--field=ke").axes[0].lines
    np.testing.assert_array_equal(line.get_ydata(), whole.samples["ke"])
    capsys.readouterr()
    assert main(["info", str(bare.path)]) == 0
    assert re.search(r"finished +yes", capsys.readouterr().out)


def test_scripts_find_the_keys_of_any_folder_for_such_a_member(runs, tmp_path, capsys):
    def facts(folder):
        assert main(["info", "--json", str(folder)]) == 0
        return json.loads(capsys.readouterr().out)

    assert facts(runs / "bare/member-0001").keys() >= facts(tmp_path).keys()


def test_a_film_of_a_mean_and_then_a_variance_is_refused(runs, tmp_path, capsys):
    frames = [str(runs / "amps" / name / "snapshot-00000.h5") for name in ("mean", "variance")]
    assert main(["plot", *frames, "--output", str(tmp_path / "film.gif")]) == 2
    assert "between a variance and a flow" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["plot", "spectrum", "merge"])
def test_a_command_that_needs_those_snapshots_says_where_they_went(runs, command, capsys):
    assert main([command, str(runs / "bare/member-0001")]) == 2
    assert "--statistics-only" in capsys.readouterr().err


def test_python_derives_no_field_from_a_variance(runs):
    with pytest.raises(InputError, match="a variance has no mach"):
        open_run(runs / "amps/variance")[-1]["mach"]


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("plot amps/variance --field mach", "a variance has no mach"),
        ("spectrum amps/variance --field density", "a variance has no spectrum"),
        ("plot amps/mean --samples", "are not averaged"),
        ("plot amps/member-0000 --field ke", "add --samples"),
        ("plot amps/member-0000 --samples --field mid.temperature", "the stored fields only"),
        ("spectrum amps/member-0000/slice-row.h5", "name the run's folder"),
    ],
)
def test_a_refusal_says_why(runs, monkeypatch, capsys, command, reason):
    monkeypatch.chdir(runs)
    assert main(command.split()) == 2
    assert reason in capsys.readouterr().err


def test_a_spectrum_is_drawn_down_to_twelve_decades_below_its_peak(runs, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    assert main(["spectrum", str(runs / "amps/mean"), "--field=density", "--snapshot=0"]) == 0
    low, high = figures[0].axes[0].get_ylim()
    assert 12 <= np.log10(high / low) < 13


def test_info_counts_the_members_of_a_statistic(runs, capsys):
    def facts(path):
        assert main(["info", str(runs / path)]) == 0
        return dict(re.split(" {2,}", line) for line in capsys.readouterr().out.splitlines())

    mean = facts("amps/mean")
    assert (mean["statistic"], mean["members"], mean["varied"]) == ("mean", "3", "parameters.amp")
    assert not mean.keys() & {"step", "finished"}
    assert "reconstruction" not in facts("schemes/variance")
    assert facts("amps")["members averaged"] == "3"
