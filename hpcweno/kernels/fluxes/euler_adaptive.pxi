# The adaptive flux of the Euler equations: Ranocha's two-point flux, and dissipation on Roe's
# waves of the primitive variables, each with its strength J.

# Between these values of the `thinning` across it, a face becomes the edge of a vacuum.
cdef const real MILD_THINNING = 2
cdef const real WILD_THINNING = 4


cdef inline void ranocha_wide_fluxes(
    int dimensions, bint mixed, Gas gas, const Faces* faces, int order
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef Conserved flux
    cdef lanes weight
    cdef int i
    for i in range(0, faces.size, LANES):
        fetch_ahead(faces.upcoming[0], 2 + dimensions, i)
        weight = weight_skipping_one(faces, i, order)
        flux = ranocha_flux(gas, faces.cell[LEFT], faces.cell[RIGHT + 1], axes, i, weight)
        put(faces.here, WEIGHT_ONE, i, weight)
        put_conserved(faces.here, SKIP_ONE, axes, i, flux)
        if order == 6:
            weight = weight_skipping_two(faces, i)
            flux = ranocha_flux(gas, faces.cell[LEFT], faces.cell[RIGHT + 2], axes, i, weight)
            put(faces.here, WEIGHT_TWO, i, weight)
            put_conserved(faces.here, SKIP_TWO, axes, i, flux)


cdef inline Conserved central_gas_flux(
    Gas gas, const Faces* faces, Axes axes, int i, int order
) noexcept nogil:
    cdef Conserved flux = ranocha_flux(gas, faces.cell[LEFT], faces.cell[RIGHT], axes, i, splat(1))
    cdef Conserved central = conserved(
        central_flux(faces, MASS, i, flux.mass, order),
        Vector(
            central_flux(faces, MOMENTUM + axes.normal, i, flux.momentum.normal, order),
            central_flux(faces, MOMENTUM + axes.first, i, flux.momentum.first, order),
            central_flux(faces, MOMENTUM + axes.second, i, flux.momentum.second, order),
        ),
        central_flux(faces, ENERGY, i, flux.energy, order),
    )
    return with_moles(
        central,
        central_flux(faces, MOLE_FLUX, i, flux.moles, order),
        central_flux(faces, CAPACITY_FLUX, i, flux.capacity, order),
    )


cdef inline void roe_averages(
    int dimensions, bint mixed, Gas gas, Roe* batch, const Faces* faces, int start, int size
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef int i
    for i in range(start, start + size, LANES):
        batch[(i - start) // LANES] = roe_average(gas, left, right, axes, i)


cdef inline Conserved excess_of_mean_flux(
    Gas gas, const real* left, const real* right, Axes axes, int i
) noexcept nogil:
    """(f(U_left) + f(U_right))/2 - f(left, right). With it, a strong jump is upwinded."""
    cdef Conserved mean = plus(
        times(splat(0.5), physical_flux(left, axes, i)), splat(0.5), physical_flux(right, axes, i)
    )
    return plus(mean, splat(-1), ranocha_flux(gas, left, right, axes, i, splat(1)))


cdef inline Conserved wave_dissipation(
    const EulerScheme* scheme, const Faces* faces, Roe roe, Axes axes, int i, lanes* strength
) noexcept nogil:
    """D."""
    cdef lanes roughness = 1 - smoothness_between(faces, LEFT, i), moving
    if roe.trend != NO_WAVE:
        moving = unsettled(faces, i)
        strength[CONTACT] *= moving
        roughness *= moving
    damp_at_shocks(scheme, faces, roe, axes, i, strength)
    cdef Conserved dissipation = times(
        -0.5 * scheme.dissipative * roe.density, sum_of_waves(scheme.gas, roe, axes, strength)
    )
    if not anywhere(less(0, roughness)):
        return dissipation
    return pick_conserved(less(0, roughness), plus(
        dissipation,
        completed(axes.mixed, splat(UPWINDING), faces, i) * scheme.dissipative * roughness,
        excess_of_mean_flux(scheme.gas, faces.cell[LEFT], faces.cell[RIGHT], axes, i),
    ), dissipation)


cdef inline lanes entropy_loss(
    const Faces* faces, Axes axes, int i, Conserved flux, bint stratified
) noexcept nogil:
    """-(v_right - v_left) · flux, with v = (ENTROPY_MASS, 2βu, -2β), and the cost of lifting.

    In a mixture v also has ln B and ln β, and the cost is that of lifting the face's own gas.
    """
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes on_left = dot(axes, get_vector(left, VELOCITY, axes, i), flux.momentum)
    cdef lanes on_right = dot(axes, get_vector(right, VELOCITY, axes, i), flux.momentum)
    cdef lanes per_mass = rise(left, right, ENTROPY_MASS, i)
    if stratified and not axes.mixed:
        per_mass += scale_heights(faces, LEFT, i)
    cdef lanes loss = 2 * sum_of_products(
        get(right, BETA, i), flux.energy - on_right, get(left, BETA, i), on_left - flux.energy
    ) - per_mass * flux.mass
    if not axes.mixed:
        return loss
    cdef lanes per_mole = rise(left, right, LOG_DENSITY, i)
    if stratified:
        per_mole += scale_heights(faces, LEFT, i) * mean(left, right, MOLAR_MASS, i)
    return loss - per_mole * flux.moles - rise(left, right, LOG_BETA, i) * flux.capacity


cdef inline Conserved diffusion(const Faces* faces, Axes axes, int i) noexcept nogil:
    """-ΔU, which removes entropy because that is convex.

    Under gravity, both cells are first brought to the height of the face at their own temperature.
    In a mixture both get the face's composition, which changes no entropy variable.
    """
    cdef Conserved left = get_state(faces.cell[LEFT], axes, i)
    cdef Conserved right = get_state(faces.cell[RIGHT], axes, i)
    cdef lanes half
    if axes.mixed:
        left, right = recomposed(faces, LEFT, axes, i), recomposed(faces, RIGHT, axes, i)
    if not faces.stratified:
        return plus(left, splat(-1), right)
    half = 0.5 * scale_heights(faces, LEFT, i)
    if axes.mixed:
        half *= mean(faces.cell[LEFT], faces.cell[RIGHT], MOLAR_MASS, i)
    return plus(times(exponential(-half), left), -exponential(half), right)


cdef inline lanes least_loss(const Faces* faces, int i) noexcept nogil:
    """What diffusion would remove between cells that differ by the round-off in v."""
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes error = ROUND_OFF * (1 + mean(left, right, BETA, i) * mean(left, right, KINETIC, i))
    return mean(left, right, MASS, i) * error * error


cdef inline lanes share_by_diffusion(const Faces* faces, int i) noexcept nogil:
    """Of an overdraft. Less of D pays the rest, since diffusion would heat the edge of a vacuum.

    Elsewhere, less of D would leave ripples undamped on a background's gradient.
    """
    cdef lanes smoothness = smoothness_between(faces, LEFT, i)
    if not anywhere(less(smoothness, 1)):
        return smoothness
    cdef lanes across = thinning(faces.cell[LEFT], faces.cell[RIGHT], i)
    return larger(smoothness, falling(across, MILD_THINNING, WILD_THINNING))


cdef inline void pay_gas_overdrafts(int dimensions, bint mixed, Faces row) noexcept nogil:
    """The vectors with a debt are listed first, since no processor can guess which they are."""
    cdef const Faces* faces = &row  # a copy, so that no store can change its pointers
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef lanes debt, share, loss, withheld
    cdef Conserved flux, paid, cure
    cdef mask thin
    cdef lanes debts[ROW_VECTORS]
    cdef int places[ROW_VECTORS]
    cdef int i, n, debtors = 0
    for i in range(0, faces.size, LANES):
        debt = overdraft(faces, i)
        debts[debtors], places[debtors] = debt, i
        debtors += anywhere(less(0, debt))
    for n in range(debtors):
        debt, i = debts[n], places[n]
        flux, cure = get_conserved(faces.here, FLUX, axes, i), diffusion(faces, axes, i)
        loss = larger(entropy_loss(faces, axes, i, cure, faces.stratified), least_loss(faces, i))
        share = share_by_diffusion(faces, i)
        paid = plus(flux, share * debt / loss, cure)
        thin = less(0, debt) & less(share, 1)
        if anywhere(thin):
            withheld = (1 - share) * debt / get(faces.here, ENTROPY_LOSS, i)
            paid = pick_conserved(
                thin, plus(paid, withheld, get_conserved(faces.here, DISSIPATION, axes, i)), paid
            )
        put_conserved(faces.here, FLUX, axes, i, pick_conserved(less(0, debt), paid, flux))


cdef inline void adaptive_fluxes(
    int dimensions, bint mixed, const EulerScheme* scheme, const Roe* batch, const Faces* faces,
    int start, int size, Rule rule, Trend trend,
) noexcept nogil:
    """C + D, and the entropy that D removes. Without a rule, the stencils hold the jumps."""
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef lanes strength[MOST_WAVES]
    cdef lanes loss, noise, change, learned
    cdef Conserved central, dissipation
    cdef Roe roe
    cdef Eddy eddy
    cdef Eddy eddies[VECTORS]
    cdef bint is_changed = scheme.stencils.is_changed
    cdef int i, wave
    # A loop of its own keeps this long chain of operations from holding up the others.
    for i in range(0, size, LANES):
        eddies[i // LANES] = eddy_at(faces, roe_at(batch, i, mixed, trend), axes, start + i)
    for i in range(start, start + size, LANES):
        fetch_ahead(faces.upcoming[1], 2 + dimensions, i)
        central = central_gas_flux(scheme.gas, faces, axes, i, 4 if rule == NULL else 6)
        roe = roe_at(batch, i - start, mixed, trend)
        eddy, learned = eddies[(i - start) // LANES], splat(0)
        if rule != NULL:
            rule_strengths(rule, scheme, faces, roe, eddy, axes, i, strength)
            for wave in range(GATED_WAVES):
                strength[wave] = rounded(strength[wave])
                if is_changed:
                    change = load(&scheme.stencils.jump[wave * size + i - start])
                    strength[wave] += change
                    learned += magnitude(change)
        else:
            jump_strengths(scheme, faces, roe, axes, i, i - start, size, strength)
        spare_eddy(eddy, strength)
        dissipation = wave_dissipation(scheme, faces, roe, axes, i, strength)
        loss = entropy_loss(faces, axes, i, dissipation, trend != NO_WAVE)
        if rule != NULL and is_changed:
            loss = less_reserve(loss, roe.density * learned)
        put_conserved(faces.here, FLUX, axes, i, plus(central, splat(1), dissipation))
        if anywhere(less(loss, 0) & less(smoothness_between(faces, LEFT, i), 1)):
            put_conserved(faces.here, DISSIPATION, axes, i, dissipation)
        put(faces.here, ENTROPY_LOSS, i, loss)
        noise = SLIGHT_GAIN * roe.density * roe.sound
        put(faces.here, ENTROPY_NOISE, i, noise * roe.gas_constant if mixed else noise)


@cython.final
cdef class AdaptiveEuler(GasLaw):
    cdef Mixture mixture

    def __cinit__(self):
        self.adaptive = True

    def mix(self, gammas, gas_constants):
        """Make the gas a mixture, before a sweep takes it. Temperatures are then R_first T."""
        fill_mixture(&self.mixture, self.components, gammas, gas_constants)
        self.scheme.gas = ideal_gas(gammas[0], &self.mixture)
        self.mixed, self.gases = True, len(gammas) - 1

    cdef void wide_fluxes(self, const Faces* faces) noexcept nogil:
        cdef int d = self.dimensions
        if self.central_order == 6:
            specialised_by_gas(ranocha_wide_fluxes, d, self.mixed, self.scheme.gas, faces, 6)
        else:
            specialised_by_gas(ranocha_wide_fluxes, d, self.mixed, self.scheme.gas, faces, 4)

    cdef void average(self, Roe* batch, const Faces* faces, int start, int size) noexcept nogil:
        specialised_by_gas(
            roe_averages, self.dimensions, self.mixed, self.scheme.gas, batch, faces, start, size
        )

    cdef void change_rough_waves(
        self, const Roe* batch, const Faces* faces, int start, int size
    ) noexcept nogil:
        cdef Trend trend = ALL_WAVES if self.scheme.rusanov else SOUND_WAVES
        cdef RoughWaves* rough = self.rough
        cdef int d = self.dimensions
        if self.mixed:
            trend = trend if faces.stratified else NO_WAVE
            specialised(offer_gas_waves, d, True, rough, batch, faces, start, size, trend)
        elif faces.stratified:
            specialised(offer_gas_waves, d, False, rough, batch, faces, start, size, trend)
        else:
            specialised(offer_gas_waves, d, False, rough, batch, faces, start, size, NO_WAVE)
        settle_rough_waves(self, faces, start, size, CONTACT)

    cdef void batch_fluxes(self, const Faces* faces, int start, int size) noexcept nogil:
        if self.reconstruction.keeps_sign:
            gas_fluxes_with(NULL, self, faces, start, size)
        else:
            (<Upwinded>self.reconstruction).fluxes(self, faces, start, size)

    cdef void pay_overdrafts(self, const Faces* faces) noexcept nogil:
        specialised_by_gas(pay_gas_overdrafts, self.dimensions, self.mixed, faces[0])

    cdef void carry_gases(self, const Faces* faces, bint diffusing) noexcept nogil:
        cdef int gases = self.mixture.gases
        if gases == 2:  # the usual number, whose loops then unroll
            specialised(share_moles, self.dimensions, 2, &self.mixture, faces[0], diffusing)
        elif self.mixed:
            specialised(share_moles, self.dimensions, gases, &self.mixture, faces[0], diffusing)


cdef inline void gas_fluxes_with(
    Rule rule, AdaptiveEuler law, const Faces* faces, int start, int size
) noexcept nogil:
    cdef Roe batch[VECTORS]
    # A real call, and made from here. In a function that calls nothing, GCC moves the stack
    # pointer off the vectors' alignment, and AVX-512 then needs longer instructions for each spill.
    law.average(batch, faces, start, size)
    if faces.stratified:
        guard_stencils(batch, faces, start, size, law.scheme.ghosts)
    if rule != NULL and law.rough != NULL:
        law.change_rough_waves(batch, faces, start, size)
    # Each call is compiled for itself, so a mixture under gravity has one: builds are long.
    if law.mixed and faces.stratified:
        from_averages(
            rule, law, True, batch, faces, start, size,
            ALL_WAVES if law.scheme.rusanov else SOUND_WAVES,
        )
    elif law.mixed:
        from_averages(rule, law, True, batch, faces, start, size, NO_WAVE)
    elif not faces.stratified:
        from_averages(rule, law, False, batch, faces, start, size, NO_WAVE)
    elif law.scheme.rusanov:
        from_averages(rule, law, False, batch, faces, start, size, ALL_WAVES)
    else:
        from_averages(rule, law, False, batch, faces, start, size, SOUND_WAVES)


cdef inline void from_averages(
    Rule rule, AdaptiveEuler law, bint mixed, const Roe* batch, const Faces* faces,
    int start, int size, Trend trend,
) noexcept nogil:
    cdef EulerScheme scheme = law.scheme  # no store can change it, so its numbers leave the loops
    cdef Stencils* stencils = law.stencils
    cdef int d = law.dimensions
    if rule == NULL:
        if law.reconstruction.narrow:
            specialised(project_waves, d, mixed, stencils, batch, faces, start, size, True, trend)
        else:
            specialised(project_waves, d, mixed, stencils, batch, faces, start, size, False, trend)
        law.reconstruction.bounded_jumps(stencils, law.components * size)
    specialised(adaptive_fluxes, d, mixed, &scheme, batch, faces, start, size, rule, trend)
