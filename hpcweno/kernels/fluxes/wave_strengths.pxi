# The strength J with which the adaptive flux damps each of Roe's waves, from the reconstruction.
#
# Face i of a row is face j of its batch, and its wave w is entry w * size + j of the stencils.

cdef const double SONIC_GAS_VISCOSITY = 0.1  # Λ - |λ| of a sound wave, over (γ + 1) |Δu|
cdef const double COLLIDING = 0.1  # cells that approach at this Mach number are in a shock
cdef const double FAINT_SOUND = 1e-4  # below this amplitude, a change of velocity counts as sound
cdef const double LEAST_SOUND = 0.05  # the share of the damping that a vortex keeps
cdef const double CURRENTS = 2e-5  # the Mach number of those that may stand in an atmosphere
# Between these ratios of two cells' densities and temperatures, upwinding becomes complete.
# What is left of the central flux would otherwise drain the light cell.
cdef const double DENSE = 12
cdef const double SOLID = 50


cdef inline lanes completed(lanes share, const Faces* faces, int i) noexcept nogil:
    """Raise a share of upwinding to 1 at a very dense interface, but not at a vacuum's edge."""
    cdef lanes contrast = smaller(ratio_across(faces, MASS, i), ratio_across(faces, BETA, i))
    return 1 - (1 - share) * falling(contrast, DENSE, SOLID)


cdef inline lanes ratio_across(const Faces* faces, int quantity, int i) noexcept nogil:
    cdef lanes a = get(faces.cell[LEFT], quantity, i), b = get(faces.cell[RIGHT], quantity, i)
    return larger(a, b) / smaller(a, b)


cdef inline lanes wave_viscosity(
    const EulerScheme* scheme, const Faces* faces, Roe roe, int wave, int i
) noexcept nogil:
    """Λ. Sound waves get more than |λ|, which keeps a rarefaction from standing as a shock."""
    cdef lanes viscosity = magnitude(wave_speed(roe, wave)), change
    if scheme.rusanov:
        viscosity = magnitude(roe.velocity.normal) + roe.sound
    if is_sound(wave):
        change = rise(faces.cell[LEFT], faces.cell[RIGHT], VELOCITY + faces.axis, i)
        viscosity += rounded(SONIC_GAS_VISCOSITY * (scheme.gas.gamma + 1) * magnitude(change))
    return viscosity


cdef struct Eddy:
    # The part of the normal velocity's changes that the pressure does not show to be sound.
    lanes share
    lanes speed


cdef inline Eddy eddy_at(const Faces* faces, Roe roe, Axes axes, int i) noexcept nogil:
    cdef lanes pressure[3]
    cdef lanes velocity[3]
    cdef const double* const* cell = &faces.cell[LEFT - 1]
    cdef int k
    for k in range(3):
        pressure[k] = pressure_rise(cell[k], cell[k + 1], axes, i, roe.trend != NO_WAVE)
        velocity[k] = rise(cell[k], cell[k + 1], VELOCITY + axes.normal, i)
    cdef lanes compression = roe.compliance * variation(pressure)
    cdef lanes mach = wave_scale(roe, SHEAR) * variation(velocity)
    cdef lanes sound = larger((2 * compression + FAINT_SOUND) / (mach + FAINT_SOUND), 2 * mach)
    cdef Eddy eddy
    cdef mask inside
    eddy.share = 1 - clamped(sound, splat(LEAST_SOUND), splat(1))
    eddy.speed = eddy.share * variation(velocity)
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


cdef inline lanes mp5_wave_strength(
    const EulerScheme* scheme, const Faces* faces, Roe roe, Eddy eddy, Axes axes, int wave, int i
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef lanes speed = wave_speed(roe, wave)
    # Limited as if it were sound, an eddy would amplify round-off at the speed of sound.
    cdef lanes slack = roe.density * roe.sound * eddy.speed if is_sound(wave) else splat(0)
    cdef int cell
    for cell in range(SPAN - 1):
        d[cell] = wave_rise(roe, faces.cell[cell], faces.cell[cell + 1], axes, wave, i)
    if is_sound(wave) or scheme.rusanov:
        return wave_scale(roe, wave) * mp5_strength(
            d, weights_at(faces, i), speed, wave_viscosity(scheme, faces, roe, wave, i), slack
        )
    return wave_scale(roe, wave) * upwind_mp5_strength(d, weights_at(faces, i), speed)


cdef inline void mp5_strengths(
    const EulerScheme* scheme, const Faces* faces, Roe roe, Eddy eddy, Axes axes, int i,
    lanes* strength,
) noexcept nogil:
    # Written out, since the compiler would leave so long a loop rolled up.
    strength[SLOW] = mp5_wave_strength(scheme, faces, roe, eddy, axes, SLOW, i)
    strength[FAST] = mp5_wave_strength(scheme, faces, roe, eddy, axes, FAST, i)
    strength[CONTACT] = mp5_wave_strength(scheme, faces, roe, eddy, axes, CONTACT, i)
    strength[SHEAR] = mp5_wave_strength(scheme, faces, roe, eddy, axes, SHEAR, i)
    strength[SHEAR + 1] = mp5_wave_strength(scheme, faces, roe, eddy, axes, SHEAR + 1, i)


cdef inline void project_waves(
    int dimensions, Stencils* stencils, const RoeBatch* batch, const Faces* faces,
    int start, int size, bint narrow, Trend trend,
) noexcept nogil:
    """Fill the stencils with the waves. Their centres stay zero, so that no frame is preferred."""
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef lanes d[MOST_WAVES][SPAN - 1]
    cdef Roe roe
    cdef int j, wave, cell
    for j in range(0, size, LANES):
        roe = load_roe(batch, axes, j, trend)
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
            share = completed(share, faces, i)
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
