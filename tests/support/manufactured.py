"""The method of manufactured solutions, by SymPy."""

import sympy

GAMMA = 1.4


def manufactured(dimensions, viscosity, hoops=0):
    """Smooth fields, and the sources that make them solve the equations with every term on.

    With `hoops`, the last axis is a radius, and the fields are those of a slip wall at 0 and at 1.
    """
    t, axes = sympy.Symbol("t"), sympy.symbols("x y z")[:dimensions]

    r = axes[-1]

    def wave(mean, size, shift):
        if hoops:
            phase = 2 * sympy.pi * sum(axes[:-1]) + shift + (shift - 2) * t
            if shift == 2 + dimensions:  # the radial velocity
                return size * sympy.sin(sympy.pi * r) * sympy.cos(phase)
            return mean + size * sympy.cos(sympy.pi * r) * sympy.sin(phase)
        phase = sum((-1) ** (shift * n) * axis for n, axis in enumerate(axes))
        return mean + size * sympy.sin(2 * sympy.pi * phase + shift + (shift - 2) * t)

    def divergence(flux):
        planar = sum(sympy.diff(part, axis) for part, axis in zip(flux, axes, strict=True))
        return planar + hoops * flux[-1] / r

    rho, p, dye = wave(2, 0.2, 0), wave(3, 0.3, 1), wave(0.5, 0.2, 6)
    u = sympy.Matrix([wave(0.4, 0.2, 3 + n) for n in range(dimensions)])
    g = sympy.Matrix([sympy.cos(2 * sympy.pi * axis) - 0.5 for axis in axes])
    if hoops:
        g[-1] = -sympy.sin(sympy.pi * r)
    gas_constant, prandtl, schmidt = 2, 0.6, 0.8
    temperature = p / (rho * gas_constant)
    if "kinematic" in viscosity:
        mu = viscosity["kinematic"] * rho
    elif "power_law" in viscosity:
        mu = viscosity["dynamic"] * (temperature / 0.5) ** 0.7
    else:
        mu = viscosity["dynamic"] * (temperature / 0.5) ** 1.5 * (0.5 + 0.2) / (temperature + 0.2)
    gradient, one = u.jacobian(axes), sympy.eye(dimensions)
    stress = mu * (gradient + gradient.T - one * divergence(u) * 2 / 3)
    conductivity = mu * GAMMA * gas_constant / (GAMMA - 1) / prandtl
    heat, diffusion = (sympy.Matrix([f]).jacobian(axes).T for f in (temperature, dye))
    energy = p / (GAMMA - 1) + rho * u.dot(u) / 2
    momentum_flux = rho * u * u.T + p * one - stress
    # Each variable, its flux, gravity's part, and its value in the sponge's state.
    laws = {
        "mass": (rho, rho * u, 0, 1),
        "energy": (energy, (energy + p) * u - stress * u - conductivity * heat, rho * u.dot(g), 5),
        "dye": (rho * dye, rho * dye * u - mu / schmidt * diffusion, 0, 0),
    }
    for n, axis in enumerate(axes):
        laws[f"momentum_{axis}"] = (rho * u[n], momentum_flux[n, :], rho * g[n], 0)
    rate = 1 + (sympy.cos if hoops else sympy.sin)(2 * sympy.pi * axes[0])
    sources = [
        sympy.diff(amount, t) + divergence(flux) - gravity - rate * (target - amount)
        for amount, flux, gravity, target in laws.values()
    ]
    sources[-1] -= hoops * (p - mu * (2 * u[-1] / r - divergence(u) * 2 / 3)) / r
    # A source that takes the fields: it vanishes on the solution alone.
    sources[1] += 3 * (temperature - sympy.Symbol("temperature"))
    shared, sources = sympy.cse(sources, sympy.numbered_symbols("s"))
    fields = {"density": rho, "pressure": p, "dye": dye}
    fields |= {f"velocity_{axis}": u[n] for n, axis in enumerate(axes)}
    fields = {name: str(formula) for name, formula in fields.items()}
    return {
        "equation": {"kind": "euler", "gas_constant": gas_constant, "tracers": ["dye"]},
        "parameters": {str(name): str(formula) for name, formula in shared},
        "initial": fields,
        "exact": fields,
        "viscosity": {**viscosity, "prandtl": prandtl, "schmidt": schmidt},
        "gravity": {"acceleration": [str(part) for part in g]},
        "sponge": {"rate": str(rate), "state": {"density": 1, "pressure": 2}},
        "source": dict(zip(laws, map(str, sources), strict=True)),
    }
