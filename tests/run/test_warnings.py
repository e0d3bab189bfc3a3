"""What a run says about doubtful settings, results and starts."""

import re
import shlex

import pytest
from running import settings
from synthetic import gas_case

from hpcweno import Simulation, load_case, open_run
from hpcweno.cli.main import main
from hpcweno.errors import InputError
from hpcweno.observers.checks import safe_cfl
from hpcweno.run import run_case

STRONG = {"initial.density": "where(x < 0.5, 10, 1)", "initial.pressure": 1}


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*words, overrides=None):
        assert main([*words, *settings(overrides or {})]) == 0
        return capsys.readouterr().out

    return command


@pytest.mark.parametrize(
    ("case", "overrides", "safe"),
    [
        ("sod", {}, 0.6),
        ("sod", {"time.integrator": "ssp-rk43"}, 1.2),
        ("kh256", {"grid.cells": [8, 8]}, 0.5),
        ("kh256", {"grid.cells": [8, 8], "scheme.network": "paper-recipe"}, 0.4),
        ("kh256", {"grid.cells": [8, 8], "time.integrator": "ssp-rk43"}, 0.9),
        ("kh256", {"grid.cells": [8, 8, 8], "grid.z": [0, 1], "boundary.z": "periodic"}, 0.33),
    ],
)
def test_check_warns_above_the_safe_cfl(printed, case, overrides, safe):
    for cfl, warned in (safe, False), (safe + 0.01, True):
        report = printed("check", case, overrides=overrides | {"time.cfl": cfl})
        assert ("Warning: time.cfl" in report) == warned


@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
@pytest.mark.parametrize("cells", [[32], [16, 16], [8, 8, 8]])
@pytest.mark.parametrize(
    "scheme",
    [{}, {"dissipation": "rusanov"}, {"network": "tuned-tecno"}]
    + [{"reconstruction": name} for name in ("mp5", "deep-mp5", "weno5-z", "teno5")],
)
def test_noise_in_still_gas_decays_at_the_safe_cfl(scheme, cells, integrator):
    noisy = {"density": "1 + 1e-6 * noise(1)", "pressure": "1 + 1e-6 * noise(2)"}
    square = {"grid": {"cells": cells} | {axis: [0, 1] for axis in "xyz"[: len(cells)]}}
    time = {"end": 1e3, "max_steps": 200, "integrator": integrator}
    case = gas_case(*cells).with_overrides(
        square | {"initial": noisy, "scheme": scheme, "time": time}
    )
    simulation = Simulation(case.with_overrides({"time.cfl": safe_cfl(case)}))
    simulation.advance()
    assert abs(simulation.field("pressure") - 1).max() < 1e-6


@pytest.mark.parametrize(("step", "warned"), [(5e-4, False), (8e-4, True)])
def test_a_fixed_step_that_the_flow_outruns(printed, step, warned):
    """At first the fastest wave has a speed of 1.93, and later of 2.63. A cell is 1/400 wide."""
    report = printed("run", "sod", overrides={"grid.cells": 400, "time.step": step})
    assert report.count("Warning: time.step") == warned


@pytest.mark.parametrize(("step", "warned"), [(7.5e-4, False), (8e-4, True)])
def test_check_warns_of_a_fixed_step_that_is_too_long_from_the_start(printed, step, warned):
    report = printed("check", "sod", overrides={"grid.cells": 400, "time.step": step})
    assert ("Warning: time.step" in report) == warned
    assert ("Keep time.step below 0.00078." in report) == warned
    assert f"of time.step = {step:g}" in report


def test_check_recommends_deep_mp5_unless_the_case_has_another_purpose(printed):
    advice = "--set scheme.reconstruction=deep-mp5"
    assert advice in printed("check", "sod", overrides={})
    for scheme in {"scheme.reconstruction": "deep-mp5"}, {"scheme.network": "paper-recipe"}:
        assert advice not in printed("check", "sod", overrides=scheme)


def test_a_network_that_mp5_has_no_use_for(printed):
    mp5 = {"scheme.reconstruction": "mp5"}
    assert "Warning" not in printed("check", "sod", overrides=mp5)
    assert "does nothing" in printed(
        "check", "sod", overrides=mp5 | {"scheme.network": "paper-recipe"}
    )


def test_a_network_that_eno3_has_no_use_for(printed):
    eno3 = {"scheme.reconstruction": "eno3"}
    assert "Warning" not in printed("check", "sod", overrides=eno3)
    named = eno3 | {"scheme.network": "paper-recipe"}
    assert "eno3 has no network" in printed("check", "sod", overrides=named)


def test_a_simulation_warns_of_a_network_that_it_has_no_use_for():
    with pytest.warns(UserWarning, match="mp5 has no network"):
        Simulation(load_case("sod", {"scheme.reconstruction": "mp5"}), network="paper-recipe")


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_the_warning_of_a_hard_flow_is_printed_once(printed, flags):
    changes = {"scheme.flux": "tecno", "grid.cells": 40, "time.max_steps": 5}
    assert printed("run", "sod", *flags, overrides=changes | STRONG).count("The flux tecno") == 1


def test_an_unstable_run_warns_of_each_doubt_once(printed):
    unstable = {"time.cfl": 2, "time.max_steps": 20}
    before, after = printed("run", "advection-shapes", overrides=unstable).split("Finished")
    assert "time.cfl = 2 is above 0.6" in before
    assert "time.cfl = 2 is above 0.6" not in after
    assert "entropy grew" in after
    quiet = printed("run", "advection-shapes", "--overwrite", "--quiet", overrides=unstable)
    assert [line.split(":")[0] for line in quiet.splitlines()] == ["Warning"] * 2


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        ("advection-shapes", {}),
        ("vortex", {"grid.cells": [16, 16], "scheme.dissipation": "none"}),  # its total is near 0
        ("burgers-shock", {"initial.u": 0.1, "boundary.x": [{"u": 2}, "outflow"], "exact": None}),
    ],
)
def test_a_sound_run_has_no_warnings(tmp_path, case, overrides):
    assert run_case(load_case(case, {**overrides, "time.max_steps": 20}), tmp_path).warnings == ()


@pytest.mark.parametrize(
    "cooling",
    [
        {"source.energy": "-pressure"},
        {"sponge": {"rate": 5, "state": {"density": 1, "pressure": 0.3}}},
        {"viscosity.dynamic": 0.05, "boundary.x": {"kind": "no-slip", "temperature": 0.3}},
    ],
)
def test_entropy_may_grow_through_sources_and_walls(tmp_path, cooling):
    closed = {"boundary.x": "reflecting", "time.end": 0.3}
    summary = run_case(gas_case(16).with_overrides(closed | cooling), tmp_path)
    entropy = open_run(tmp_path).history["entropy"]
    assert entropy[-1] - entropy[0] > 0.05
    assert summary.warnings == ()


def test_a_restart_without_a_checkpoint_says_what_it_does(printed, shear, tmp_path):
    command = ("run", "shear.toml", "--output", "out", "--restart")
    assert "No checkpoint in out: starting from the beginning.\n" in printed(*command)
    again = printed(*command)
    assert "beginning" not in again
    assert "Warning" not in again
    (tmp_path / "out/checkpoint.h5").unlink()
    assert "from the beginning, and replacing 5 snapshots." in printed(*command)


def test_a_name_in_place_of_a_case_is_refused(tmp_path):
    with pytest.raises(InputError, match="load_case"):
        run_case("sod", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("sides", "viscous", "warned"),
    [
        ("Wall", True, True),
        (["outflow", "wall"], True, True),
        ("reflecting", True, False),
        ("wall", False, False),
    ],
)
def test_a_viscous_gas_that_slips_along_a_wall_gets_a_warning(printed, sides, viscous, warned):
    changes = {"boundary.x": sides, "grid.cells": 20, "time.max_steps": 1}
    changes |= {"viscosity.dynamic": 0.001} if viscous else {}
    for command in "check", "run":
        assert ('Write "no-slip"' in printed(command, "sod", overrides=changes)) == warned


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boundary.x": ["wall", "outlet"]}, '"outlet" in boundary.x holds no pressure'),
        ({"boundary.x": ["outflow", {"kind": "outlet", "pressure": 1}]}, None),
        ({"gravity.acceleration": [-1]}, "gravity acts across an outflow in boundary.x"),
        ({"gravity.acceleration": [-1], "boundary.x": "far-field"}, None),
        ({"gravity.acceleration": [0]}, None),
        (
            {"gravity.acceleration": [-30], "boundary.x": "wall"},
            "energy + potential_energy changed",
        ),
        ({"gravity.acceleration": [-0.3], "boundary.x": "wall"}, None),
    ],
)
def test_loose_outflows_and_lost_energy_get_a_warning(tmp_path, changes, words):
    case = load_case("sod", {"grid.cells": 40, "time.end": 0.1, **changes})
    assert [words in line for line in run_case(case, tmp_path).warnings] == [True] * bool(words)


def test_a_refused_restart_gives_the_command_that_goes_on(printed, tmp_path):
    changes = {"grid.cells": 20, "time.max_steps": 2}
    printed("run", "sod", "--output", "my tube", overrides=changes)
    with pytest.raises(InputError) as refusal:
        run_case(load_case("sod"), "my tube", restart=True)
    _, *words = shlex.split(re.search("that run: (.*)", str(refusal.value))[1])
    printed(*words, overrides={"time.max_steps": 4})
    assert open_run("my tube")[-1].step == 4
    assert not (tmp_path / "output").exists()
