# Fluxes between two cells of a gas that conserve entropy.

cdef struct Fraction:
    lanes numerator
    lanes denominator


cdef struct Means:
    lanes density  # logarithmic; of a mixture's moles
    lanes inverse_beta  # of the logarithmic mean: twice a temperature
    lanes pressure  # ρ̄ / 2β̄
    Vector velocity
    lanes kinetic


cdef inline Fraction logarithmic_mean(lanes a, lanes b, lanes log_ratio) noexcept nogil:
    """(b - a) / ln(b/a). For close values, the series of (a + b) tanh(d/2) / d in d = ln(b/a)."""
    cdef lanes square = log_ratio * log_ratio
    cdef mask close = less(square, 0.16 if SINGLE else 4e-4)
    cdef lanes series = 0.5 + square * (-1.0 / 24 + square * (1.0 / 240 - square * (17.0 / 40320)))
    return Fraction(pick(close, (a + b) * series, b - a), pick(close, 1, log_ratio))


cdef inline lanes pair_moles(
    bint mixed, const real* left, const real* right, int i
) noexcept nogil:
    cdef int row = moles_row(mixed)
    cdef Fraction moles = logarithmic_mean(
        get(left, row, i), get(right, row, i), rise(left, right, LOG_DENSITY, i)
    )
    return moles.numerator / moles.denominator


cdef inline lanes pair_density(
    bint mixed, const real* left, const real* right, int i
) noexcept nogil:
    """ρ̂: times the mean velocity, it is the two-point flux of mass."""
    cdef lanes moles = pair_moles(mixed, left, right, i)
    return moles * mean(left, right, MOLAR_MASS, i) if mixed else moles


cdef inline Means means(const real* left, const real* right, Axes axes, int i) noexcept nogil:
    cdef lanes density = pair_moles(axes.mixed, left, right, i)
    cdef Fraction beta = logarithmic_mean(
        get(left, BETA, i), get(right, BETA, i), rise(left, right, LOG_BETA, i)
    )
    cdef Means average
    average.density = density
    average.inverse_beta = beta.denominator / beta.numerator
    average.pressure = mean(left, right, MASS, i) / (get(left, BETA, i) + get(right, BETA, i))
    average.velocity = vector_mean(left, right, VELOCITY, axes, i)
    average.kinetic = mean(left, right, KINETIC, i)
    return average


cdef inline Conserved kepec_flux(Gas gas, Means mean, Axes axes) noexcept nogil:
    """Chandrashekar's flux (2013), which also preserves kinetic energy."""
    cdef Vector u = mean.velocity
    cdef Conserved flux
    flux.moles = flux.capacity = splat(0)
    flux.mass = mean.density * u.normal
    flux.momentum = scaled(u, flux.mass)
    flux.momentum.normal = mean.pressure + u.normal * flux.mass
    flux.energy = (
        (specific_energy(heats_of(gas), 0.5 * mean.inverse_beta) - mean.kinetic) * flux.mass
        + u.normal * flux.momentum.normal
        + tangential_dot(axes, u, flux.momentum)
    )
    return flux


cdef inline Conserved ranocha_flux(
    Gas gas, const real* left, const real* right, Axes axes, int i, lanes weight
) noexcept nogil:
    """Ranocha's flux (2018) times a weight. It also keeps the pressure of a moving contact.

    In a mixture, the flux of moles carries the mass and the heat capacity.
    """
    cdef Means average = means(left, right, axes, i)
    cdef Vector u_left = get_vector(left, VELOCITY, axes, i)
    cdef Vector u_right = get_vector(right, VELOCITY, axes, i)
    cdef Vector u_sum = vector_plus(u_left, splat(1), u_right)
    cdef lanes p_left = get(left, PRESSURE, i), p_right = get(right, PRESSURE, i)
    cdef lanes half = 0.5 * weight, speeds = dot(axes, u_left, u_right), carried
    cdef Conserved flux
    flux.mass = flux.moles = flux.capacity = half * average.density * u_sum.normal
    if axes.mixed:
        flux.mass *= mean(left, right, MOLAR_MASS, i)
        flux.capacity *= mean(left, right, MOLAR_CAPACITY, i)
        carried = 0.5 * (flux.mass * speeds + flux.capacity * average.inverse_beta)
    else:
        carried = 0.5 * flux.mass * (speeds + specific_energy(heats_of(gas), average.inverse_beta))
    flux.momentum = scaled(u_sum, 0.5 * flux.mass)
    flux.momentum.normal += rounded(half * (p_left + p_right))
    flux.energy = carried + rounded(
        half * sum_of_products(p_left, u_right.normal, p_right, u_left.normal)
    )
    return flux
