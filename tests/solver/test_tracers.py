"""Passive tracers."""

import numpy as np
import pytest
from gases import ROUGH, fifth_order
from problems import row, solved

from hpcweno import Simulation
from hpcweno.analysis.convergence import error_norms
from hpcweno.parallel import Team

DYES = {"even": 0.3, "patchy": "noise(7) > 0", "smooth": "5 + 2 * sin(2 * pi * x)"}
BLAST = {
    **ROUGH,
    "pressure": "where(abs(x - 0.5) < 0.2, 100, 0.01)",
    "density": "exp(2 * noise(1))",
}


def dyed(cells, sides, flow, **overrides):
    tables = {"equation__tracers": list(DYES), "initial": flow | DYES, "time__max_steps": 40}
    return fifth_order(cells, sides, **tables, **overrides)


@pytest.mark.parametrize(
    "scheme",
    [
        {},
        {"time__integrator": "ssp-rk43"},
        {"scheme__reconstruction": "dsp-weno", "viscosity": {"kinematic": 0.01}},
        {"scheme": {"network": "tuned-tecno"}},
    ],
)
@pytest.mark.parametrize("flow", [ROUGH, BLAST])
@pytest.mark.parametrize(
    ("cells", "sides"), [([61], "wall"), ([19, 13], "periodic"), ([9, 7, 8], "wall")]
)
def test_tracers_are_conserved_bounded_and_passive(scheme, flow, cells, sides):
    case = dyed(cells, sides, flow, **scheme)
    simulation = Simulation(case, Team())
    start, totals = simulation.gather(), row(simulation)
    for _ in range(case.time.max_steps):
        simulation.take_step(case.time.end * 9)
        for name in DYES:
            values = simulation.field(name)
            assert (
                start[name].min() - 1e-10
                <= values.min()
                <= values.max()
                <= start[name].max() + 1e-10
            )
    assert np.abs(simulation.field("even") - 0.3).max() < 1e-13
    for name in DYES:
        assert row(simulation)[name] == pytest.approx(totals[name], rel=1e-13)
    plain = solved(
        fifth_order(cells, sides, initial=flow, time__max_steps=40, time__end=9, **scheme)
    )
    for name, values in plain.gather().items():
        assert np.array_equal(simulation.field(name), values)


def test_a_tracer_that_flows_in_stays_within_the_inflows_range():
    inflow = {"density": 1, "velocity_x": 1, "pressure": 1, "dye": "2 * (sin(20 * t) > 0)"}
    tables = {"equation__tracers": ["dye"], "initial__velocity_x": 1, "initial__dye": 0.5}
    dye = solved(fifth_order([100], [inflow, "outflow"], time__end=0.8, **tables)).field("dye")
    assert -1e-10 <= dye.min() < 0.01
    assert 1.99 < dye.max() <= 2 + 1e-10


def test_eight_tracers_each_move_and_diffuse_as_they_should():
    names = [f"dye{n}" for n in range(8)]
    waves = {
        name: f"{n} + exp(-0.002 * (2 * pi)^2 * t) * sin(2 * pi * (x - t) + {n})"
        for n, name in enumerate(names)
    }
    case = fifth_order(
        [64],
        equation__tracers=names,
        initial={"density": 2, "velocity_x": 1, "pressure": 1, **waves},
        exact=waves,
        viscosity={"dynamic": 0.002, "schmidt": 0.5},
    )
    assert max(norms["l1"] for norms in error_norms(solved(case)).values()) < 1e-4


def test_a_source_may_take_a_tracer_beyond_its_range():
    tables = {"equation__tracers": ["Age"], "source": {"Age": "density"}, "initial__density": 3}
    np.testing.assert_allclose(solved(fifth_order([8], **tables)).field("age"), 1, rtol=1e-13)


MIXTURE = {"a": "0.6 * (noise(1) > 0)", "b": "0.4 * (noise(2) > 0.5)"}
MIXTURE["c"] = f"1 - {MIXTURE['a']} - {MIXTURE['b']}"


@pytest.mark.parametrize("flow", [ROUGH, BLAST])
@pytest.mark.parametrize("cells", [[61], [19, 13], [9, 7, 8]])
def test_mixtures_keep_their_sums_and_leave_other_tracers_alone(vector_path, flow, cells):
    pair, other = {"d": "x < 0.4", "f": "x >= 0.4"}, {"other": "noise(7) > 0"}

    def fields(tracers):
        tables = {"equation__tracers": list(tracers), "initial": flow | tracers}
        return solved(
            fifth_order(cells, viscosity={"kinematic": 0.01}, time__max_steps=40, **tables)
        ).gather()

    found = fields(other | MIXTURE | pair)
    for mixture in MIXTURE, pair:
        fractions = np.array([found[name] for name in mixture])
        assert np.abs(fractions.sum(axis=0) - 1).max() < 1e-12
        assert fractions.min() > -1e-10
    assert np.array_equal(found["other"], fields(other)["other"])


def test_a_reaction_keeps_the_sum_too():
    source = {"a": "-3 * density * a", "c": "3 * density * a"}
    tables = {"equation__tracers": list(MIXTURE), "initial": ROUGH | MIXTURE, "source": source}
    fields = solved(fifth_order([61], **tables)).gather()
    assert np.abs(sum(fields[name] for name in MIXTURE) - 1).max() < 1e-12


def test_gas_that_brings_none_of_a_mixture_washes_it_out():
    stream = {"density": 1, "velocity_x": 1, "pressure": 1}
    tables = {"equation__tracers": list(MIXTURE), "initial": stream | MIXTURE, "time__end": 0.5}
    fields = solved(fifth_order([100], [stream, "outflow"], **tables)).gather()
    total = sum(fields[name] for name in MIXTURE)
    assert np.abs(total[:35]).max() < 1e-3
    assert np.abs(total[65:] - 1).max() < 1e-3
