# The few waves that are rough, lined up for a learned reconstruction. docs/method.md has the gates.
#
# A law offers each wave's stencils, a vector at a time. What the reconstruction chooses for the
# rough ones then changes the strengths J that its rule gives to all.

cdef enum:
    GATED_WAVES = 3  # sound and the contact; shear waves keep the rule alone
    ROUGH_CAPACITY = GATED_WAVES * BATCH + 16

    # What a law tells of a wave, after its five differences. A size sums the three middle ones.
    OWN_SIZE = SPAN - 1
    GATED_SIZE = OWN_SIZE + 1  # of sound, that of the pressure, which an eddy does not change
    TOTAL_SIZE = GATED_SIZE + 1  # of all waves
    SHEAR_SIZE = TOTAL_SIZE + 1
    PARTING = SHEAR_SIZE + 1  # the rise of the Mach number over the same cells
    PACE = PARTING + 1  # |λ| over that of the fastest wave
    KIND = PACE + 1  # 1 for a wave that steepens by itself, else -1
    FACTS = KIND + 1

# Three ramps make the gate. Each opens between two values.
cdef const double FAINT = 0.01  # the size, so that noise is left alone
cdef const double PLAIN = 0.03
cdef const double RESOLVED = 0.15  # third differences over first ones, which keeps the order
cdef const double ROUGH = 0.3
cdef const double MINOR = 0.35  # the share of all waves, so that a vortex is not taken for sound
cdef const double MAJOR = 0.55


cdef struct Wave:
    lanes d[SPAN - 1]  # its amplitudes, from upwind
    lanes speed  # λ
    lanes spread  # |Δλ| across the face, roughly
    lanes slack  # see `Rule`
    mask is_rough
    int place  # in the stencils
    # The choices, which are zero where the wave is not rough.
    lanes change  # of the upwind offset
    lanes viscosity  # to add, as a share of the spread
    lanes tilt  # from -1/2 to 1/2: the face lends 1/2 + tilt downwind, and the rest upwind


cdef struct RoughWaves:
    Wave wave[GATED_WAVES * VECTORS]
    float fact[FACTS][ROUGH_CAPACITY]
    int count


cdef struct Sizes:
    lanes own
    lanes gated
    lanes total
    lanes shear


cdef inline Wave* offer(RoughWaves* rough, const lanes* d, lanes speed, Sizes size) noexcept nogil:
    """Line a wave up if some lane of it is rough, and return it for the rest to be filled in."""
    cdef Wave* wave = &rough.wave[rough.count]
    cdef lanes u[SPAN - 1]
    cdef int cell, at = rough.count * LANES
    from_upwind(d, less(0, speed), u)
    cdef lanes first = (magnitude(u[0]) + magnitude(u[1])) + (magnitude(u[2]) + magnitude(u[3]))
    cdef lanes third = magnitude((u[0] + u[2]) - 2 * u[1]) + magnitude((u[1] + u[3]) - 2 * u[2])
    wave.is_rough = (
        less(FAINT, size.gated) & less(RESOLVED * first, third) & less(MINOR * size.total, size.own)
    )
    if not anywhere(wave.is_rough):
        return NULL
    for cell in range(SPAN - 1):
        wave.d[cell] = u[cell]
        store_narrowed(&rough.fact[cell][at], u[cell])
    store_narrowed(&rough.fact[OWN_SIZE][at], size.own)
    store_narrowed(&rough.fact[GATED_SIZE][at], size.gated)
    store_narrowed(&rough.fact[TOTAL_SIZE][at], size.total)
    store_narrowed(&rough.fact[SHEAR_SIZE][at], size.shear)
    wave.speed = speed
    rough.count += 1
    return wave


cdef inline void describe(RoughWaves* rough, lanes parting, lanes pace, double kind) noexcept nogil:
    """Give the remaining facts of the wave that was lined up last."""
    cdef int at = (rough.count - 1) * LANES
    store_narrowed(&rough.fact[PARTING][at], parting)
    store_narrowed(&rough.fact[PACE][at], pace)
    store_narrowed(&rough.fact[KIND][at], splat(kind))


cdef inline Wave* offer_scalar(
    RoughWaves* rough, const lanes* d, lanes speed, lanes fastest, double b
) noexcept nogil:
    """Of a law with f'' = b."""
    cdef lanes size = variation(&d[1])
    cdef Wave* wave = offer(rough, d, speed, Sizes(size, size, size, splat(0)))
    if wave != NULL:
        wave.spread, wave.slack = b * magnitude(d[2]), splat(0)
        describe(rough, b * ((d[1] + d[3]) + d[2]), magnitude(speed) / fastest, 1 if b else -1)
    return wave


cdef inline void offer_scalar_waves(
    RoughWaves* rough, AdaptiveScalar law, const Faces* faces, int start, int size
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef lanes u, fastest
    cdef Wave* wave
    cdef int j, cell
    for j in range(0, size, LANES):
        for cell in range(SPAN - 1):
            d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], 0, start + j)
        u = mean(faces.cell[LEFT], faces.cell[RIGHT], 0, start + j)
        fastest = law.speed + law.b * (magnitude(u) + magnitude(d[2])) + FLAT
        wave = offer_scalar(rough, d, law.c[faces.axis] + law.b * u, fastest, law.b)
        if wave != NULL:
            wave.place = j


cdef inline lanes wave_size(Roe roe, const Faces* faces, Axes axes, int wave, int i) noexcept nogil:
    cdef lanes d[3]
    cdef int k
    for k in range(3):
        d[k] = wave_rise(roe, faces.cell[LEFT - 1 + k], faces.cell[LEFT + k], axes, wave, i)
    return rounded(wave_scale(roe, wave) * variation(d))


cdef inline void offer_gas_wave(
    RoughWaves* rough, Roe roe, const Faces* faces, Axes axes, int kind, int i, int place,
    Sizes size,
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef int cell, normal = VELOCITY + axes.normal
    for cell in range(SPAN - 1):
        d[cell] = rounded(wave_amplitude(roe, faces, axes, kind, cell, i))
    cdef Wave* wave = offer(rough, d, wave_speed(roe, kind), size)
    if wave == NULL:
        return
    wave.place, wave.slack = place, splat(0)
    if is_sound(kind):
        wave.slack = 0.5 * wave_scale(roe, SHEAR) * eddy_at(faces, roe, axes, i).speed
    wave.spread = smaller(magnitude(rise(faces.cell[LEFT], faces.cell[RIGHT], normal, i)), roe.sound)
    describe(
        rough,
        wave_scale(roe, SHEAR) * rise(faces.cell[LEFT - 1], faces.cell[RIGHT + 1], normal, i),
        magnitude(wave.speed) / (magnitude(roe.velocity.normal) + roe.sound),
        1 if is_sound(kind) else -1,
    )


cdef inline void offer_gas_waves(
    int dimensions, RoughWaves* rough, const Roe* batch, const Faces* faces, int start, int size,
    Trend trend,
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef lanes contact, pressure, mach, shear, total, own
    cdef Roe roe
    cdef int i, j, kind
    for j in range(0, size, LANES):
        i, roe = start + j, roe_at(batch, j, trend)
        contact = wave_size(roe, faces, axes, CONTACT, i)
        pressure = rounded(compression_at(faces, roe, axes, i))
        if not anywhere(less(FAINT, larger(contact, pressure))):
            continue
        shear = velocity_variation(faces, axes.first, i) if dimensions > 1 else splat(0)
        if dimensions > 2:
            shear += velocity_variation(faces, axes.second, i)
        shear = rounded(wave_scale(roe, SHEAR) * shear)
        mach = wave_scale(roe, SHEAR) * velocity_variation(faces, axes.normal, i)
        total = contact + larger(pressure, mach) + shear
        offer_gas_wave(
            rough, roe, faces, axes, CONTACT, i, CONTACT * size + j,
            Sizes(contact, contact, total, shear),
        )
        # No sound wave is larger than this.
        if anywhere(less(FAINT, pressure) & less(MINOR * total, 0.51 * (pressure + mach))):
            for kind in range(SLOW, FAST + 1, 2):
                own = wave_size(roe, faces, axes, kind, i)
                offer_gas_wave(
                    rough, roe, faces, axes, kind, i, kind * size + j,
                    Sizes(own, pressure, total, shear),
                )


cdef void settle_rough_waves(
    Law law, const Faces* faces, int start, int size, int carried
) noexcept nogil:
    """Leave the changes of J in the stencils. The wave that the flow carries tilts the lending."""
    cdef RoughWaves* rough = law.rough
    cdef const Wave* wave
    cdef int k, j
    memset(&faces.here[TILT * PITCH + start], 0, 8 * size)
    law.stencils.is_changed = rough.count > 0
    if not rough.count:
        return
    (<Upwinded>law.reconstruction).choose(rough)
    memset(law.stencils.jump, 0, 8 * min(law.components, GATED_WAVES) * size)
    for k in range(rough.count):
        wave = &rough.wave[k]
        store(&law.stencils.jump[wave.place], pick(wave.is_rough, (
            wave.viscosity * wave.spread * wave.d[LEFT] - 2 * magnitude(wave.speed) * wave.change
        ), 0))
        j = wave.place - carried * size
        if 0 <= j < size:
            put(faces.here, TILT, start + j, pick(less(0, wave.speed), wave.tilt, -wave.tilt))
    rough.count = 0
