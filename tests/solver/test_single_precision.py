"""scheme.precision = "single": its accuracy, what it refuses, and what it warns of."""

from itertools import product

import numpy as np
import pytest
from problems import box, row, solved, stirred

from hpcweno import InputError, Simulation, SolverError, load_case, open_run, run_case
from hpcweno.analysis import scoreboard
from hpcweno.parallel import Team

SINGLE = {"scheme.precision": "single"}
MP5 = {"reconstruction": "mp5", "precision": "single"}


# On Noh's problem the default meets the bound only by chance. Its Mach number draws a warning.
PAIRS = [*product(["mp5", "deep-mp5", "dsp-weno"], scoreboard.PROBLEMS)]
PAIRS.remove(("dsp-weno", "noh"))


@pytest.mark.slow
@pytest.mark.parametrize(("reconstruction", "name"), PAIRS)
def test_the_twelve_problems_keep_their_errors(reconstruction, name):
    scheme = {"scheme.reconstruction": reconstruction}
    cases = (scoreboard._case(scoreboard.PROBLEMS[name], scheme | each) for each in ({}, SINGLE))
    truth = scoreboard.true_density(name)
    double, single = (np.abs(scoreboard.final_field(case) - truth).mean() for case in cases)
    assert single != double
    assert single < 1.02 * double


@pytest.mark.parametrize("reconstruction", ["mp5", "deep-mp5", "dsp-weno", "weno5-z", "eno3"])
@pytest.mark.parametrize("cells", [[1100], [531, 5], [17, 9, 7]], ids=str)
def test_each_vector_path_takes_the_step_of_double(cells, reconstruction, vector_path):
    scheme = {"reconstruction": reconstruction, "flux": "adaptive"}
    case = box(cells, scheme=scheme, viscosity__dynamic=1e-5, time__step=1e-4)
    single, double = (stirred(each, 3) for each in (case.with_overrides(SINGLE), case))
    for simulation in single, double:
        simulation.take_step(1)
    assert single.conserved()["mass"].dtype == np.float32
    # ENO jumps between stencils at a tie, which in single precision a few more faces have.
    typical = np.median if reconstruction == "eno3" else np.mean
    for name, values in double.gather().items():
        assert typical(np.abs(single.field(name) - values)) < 1e-6


def test_a_long_run_keeps_its_mass_and_energy():
    case = load_case("kh256", {"grid.cells": [32, 32], "time.end": 60} | SINGLE)
    before, after = row(Simulation(case, Team())), row(solved(case))
    assert after["step"] > 10_000
    for name in "mass", "energy":
        assert after[name] == pytest.approx(before[name], rel=1e-6)


def test_totals_are_summed_in_double():
    simulation = stirred(box([3000, 40], scheme=MP5), 1)
    mass = simulation.conserved()["mass"].mean(dtype=np.float64) * simulation._units.amount
    assert row(simulation)["mass"] == pytest.approx(mass, rel=1e-13)


def test_an_atmosphere_stays_at_rest_to_round_off():
    state = dict.fromkeys(["density", "pressure"], "exp(-2 * y)")
    gravity = {"acceleration": [0, -2]}
    case = box([12, 32], "reflecting", scheme=MP5, initial=state, gravity=gravity, time__end=50)
    assert solved(case).field("mach").max() < 1e-5


def test_a_gamma_near_one_keeps_its_pressure():
    simulation = Simulation(box([8], scheme=MP5, equation__gamma=1.00001), Team())
    assert row(simulation)["pressure_max"] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("length", [2e-24, 1e25])
def test_the_farthest_units_of_length_give_the_same_flow(length):
    def density(unit):
        case = box(
            [16, 16],
            "no-slip",
            scheme=MP5,
            grid__x=[0, unit],
            grid__y=[0, unit],
            initial__pressure=f"1 + x / {unit}",
            viscosity__dynamic=0.01 * unit,
            gravity__acceleration=[0, -1 / unit],
            time__end=0.3 * unit,
        )
        return solved(case).field("density")

    assert np.abs(density(length) - density(1)).max() < 1e-5


def test_it_brings_the_adaptive_flux():
    assert load_case("sod", {"scheme.reconstruction": "eno3"} | SINGLE).scheme.flux == "adaptive"
    simulation = Simulation(load_case("sod", SINGLE), Team(), network="tuned-tecno")
    assert simulation.case.scheme.flux == "adaptive"


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("sod", {"scheme.flux": "tecno"}, "needs the adaptive flux"),
        ("sod", {"scheme.rescale": False}, "needs scheme.rescale"),
        ("sod", {"grid.x": [0, 1e26]}, "another unit of length"),
        ("sedov-sphere", {"grid.x": [0, 1e9]}, "another unit of length"),
        ("sedov-sphere", {"grid.x": [0, 1e-7]}, "another unit of length"),
    ],
)
def test_what_it_cannot_do_is_refused(name, change, words):
    with pytest.raises(InputError, match=words):
        load_case(name, change | SINGLE)


def test_a_start_that_rounds_its_pressure_away_is_refused():
    with pytest.raises(InputError, match="beyond single precision"):
        Simulation(load_case("noh", {"initial.pressure": 1e-9} | SINGLE), Team())


def test_a_breakdown_advises_double_first():
    with pytest.raises(SolverError, match=r"Try --set scheme\.precision=double"):
        solved(load_case("sod", {"time.cfl": 9, "scheme.positivity": False} | SINGLE))


def test_a_restart_in_the_other_precision_is_refused(tmp_path):
    run_case(load_case("sod", {"time.max_steps": 2} | SINGLE), tmp_path)
    with pytest.raises(InputError, match=r"scheme\.precision"):
        run_case(load_case("sod"), tmp_path, restart=True)
    assert open_run(tmp_path).case.scheme.precision == "single"


def sound(size, end=1):
    wave = f"{size} * sin(2 * pi * x)"
    initial = {"density": f"1 + {wave}", "velocity_x": wave, "pressure": f"1 / 1.4 + {wave}"}
    return box([64], scheme=MP5, initial=initial, time__end=end)


def couette():
    """Its friction warms it by less than its steps can hold, although its Mach number is 0.2."""
    walls = [{"kind": "no-slip", "temperature": 1, "velocity_x": u} for u in (0, 0.24)]
    start = {"density": 1, "pressure": 1, "velocity_x": "0.24 * y"}
    return box(
        [1, 32],
        boundary__y=walls,
        scheme=MP5,
        initial=start,
        viscosity__dynamic=0.02,
        time__end=100,
    )


def faint_scalar(size):
    return box([64], kind="advection", scheme=MP5, initial__u=f"1 + {size} * sin(2 * pi * x)")


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (load_case("noh", SINGLE), "Mach 7"),
        (sound(1e-5), "too faint"),
        (sound(1e-4, end=30), "too faint"),
        (faint_scalar(1e-6), "too faint"),
        (box([8], scheme=MP5, source__energy=1e-9), "too faint"),
        (sound(0.01).with_overrides({"source.energy": 1e-4}), "rounds much of that away"),
        (couette(), "its temperature"),
        (load_case("sod", {"time.steady": 1e-9} | SINGLE), "may never get there"),
        (sound(0.01).with_overrides({"source.energy": 0.1}), None),
        (box([8], scheme=MP5, source__energy=1), None),
        (load_case("rayleigh-taylor", {"grid.cells": [24, 96]} | SINGLE), None),
        (sound(1e-3), None),
        (faint_scalar(0.01), None),
        (load_case("sod", SINGLE), None),
        (load_case("wedge", {"time.max_steps": 9} | SINGLE), None),
    ],
)
def test_it_warns_of_what_it_cannot_hold_and_of_nothing_else(case, words, tmp_path):
    warnings = " ".join(run_case(case, tmp_path).warnings)
    assert (words in warnings and "double" in warnings) if words else not warnings
