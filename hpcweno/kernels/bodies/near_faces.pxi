# The flux of a face near a wall: F = f(i, j) + L + t (H - L). See docs/method.md.
#
# L is the dissipation of first order, which is safe. H leads to the flux between the reconstructed
# states, which is accurate. t is as near to 1 as the entropy budgets of the two cells allow.

cdef inline void reconstruct_side(
    int dimensions, bint mixed, Gas gas, const Faces* faces, const real* numbers, int side,
    real* row,
) noexcept nogil:
    """Fill a row with the gas on the left (0) or the right (1) of each face.

    A mixture has the composition of the cell, since `share_moles` has the last word on that.
    """
    cdef const real* cells = faces.cell[LEFT + side]
    cdef lanes value[WARMTH]
    cdef lanes change
    cdef int i, k
    for i in range(0, faces.size, LANES):
        for k in range(WARMTH):
            change = rise_beyond_rest(mixed, faces.cell[LEFT], faces.cell[RIGHT], faces.axis, k, i)
            change *= <real>((1 - 2 * side) / 6.0)
            change += change_along(cells, k, numbers, TO_FACE + 3 * side, i)
            value[k] = reconstructed(mixed, cells, k, change, i)
        put_gas(dimensions, mixed, gas, cells, row, i, value)
    # The sensors and the atmosphere are the cell's.
    for k in range(3):
        copy_quantity(row, cells, COMPRESSION + k, faces.size)
    copy_quantity(row, cells, SMOOTHNESS + faces.axis, faces.size)
    copy_quantity(row, cells, GUARD + faces.axis, faces.size)
    copy_quantity(row, cells, HEAD + faces.axis, faces.size)


cdef inline void copy_quantity(real* to, const real* row, int k, int size) noexcept nogil:
    memcpy(&to[k * PITCH], &row[k * PITCH], size * sizeof(real))


cdef inline void put_gas(
    int dimensions, bint mixed, Gas gas, const real* cells, real* row, int i,
    const lanes* primitive,
) noexcept nogil:
    """What `derive_cells` would, without the round-off of a cold, fast gas's total energy."""
    cdef const lanes* velocity = &primitive[FLOW]
    cdef lanes moles = primitive[DENSITY], pressure = primitive[STRESS]
    cdef Heats heats = heats_in(mixed, gas, cells, i)
    cdef lanes kinetic = splat(0), density = moles * get(cells, MOLAR_MASS, i) if mixed else moles
    cdef int axis
    for axis in range(dimensions):
        put(row, VELOCITY + axis, i, velocity[axis])
        put(row, MOMENTUM + axis, i, density * velocity[axis])
        kinetic += 0.5 * velocity[axis] * velocity[axis]
    put(row, MASS, i, density)
    put(row, ENERGY, i, specific_energy(heats, pressure) + density * kinetic)
    put(row, PRESSURE, i, pressure)
    put(row, flow_work_row(mixed), i, pressure / density)
    put(row, KINETIC, i, kinetic)
    put(row, ROOT_DENSITY, i, root(density))
    if mixed:
        put_composition(row, i, composition_of(moles, heats.capacity * moles), density, pressure)
    else:
        put(row, BETA, i, 0.5 * density / pressure)
    derive_entropy_variables(dimensions, mixed, gas, row, i, False)


cdef inline void upwind_fluxes(
    int dimensions, bint mixed, const EulerScheme* scheme, const Faces* faces, int central
) noexcept nogil:
    """Put the two-point flux of each face's two states, and after it their D with J = Λ Δz."""
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes strength[MOST_WAVES]
    cdef Roe roe
    cdef int i, wave
    for i in range(0, faces.size, LANES):
        roe = roe_average(scheme.gas, left, right, axes, i)
        roe.trend, roe.guard = ALL_WAVES, get(left, GUARD + faces.axis, i)
        for wave in range(MOST_WAVES):
            strength[wave] = (
                wave_viscosity(scheme, faces, roe, wave, i)
                * wave_amplitude(roe, faces, axes, wave, LEFT, i)
            )
        put_conserved(
            faces.here, central, axes, i, ranocha_flux(scheme.gas, left, right, axes, i, splat(1))
        )
        put_conserved(
            faces.here, central + FLUX_ROWS, axes, i,
            wave_dissipation(scheme, faces, roe, axes, i, strength),
        )


cdef inline Conserved viscous_flux_of(
    const Fluid* fluid, const Faces* faces, Axes axes, int i, const lanes* strain, lanes warming
) noexcept nogil:
    cdef Vector stress = Vector(strain[axes.normal], strain[axes.first], strain[axes.second])
    cdef Vector u = vector_mean(faces.cell[LEFT], faces.cell[RIGHT], VELOCITY, axes, i)
    cdef lanes conduction = face_conduction(fluid, faces, i)
    return times(
        -face_viscosity(fluid, faces, i),
        conserved(splat(0), stress, dot(axes, u, stress) + conduction * warming),
    )


cdef inline Conserved safe_viscous_flux(
    const Fluid* fluid, const Faces* faces, const real* numbers, Axes axes, int i
) noexcept nogil:
    """From the face's two cells alone, so it always dissipates."""
    cdef lanes closeness = get(numbers, FACE_CLOSENESS, i)
    cdef lanes strain[3]
    cdef int k
    for k in range(3):
        strain[k] = closeness * rise(faces.cell[LEFT], faces.cell[RIGHT], VELOCITY + k, i)
    strain[faces.axis] *= 4.0 / 3
    return viscous_flux_of(
        fluid, faces, axes, i, strain,
        closeness * rise(faces.cell[LEFT], faces.cell[RIGHT], TEMPERATURE, i),
    )


cdef inline Conserved accurate_viscous_flux(
    const Fluid* fluid, const Faces* faces, const real* numbers, Axes axes, int i
) noexcept nogil:
    """From the mean of the cells' slopes, with their own difference along the way between them."""
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes slope[PRIMITIVES][3]
    cdef lanes strain[3]
    cdef lanes excess, closeness = get(numbers, FACE_CLOSENESS, i)
    cdef lanes divergence = mean(left, right, HOOP_STRAIN, i)
    cdef int k, axis
    for k in range(FLOW, PRIMITIVES):
        excess = closeness * closeness * (rise(left, right, quantity_of(axes.mixed, k), i) - 0.5 * (
            change_along(left, k, numbers, BETWEEN_CELLS, i)
            + change_along(right, k, numbers, BETWEEN_CELLS, i)
        ))
        for axis in range(3):
            slope[k][axis] = (
                mean(left, right, SLOPE + 3 * k + axis, i)
                + excess * get(numbers, BETWEEN_CELLS + axis, i)
            )
    for k in range(3):
        strain[k] = slope[FLOW + k][faces.axis] + slope[FLOW + faces.axis][k]
        divergence += slope[FLOW + k][k]
    strain[faces.axis] -= (2.0 / 3) * divergence
    return viscous_flux_of(fluid, faces, axes, i, strain, slope[WARMTH][faces.axis])


cdef inline void offer_fluxes(
    int dimensions, bint mixed, const Fluid* fluid, const Faces* faces, const real* numbers
) noexcept nogil:
    """Turn the two `upwind_fluxes` into f + L and H - L, and find the entropy that each removes."""
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef Conserved central, safe, accurate, viscous
    cdef int i, k
    for i in range(0, faces.size, LANES):
        central = get_conserved(faces.here, FLUX, axes, i)
        safe = get_conserved(faces.here, FLUX + FLUX_ROWS, axes, i)
        accurate = plus(
            plus(get_conserved(faces.here, RECONSTRUCTED_FLUX, axes, i), splat(-1), central),
            splat(1), get_conserved(faces.here, RECONSTRUCTED_FLUX + FLUX_ROWS, axes, i),
        )
        safe = pick_conserved(
            less(entropy_loss(faces, axes, i, safe, True), 0), times(splat(0), safe), safe
        )
        if fluid != NULL:
            viscous = accurate_viscous_flux(fluid, faces, numbers, axes, i)
            accurate = plus(accurate, splat(1), viscous)
            safe = plus(safe, splat(1), safe_viscous_flux(fluid, faces, numbers, axes, i))
            put_conserved(faces.here, VISCOUS_FLUX, axes, i, viscous)
            for k in range(fluid.carried):
                put(faces.here, VISCOUS_FLUX + MOMENTUM + dimensions + k, i, (
                    -fluid.diffusion * face_viscosity(fluid, faces, i)
                    * get(numbers, FACE_CLOSENESS, i)
                    * rise(faces.cell[LEFT], faces.cell[RIGHT], FRACTION + k, i)
                ))
        put(faces.here, CENTRAL_MASS, i, central.mass)
        put(faces.here, SAFE_LOSS, i, larger(entropy_loss(faces, axes, i, safe, True), 0))
        put(faces.here, ENTROPY_LOSS, i, entropy_loss(faces, axes, i, accurate, True))
        put_conserved(faces.here, FLUX, axes, i, plus(central, splat(1), safe))
        put_conserved(faces.here, CORRECTION, axes, i, plus(accurate, splat(-1), safe))
        if mixed and fluid != NULL:
            add_diffused(fluid.mixture, faces, FLUX, i)


cdef inline lanes affordable(
    lanes loss, lanes safe_loss, lanes solvency, lanes noise
) noexcept nogil:
    """t, with which a flux gains only a share of the entropy that it would with t = 1.

    A gain within the `noise` is free, so that round-off decides nothing.
    """
    cdef lanes allowed = solvency * (loss + noise) - noise
    return pick(less(loss, -noise), (safe_loss - allowed) / (safe_loss - loss), 1)


cdef inline lanes entropy_noise(const real* cells, int i) noexcept nogil:
    return SLIGHT_GAIN * root(get(cells, MASS, i) * get(cells, PRESSURE, i))


cdef void accept_fluxes(int dimensions, bint mixed, const Faces* faces) noexcept nogil:
    """Take so much of H - L that a face gains only the entropy for which both its cells can pay."""
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes share
    cdef int i, k
    for i in range(0, faces.size, LANES):
        share = affordable(
            get(faces.here, ENTROPY_LOSS, i), get(faces.here, SAFE_LOSS, i),
            smaller(get(left, SOLVENCY, i), get(right, SOLVENCY, i)),
            smaller(entropy_noise(left, i), entropy_noise(right, i)),
        )
        for k in range(CAPACITY_FLUX if mixed else MASS, MOMENTUM + dimensions):
            add_to(&faces.here[(FLUX + k) * PITCH + i], share * get(faces.here, CORRECTION + k, i))


cdef void lift(const Faces* faces) noexcept nogil:
    """The work against gravity of the flux of mass beyond the central one."""
    cdef int i
    for i in range(0, faces.size, LANES):
        put(faces.here, LIFTING, i, (
            get(faces.cell[LEFT], GUARD + faces.axis, i) * potential_rise(faces, LEFT, i)
            * (get(faces.here, FLUX + MASS, i) - get(faces.here, CENTRAL_MASS, i))
        ))
