# The gases of a mixture ride on its flux of moles. See docs/method.md.
#
# Each gas gets a share g of that flux, within bounds that keep it from running out. The fluxes of
# mass, momentum and energy then follow the shares, in a way that makes no entropy.

# So much of a mole fraction is carried at first order, lest round-off wear it down below zero.
cdef const real TRACE = 1e-6 if SINGLE else 1e-13
# Between these ratios of the pressures round a face, the correction loses its leave to overshoot.
cdef const real CALM = 1.2
cdef const real SHOCKED = 1.4


cdef struct Carrier:
    # What the shares of all gases have in common at a face.
    lanes flux  # of moles
    mask rightward
    lanes speed  # the flux, over the upwind face value of B
    lanes correction[3]  # what a product of face values lacks, for each difference of a fraction
    lanes calm  # from 1 in smooth flow to 0 in a shock


cdef inline lanes from_upwind_cell(
    const Faces* faces, int quantity, int i, mask rightward
) noexcept nogil:
    return pick(rightward, get(faces.cell[LEFT], quantity, i), get(faces.cell[RIGHT], quantity, i))


cdef inline lanes shockless(const Faces* faces, int i) noexcept nogil:
    cdef lanes before = get(faces.cell[LEFT - 1], PRESSURE, i)
    cdef lanes after = get(faces.cell[RIGHT + 1], PRESSURE, i)
    cdef lanes low = smaller(before, after), high = larger(before, after)
    cdef mask steep = less(CALM * low, high)
    return pick(steep, falling(high / low, CALM, SHOCKED), 1) if anywhere(steep) else splat(1)


cdef inline void find_carrier(const Faces* faces, int i, lanes flux, Carrier* found) noexcept nogil:
    cdef mask rightward = less(0, flux)
    cdef lanes d[SPAN - 1]
    cdef lanes drift[4]
    cdef int cell
    for cell in range(SPAN - 1):
        d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], MOLES, i)
    cdef lanes left = get(faces.cell[LEFT], MOLES, i), right = get(faces.cell[RIGHT], MOLES, i)
    cdef lanes offset = upwind_offset(mp5_offsets, d, rightward)
    cdef lanes moles = pick(rightward, left + offset, right - offset)
    found.flux, found.rightward = flux, rightward
    found.speed = flux / larger(moles, 0.5 * smaller(left, right))
    found.calm = smoothness_between(faces, LEFT, i) * shockless(faces, i)

    for cell in range(4):
        drift[cell] = rounded(
            get(faces.cell[LEFT - 1 + cell], MOLES, i)
            * (get(faces.cell[LEFT - 1 + cell], VELOCITY + faces.axis, i) - found.speed)
        )
    cdef lanes before = drift[1] - drift[0], after = drift[3] - drift[2]
    cdef lanes across = drift[2] - drift[1]
    cdef lanes bend = rounded((1.0 / 720) * (after - before)), slope = rounded((1.0 / 120) * across)
    found.correction[0], found.correction[2] = slope - bend, slope + bend
    found.correction[1] = (1.0 / 120) * (after + before) - (7.0 / 60) * across
    if faces.metric.hoops:
        found.correction[1] -= (1.0 / 24) * flux * (
            measured(faces.metric, AREA_AFTER, i, 0) - measured(faces.metric, AREA_BEFORE, i, 0)
        )


cdef inline lanes surplus_at_face(
    const Faces* faces, int row, int i, lanes upwind, mask rightward
) noexcept nogil:
    """A gas's moles beyond the upwind cell's fraction. At a contact they have the profile of B."""
    cdef lanes surplus[SPAN]
    cdef lanes d[SPAN - 1]
    cdef int cell
    for cell in range(SPAN):
        surplus[cell] = rounded(
            get(faces.cell[cell], MOLES, i) * (get(faces.cell[cell], row, i) - upwind)
        )
    for cell in range(SPAN - 1):
        d[cell] = surplus[cell + 1] - surplus[cell]
    return upwind_offset(mp5_offsets, d, rightward)


cdef inline lanes beyond_upwind(
    const Faces* faces, int gas, int i, const Carrier* carrier
) noexcept nogil:
    """What a share wants beyond first order: within MP5's bounds, but for a correction if calm."""
    cdef int cell, row = MOLE_FRACTION + gas
    cdef lanes upwind = from_upwind_cell(faces, row, i, carrier.rightward)
    cdef lanes d[SPAN - 1]
    cdef lanes u[SPAN - 1]
    for cell in range(SPAN - 1):
        d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], row, i)
    from_upwind(d, carrier.rightward, u)
    cdef Mp5Choice mp5 = mp5_choice(
        u[0], u[1], u[2], u[3], limited_curvature(u[1], u[2], u[3]), splat(0)
    )
    cdef lanes correction = carrier.correction[1] * d[LEFT] + sum_of_products(
        carrier.correction[0], d[LEFT - 1], carrier.correction[2], d[RIGHT]
    )
    cdef lanes surplus = surplus_at_face(faces, row, i, upwind, carrier.rightward)
    cdef lanes size = magnitude(carrier.flux), slack = rounded(carrier.calm * magnitude(correction))
    return clamped(
        magnitude(carrier.speed) * surplus + correction,
        size * mp5.lowest - slack, size * mp5.highest + slack,
    )


cdef inline mask varies(const Faces* faces, int gas, int i) noexcept nogil:
    cdef lanes total = splat(0)
    cdef int cell
    for cell in range(RIGHT):
        total += (
            magnitude(rise(faces.cell[cell], faces.cell[RIGHT], MOLE_FRACTION + gas, i))
            + magnitude(rise(faces.cell[SPAN - 1 - cell], faces.cell[LEFT], MOLE_FRACTION + gas, i))
        )
    return less(TRACE, total)


cdef inline void want_shares(
    int gases, const Faces* faces, int i, lanes moles, lanes* share
) noexcept nogil:
    """Of the gases after the first. Away from the interfaces, that takes little work."""
    cdef mask is_varying[MOST_GASES]
    cdef bint has_interface = False
    cdef Carrier carrier
    cdef int k
    for k in range(1, gases):
        share[k] = rounded(moles * from_upwind_cell(faces, MOLE_FRACTION + k, i, less(0, moles)))
        is_varying[k] = varies(faces, k, i)
        has_interface |= anywhere(is_varying[k])
    if has_interface:
        find_carrier(faces, i, moles, &carrier)
        for k in range(1, gases):
            share[k] += pick(is_varying[k], beyond_upwind(faces, k, i, &carrier), 0)


cdef inline void bound_shares(
    int gases, const Faces* faces, int i, lanes moles, lanes* share
) noexcept nogil:
    """Clamp each share, and spread what that leaves over the gases in proportion to their room."""
    cdef lanes from_left = drainable(faces, 0, i, MOLES, moles)
    cdef lanes from_right = drainable(faces, 1, i, MOLES, moles)
    cdef lanes lowest[MOST_GASES]
    cdef lanes highest[MOST_GASES]
    cdef lanes left, right, trace, shortfall = moles
    cdef int k
    for k in range(gases):
        left = get(faces.cell[LEFT], MOLE_FRACTION + k, i)
        right = get(faces.cell[RIGHT], MOLE_FRACTION + k, i)
        trace = rounded(moles * smaller(pick(less(0, moles), left, right), TRACE))
        lowest[k] = trace - from_right * larger(right - TRACE, 0)
        highest[k] = trace + from_left * larger(left - TRACE, 0)
        share[k] = clamped(share[k], lowest[k], highest[k])
        shortfall -= share[k]
    cdef mask matters = less(FLAT * magnitude(moles), magnitude(shortfall))
    if not anywhere(matters):
        return
    cdef lanes room[MOST_GASES]
    cdef lanes total = splat(0)
    for k in range(gases):
        room[k] = pick(less(0, shortfall), highest[k], lowest[k]) - share[k]
        total += room[k]
    cdef lanes part = pick(matters & less(0, magnitude(total)), smaller(shortfall / total, 1), 0)
    for k in range(gases):
        share[k] += part * room[k]


cdef inline Conserved settled(
    int gases, const Mixture* mixture, const Faces* faces, Axes axes, int i, Conserved flux,
    lanes* share,
) noexcept nogil:
    """From the shares that the gases after the first want, settle all shares and the flux."""
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef lanes mass = splat(0), capacity = splat(0)
    cdef int k
    share[0] = flux.moles
    for k in range(1, gases):
        share[0] -= share[k]
    if faces.limiting:
        bound_shares(gases, faces, i, flux.moles, share)
    for k in range(gases):
        mass += rounded(mixture.molar_mass[k] * share[k])
        capacity += rounded(mixture.molar_capacity[k] * share[k])

    cdef Means average = means(left, right, axes, i)
    cdef lanes exchanged = mass - flux.mass, speeds = dot(
        axes, get_vector(left, VELOCITY, axes, i), get_vector(right, VELOCITY, axes, i)
    )
    flux.momentum = vector_plus(flux.momentum, exchanged, average.velocity)
    flux.energy += 0.5 * (exchanged * speeds + (capacity - flux.capacity) * average.inverse_beta)
    flux.mass, flux.capacity = mass, capacity
    return flux


cdef inline void share_moles(
    int dimensions, int gases, const Mixture* mixture, Faces row, bint diffusing
) noexcept nogil:
    """Two loops keep each chain of operations short enough to overlap with the next."""
    cdef const Faces* faces = &row  # a copy, so that no store can change its pointers
    cdef Axes axes = axes_of(dimensions, True, faces.axis)
    cdef lanes share[MOST_GASES]
    cdef lanes diffused[MOST_GASES]
    cdef lanes carried
    cdef int i, k, first = mixture.before_second
    for i in range(0, faces.size, LANES):
        carried = get(faces.here, FLUX + MOLE_FLUX, i)
        for k in range(1, gases if diffusing else 0):
            diffused[k] = rounded(viscous_flux(faces, first + k, i))
            carried -= (mixture.gas_constant[k] - 1) * diffused[k]
        want_shares(gases, faces, i, carried, share)
        for k in range(1, gases):
            if diffusing:
                share[k] += mixture.gas_constant[k] * diffused[k]
            put(faces.here, FLUX + first + k, i, share[k])
            fetch_component(faces.upcoming[0], first + k, i)
            fetch_component(faces.upcoming[1], first + k, i)
    for i in range(0, faces.size, LANES):
        for k in range(1, gases):
            share[k] = get(faces.here, FLUX + first + k, i)
        put_conserved(faces.here, FLUX, axes, i, settled(
            gases, mixture, faces, axes, i, get_conserved(faces.here, FLUX, axes, i), share
        ))
        for k in range(1, gases):
            put(faces.here, FLUX + first + k, i, mixture.molar_mass[k] * share[k])
