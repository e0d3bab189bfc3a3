# The positivity limiter of a mixture. The bounds of the gases' shares change with the flux of
# moles, so each trial is settled before it is tested.

cdef inline lanes lax_friedrichs_share(
    const Faces* faces, int gas, int i, lanes speed
) noexcept nogil:
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef int row = MOLE_FRACTION + gas, velocity = VELOCITY + faces.axis
    return 0.5 * sum_of_products(
        get(left, MOLES, i) * get(left, row, i), get(left, velocity, i) + speed,
        get(right, MOLES, i) * get(right, row, i), get(right, velocity, i) - speed,
    )


cdef mask limit_mixture(
    int dimensions, Gas gas, const Faces* faces, int i, mask doubtful
) noexcept nogil:
    """Like `limit_vector`. The last attempt repeats the best one."""
    cdef const Mixture* mixture = mixture_of(gas)
    cdef Axes axes = axes_of(dimensions, True, faces.axis)
    cdef lanes speed = fastest_wave(gas, faces, axes, i)
    cdef Conserved high = get_conserved(faces.here, FLUX, axes, i)
    cdef Conserved low = lax_friedrichs_flux(faces, axes, i, speed), flux
    cdef Conserved extra = plus(high, splat(-1), low)
    cdef Refuge safe
    find_refuge(gas, faces, axes, i, low, &safe)
    cdef mask limited = doubtful & ~can_bear(axes, &safe, splat(1), extra)

    cdef lanes share[MOST_GASES]
    cdef lanes theta = splat(0), trial, lowest, own
    cdef real increment = 1
    cdef int attempt, k, row = FLUX + mixture.before_second
    for attempt in range(BISECTIONS + 1):
        increment *= 0.5
        trial = theta + splat(increment if attempt < BISECTIONS else 0)
        for k in range(1, mixture.gases):
            lowest = lax_friedrichs_share(faces, k, i, speed)
            own = mixture.gas_constant[k] * get(faces.here, row + k, i)
            share[k] = lowest + trial * (own - lowest)
        flux = settled(mixture.gases, mixture, faces, axes, i, plus(low, trial, extra), share)
        theta = pick(can_bear(axes, &safe, splat(1), plus(flux, splat(-1), low)), trial, theta)

    put_conserved(faces.here, FLUX, axes, i, pick_conserved(limited, flux, high))
    for k in range(1, mixture.gases):
        own = get(faces.here, row + k, i)
        put(faces.here, row + k, i, pick(limited, mixture.molar_mass[k] * share[k], own))
    return limited
