# The equation of state, p = (γ - 1) ρe. Only the mixture also knows γ. A temperature is p / ρ.

cdef struct Gas:
    real gamma
    real inverse_gamma
    real grueneisen  # γ - 1, of which a rounded γ near one would keep few digits
    real heat_capacity  # c_v = 1 / (γ - 1)
    real contact_over_acoustic  # the ratio of two eigenvectors' scales
    const Mixture* mixture  # of which this gas is the first, or NULL


cdef struct Heats:
    # Of each cell or face by itself, since they vary in a mixture.
    lanes gamma
    lanes capacity  # 1 / (γ - 1)


cdef inline Gas ideal_gas(double gamma, const Mixture* mixture) noexcept nogil:
    return Gas(gamma, 1 / gamma, gamma - 1, 1 / (gamma - 1), sqrt(2 * (gamma - 1)), mixture)


cdef inline const Mixture* mixture_of(Gas gas) noexcept nogil:
    return gas.mixture


cdef inline bint is_mixed(Gas gas) noexcept nogil:
    return gas.mixture != NULL


cdef inline Heats heats_of(Gas gas) noexcept nogil:
    return Heats(splat(gas.gamma), splat(gas.heat_capacity))


cdef inline Heats heats_with(lanes molar_capacity) noexcept nogil:
    return Heats(1 + 1 / molar_capacity, molar_capacity)


cdef inline real isobaric_heat(Gas gas) noexcept nogil:
    return gas.gamma * gas.heat_capacity


cdef inline lanes nonlinearity(Heats gas) noexcept nogil:
    """The fundamental derivative: what a sound wave's speed gains with the gas's own."""
    return 0.5 * (gas.gamma + 1)


cdef inline lanes pressure_of(Gas gas, lanes internal_energy) noexcept nogil:
    return gas.grueneisen * internal_energy


cdef inline lanes share_of_internal_energy(Heats gas, real share, lanes pressure) noexcept nogil:
    return share * gas.capacity * pressure


cdef inline lanes specific_energy(Heats gas, lanes temperature) noexcept nogil:
    return gas.capacity * temperature


cdef inline lanes enthalpy(Heats gas, lanes sound) noexcept nogil:
    return gas.capacity * sound * sound


cdef inline lanes sound_speed(Heats gas, lanes density, lanes pressure) noexcept nogil:
    return root(gas.gamma * pressure / density)


cdef inline lanes sound_speed_at(Gas gas, lanes temperature) noexcept nogil:
    return root(gas.gamma * temperature)


cdef inline lanes pressure_on_wall(
    Heats gas, lanes density, lanes pressure, lanes approach
) noexcept nogil:
    """Behind the shock or the rarefaction that stops a gas which moves towards a wall."""
    cdef lanes sound = sound_speed(gas, density, pressure)
    cdef lanes excess = 0.5 * nonlinearity(gas) * approach
    cdef lanes slowing = larger(1 + 0.5 * (gas.gamma - 1) * approach / sound, TINY)
    return pick(
        less(0, approach),
        pressure + density * approach * (excess + root(excess * excess + sound * sound)),
        pressure * exponential(2 * (gas.gamma * gas.capacity) * logarithm(slowing)),
    )


cdef inline lanes roe_sound_squared(
    Heats gas, lanes density, lanes inverse, lanes temperatures, lanes slip
) noexcept nogil:
    """(γ - 1)(H - |u|²/2) as a sum of positive terms, which stays exact in a cold, fast gas.

    Of the two cells, `inverse` is 1 / Σ √ρ, `temperatures` Σ √ρ p/ρ, and `slip` |Δu|².
    """
    return inverse * (gas.gamma * temperatures + 0.5 * (gas.gamma - 1) * density * inverse * slip)


cdef inline lanes entropy_density(Gas gas, lanes density, lanes pressure) noexcept nogil:
    """-ρs / (γ - 1), the convex entropy, with s = ln p - γ ln ρ."""
    cdef lanes entropy = logarithm(pressure) - gas.gamma * logarithm(density)
    return -gas.heat_capacity * density * entropy


cdef inline lanes gibbs_over_temperature(Gas gas, lanes log_density, lanes log_beta) noexcept nogil:
    """(γ - s) / (γ - 1): the first entropy variable of a gas at rest."""
    cdef lanes entropy = (1 - gas.gamma) * log_density - log_beta - M_LN2
    return (gas.gamma - entropy) * gas.heat_capacity


cdef inline lanes buoyancy(Heats gas, lanes log_density, lanes log_beta) noexcept nogil:
    """The change of ln(p^(1/γ) / ρ), from those of ln ρ and ln β."""
    return sum_of_products(1 / gas.gamma - 1, log_density, -(1 / gas.gamma), log_beta)


cdef inline lanes acoustic_scale_of(Gas gas, lanes density) noexcept nogil:
    """Of the sound waves' eigenvectors, so that R Rᵀ = ∂U/∂v."""
    return root(0.5 * gas.inverse_gamma * density)


cdef inline lanes contact_scale_of(Gas gas, lanes acoustic_scale) noexcept nogil:
    return gas.contact_over_acoustic * acoustic_scale
