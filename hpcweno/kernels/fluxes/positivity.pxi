# The positivity limiter, after Hu, Adams and Shu (2013).
#
# A cell's update is the mean of one state per face, U ∓ 2d (dt/h) (G - f(U)). The flux G moves
# from the scheme's flux towards Lax-Friedrichs until both states of a face keep enough of their
# density and pressure. `reach` is 2d dt/h, with each cell's own h. Along a radius the mean goes by
# the faces' areas, and both states also lose the gas that spreads.

cdef enum:
    BISECTIONS = 30

cdef const real KEPT = 0.1


cdef struct Floor:
    lanes density
    lanes internal_energy
    lanes moles  # of a mixture


cdef inline Conserved one_sided_state(
    const Faces* faces, Axes axes, int side, int i, lanes reach, Conserved flux, bint radial
) noexcept nogil:
    cdef const real* cell = faces.cell[LEFT + side]
    cdef Conserved own = physical_flux(cell, axes, i), excess = plus(flux, splat(-1), own)
    cdef Conserved state = plus(get_state(cell, axes, i), reach if side else -reach, excess)
    if not radial:
        return state
    own.momentum.normal -= get(cell, PRESSURE, i)
    return plus(state, -reach * measured(faces.metric, TAPER, i, side - 1), own)


cdef inline lanes reach_into(const Faces* faces, Axes axes, int side, int i) noexcept nogil:
    return face_reach(faces.metric, axes.dimensions if faces.limiting else 0, i, side)


cdef inline mask is_above(Axes axes, Conserved state, Floor floor) noexcept nogil:
    cdef mask dense = less(floor.density, state.mass)
    if axes.mixed:
        dense = dense & less(floor.moles, state.moles)
    return dense & less(
        0.5 * dot(axes, state.momentum, state.momentum),
        state.mass * (state.energy - floor.internal_energy),
    )


cdef inline Floor share_to_keep(bint mixed, Gas gas, const real* cell, int i) noexcept nogil:
    return Floor(
        KEPT * get(cell, MASS, i),
        share_of_internal_energy(heats_in(mixed, gas, cell, i), KEPT, get(cell, PRESSURE, i)),
        KEPT * get(cell, moles_row(mixed), i),
    )


cdef inline mask is_plainly_safe(
    Gas gas, const Faces* faces, Axes axes, int side, int i, Conserved flux, bint radial
) noexcept nogil:
    """The test that nearly every face passes."""
    return is_above(
        axes,
        one_sided_state(faces, axes, side, i, reach_into(faces, axes, side, i), flux, radial),
        share_to_keep(axes.mixed, gas, faces.cell[LEFT + side], i),
    )


cdef inline lanes fastest_wave(Gas gas, const Faces* faces, Axes axes, int i) noexcept nogil:
    cdef lanes speed = splat(0), sound
    cdef const real* cell
    cdef int side
    for side in range(2):
        cell = faces.cell[LEFT + side]
        sound = sound_speed(  # ρ : p = β : 1/2
            heats_in(axes.mixed, gas, cell, i), inertia(axes.mixed, cell, i), splat(0.5)
        )
        speed = larger(speed, magnitude(get(cell, VELOCITY + axes.normal, i)) + sound)
    return speed


cdef inline Conserved lax_friedrichs_flux(
    const Faces* faces, Axes axes, int i, lanes speed
) noexcept nogil:
    cdef lanes zero = splat(0)
    cdef Conserved flux = conserved(zero, Vector(zero, zero, zero), zero)
    cdef int side
    for side in range(2):
        flux = plus(flux, splat(0.5), physical_flux(faces.cell[LEFT + side], axes, i))
    cdef Conserved jump = plus(
        get_state(faces.cell[RIGHT], axes, i), splat(-1), get_state(faces.cell[LEFT], axes, i)
    )
    return plus(flux, -0.5 * speed, jump)


cdef struct Refuge:
    # What a face's left and right cell would be left with by Lax and Friedrichs's flux.
    Conserved state[2]
    Floor floor[2]
    lanes reach[2]


cdef inline void find_refuge(
    Gas gas, const Faces* faces, Axes axes, int i, Conserved low, Refuge* safe
) noexcept nogil:
    cdef Conserved state
    cdef Floor floor
    cdef lanes internal_energy
    cdef int side
    for side in range(2):
        safe.reach[side] = reach_into(faces, axes, side, i)
        state = one_sided_state(faces, axes, side, i, safe.reach[side], low, faces.metric.hoops)
        internal_energy = (
            state.energy - 0.5 * dot(axes, state.momentum, state.momentum) / state.mass
        )
        floor = share_to_keep(axes.mixed, gas, faces.cell[LEFT + side], i)
        safe.state[side] = state
        safe.floor[side] = Floor(
            smaller(floor.density, KEPT * larger(state.mass, 0)),
            smaller(floor.internal_energy, KEPT * larger(internal_energy, 0)),
            smaller(floor.moles, KEPT * larger(state.moles, 0)),
        )


cdef inline mask can_bear(
    Axes axes, const Refuge* safe, lanes share, Conserved extra
) noexcept nogil:
    """Whether both cells stay above their floors with a share of an extra flux."""
    return (
        is_above(axes, plus(safe.state[0], -(safe.reach[0] * share), extra), safe.floor[0])
        & is_above(axes, plus(safe.state[1], safe.reach[1] * share, extra), safe.floor[1])
    )


cdef mask limit_vector(
    int dimensions, Gas gas, const Faces* faces, int i, mask doubtful
) noexcept nogil:
    """Limit those of the doubtful faces that need it, and return them. The rest keep their bits."""
    cdef Axes axes = axes_of(dimensions, False, faces.axis)
    cdef Conserved high = get_conserved(faces.here, FLUX, axes, i)
    cdef Conserved low = lax_friedrichs_flux(faces, axes, i, fastest_wave(gas, faces, axes, i))
    cdef Conserved extra = plus(high, splat(-1), low)
    cdef Refuge safe
    find_refuge(gas, faces, axes, i, low, &safe)
    cdef mask limited = doubtful & ~can_bear(axes, &safe, splat(1), extra)

    # The admissible states are a convex set, so bisection finds the largest θ.
    cdef lanes theta = splat(0), trial
    cdef real increment = 1
    for _ in range(BISECTIONS):
        increment *= 0.5
        trial = theta + increment
        theta = pick(can_bear(axes, &safe, trial, extra), trial, theta)

    put_conserved(faces.here, FLUX, axes, i, pick_conserved(limited, plus(low, theta, extra), high))
    return limited


cdef inline lanes drainable(
    const Faces* faces, int side, int i, int quantity, lanes flux
) noexcept nogil:
    """The flux that would empty a cell's share of a quantity, or else the quantity's own `flux`.

    The face downwind gets the larger share.
    """
    cdef real outward = 1 - 2 * side
    cdef const real* cell = faces.cell[LEFT + side]
    cdef lanes even_share = measured(faces.metric, EVEN_SHARE, i, side - 1)
    cdef lanes speed = even_share + outward * get(cell, VELOCITY + faces.axis, i)
    cdef lanes share = get(cell, quantity, i) * clamped(speed, splat(0), 2 * even_share)
    if faces.metric.hoops:  # Each face has half of the cell's whole area.
        share *= 0.5 * (1 + measured(faces.metric, AREA_AFTER if side else AREA_BEFORE, i, 0))
    return larger(share, outward * flux)


cdef inline int limit_faces(
    int dimensions, bint mixed, Gas gas, const Faces* faces, bint radial
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef int limited = 0, i
    cdef Conserved flux
    cdef mask doubtful, changed
    for i in range(0, faces.size, LANES):
        flux = get_conserved(faces.here, FLUX, axes, i)
        doubtful = ~(
            is_plainly_safe(gas, faces, axes, 0, i, flux, radial)
            & is_plainly_safe(gas, faces, axes, 1, i, flux, radial)
        )
        if not anywhere(doubtful):
            continue
        if faces.cover != NULL:
            doubtful = doubtful & uncovered(faces, i)
        if not anywhere(doubtful & within(i, 0, faces.size)):
            continue
        if mixed:
            changed = limit_mixture(dimensions, gas, faces, i, doubtful)
        else:
            changed = limit_vector(dimensions, gas, faces, i, doubtful)
        limited += count(changed & within(i, faces.first_owned, faces.size))
    return limited
