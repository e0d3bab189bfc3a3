# The adaptive flux of the Euler equations: Ranocha's two-point flux, and dissipation on Roe's
# waves of the primitive variables. Each wave gets a strength J from the reconstruction.
#
# Face i of a row is face j of its batch, and its wave w is entry w * size + j of the stencils.

cdef const double SONIC_GAS_VISCOSITY = 0.1  # Λ - |λ| of a sound wave, over (γ + 1) |Δu|
cdef const double COLLIDING = 0.1  # cells that approach at this Mach number are in a shock


cdef struct Waves:
    RoeBatch roe
    double strength[MOST_WAVES][BATCH]


cdef inline void ranocha_wide_fluxes(
    int dimensions, Gas gas, const Faces* faces, bint sixth_order
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef Conserved flux
    cdef lanes weight
    cdef int i
    for i in range(0, faces.size, LANES):
        fetch_ahead(faces.upcoming[0], i)
        weight = weight_skipping_one(faces, i, sixth_order)
        flux = ranocha_flux(gas, faces.cell[LEFT], faces.cell[RIGHT + 1], axes, i)
        put(faces.here, WEIGHT_ONE, i, weight)
        put_conserved(faces.here, SKIP_ONE, axes, i, times(weight, flux))
        if sixth_order:
            weight = weight_skipping_two(faces, i)
            flux = ranocha_flux(gas, faces.cell[LEFT], faces.cell[RIGHT + 2], axes, i)
            put(faces.here, WEIGHT_TWO, i, weight)
            put_conserved(faces.here, SKIP_TWO, axes, i, times(weight, flux))


cdef inline void central_fluxes(
    int dimensions, Gas gas, Waves* waves, const Faces* faces, int start, int size, bint sixth
) noexcept nogil:
    """C, and Roe's average."""
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef const double* left = faces.cell[LEFT]
    cdef const double* right = faces.cell[RIGHT]
    cdef Conserved flux
    cdef int i
    for i in range(start, start + size, LANES):
        store_roe(&waves.roe, axes, i - start, roe_average(gas, left, right, axes, i))
    for i in range(start, start + size, LANES):
        flux = ranocha_flux(gas, left, right, axes, i)
        flux.mass = central_flux(faces, MASS, i, flux.mass, sixth)
        flux.momentum = Vector(
            central_flux(faces, MOMENTUM + axes.normal, i, flux.momentum.normal, sixth),
            central_flux(faces, MOMENTUM + axes.first, i, flux.momentum.first, sixth),
            central_flux(faces, MOMENTUM + axes.second, i, flux.momentum.second, sixth),
        )
        flux.energy = central_flux(faces, ENERGY, i, flux.energy, sixth)
        put_conserved(faces.here, FLUX, axes, i, flux)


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


cdef inline void mp5_strengths(
    int dimensions, const EulerScheme* scheme, Waves* waves, const Faces* faces, int start, int size
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef lanes amplitude[MOST_WAVES]
    cdef lanes d[MOST_WAVES][SPAN - 1]
    cdef lanes speed, viscosity, strength
    cdef Weights weights
    cdef Roe roe
    cdef int i, cell, wave
    for i in range(start, start + size, LANES):
        roe = load_roe(&waves.roe, axes, i - start)
        for cell in range(SPAN - 1):
            split_into_waves(roe, faces.cell[cell], faces.cell[cell + 1], axes, i, amplitude)
            for wave in range(2 + dimensions):
                d[wave][cell] = amplitude[wave]
        weights = weights_at(faces, i)
        for wave in range(2 + dimensions):
            speed = wave_speed(roe, wave)
            if is_sound(wave) or scheme.rusanov:
                viscosity = wave_viscosity(scheme, faces, roe, wave, i)
                strength = mp5_strength(d[wave], weights, speed, viscosity)
            else:
                strength = upwind_mp5_strength(d[wave], weights, speed)
            store(&waves.strength[wave][i - start], strength)


cdef inline void project_waves(
    int dimensions, const EulerScheme* scheme, Waves* waves, const Faces* faces, int start, int size
) noexcept nogil:
    """Fill the stencils with the waves, measured from the face so that no frame is preferred."""
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef lanes left[MOST_WAVES]
    cdef lanes right[MOST_WAVES]
    cdef lanes behind[MOST_WAVES]
    cdef lanes ahead[MOST_WAVES]
    cdef Stencils* stencils = scheme.stencils
    cdef Roe roe
    cdef int i, j, depth, wave
    for j in range(0, size, LANES):
        i = start + j
        roe = load_roe(&waves.roe, axes, j)
        split_into_waves(roe, faces.cell[LEFT], faces.cell[RIGHT], axes, i, ahead)
        for wave in range(2 + dimensions):
            right[wave] = rounded(0.5 * ahead[wave])
            left[wave] = -right[wave]
            store(&stencils.z[LEFT][wave * size + j], left[wave])
            store(&stencils.z[RIGHT][wave * size + j], right[wave])
        for depth in range(1, scheme.ghosts):
            split_into_waves(
                roe, faces.cell[LEFT - depth], faces.cell[RIGHT - depth], axes, i, behind
            )
            split_into_waves(
                roe, faces.cell[LEFT + depth], faces.cell[RIGHT + depth], axes, i, ahead
            )
            for wave in range(2 + dimensions):
                left[wave] -= behind[wave]
                right[wave] += ahead[wave]
                store(&stencils.z[LEFT - depth][wave * size + j], left[wave])
                store(&stencils.z[RIGHT + depth][wave * size + j], right[wave])


cdef inline void jump_strengths(
    int dimensions, const EulerScheme* scheme, Waves* waves, const Faces* faces, int start, int size
) noexcept nogil:
    """J from sign-preserving jumps, which turn towards first order where the flow is rough.

    In a shock all waves do so alike. Elsewhere the contact takes the sound waves' share, since
    a rough contact must not undershoot and a rough rarefaction must not be smeared.
    """
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef lanes rough, mach, shift, share
    cdef Roe roe
    cdef int j, wave
    for j in range(0, size, LANES):
        roe = load_roe(&waves.roe, axes, j)
        rough = FIRST_ORDER * (1 - smoothness_between(faces, LEFT, start + j))
        mach = roe.compliance * roe.density * roe.sound * rise(
            faces.cell[LEFT], faces.cell[RIGHT], VELOCITY + faces.axis, start + j
        )
        shift = rounded(rough * falling(-mach, 0, COLLIDING))
        for wave in range(2 + dimensions):
            share = rough + shift if wave == CONTACT else rough if wave >= SHEAR else rough - shift
            store(
                &waves.strength[wave][j],
                wave_viscosity(scheme, faces, roe, wave, start + j)
                * blended_jump(scheme.stencils, wave * size + j, share),
            )


cdef inline void damp_at_shocks(
    const EulerScheme* scheme, const Faces* faces, Roe roe, Axes axes, int i, lanes* strength
) noexcept nogil:
    """Turn towards first-order Rusanov: the waves that feed a carbuncle, or with the sensor all."""
    cdef lanes along = 1 - falling(compression_across(faces, axes, i), 2, 7)
    if not (scheme.shock_sensor or anywhere(less(0, along))):
        return
    cdef lanes sensor = shock_sensor(faces, axes, i) if scheme.shock_sensor else splat(0)
    cdef lanes fastest = magnitude(roe.velocity.normal) + roe.sound, phi
    cdef lanes delta[MOST_WAVES]
    cdef int wave
    split_into_waves(roe, faces.cell[LEFT], faces.cell[RIGHT], axes, i, delta)
    for wave in range(2 + axes.dimensions):
        phi = sensor if is_sound(wave) else larger(sensor, along)
        strength[wave] += phi * (fastest * delta[wave] - strength[wave])


cdef inline Conserved excess_of_mean_flux(
    Gas gas, const double* left, const double* right, Axes axes, int i
) noexcept nogil:
    """(f(U_left) + f(U_right))/2 - f(left, right). With it, a strong jump is upwinded."""
    cdef Conserved mean = plus(
        times(splat(0.5), physical_flux(left, axes, i)), splat(0.5), physical_flux(right, axes, i)
    )
    return plus(mean, splat(-1), ranocha_flux(gas, left, right, axes, i))


cdef inline lanes entropy_loss(
    const double* left, const double* right, Axes axes, int i, Conserved dissipation
) noexcept nogil:
    """-(v_right - v_left) · D."""
    return (
        2 * rise(left, right, BETA, i) * dissipation.energy
        - rise(left, right, ENTROPY_MASS, i) * dissipation.mass
        - dot(axes, vector_rise(left, right, ENTROPY_MOMENTUM, axes, i), dissipation.momentum)
    )


cdef inline void dissipate_waves(
    int dimensions, const EulerScheme* scheme, Waves* waves, const Faces* faces, int start, int size
) noexcept nogil:
    """D, and the entropy that it removes."""
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef Gas gas = scheme.gas
    cdef const double* left = faces.cell[LEFT]
    cdef const double* right = faces.cell[RIGHT]
    cdef lanes strength[MOST_WAVES]
    cdef lanes roughness
    cdef Conserved dissipation
    cdef Roe roe
    cdef int i, wave
    for i in range(start, start + size, LANES):
        fetch_ahead(faces.upcoming[1], i)
        roe = load_roe(&waves.roe, axes, i - start)
        for wave in range(MOST_WAVES):
            strength[wave] = load(&waves.strength[wave][i - start])
        damp_at_shocks(scheme, faces, roe, axes, i, strength)
        dissipation = times(
            -0.5 * scheme.viscosity * roe.density, sum_of_waves(gas, roe, axes, strength)
        )
        roughness = 1 - smoothness_between(faces, LEFT, i)
        if anywhere(less(0, roughness)):
            dissipation = pick_conserved(less(0, roughness), plus(
                dissipation,
                UPWINDING * scheme.viscosity * roughness,
                excess_of_mean_flux(gas, left, right, axes, i),
            ), dissipation)
        put_conserved(faces.here, DISSIPATION, axes, i, dissipation)
        put(faces.here, ENTROPY_LOSS, i, entropy_loss(left, right, axes, i, dissipation))
        put(faces.here, ENTROPY_NOISE, i, ROUND_OFF * roe.density * roe.sound)


@cython.final
cdef class AdaptiveEuler(GasLaw):
    """With the adaptive flux."""

    cdef Scratch memory
    cdef Waves* waves

    def __init__(
        self,
        Reconstruction reconstruction not None,
        int dimensions,
        double gamma,
        str dissipation,
        bint positivity,
        bint sensor,
    ):
        self.configure(reconstruction, dimensions, True)
        self.set_scheme(gamma, dissipation, positivity, sensor)
        self.memory = Scratch(sizeof(Waves))
        self.waves = <Waves*>self.memory.start

    cdef void wide_fluxes(self, const Faces* faces) noexcept nogil:
        specialised(ranocha_wide_fluxes, self.dimensions, self.scheme.gas, faces, self.sixth_order)

    cdef void batch_fluxes(self, const Faces* faces, int start, int size) noexcept nogil:
        cdef const EulerScheme* scheme = &self.scheme
        cdef Waves* waves = self.waves
        cdef int d = self.dimensions
        specialised(central_fluxes, d, scheme.gas, waves, faces, start, size, self.sixth_order)
        if self.sixth_order:
            specialised(mp5_strengths, d, scheme, waves, faces, start, size)
        else:
            specialised(project_waves, d, scheme, waves, faces, start, size)
            self.reconstruction.apply(self.stencils, self.components * size, NULL)
            specialised(jump_strengths, d, scheme, waves, faces, start, size)
        specialised(dissipate_waves, d, scheme, waves, faces, start, size)
