# Roe's average of two cells of a gas, and the waves into which it splits a difference.
#
# A wave's amplitude is relative to the density (a shear wave's, to ρ a), and so has no unit.

cdef enum Trend:
    # The waves from which an atmosphere at rest is taken out: those that are damped at rest.
    NO_WAVE
    SOUND_WAVES
    ALL_WAVES


cdef struct Roe:
    lanes density
    Vector velocity
    lanes sound
    lanes compliance  # 1 / (ρ a²)
    Trend trend


cdef struct RoeBatch:
    double density[BATCH]
    double velocity[3][BATCH]
    double sound[BATCH]
    double compliance[BATCH]


cdef inline void store_roe(RoeBatch* batch, Axes axes, int j, Roe roe) noexcept nogil:
    store(&batch.density[j], roe.density)
    store_vector(batch.velocity, axes, j, roe.velocity)
    store(&batch.sound[j], roe.sound)
    store(&batch.compliance[j], roe.compliance)


cdef inline Roe load_roe(const RoeBatch* batch, Axes axes, int j, Trend trend) noexcept nogil:
    cdef Roe roe
    roe.density = load(&batch.density[j])
    roe.velocity = load_vector(batch.velocity, axes, j)
    roe.sound = load(&batch.sound[j])
    roe.compliance = load(&batch.compliance[j])
    roe.trend = trend
    return roe


cdef inline Roe roe_average(
    Gas gas, const double* left, const double* right, Axes axes, int i
) noexcept nogil:
    cdef lanes root_left = get(left, ROOT_DENSITY, i), root_right = get(right, ROOT_DENSITY, i)
    cdef lanes density = root_left * root_right, inverse = 1 / (root_left + root_right)
    cdef lanes lean = 0.5 * (root_right - root_left) * inverse  # from the plain mean
    cdef Vector change = vector_rise(left, right, VELOCITY, axes, i)
    # (γ - 1)(H - |u|²/2) as a sum of positive terms, which stays exact in a cold, fast gas.
    cdef lanes square = inverse * (
        gas.gamma * sum_of_products(
            root_left, get(left, TEMPERATURE, i), root_right, get(right, TEMPERATURE, i)
        )
        + 0.5 * (gas.gamma - 1) * density * inverse * dot(axes, change, change)
    )
    cdef Roe roe
    roe.density = density
    roe.velocity = vector_plus(vector_mean(left, right, VELOCITY, axes, i), lean, change)
    roe.sound = root(square)
    roe.compliance = 1 / (density * square)
    return roe


cdef inline lanes pressure_rise(
    const double* left, const double* right, Axes axes, int i, bint beyond_rest
) noexcept nogil:
    cdef lanes change = rise(left, right, PRESSURE, i)
    return change + get(left, HEAD + axes.normal, i) if beyond_rest else change


cdef inline lanes wave_rise(
    Roe roe, const double* left, const double* right, Axes axes, int wave, int i
) noexcept nogil:
    """The difference of a characteristic variable. Times `wave_scale`, it is the amplitude."""
    cdef bint beyond_rest = roe.trend >= (SOUND_WAVES if is_sound(wave) else ALL_WAVES)
    cdef lanes pressure = pressure_rise(left, right, axes, i, beyond_rest), density
    cdef Vector velocity = vector_rise(left, right, VELOCITY, axes, i)
    cdef lanes impulse = rounded(roe.density * roe.sound * velocity.normal)
    if is_sound(wave):
        return pressure - impulse if wave == SLOW else pressure + impulse
    if wave == CONTACT:
        density = rise(left, right, MASS, i)
        if beyond_rest:
            density += 2 * mean(left, right, BETA, i) * get(left, HEAD + axes.normal, i)
        return density - rounded(roe.compliance * roe.density * pressure)
    return velocity.first if wave == SHEAR else velocity.second


cdef inline lanes wave_scale(Roe roe, int wave) noexcept nogil:
    if is_sound(wave):
        return 0.5 * roe.compliance
    return roe.compliance * roe.sound * (roe.sound if wave == CONTACT else roe.density)


cdef inline lanes wave_amplitude(
    Roe roe, const Faces* faces, Axes axes, int wave, int cell, int i
) noexcept nogil:
    """Between a cell of the stencil and the next."""
    return wave_scale(roe, wave) * wave_rise(
        roe, faces.cell[cell], faces.cell[cell + 1], axes, wave, i
    )


cdef inline Conserved sum_of_waves(
    Gas gas, Roe roe, Axes axes, const lanes* amplitude
) noexcept nogil:
    """The change of the conserved variables, over the density."""
    cdef lanes acoustic = amplitude[SLOW] + amplitude[FAST], mass = acoustic + amplitude[CONTACT]
    cdef Vector u = roe.velocity
    cdef Vector kick = scaled(
        Vector(amplitude[FAST] - amplitude[SLOW], amplitude[SHEAR], amplitude[SHEAR + 1]), roe.sound
    )
    return conserved(
        mass,
        vector_plus(kick, mass, u),
        0.5 * dot(axes, u, u) * mass + gas.heat_capacity * roe.sound * roe.sound * acoustic
        + dot(axes, u, kick),
    )


cdef inline bint is_sound(int wave) noexcept nogil:
    return wave == SLOW or wave == FAST


cdef inline lanes wave_speed(Roe roe, int wave) noexcept nogil:
    if wave == SLOW:
        return roe.velocity.normal - roe.sound
    return roe.velocity.normal + roe.sound if wave == FAST else roe.velocity.normal
