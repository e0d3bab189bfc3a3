# The few waves that are rough, lined up for a learned reconstruction. See docs/method.md.
#
# A law offers each wave's stencils, a vector at a time. What the reconstruction chooses for the
# rough ones then changes the strengths J that its rule gives to all.

cdef enum:
    GATED_WAVES = 3  # sound and the contact; shear waves keep the rule alone

# Ramps make the gate. Each opens between two values.
cdef const real FAINT = 0.01  # the size, so that noise is left alone
cdef const real PLAIN = 0.03
cdef const real RESOLVED = 0.15  # third differences over first ones, which keeps the order
cdef const real ROUGH = 0.3
cdef const real LEVEL_END = 0.07  # the flatter end shuts it, or ripples on a slope would steepen
cdef const real SLOPING_END = 0.14
cdef const real MINOR = 0.35  # the share of all waves, so that a vortex is not taken for sound
cdef const real MAJOR = 0.55
cdef const real SHEARED = 0.55  # the share again, of a wave that does not steepen by itself
cdef const real PURE = 0.75
cdef const real WEAK = 0.1  # or in place of the share, the size of a shock
cdef const real STRONG = 0.3
cdef const real THIN = 10  # the `thinning` over the stencil shuts it, before a vacuum's edge
cdef const real VOID = 30

cdef const real STANDING = 0.02  # below this pace, a wave has less and less of an upwind side


cdef struct Sizes:
    # Variations over the four middle cells, as amplitudes.
    lanes own
    lanes gated  # of sound, at most that of the pressure, which an eddy does not change
    lanes total  # of all waves
    lanes shear
    lanes shock  # the pressure's, but at most the fall of the Mach number


cdef struct Variations:
    # Of a gas, likewise.
    lanes contact
    lanes pressure
    lanes mach  # of the normal velocity
    lanes shear


cdef struct Wave:
    lanes d[SPAN - 1]  # its amplitudes, from upwind
    lanes first  # the sum of the sizes of the first four
    lanes third  # and of the two third differences that they make
    Sizes size
    lanes speed  # λ
    lanes pace  # |λ| over that of the fastest wave
    lanes spread  # |Δλ| across the face, roughly
    lanes parting  # the rise of the Mach number over the middle cells
    lanes slack  # see `Rule`
    lanes clear  # of a vacuum, from 0 to 1
    mask is_rough
    bint steepens  # by itself
    int place  # in the stencils
    # The choices, which are zero where the wave is not rough.
    lanes change  # of the upwind offset
    lanes viscosity  # to add, as a share of the spread
    lanes tilt  # from -1/2 to 1/2: the face lends 1/2 + tilt downwind, and the rest upwind


cdef struct RoughWaves:
    Wave wave[GATED_WAVES * VECTORS]
    int count


cdef inline lanes rising(lanes value, real start, real end) noexcept nogil:
    return clamped((value - start) * (1 / (end - start)), splat(0), splat(1))


cdef inline lanes gate_of(const Wave* wave, lanes per_first, lanes share) noexcept nogil:
    """From 0 to 1. It is zero unless `offer` has found the wave rough."""
    cdef lanes flatter_end = smaller(magnitude(wave.d[0]), magnitude(wave.d[SPAN - 2]))
    cdef lanes alone = rising(share, SHEARED, PURE)
    if wave.steepens:
        alone = rising(share, MINOR, MAJOR)
    return (
        rising(wave.size.gated, FAINT, PLAIN) * rising(wave.third * per_first, RESOLVED, ROUGH)
        * falling(flatter_end * per_first, LEVEL_END, SLOPING_END)
        * larger(alone, rising(wave.size.shock, WEAK, STRONG)) * wave.clear
    )


cdef inline mask stands_out(Sizes size, bint steepens) noexcept nogil:
    """Where the sizes leave the gate ajar."""
    cdef lanes least = (MINOR if steepens else SHEARED) * size.total
    return less(FAINT, size.gated) & (less(least, size.own) | less(WEAK, size.shock))


cdef inline Wave* offer(
    RoughWaves* rough, const lanes* d, lanes speed, Sizes size, bint steepens, int place
) noexcept nogil:
    """Line a wave up if some lane of it is rough, and return it for the rest to be filled in."""
    cdef Wave* wave = &rough.wave[rough.count]
    cdef lanes* u = wave.d
    from_upwind(d, less(0, speed), u)
    wave.first = (magnitude(u[0]) + magnitude(u[1])) + (magnitude(u[2]) + magnitude(u[3]))
    wave.third = magnitude((u[0] + u[2]) - 2 * u[1]) + magnitude((u[1] + u[3]) - 2 * u[2])
    wave.is_rough = stands_out(size, steepens) & less(RESOLVED * wave.first, wave.third)
    if not anywhere(wave.is_rough):
        return NULL
    wave.size, wave.speed, wave.steepens, wave.place = size, speed, steepens, place
    rough.count += 1
    return wave


cdef inline void offer_scalar(
    RoughWaves* rough, const lanes* d, lanes speed, lanes fastest, real b, int place
) noexcept nogil:
    """Of a law with f'' = b."""
    cdef lanes size = variation(&d[1]), none = splat(0)
    cdef Wave* wave = offer(rough, d, speed, Sizes(size, size, size, none, none), b != 0, place)
    if wave != NULL:
        wave.pace, wave.spread = magnitude(speed) / fastest, b * magnitude(d[2])
        wave.parting, wave.slack, wave.clear = b * ((d[1] + d[3]) + d[2]), none, splat(1)


cdef inline void offer_scalar_waves(
    RoughWaves* rough, AdaptiveScalar law, const Faces* faces, int start, int size
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef lanes u, fastest
    cdef real least = FLAT * (law.speed + law.b or 1)  # Advection keeps the user's unit of speed.
    cdef int j, cell
    for j in range(0, size, LANES):
        for cell in range(SPAN - 1):
            d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], 0, start + j)
        u = mean(faces.cell[LEFT], faces.cell[RIGHT], 0, start + j)
        fastest = law.speed + law.b * (magnitude(u) + magnitude(d[2])) + least
        offer_scalar(rough, d, law.c[faces.axis] + law.b * u, fastest, law.b, j)


cdef inline lanes wave_size(Roe roe, const Faces* faces, Axes axes, int wave, int i) noexcept nogil:
    cdef lanes d[3]
    cdef int k
    for k in range(3):
        d[k] = wave_rise(roe, faces.cell[LEFT - 1 + k], faces.cell[LEFT + k], axes, wave, i)
    return rounded(wave_scale(roe, wave) * variation(d))


cdef inline lanes pace_of(Roe roe, int wave) noexcept nogil:
    return magnitude(wave_speed(roe, wave)) / (magnitude(roe.velocity.normal) + roe.sound)


cdef inline lanes parting_at(const Faces* faces, Roe roe, Axes axes, int i) noexcept nogil:
    cdef lanes change = rise(faces.cell[LEFT - 1], faces.cell[RIGHT + 1], VELOCITY + axes.normal, i)
    return wave_scale(roe, SHEAR) * change


cdef inline void add_velocities(
    Variations* size, const Faces* faces, Roe roe, Axes axes, int i
) noexcept nogil:
    cdef lanes shear = velocity_variation(faces, axes.first, i) if axes.dimensions > 1 else splat(0)
    if axes.dimensions > 2:
        shear += velocity_variation(faces, axes.second, i)
    size.mach = rounded(wave_scale(roe, SHEAR) * velocity_variation(faces, axes.normal, i))
    size.shear = rounded(wave_scale(roe, SHEAR) * shear)


cdef inline lanes eddies_in(Variations size) noexcept nogil:
    return larger(size.mach - size.pressure, 0) + size.shear


cdef inline bint may_have_contact(Variations size, Roe roe) noexcept nogil:
    """A little more than `stands_out` lets through, without its divisions."""
    cdef lanes flow = magnitude(roe.velocity.normal), fastest = flow + roe.sound
    cdef lanes room = (1.001 / SHEARED - 1) * size.contact - size.pressure
    cdef mask alone = less(eddies_in(size) * fastest, room * larger(flow, STANDING * fastest))
    return anywhere(less(FAINT, size.contact) & (alone | less(WEAK, size.pressure)))


cdef inline bint may_have_sound(Variations size) noexcept nogil:
    cdef lanes most = 0.51 * (size.pressure + size.mach)  # No sound wave is larger.
    cdef mask alone = less(MINOR * (size.contact + size.pressure + eddies_in(size)), most)
    return anywhere(less(FAINT, size.pressure) & alone | less(WEAK, size.pressure))


cdef inline void offer_gas_wave(
    RoughWaves* rough, Roe roe, const Faces* faces, Axes axes, int kind, int i, int place,
    Variations seen,
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef lanes parting = parting_at(faces, roe, axes, i), eddies = eddies_in(seen)
    cdef lanes own = seen.contact, gated = own
    cdef int cell
    if is_sound(kind):
        own = wave_size(roe, faces, axes, kind, i)
        gated = smaller(own, seen.pressure)
    else:
        # Kept sharp within a shear layer, a contact would slow its roll-up at any Mach number.
        # So eddies count against the speed of the flow here, and not against that of sound.
        eddies = eddies / larger(pace_of(roe, CONTACT), STANDING)
    cdef Sizes size = Sizes(
        own, gated, seen.contact + seen.pressure + eddies, seen.shear,
        smaller(seen.pressure, -parting),
    )
    if is_sound(kind) and not anywhere(stands_out(size, True)):
        return
    for cell in range(SPAN - 1):
        d[cell] = rounded(wave_amplitude(roe, faces, axes, kind, cell, i))
    cdef Wave* wave = offer(rough, d, wave_speed(roe, kind), size, is_sound(kind), place)
    if wave == NULL:
        return
    wave.clear = falling(thinning(faces.cell[0], faces.cell[SPAN - 1], i), THIN, VOID)
    wave.slack = splat(0)
    if is_sound(kind):
        wave.slack = 0.5 * wave_scale(roe, SHEAR) * eddy_at(faces, roe, axes, i).speed
    cdef lanes change = rise(faces.cell[LEFT], faces.cell[RIGHT], VELOCITY + axes.normal, i)
    wave.spread = smaller(magnitude(change), roe.sound)
    wave.pace, wave.parting = pace_of(roe, kind), parting


cdef inline void offer_gas_waves(
    int dimensions, bint mixed, RoughWaves* rough, const Roe* batch, const Faces* faces,
    int start, int size, Trend trend,
) noexcept nogil:
    """Each loop drops the vectors that the one before has ruled out, so no branch waits long."""
    cdef Axes axes = axes_of(dimensions, mixed, faces.axis)
    cdef Variations seen[VECTORS]
    cdef bint has_contact[VECTORS]
    cdef bint has_sound[VECTORS]
    cdef Roe roe
    cdef int j, k, kind
    for j in range(0, size, LANES):
        k, roe = j // LANES, roe_at(batch, j, mixed, trend)
        seen[k].contact = wave_size(roe, faces, axes, CONTACT, start + j)
        seen[k].pressure = rounded(compression_at(faces, roe, axes, start + j))
    for j in range(0, size, LANES):
        k, roe = j // LANES, roe_at(batch, j, mixed, trend)
        has_contact[k] = has_sound[k] = False
        if anywhere(less(FAINT, larger(seen[k].contact, seen[k].pressure))):
            add_velocities(&seen[k], faces, roe, axes, start + j)
            has_contact[k], has_sound[k] = may_have_contact(seen[k], roe), may_have_sound(seen[k])
    for j in range(0, size, LANES):
        k, roe = j // LANES, roe_at(batch, j, mixed, trend)
        if has_contact[k]:
            offer_gas_wave(rough, roe, faces, axes, CONTACT, start + j, CONTACT * size + j, seen[k])
        if has_sound[k]:
            for kind in range(SLOW, FAST + 1, 2):
                offer_gas_wave(rough, roe, faces, axes, kind, start + j, kind * size + j, seen[k])


cdef void settle_rough_waves(
    Law law, const Faces* faces, int start, int size, int carried
) noexcept nogil:
    """Leave the changes of J in the stencils. The wave that the flow carries tilts the lending."""
    cdef RoughWaves* rough = law.rough
    cdef const Wave* wave
    cdef int k, j
    memset(&faces.here[TILT * PITCH + start], 0, size * sizeof(real))
    law.stencils.is_changed = rough.count > 0
    if not rough.count:
        return
    (<Upwinded>law.reconstruction).choose(rough)
    memset(law.stencils.jump, 0, min(law.components, GATED_WAVES) * size * sizeof(real))
    for k in range(rough.count):
        wave = &rough.wave[k]
        store(&law.stencils.jump[wave.place], pick(wave.is_rough, (
            wave.viscosity * wave.spread * wave.d[LEFT] - 2 * magnitude(wave.speed) * wave.change
        ), 0))
        j = wave.place - carried * size
        if 0 <= j < size:
            put(faces.here, TILT, start + j, pick(less(0, wave.speed), wave.tilt, -wave.tilt))
    rough.count = 0
