# DSP-WENO: a network picks (C1, C2) in the polygon.
#
# Short passes over a batch keep each loop's chain of dependencies within what a processor can
# overlap. Stencils whose polygon is a single point are left out of the costly ones.

cdef struct Ratios:
    float p[CAPACITY + SINGLES]  # θ⁺ - 1, formed in double precision: it is small in smooth flow
    float q[CAPACITY + SINGLES]  # θ⁻ - 1
    float delta[CAPACITY + SINGLES]  # |Δ| / max(1, |z|)
    float u1[CAPACITY + SINGLES]
    float u2[CAPACITY + SINGLES]
    float jump[CAPACITY + SINGLES]  # over Δ


cdef struct Batch:
    Ratios all
    Ratios open  # those with a choice left to the network, side by side
    Neurons neurons
    single_mask is_open[CAPACITY]  # an entry for each vector of `all`
    single_mask is_turned[CAPACITY]  # mirrored for the network


cdef void measure(const Stencils* stencils, int size, Ratios* ratios) noexcept nogil:
    cdef lanes delta, level, reciprocal, inverse
    cdef int i, cell
    for i in range(0, size, LANES):
        delta = difference(stencils, LEFT, i)
        level = splat(1)
        for cell in range(LEFT - 1, RIGHT + 2):
            level = larger(level, magnitude(load(&stencils.z[cell][i])))
        reciprocal = 1 / (delta * level)  # one division serves for two
        inverse = reciprocal * level
        store_narrowed(&ratios.p[i], (difference(stencils, LEFT - 1, i) - delta) * inverse)
        store_narrowed(&ratios.q[i], (difference(stencils, RIGHT, i) - delta) * inverse)
        store_narrowed(&ratios.delta[i], delta * (delta * magnitude(reciprocal)))


cdef inline singles bounded(singles ratio) noexcept nogil:
    return larger(smaller(ratio, <float>LARGEST_RATIO), <float>-LARGEST_RATIO)


cdef int gather_open(Batch* batch, int size, bint mirrored) noexcept nogil:
    """Line up the stencils whose polygon is more than a point. Returns how many there are."""
    cdef singles p, q, delta
    cdef single_mask is_open, is_turned
    cdef int i, total = 0
    for i in range(0, size, SINGLES):
        p = bounded(load_singles(&batch.all.p[i]))
        q = bounded(load_singles(&batch.all.q[i]))
        delta = load_singles(&batch.all.delta[i])
        is_open = ~is_single_point(p, q, accurate_box(p, q, delta))
        is_turned = less(q, p) & less(splat_singles(0), <float>mirrored)
        batch.is_open[i // SINGLES] = is_open
        batch.is_turned[i // SINGLES] = is_turned
        pack(&batch.open.p[total], is_open, pick(is_turned, q, p))
        pack(&batch.open.q[total], is_open, pick(is_turned, p, q))
        pack(&batch.open.delta[total], is_open, delta)
        total += count_singles(is_open)
    return total


cdef void narrow_differences(const Stencils* stencils, int size, Ratios* ratios) noexcept nogil:
    """Leave p Δ, q Δ and Δ in the places of p, q and delta."""
    cdef lanes delta
    cdef int i
    for i in range(0, size, LANES):
        delta = load(&stencils.d[LEFT][i])
        store_narrowed(&ratios.p[i], load(&stencils.d[LEFT - 1][i]) - delta)
        store_narrowed(&ratios.q[i], load(&stencils.d[RIGHT][i]) - delta)
        store_narrowed(&ratios.delta[i], delta)


cdef int gather_jumps(Batch* batch, const float* centres, int size, bint mirrored) noexcept nogil:
    cdef singles p, q, delta, centre, level, inverse, low
    cdef single_mask is_open
    cdef int i, total = 0
    for i in range(0, size, SINGLES):
        p, q = load_singles(&batch.all.p[i]), load_singles(&batch.all.q[i])
        delta, centre = load_singles(&batch.all.delta[i]), load_singles(&centres[i])
        level = larger(
            larger(
                magnitude(centre - (<float>1.5 * delta + p)),
                magnitude(centre + (<float>1.5 * delta + q)),
            ),
            magnitude(centre) + <float>0.5 * magnitude(delta),
        )
        inverse = 1 / delta
        p, q = bounded(p * inverse), bounded(q * inverse)
        delta = magnitude(delta)
        if count_singles(less(1, level)):
            delta /= larger(level, 1)
        if mirrored:
            low = smaller(p, q)
            q = larger(p, q)
            p = low
        is_open = less(<float>FLAT, delta) & ~is_single_point(p, q, accurate_box(p, q, delta))
        batch.is_open[i // SINGLES] = is_open
        pack(&batch.open.p[total], is_open, p)
        pack(&batch.open.q[total], is_open, q)
        pack(&batch.open.delta[total], is_open, delta)
        total += count_singles(is_open)
    return total


cdef void set_inputs(const Ratios* ratios, int size, Neurons* neurons) noexcept nogil:
    cdef singles plus, minus, delta
    cdef int i
    for i in range(0, size, SINGLES):
        plus = 1 + load_singles(&ratios.p[i])
        minus = 1 + load_singles(&ratios.q[i])
        delta = load_singles(&ratios.delta[i])
        store_singles(&neurons.value[0][i], hyperbolic_tangent(minus))
        store_singles(&neurons.value[1][i], hyperbolic_tangent(plus))
        store_singles(&neurons.value[2][i], magnitude(plus) * delta)
        store_singles(&neurons.value[3][i], delta)
        store_singles(&neurons.value[4][i], magnitude(minus) * delta)


cdef inline Point chosen_point(
    const Ratios* ratios, const Neurons* neurons, int i, bint ordered
) noexcept nogil:
    cdef singles p = load_singles(&ratios.p[i]), q = load_singles(&ratios.q[i])
    cdef singles alpha[WIDTH]
    cdef int k
    for k in range(WIDTH):
        alpha[k] = load_singles(&neurons.value[k][i])
    cdef Box box = accurate_box(p, q, load_singles(&ratios.delta[i]))
    return polygon_point(p, q, box, alpha, ordered)


cdef void choose_points(Ratios* ratios, int size, const Neurons* neurons) noexcept nogil:
    cdef Point point
    cdef int i
    for i in range(0, size, SINGLES):
        point = chosen_point(ratios, neurons, i, False)
        store_singles(&ratios.u1[i], point.u1)
        store_singles(&ratios.u2[i], point.u2)


cdef inline void choose_jumps(
    Ratios* ratios, int size, const Neurons* neurons, bint ordered
) noexcept nogil:
    """[[z]] / Δ = -(u1 p + u2 q), which is the same for a stencil and for its mirror image."""
    cdef Point point
    cdef singles jump
    cdef int i
    for i in range(0, size, SINGLES):
        point = chosen_point(ratios, neurons, i, ordered)
        jump = -(point.u1 * load_singles(&ratios.p[i]) + point.u2 * load_singles(&ratios.q[i]))
        store_singles(&ratios.jump[i], smaller(larger(jump, 0), <float>JUMP_BOUND))


cdef void scatter_points(Batch* batch, int size, bint for_values) noexcept nogil:
    """A single point's zero jump comes from (0, 0) as well; only face values need the point."""
    cdef single_mask is_open
    cdef Point point, single = Point(splat_singles(0), splat_singles(0))
    cdef int i, total = 0
    for i in range(0, size, SINGLES):
        if for_values:
            single = single_point(
                bounded(load_singles(&batch.all.p[i])), bounded(load_singles(&batch.all.q[i]))
            )
        is_open = batch.is_open[i // SINGLES]
        point = swapped(is_open & batch.is_turned[i // SINGLES], Point(
            unpack(&batch.open.u1[total], is_open, single.u1),
            unpack(&batch.open.u2[total], is_open, single.u2),
        ))
        store_singles(&batch.all.u1[i], point.u1)
        store_singles(&batch.all.u2[i], point.u2)
        total += count_singles(is_open)


cdef void scatter_jumps(Batch* batch, int size) noexcept nogil:
    cdef single_mask is_open
    cdef int i, total = 0
    for i in range(0, size, SINGLES):
        is_open = batch.is_open[i // SINGLES]
        store_singles(
            &batch.all.jump[i], unpack(&batch.open.jump[total], is_open, splat_singles(0))
        )
        total += count_singles(is_open)


@cython.final
cdef class DspWeno(Reconstruction):
    cdef Layer layers[LAYERS]
    cdef bint mirrored
    cdef Scratch memory
    cdef Batch* batch

    def __init__(self, const double[:, :, :] weights, const double[:, :] biases, bint mirrored):
        if tuple(weights.shape)[:3] != (LAYERS, WIDTH, WIDTH) or biases.size != LAYERS * WIDTH:
            raise ValueError("the network must have four layers of five neurons")
        cdef int layer, row, column
        cdef double factor
        for layer in range(LAYERS):
            factor = M_LOG2E if layer == LAYERS - 1 else 1
            for row in range(WIDTH):
                self.layers[layer].bias[row] = factor * biases[layer, row]
                for column in range(WIDTH):
                    self.layers[layer].weight[row][column] = factor * weights[layer, row, column]
        self.mirrored = mirrored
        self.memory = Scratch(sizeof(Batch))
        self.batch = <Batch*>self.memory.start

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        cdef Batch* batch = self.batch
        measure(stencils, size, &batch.all)
        cdef int i, total = gather_open(batch, size, self.mirrored)
        set_inputs(&batch.open, total, &batch.neurons)
        forward(self.layers, &batch.neurons, total)
        choose_points(&batch.open, total, &batch.neurons)
        scatter_points(batch, size, details != NULL)
        for i in range(0, size, LANES):
            finish_weno(
                stencils, i, load_widened(&batch.all.u1[i]), load_widened(&batch.all.u2[i]), details
            )

    cdef void bounded_jumps(self, Stencils* stencils, int size) noexcept nogil:
        cdef Batch* batch = self.batch
        narrow_differences(stencils, size, &batch.all)
        cdef int i, total = gather_jumps(batch, stencils.centre, size, self.mirrored)
        set_inputs(&batch.open, total, &batch.neurons)
        forward(self.layers, &batch.neurons, total)
        if self.mirrored:
            choose_jumps(&batch.open, total, &batch.neurons, True)
        else:
            choose_jumps(&batch.open, total, &batch.neurons, False)
        scatter_jumps(batch, size)
        for i in range(0, size, LANES):
            store(&stencils.jump[i], load_widened(&batch.all.jump[i]) * load(&stencils.d[LEFT][i]))
