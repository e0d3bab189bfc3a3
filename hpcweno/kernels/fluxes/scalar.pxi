# Scalar laws with f(u) = c u + b u²/2 along each axis, and the entropy u²/2.

# θ falls from 1 to 0 between these values of max - min of f'(u) over three cells.
cdef const real MILD_SPREAD = 0.3
cdef const real WILD_SPREAD = 0.6


cdef class ScalarLaw(Law):
    cdef real c[3]
    cdef real b, speed
    cdef real dissipative  # 1, or 0 to switch the dissipation off

    def __init__(
        self, Reconstruction reconstruction not None, velocity, real b, bint dissipative
    ):
        self.configure(reconstruction, len(velocity))
        self.components = self.extremes = 1
        self.c = [*velocity, 0, 0][:3]
        self.b = b
        self.speed = hypot(hypot(self.c[0], self.c[1]), self.c[2])
        self.dissipative = dissipative

    @cython.final
    cdef inline lanes two_point(self, const Faces* faces, int other, int i) noexcept nogil:
        """The entropy-conservative flux between a face's left cell and another of its stencil."""
        cdef lanes left = get(faces.cell[LEFT], 0, i), right = get(faces.cell[other], 0, i)
        cdef lanes total = left + right
        return 0.5 * self.c[faces.axis] * total + self.b / 6 * (total * total - left * right)

    cdef void derive(self, const Line* line, real* cells) noexcept nogil:
        memcpy(cells, line.state, whole_vectors(line.size) * sizeof(real))

    cdef void survey(self, const Line* line, Tally* tally) noexcept nogil:
        cdef lanes u
        cdef mask counted
        cdef int i
        for i in range(0, line.size, LANES):
            counted = within(i, 0, line.size)
            u = load(&line.state[i])
            add_total(tally, 0, counted, cell_weight(tally, i) * u)
            add_total(tally, TOTAL_ENTROPY, counted, cell_weight(tally, i) * (0.5 * u * u))
            add_peak(
                tally, PEAK_SPEED, counted, hastened(tally, i, self.speed + self.b * magnitude(u))
            )
            add_peak(tally, PEAK_INVALID, counted, pick(less(u * u, INFINITY), splat(0), 1))
            add_extremes(tally, 0, counted, u)


@cython.final
cdef class TecnoScalar(ScalarLaw):
    cdef void wide_fluxes(self, const Faces* faces) noexcept nogil:
        cdef int i
        for i in range(0, faces.size, LANES):
            put(faces.here, SKIP_ONE, i, self.two_point(faces, RIGHT + 1, i))

    cdef void batch_fluxes(self, const Faces* faces, int start, int size) noexcept nogil:
        cdef real c = self.c[faces.axis]
        cdef lanes flux, speed, jump
        cdef int ghosts = self.reconstruction.ghosts, i, cell
        for cell in range(RIGHT - ghosts, RIGHT + ghosts):
            memcpy(self.stencils.z[cell], &faces.cell[cell][start], size * sizeof(real))
        self.reconstruction.apply(self.stencils, size, NULL)
        for i in range(start, start + size, LANES):
            flux = rounded(fourth_order(faces, 0, i, self.two_point(faces, RIGHT, i)))
            speed = 0.5 * (
                magnitude(c + self.b * get(faces.cell[LEFT], 0, i))
                + magnitude(c + self.b * get(faces.cell[RIGHT], 0, i))
            )
            jump = load(&self.stencils.jump[i - start])
            put(faces.here, FLUX, i, flux - 0.5 * self.dissipative * speed * jump)


Scalar = TecnoScalar  # its name in releases 1.0 and 1.1


@cython.final
cdef class AdaptiveScalar(ScalarLaw):
    """Its sensor takes the size of u to be one."""

    def __cinit__(self):
        self.adaptive = True

    cdef void sense(
        self, const real* before, real* cells, const real* after, int axis, int size
    ) noexcept nogil:
        cdef Range u
        cdef lanes smoothness
        cdef int i
        for i in range(0, size, LANES):
            u = range_of(before, cells, after, 0, i)
            smoothness = falling(self.b * (u.high - u.low), MILD_SPREAD, WILD_SPREAD)
            put(cells, SMOOTHNESS + axis, i, smoothness)

    cdef void wide_fluxes(self, const Faces* faces) noexcept nogil:
        cdef lanes weight
        cdef int i
        for i in range(0, faces.size, LANES):
            weight = weight_skipping_one(faces, i, self.central_order)
            put(faces.here, WEIGHT_ONE, i, weight)
            put(faces.here, SKIP_ONE, i, weight * self.two_point(faces, RIGHT + 1, i))
            if self.central_order == 6:
                weight = weight_skipping_two(faces, i)
                put(faces.here, WEIGHT_TWO, i, weight)
                put(faces.here, SKIP_TWO, i, weight * self.two_point(faces, RIGHT + 2, i))

    cdef void reconstruct(self, const Faces* faces, int start, int size) noexcept nogil:
        cdef lanes d[SPAN - 1]
        cdef int i, cell
        for i in range(start, start + size, LANES):
            store_narrowed(
                &self.stencils.centre[i - start], mean(faces.cell[LEFT], faces.cell[RIGHT], 0, i)
            )
            for cell in range(SPAN - 1):
                d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], 0, i)
            store_differences(self.stencils, i - start, d, self.reconstruction.narrow)
        self.reconstruction.bounded_jumps(self.stencils, size)

    cdef void batch_fluxes(self, const Faces* faces, int start, int size) noexcept nogil:
        if self.reconstruction.keeps_sign:
            self.reconstruct(faces, start, size)
            scalar_fluxes_with(NULL, self, faces, start, size)
            return
        if self.rough != NULL:
            offer_scalar_waves(self.rough, self, faces, start, size)
            settle_rough_waves(self, faces, start, size, 0)
        (<Upwinded>self.reconstruction).fluxes(self, faces, start, size)

    cdef void pay_overdrafts(self, const Faces* faces) noexcept nogil:
        cdef lanes debt, flux, delta
        cdef int i
        for i in range(0, faces.size, LANES):
            debt = overdraft(faces, i)
            if anywhere(less(0, debt)):
                flux = get(faces.here, FLUX, i)
                delta = rise(faces.cell[LEFT], faces.cell[RIGHT], 0, i)
                put(faces.here, FLUX, i, pick(less(0, debt), flux - debt / delta, flux))


cdef inline void scalar_fluxes_with(
    Rule rule, AdaptiveScalar law, const Faces* faces, int start, int size
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef lanes delta, roughness, speed, viscosity, strength, dissipation, central, loss
    cdef int order = law.central_order, i, cell
    for i in range(start, start + size, LANES):
        delta = rise(faces.cell[LEFT], faces.cell[RIGHT], 0, i)
        roughness = 1 - smoothness_between(faces, LEFT, i)
        speed = law.c[faces.axis] + law.b * mean(faces.cell[LEFT], faces.cell[RIGHT], 0, i)
        viscosity = magnitude(speed) + SONIC_VISCOSITY * law.b * magnitude(delta)
        if rule != NULL:
            for cell in range(SPAN - 1):
                d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], 0, i)
            strength = rule_strength(rule, d, weights_at(faces, i), speed, viscosity, splat(0))
            if law.stencils.is_changed:
                strength = rounded(strength) + load(&law.stencils.jump[i - start])
        else:
            strength = viscosity * blended_jump(law.stencils, i - start, FIRST_ORDER * roughness)
        # The mean of the two cells' own fluxes exceeds the two-point flux by b Δ²/12.
        dissipation = law.dissipative * (
            UPWINDING * law.b / 12 * roughness * delta * delta - 0.5 * strength
        )
        central = central_flux(faces, 0, i, law.two_point(faces, RIGHT, i), order)
        put(faces.here, FLUX, i, rounded(central) + rounded(dissipation))
        loss = -delta * dissipation
        if rule != NULL and law.stencils.is_changed:
            loss = less_reserve(loss, magnitude(load(&law.stencils.jump[i - start])))
        put(faces.here, ENTROPY_LOSS, i, loss)
        put(faces.here, ENTROPY_NOISE, i, splat(SLIGHT_GAIN * (law.speed + law.b)))
