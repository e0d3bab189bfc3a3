"""Cases with viscosity, gravity, sources, sponges and tracers."""

from problems import box

ROUGH = {
    "density": "exp(0.3 * noise(1))",
    "velocity_x": "0.3 * noise(2)",
    "pressure": "exp(0.5 * noise(3))",
}


def fifth_order(cells, boundary="periodic", **overrides):
    """A gas at rest in the unit box, solved with mp5."""
    return box(cells, boundary, **{"scheme__reconstruction": "mp5", **overrides})


def everything(cells, **overrides):
    """Rough gas with every term, two tracers and every kind of side, in 2D or 3D."""
    last, flat = "xyz"[len(cells) - 1], [0] * (len(cells) - 1)
    inflow = {"density": 1, "velocity_x": "0.5 + sin(40 * t)", "pressure": 1, "dye": "y"}
    heated = {"kind": "no-slip", "velocity_x": "0.3 * x + t", "temperature": "0.4 + 0.1 * x"}
    settings = {
        "equation": {"kind": "euler", "gas_constant": 2, "tracers": ["dye", "ash"]},
        "boundary__x": [{**inflow, "wall": "y > 0.7"}, {"kind": "outflow", "pressure": "1 + y"}],
        f"boundary__{last}": [heated, "reflecting"],
        "initial": {**ROUGH, "dye": "noise(4) > 0", "ash": "sin(9 * x)"},
        "viscosity": {"dynamic": 0.004, "sutherland": {"temperature": 0.5, "constant": 0.2}},
        "gravity": {
            "acceleration": [*flat, f"-2 * {last}"],
            "equilibrium": dict.fromkeys(["density", "pressure"], f"exp(-{last}^2)"),
        },
        "source": {"energy": "-0.1 * sqrt(temperature) + 0.01 * divergence", "ash": "dye * cos(t)"},
        "sponge": {"rate": "20 * max(0, x - 0.6)^2"},
    }
    return fifth_order(cells, **(settings | overrides))
