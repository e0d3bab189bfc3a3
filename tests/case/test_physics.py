"""The keys of the terms, the tracers and the sides that go with them."""

import pickle

import pytest
from gases import everything

from hpcweno.case import load_case, parse_case

STICKY = {"viscosity.dynamic": 1}
POWER = {"temperature": 1, "exponent": 0.7}


def atmosphere(density, pressure, acceleration=(0, -1)):
    equilibrium = {"density": density, "pressure": pressure}
    return {"gravity": {"acceleration": acceleration, "equilibrium": equilibrium}}


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        ("sod", {"viscosity.dynamic": -1}, "viscosity.dynamic: must be at least 0"),
        ("sod", {"viscosity": {}}, "give one of"),
        ("sod", {**STICKY, "viscosity.kinematic": 1}, "give one of"),
        ("sod", {**STICKY, "viscosity.prandtl": 0}, "viscosity.prandtl: must be greater"),
        ("sod", {**STICKY, "viscosity.prandl": 1}, "nearest valid key is viscosity.prandtl"),
        ("sod", {**STICKY, "viscosity.mu": 1}, "nearest valid key is viscosity.dynamic"),
        ("sod", {**STICKY, "viscosity.reynolds": 1}, "the keys here are dynamic, kinematic"),
        ("sod", {"viscosity.dynamic": "sqrt(temperature)"}, "must be constant"),
        ("sod", {"equation.kind": "Navier-Stokes"}, 'write "euler" and add [viscosity]'),
        ("sod", {"source.energy": "-T"}, "the field is called temperature"),
        ("sod", {"source.smoke": 1}, "and any names in equation.tracers"),
        ("sod", {**STICKY, "boundary.x": {"kind": "no-slip", "velocity": 1}}, "x.velocity_"),
        ("sod", {**STICKY, "viscosity.sutherland.constant": 1}, "sutherland.temperature: missing"),
        ("sod", {**STICKY, "viscosity.sutherland": 110}, "expected a table"),
        (
            "sod",
            {"viscosity": {"kinematic": 1, "sutherland": {"temperature": 1, "constant": 1}}},
            "needs viscosity.dynamic",
        ),
        (
            "sod",
            {"viscosity": {"kinematic": 1, "power_law": POWER}},
            "power_law: needs viscosity.dy",
        ),
        (
            "sod",
            {
                **STICKY,
                "viscosity.power_law": POWER,
                "viscosity.sutherland": {"temperature": 1, "constant": 1},
            },
            "one of viscosity.sutherland and viscosity.power_law",
        ),
        (
            "sod",
            {**STICKY, "boundary.x": {"kind": "no-slip", "temperature": 1, "heat_flux": 0}},
            "not both",
        ),
        ("sod", {"boundary.x": {"kind": "velocity-inlet", "density": 1}}, "needs velocity_x"),
        ("sod", {"boundary.x": "reservoir"}, "needs two of density, pressure and temperature"),
        ("sod", {"boundary.x": {"kind": "far-field", "pressure": 1}}, "needs two of density"),
        (
            "sod",
            {"boundary.x": {"kind": "reservoir", "pressure": 1, "density": -1}},
            "greater than 0",
        ),
        (
            "sod",
            {"boundary.x": {"kind": "velocity-inlet", "velocity_x": 1}},
            "one of temperature and density",
        ),
        ("sod", {"boundary.x": {"kind": "mass-inlet", "mass_flux": 1}}, "x.temperature: missing"),
        (
            "sod",
            {"boundary.x": {"kind": "mass-inlet", "mass_flux": -1, "temperature": 1}},
            "counts inwards",
        ),
        ("sod", {"boundary.x": {"kind": "outflow", "temperature": 1}}, "only with a pressure"),
        (
            "shu-osher",
            {"boundary.x": "far-field", "initial": {"file": "a.h5"}},
            "needs its own density",
        ),
        ("sod", {"boundary.x": {"where": "t > 1", "then": "wall"}}, "x.else: missing"),
        ("sod", {"boundary.x": {"where": 1, "then": "wall", "else": "periodic"}}, "as a whole"),
        (
            "sod",
            {"boundary.x": {"where": 1, "then": "wall", "else": "no-slip"}},
            "needs a [viscosity]",
        ),
        ("burgers-shock", {"boundary.x": "far-field"}, "for the Euler equations"),
        ("burgers-shock", STICKY, "for the Euler equations"),
        ("burgers-shock", {"gravity.acceleration": 1}, "for the Euler equations"),
        ("burgers-shock", {"equation.tracers": ["dye"]}, "for the Euler equations"),
        ("burgers-shock", {"source.energy": 1}, "source.energy: unknown key"),
        ("burgers-shock", {"boundary.x": {"kind": "outflow", "pressure": 1}}, "for the Euler"),
        ("sod", {"equation.gas_constant": 0}, "greater than 0"),
        ("sod", {"equation.tracers": ["density"]}, "density already means something else"),
        ("sod", {"equation.tracers": ["temperature"]}, "already means"),
        ("sod", {"equation.tracers": ["energy"]}, "already means"),
        ("sod", {"equation.tracers": ["split"]}, "already means"),
        ("sod", {"equation.tracers": ["dye", "Dye"]}, "already means"),
        ("sod", {"equation.tracers": ["a/b"]}, "is no name"),
        ("sod", {"equation.tracers": [f"c{n}" for n in range(9)]}, "at most 8"),
        ("sod", {"initial.dye": 1}, "initial.dye: unknown key"),
        ("sod", {"source.density": 1}, "source.density: not one of this case's variables: mass"),
        ("sod", {"source.energy": "vorticity"}, "unknown name 'vorticity'"),
        ("sod", {"sponge.rate": -1}, "at least 0"),
        ("sod", {"sponge.rate": "density"}, "cannot be used here"),
        ("sod", {"sponge": {"rate": 1, "state": {"density": 1}}}, "state.pressure: missing"),
        ("sod", {"sponge.rate": 1, "initial.file": "a.h5"}, "sponge.state: missing"),
        ("sod", {"boundary.x": "no-slip"}, "no-slip wall needs a [viscosity]"),
        ("sod", {"boundary.x": "no-slip", "viscosity.dynamic": 0}, "needs a [viscosity] above 0"),
        ("sod", {**STICKY, "boundary.x": {"kind": "no-slip", "velocity_x": 1}}, "slide along"),
        ("sod", {**STICKY, "boundary.x": {"kind": "no-slip", "velocity_y": 1}}, "no velocity_y"),
        ("sod", {**STICKY, "boundary.x": {"kind": "no-slip", "temperature": 0}}, "greater than"),
        ("sod", {"boundary.x": {"kind": "outflow", "pressure": -1}}, "greater than 0"),
        ("sod", {"boundary.x": {"kind": "wall", "temperature": 1}}, "unknown key"),
        ("sod", {"boundary.x": {"kind": "noslop"}}, "did you mean"),
        ("sod", {"gravity.acceleration": [0, -1]}, "one entry per axis"),
        ("sod", {"gravity.acceleration": "sin(t)"}, "cannot depend on t"),
        ("implosion", atmosphere("exp(-y)", "exp(y)"), "not an equilibrium: from y ="),
        ("implosion", atmosphere("exp(-y)", "exp(-1.002 * y)"), "not an equilibrium"),
        ("implosion", atmosphere("1e-9", "1e-9 * (2 - y + (y > 0.1))"), "not an equilibrium"),
        ("implosion", atmosphere(1, "2 - y + 0.01 * x"), "not an equilibrium: from x ="),
        ("kh256", atmosphere(1, "2 - y"), "this axis is periodic"),
    ],
)
def test_nonsense_is_refused_by_name(name, overrides, cause, faults):
    message = faults(name, overrides)
    assert cause in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("implosion", atmosphere("1 + (y > 0.1)", "3 - y - max(0, y - 0.1)")),
        ("implosion", atmosphere("exp(-200 * y)", "exp(-200 * y) / 200")),
        ("implosion", atmosphere(1, "1e12 - y")),
        ("kh256", atmosphere(1, "9 + cos(2 * pi * y)", [0, "-2 * pi * sin(2 * pi * y)"])),
    ],
)
def test_an_equilibrium_may_have_jumps_and_any_scale(name, overrides):
    assert load_case(name, overrides).parts["gravity"].equilibrium


def test_a_case_with_everything_survives_storing_and_sending():
    case = everything([4, 4, 4])
    assert parse_case(case.to_toml()) == pickle.loads(pickle.dumps(case)) == case
    assert case.fields[-2:] == ("dye", "ash")
    assert case.parts["sponge"].state.formulas == case.initial.formulas


@pytest.mark.parametrize(
    ("word", "kind"),
    [("slip", "reflecting"), ("Free_Slip", "reflecting"), ("no slip", "no-slip")],
)
def test_slip_is_never_taken_for_no_slip(word, kind):
    assert load_case("sod", {**STICKY, "boundary.x": word}).boundary.kind(0, 0) == kind
