# Roe's average of two cells of a gas, and the waves into which it splits a difference.
#
# A wave's amplitude is relative to the density (a shear wave's, to ρ a), and so has no unit.

cdef enum Trend:
    # The waves from which an atmosphere at rest is taken out: those that are damped at rest.
    NO_WAVE
    SOUND_WAVES
    ALL_WAVES


# In single precision a² is at least this share of the kinetic energy. In colder gas, the energy's
# last bit would count as large waves of sound and density, which limiting keeps from cancelling.
cdef const real COLDEST = 1e-4


cdef struct Roe:
    lanes density
    Vector velocity
    lanes sound
    lanes compliance  # 1 / (ρ a²)
    Trend trend
    bint mixed
    lanes guard  # with a trend, the share of the atmosphere that is taken out
    # Of a mixture alone.
    Heats heats
    lanes gas_constant  # B / ρ
    lanes molar_mass  # ρ / B


cdef inline Roe roe_at(const Roe* batch, int j, bint mixed, Trend trend) noexcept nogil:
    """Of a batch's faces from j on. The last two are set here, where they are constants."""
    cdef Roe roe = batch[j // LANES]
    roe.mixed, roe.trend = mixed, trend
    return roe


cdef inline Heats heats_at(Gas gas, Roe roe) noexcept nogil:
    return roe.heats if roe.mixed else heats_of(gas)


cdef inline void average_mixture(
    Roe* roe, const real* left, const real* right, int i
) noexcept nogil:
    """From Roe's averages of B/ρ and A/ρ, which are `moles` and `capacity` over `weight`."""
    cdef lanes root_left = get(left, ROOT_DENSITY, i), root_right = get(right, ROOT_DENSITY, i)
    cdef lanes moles = sum_of_products(
        root_right, get(left, MOLES, i), root_left, get(right, MOLES, i)
    )
    cdef lanes capacity = sum_of_products(
        root_right, get(left, HEAT_CAPACITY, i), root_left, get(right, HEAT_CAPACITY, i)
    )
    cdef lanes weight = roe.density * (root_left + root_right), per_both = 1 / (moles * capacity)
    roe.gas_constant, roe.molar_mass = moles / weight, weight * (capacity * per_both)
    roe.heats = Heats(1 + moles * (moles * per_both), capacity * (capacity * per_both))


cdef inline Roe roe_average(
    Gas gas, const real* left, const real* right, Axes axes, int i
) noexcept nogil:
    cdef lanes root_left = get(left, ROOT_DENSITY, i), root_right = get(right, ROOT_DENSITY, i)
    cdef lanes density = root_left * root_right, inverse = 1 / (root_left + root_right)
    cdef lanes lean = 0.5 * (root_right - root_left) * inverse  # from the plain mean
    cdef Vector change = vector_rise(left, right, VELOCITY, axes, i)
    cdef int work = flow_work_row(axes.mixed)
    cdef lanes temperatures = sum_of_products(
        root_left, get(left, work, i), root_right, get(right, work, i)
    )
    cdef lanes slip = dot(axes, change, change)
    cdef Roe roe
    roe.density, roe.mixed, roe.trend, roe.guard = density, axes.mixed, NO_WAVE, splat(1)
    if axes.mixed:
        average_mixture(&roe, left, right, i)
    cdef lanes square = roe_sound_squared(heats_at(gas, roe), density, inverse, temperatures, slip)
    roe.velocity = vector_plus(vector_mean(left, right, VELOCITY, axes, i), lean, change)
    if SINGLE:
        square = larger(square, COLDEST * mean(left, right, KINETIC, i))
    roe.sound = root(square)
    roe.compliance = 1 / (density * square)
    return roe


cdef void guard_stencils(
    Roe* batch, const Faces* faces, int start, int size, int ghosts
) noexcept nogil:
    """One κ for a whole stencil. Each face's own would follow a ripple, and feed it."""
    cdef lanes guard
    cdef int j, cell
    for j in range(0, size, LANES):
        guard = splat(1)
        for cell in range(RIGHT - ghosts, LEFT + ghosts):
            guard = smaller(guard, get(faces.cell[cell], GUARD + faces.axis, start + j))
        batch[j // LANES].guard = guard


cdef inline lanes head_above(Roe roe, const real* cell, Axes axes, int i) noexcept nogil:
    return rounded(roe.guard * get(cell, HEAD + axes.normal, i))


cdef inline lanes pressure_rise(
    Roe roe, const real* left, const real* right, Axes axes, int i, bint beyond_rest
) noexcept nogil:
    cdef lanes change = rise(left, right, PRESSURE, i)
    return change + head_above(roe, left, axes, i) if beyond_rest else change


cdef inline lanes wave_rise(
    Roe roe, const real* left, const real* right, Axes axes, int wave, int i
) noexcept nogil:
    """The difference of a characteristic variable. Times `wave_scale`, it is the amplitude."""
    cdef bint beyond_rest = roe.trend >= (SOUND_WAVES if is_sound(wave) else ALL_WAVES)
    cdef lanes pressure = pressure_rise(roe, left, right, axes, i, beyond_rest), density, sonic
    cdef Vector velocity = vector_rise(left, right, VELOCITY, axes, i)
    cdef lanes impulse = rounded(roe.density * roe.sound * velocity.normal)
    if is_sound(wave):
        return pressure - impulse if wave == SLOW else pressure + impulse
    if wave == CONTACT:
        # A mixture's is a change of temperature. One of composition is no wave here.
        density = rise(left, right, moles_row(roe.mixed), i)
        if beyond_rest:
            density += 2 * mean(left, right, BETA, i) * head_above(roe, left, axes, i)
        sonic = roe.compliance * roe.density
        return density - rounded((sonic * roe.gas_constant if roe.mixed else sonic) * pressure)
    return velocity.first if wave == SHEAR else velocity.second


cdef inline lanes wave_scale(Roe roe, int wave) noexcept nogil:
    if is_sound(wave):
        return 0.5 * roe.compliance
    if wave == CONTACT and roe.mixed:
        return roe.compliance * roe.sound * roe.sound * roe.molar_mass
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
    cdef Heats heats = heats_at(gas, roe)
    cdef Conserved change = conserved(
        mass,
        vector_plus(kick, mass, u),
        0.5 * dot(axes, u, u) * mass + enthalpy(heats, roe.sound) * acoustic + dot(axes, u, kick),
    )
    if not roe.mixed:
        return change
    return with_moles(change, roe.gas_constant * mass, heats.capacity * (roe.gas_constant * mass))


cdef inline bint is_sound(int wave) noexcept nogil:
    return wave == SLOW or wave == FAST


cdef inline lanes wave_speed(Roe roe, int wave) noexcept nogil:
    if wave == SLOW:
        return roe.velocity.normal - roe.sound
    return roe.velocity.normal + roe.sound if wave == FAST else roe.velocity.normal


# The strength J with which the adaptive flux damps each of Roe's waves, from the reconstruction.
# Face i of a row is face j of its batch, and its wave w is entry w * size + j of the stencils.

cdef const real COLLIDING = 0.1  # cells that approach at this Mach number are in a shock
cdef const real FAINT_SOUND = 1e-4  # below this amplitude, a change of velocity counts as sound
cdef const real LEAST_SOUND = 0.05  # the share of the damping that a vortex keeps
cdef const real CURRENTS = 2e-5  # the Mach number of those that may stand in an atmosphere
# Between these ratios of two cells' densities and temperatures, upwinding becomes complete.
# What is left of the central flux would otherwise drain the light cell.
cdef const real DENSE = 12
cdef const real SOLID = 50


cdef inline lanes completed(bint mixed, lanes share, const Faces* faces, int i) noexcept nogil:
    """Raise a share of upwinding to 1 at a very dense interface, but not at a vacuum's edge."""
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes contrast = smaller(
        ratio_of(left, right, moles_row(mixed), i), ratio_of(left, right, BETA, i)
    )
    if mixed:
        contrast = larger(contrast, smaller(
            ratio_of(left, right, MASS, i), ratio_of(left, right, FLOW_WORK, i)
        ))
    return 1 - (1 - share) * falling(contrast, DENSE, SOLID)


cdef inline lanes ratio_of(const real* a, const real* b, int quantity, int i) noexcept nogil:
    cdef lanes first = get(a, quantity, i), second = get(b, quantity, i)
    return larger(first, second) / smaller(first, second)


cdef inline lanes thinning(const real* a, const real* b, int i) noexcept nogil:
    """Large towards a vacuum, where both the density and the pressure fall away."""
    return smaller(ratio_of(a, b, MASS, i), ratio_of(a, b, PRESSURE, i))


cdef inline lanes wave_viscosity(
    const EulerScheme* scheme, const Faces* faces, Roe roe, int wave, int i
) noexcept nogil:
    """Λ. Sound waves get more than |λ|, which keeps a rarefaction from standing as a shock."""
    cdef lanes viscosity = magnitude(wave_speed(roe, wave)), change
    if scheme.rusanov:
        viscosity = magnitude(roe.velocity.normal) + roe.sound
    if is_sound(wave):
        change = rise(faces.cell[LEFT], faces.cell[RIGHT], VELOCITY + faces.axis, i)
        viscosity += rounded(
            SONIC_VISCOSITY * nonlinearity(heats_at(scheme.gas, roe)) * magnitude(change)
        )
    return viscosity


cdef struct Eddy:
    # The part of the normal velocity's changes that the pressure does not show to be sound.
    lanes share
    lanes speed


cdef inline lanes compression_at(const Faces* faces, Roe roe, Axes axes, int i) noexcept nogil:
    """P: the variation of the pressure over the four middle cells, as an amplitude."""
    cdef lanes pressure[3]
    cdef const real* const* cell = &faces.cell[LEFT - 1]
    cdef int k
    for k in range(3):
        pressure[k] = pressure_rise(roe, cell[k], cell[k + 1], axes, i, roe.trend != NO_WAVE)
    return roe.compliance * variation(pressure)


cdef inline lanes velocity_variation(const Faces* faces, int axis, int i) noexcept nogil:
    cdef lanes velocity[3]
    cdef int k
    for k in range(3):
        velocity[k] = rise(faces.cell[LEFT - 1 + k], faces.cell[LEFT + k], VELOCITY + axis, i)
    return variation(velocity)


cdef inline Eddy eddy_at(const Faces* faces, Roe roe, Axes axes, int i) noexcept nogil:
    cdef const real* const* cell = &faces.cell[LEFT - 1]
    cdef lanes compression = compression_at(faces, roe, axes, i)
    cdef lanes stirring = velocity_variation(faces, axes.normal, i)
    cdef lanes mach = wave_scale(roe, SHEAR) * stirring
    cdef lanes sound = larger((2 * compression + FAINT_SOUND) / (mach + FAINT_SOUND), 2 * mach)
    cdef Eddy eddy
    cdef mask inside
    eddy.share = 1 - clamped(sound, splat(LEAST_SOUND), splat(1))
    eddy.speed = eddy.share * stirring
    if roe.trend != NO_WAVE:
        # Not beside an open side: a plain outflow needs the limiter to stay stable.
        inside = climbs(cell[0], cell[1], axes.normal, i) & climbs(cell[2], cell[3], axes.normal, i)
        eddy.speed += pick(inside, CURRENTS * roe.sound, 0)
    return eddy


cdef inline lanes variation(const lanes* d) noexcept nogil:
    return (magnitude(d[0]) + magnitude(d[2])) + magnitude(d[1])


cdef inline void spare_eddy(Eddy eddy, lanes* strength) noexcept nogil:
    """The difference of the sound waves' strengths is all that damps the normal velocity."""
    cdef lanes spared = rounded(0.5 * eddy.share * (strength[FAST] - strength[SLOW]))
    strength[FAST] -= spared
    strength[SLOW] += spared


cdef inline lanes wave_strength(
    Rule rule, const EulerScheme* scheme, const Faces* faces, Roe roe, Eddy eddy, Axes axes,
    int wave, int i,
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef lanes speed = wave_speed(roe, wave)
    # Limited as if it were sound, an eddy would amplify round-off at the speed of sound.
    cdef lanes slack = roe.density * roe.sound * eddy.speed if is_sound(wave) else splat(0)
    cdef int cell
    for cell in range(SPAN - 1):
        d[cell] = wave_rise(roe, faces.cell[cell], faces.cell[cell + 1], axes, wave, i)
    if is_sound(wave) or scheme.rusanov:
        return wave_scale(roe, wave) * rule_strength(
            rule, d, weights_at(faces, i), speed, wave_viscosity(scheme, faces, roe, wave, i), slack
        )
    return wave_scale(roe, wave) * upwind_strength(rule, d, weights_at(faces, i), speed)


cdef inline void rule_strengths(
    Rule rule, const EulerScheme* scheme, const Faces* faces, Roe roe, Eddy eddy, Axes axes, int i,
    lanes* strength,
) noexcept nogil:
    # Written out, since the compiler would leave so long a loop rolled up.
    strength[SLOW] = wave_strength(rule, scheme, faces, roe, eddy, axes, SLOW, i)
    strength[FAST] = wave_strength(rule, scheme, faces, roe, eddy, axes, FAST, i)
    strength[CONTACT] = wave_strength(rule, scheme, faces, roe, eddy, axes, CONTACT, i)
    strength[SHEAR] = wave_strength(rule, scheme, faces, roe, eddy, axes, SHEAR, i)
    strength[SHEAR + 1] = wave_strength(rule, scheme, faces, roe, eddy, axes, SHEAR + 1, i)


cdef inline void project_waves(
    int dimensions, bint mixed, Stencils* stencils, const Roe* batch, const Faces* faces,
    int start, int size, bint narrow, Trend trend,
) noexcept nogil:
    """Fill the stencils with the waves. Their centres stay zero, so that no frame is preferred."""
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef lanes d[MOST_WAVES][SPAN - 1]
    cdef Roe roe
    cdef int j, wave, cell
    for j in range(0, size, LANES):
        roe = roe_at(batch, j, mixed, trend)
        for wave in range(2 + dimensions):
            for cell in range(SPAN - 1):
                d[wave][cell] = rounded(wave_amplitude(roe, faces, axes, wave, cell, start + j))
        for wave in range(2 + dimensions):
            store_differences(stencils, wave * size + j, d[wave], narrow)


cdef inline void jump_strengths(
    const EulerScheme* scheme, const Faces* faces, Roe roe, Axes axes, int i, int j, int size,
    lanes* strength,
) noexcept nogil:
    """J from sign-preserving jumps, which turn towards first order where the flow is rough.

    In a shock all waves do so alike. Elsewhere the contact takes the sound waves' share, since
    a rough contact must not undershoot and a rough rarefaction must not be smeared.
    """
    cdef lanes rough = FIRST_ORDER * (1 - smoothness_between(faces, LEFT, i)), mach, shift, share
    cdef int wave
    for wave in range(MOST_WAVES):
        strength[wave] = load(&scheme.stencils.jump[wave * size + j])
    if anywhere(less(0, rough)):
        mach = wave_scale(roe, SHEAR) * rise(
            faces.cell[LEFT], faces.cell[RIGHT], VELOCITY + faces.axis, i
        )
        shift = rounded(rough * falling(-mach, 0, COLLIDING))
        for wave in range(2 + axes.dimensions):
            share = rough + shift if wave == CONTACT else rough if wave >= SHEAR else rough - shift
            share = completed(axes.mixed, share, faces, i)
            strength[wave] = pick(
                less(0, rough), blended_jump(scheme.stencils, wave * size + j, share),
                strength[wave],
            )
    for wave in range(MOST_WAVES):
        strength[wave] = rounded(strength[wave] * wave_viscosity(scheme, faces, roe, wave, i))


cdef inline void damp_at_shocks(
    const EulerScheme* scheme, const Faces* faces, Roe roe, Axes axes, int i, lanes* strength
) noexcept nogil:
    """Turn towards first-order Rusanov: the waves that feed a carbuncle, or with the sensor all."""
    cdef lanes squeeze = compression_across(faces, axes, i)
    if not (scheme.shock_sensor or anywhere(less(NO_COMPRESSION, squeeze))):
        return
    cdef lanes along = 1 - falling(squeeze, NO_COMPRESSION, 7)
    cdef lanes sensor = shock_sensor(faces, axes, i) if scheme.shock_sensor else splat(0)
    cdef lanes fastest = magnitude(roe.velocity.normal) + roe.sound, phi
    cdef int wave
    for wave in range(2 + axes.dimensions):
        phi = sensor if is_sound(wave) else larger(sensor, along)
        strength[wave] = pick(less(0, phi), strength[wave] + phi * (
            fastest * wave_amplitude(roe, faces, axes, wave, LEFT, i) - strength[wave]
        ), strength[wave])
