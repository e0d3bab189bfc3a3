# DSP-WENO: a network's convex weights alpha choose a point in the polygon of safe WENO weights
# (Charles and Ray, the vertex selection algorithm).
#
# A point is (u1, u2) = (1/8 - C1, 1/8 - C2), in [0, 1/2]². Then every coordinate below is a sum
# of positive terms, so single precision loses nothing to cancellation. With p = θ⁺ - 1 and
# q = θ⁻ - 1, the reconstructed jump is -Δ (u1 p + u2 q).
#
# Each case is a weighted sum over its vertices, and masks choose between the cases.

cdef const float TIE = 1e-8  # a ratio this close to one counts as one


cdef struct Point:
    singles u1
    singles u2


cdef struct Box:
    # The sides of the box of accurate points, at the paper's γ1 and γ2.
    singles near
    singles far


cdef inline Point pick_point(single_mask where, Point a, Point otherwise) noexcept nogil:
    return Point(pick(where, a.u1, otherwise.u1), pick(where, a.u2, otherwise.u2))


cdef inline Point swapped(single_mask where, Point point) noexcept nogil:
    return pick_point(where, Point(point.u2, point.u1), point)


cdef inline Box accurate_box(singles p, singles q, singles delta) noexcept nogil:
    """It reaches as far as the largest scaled difference: O(h), which gives third order."""
    cdef singles reach = delta * larger(larger(magnitude(1 + p), magnitude(1 + q)), 1)
    return Box(larger(<float>0.125 - reach, 0), smaller(<float>0.125 + reach, <float>0.5))


cdef inline single_mask is_single_point(singles p, singles q, Box box, bint ordered) noexcept nogil:
    """Case 1, and cases 2 and 3 where the box has no safe point. Their jump is zero."""
    cdef singles low = p if ordered else smaller(p, q), high = q if ordered else larger(p, q)
    return less(TIE, low) | (less(low, -TIE) & less(-low * box.far, high * box.near))


cdef inline Point single_point(singles p, singles q) noexcept nogil:
    """The corner in case 1; else the point of zero jump nearest to C1 = C2 = 0."""
    cdef singles low = smaller(p, q), high = larger(p, q)
    cdef singles share = pick(less(0, low), 0, <float>0.125 * (q - p) / (low * low + high * high))
    return Point(q * share, -p * share)


cdef inline Point curved_point(
    singles p, singles q, Box box, const singles* alpha, single_mask mirrored
) noexcept nogil:
    """Case 2 (p < 0 < q). Case 3 is its mirror image, with some vertices in another order."""
    cdef singles near = box.near, far = box.far
    cdef singles steep = q / -p, shallow = -p / q  # on the line of zero jump, u1 = steep * u2

    # (far, near), (steep near, near), (far, shallow near), and their centroid twice.
    cdef singles centroid = (alpha[3] + alpha[4]) * <float>(1.0 / 3)
    cdef singles first = alpha[0] + centroid
    cdef singles second = pick(mirrored, alpha[2], alpha[1]) + centroid
    cdef singles third = pick(mirrored, alpha[1], alpha[2]) + centroid
    cdef Point triangle = Point(
        (first + third) * far + second * steep * near, (first + second + third * shallow) * near
    )

    # (far, near), (near, near), (far, far), (near, shallow near), (steep far, far).
    cdef Point pentagon = Point(
        (alpha[0] + alpha[2] + alpha[4] * steep) * far + (alpha[1] + alpha[3]) * near,
        (alpha[0] + alpha[1] + alpha[3] * shallow) * near + (alpha[2] + alpha[4]) * far,
    )

    # (far, near), (near, near), (far, far), (near, far), (1/8, 1/8).
    cdef singles shared = alpha[1] * near + alpha[2] * far + alpha[4] * <float>0.125
    cdef Point square = swapped(mirrored, Point(
        shared + alpha[0] * far + alpha[3] * near, shared + alpha[0] * near + alpha[3] * far
    ))
    return pick_point(
        less(1, steep), triangle, pick_point(less(far, shallow * near), square, pentagon)
    )


cdef inline Point whole_point(singles p, singles q, const singles* alpha) noexcept nogil:
    """Cases 4 to 6: the corners and the centre of [0, 1/2]². A ratio above one pins its u to 0."""
    cdef single_mask pins_u1 = less(TIE, p), pins_u2 = less(TIE, q)
    cdef singles centre = <float>0.25 * alpha[4]
    cdef singles u1 = centre + <float>0.5 * (alpha[2] + alpha[3])
    cdef singles u2 = centre + <float>0.5 * pick(pins_u1, alpha[0] + alpha[3], alpha[1] + alpha[2])
    return Point(pick(pins_u1, 0, u1), pick(pins_u2, 0, u2))


cdef inline Point polygon_point(
    singles p, singles q, Box box, const singles* alpha, bint ordered
) noexcept nogil:
    """Σ alpha × vertex, in a polygon that is not a single point. `ordered` promises that p <= q."""
    cdef singles low = p if ordered else smaller(p, q), high = q if ordered else larger(p, q)
    cdef single_mask mirrored = no_singles() if ordered else less(q, p)
    cdef Point curved = curved_point(low, high, box, alpha, mirrored)
    return pick_point(
        less(low, -TIE) & less(TIE, high),
        curved if ordered else swapped(mirrored, curved),
        whole_point(p, q, alpha),
    )


# A batch of stencils on its way through the network.
#
# Short passes over a batch keep each loop's chain of dependencies within what a processor can
# overlap. Stencils whose polygon is a single point are left out of the costly ones.

cdef struct Ratios:
    float p[CAPACITY + SINGLES]  # θ⁺ - 1, formed from reals: it is small in smooth flow
    float q[CAPACITY + SINGLES]  # θ⁻ - 1
    float delta[CAPACITY + SINGLES]  # |Δ| / max(1, |z|)
    float u1[CAPACITY + SINGLES]
    float u2[CAPACITY + SINGLES]


cdef struct Batch:
    Ratios all
    Ratios open  # those with a choice left to the network, side by side
    Neurons neurons
    single_mask is_open[CAPACITY]  # an entry for each vector of `all`
    single_mask is_turned[CAPACITY]  # mirrored for the network


cdef inline singles bounded(singles ratio) noexcept nogil:
    return larger(smaller(ratio, <float>LARGEST_RATIO), <float>-LARGEST_RATIO)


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


cdef inline void store_point(Ratios* ratios, int i, Point point) noexcept nogil:
    # Against round-off. With the operands in this order a NaN, too, becomes a consistent weight.
    store_singles(&ratios.u1[i], smaller(point.u1, <float>0.5))
    store_singles(&ratios.u2[i], smaller(point.u2, <float>0.5))


cdef inline void scatter_points(Batch* batch, int size, bint for_values) noexcept nogil:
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


# The passes from cell values to face values, for the TeCNO flux and for `reconstruct`.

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


cdef int gather_open(Batch* batch, int size, bint mirrored) noexcept nogil:
    """Line up the stencils whose polygon is more than a point. Returns how many there are."""
    cdef singles p, q, delta
    cdef single_mask is_open, is_turned
    cdef int i, total = 0
    for i in range(0, size, SINGLES):
        p = bounded(load_singles(&batch.all.p[i]))
        q = bounded(load_singles(&batch.all.q[i]))
        delta = load_singles(&batch.all.delta[i])
        is_open = ~is_single_point(p, q, accurate_box(p, q, delta), False)
        is_turned = less(q, p) & less(splat_singles(0), <float>mirrored)
        batch.is_open[i // SINGLES] = is_open
        batch.is_turned[i // SINGLES] = is_turned
        pack(&batch.open.p[total], is_open, pick(is_turned, q, p))
        pack(&batch.open.q[total], is_open, pick(is_turned, p, q))
        pack(&batch.open.delta[total], is_open, delta)
        total += count_singles(is_open)
    return total


cdef void choose_points(Ratios* ratios, int size, const Neurons* neurons) noexcept nogil:
    cdef singles p, q
    cdef singles alpha[WIDTH]
    cdef Box box
    cdef int i, k
    for i in range(0, size, SINGLES):
        p, q = load_singles(&ratios.p[i]), load_singles(&ratios.q[i])
        for k in range(WIDTH):
            alpha[k] = load_singles(&neurons.value[k][i])
        box = accurate_box(p, q, load_singles(&ratios.delta[i]))
        store_point(ratios, i, polygon_point(p, q, box, alpha, False))


# The passes from differences to jumps, which are all that the adaptive flux needs.

cdef inline singles largest_value(
    singles centre, singles delta, singles excess_before, singles excess_after
) noexcept nogil:
    """max |z| over the four cells."""
    return larger(
        larger(
            magnitude(centre - (<float>1.5 * delta + excess_before)),
            magnitude(centre + (<float>1.5 * delta + excess_after)),
        ),
        magnitude(centre) + <float>0.5 * magnitude(delta),
    )


cdef inline int gather_jumps(
    const Stencils* stencils, int size, Batch* batch, bint mirrored
) noexcept nogil:
    """Line up the stencils whose jump may not be zero. Returns how many there are."""
    cdef singles before, after, p, q, delta, level, inverse, low
    cdef single_mask is_open
    cdef int i, total = 0
    for i in range(0, size, SINGLES):
        before = load_singles(&stencils.narrow[LEFT - 1][i])
        delta = load_singles(&stencils.narrow[LEFT][i])
        after = load_singles(&stencils.narrow[LEFT + 1][i])
        level = largest_value(load_singles(&stencils.centre[i]), delta, before, after)
        inverse = 1 / delta
        p, q = bounded(before * inverse), bounded(after * inverse)
        batch.is_turned[i // SINGLES] = no_singles()
        if mirrored:
            batch.is_turned[i // SINGLES] = less(q, p)
            low = smaller(p, q)
            q = larger(p, q)
            p = low
        delta = magnitude(delta)
        if count_singles(less(1, level)):
            delta /= larger(level, 1)
        store_singles(&batch.all.p[i], p)
        store_singles(&batch.all.q[i], q)
        store_singles(&batch.all.delta[i], delta)
    for i in range(0, size, SINGLES):
        p, q = load_singles(&batch.all.p[i]), load_singles(&batch.all.q[i])
        delta = load_singles(&batch.all.delta[i])
        is_open = less(<float>FLAT, delta) & ~is_single_point(
            p, q, accurate_box(p, q, delta), mirrored
        )
        batch.is_open[i // SINGLES] = is_open
        pack(&batch.open.p[total], is_open, p)
        pack(&batch.open.q[total], is_open, q)
        pack(&batch.open.delta[total], is_open, delta)
        total += count_singles(is_open)
    return total


cdef inline void weigh_vertices(
    Ratios* ratios, int size, Neurons* neurons, bint ordered
) noexcept nogil:
    """A point is linear in the weights, so the softmax's division can come last."""
    cdef singles p, q, share
    cdef singles weights[WIDTH]
    cdef Box box
    cdef Point point
    cdef int i, k
    cdef float shares[CAPACITY + SINGLES]
    for i in range(0, size, SINGLES):
        store_singles(&shares[i], 1 / exponentials(neurons, i, weights))
        for k in range(WIDTH):
            store_singles(&neurons.value[k][i], weights[k])
    for i in range(0, size, SINGLES):
        share = load_singles(&shares[i])
        for k in range(WIDTH):
            weights[k] = load_singles(&neurons.value[k][i])
        p, q = load_singles(&ratios.p[i]), load_singles(&ratios.q[i])
        box = accurate_box(p, q, load_singles(&ratios.delta[i]))
        point = polygon_point(p, q, box, weights, ordered)
        store_point(ratios, i, Point(share * point.u1, share * point.u2))


cdef inline void store_jumps(const Ratios* ratios, int size, Stencils* stencils) noexcept nogil:
    """In reals: a double jump rounded to single would let a shock amplify round-off."""
    cdef int i
    for i in range(0, size, LANES):
        store(&stencils.jump[i], minmod(JUMP_BOUND * load(&stencils.d[LEFT][i]), -sum_of_products(
            load_widened(&ratios.u1[i]), load(&stencils.d[LEFT - 1][i]),
            load_widened(&ratios.u2[i]), load(&stencils.d[RIGHT][i]),
        )))


cdef inline void network_jumps(
    const Layer* layers, Stencils* stencils, int size, Batch* batch, bint mirrored
) noexcept nogil:
    cdef int total = gather_jumps(stencils, size, batch, mirrored)
    set_inputs(&batch.open, total, &batch.neurons)
    forward(layers, &batch.neurons, total)
    weigh_vertices(&batch.open, total, &batch.neurons, mirrored)
    scatter_points(batch, size, False)
    store_jumps(&batch.all, size, stencils)


@cython.final
cdef class DspWeno(Reconstruction):
    cdef Layer layers[LAYERS]
    cdef bint mirrored
    cdef Scratch memory
    cdef Batch* batch

    def __init__(self, const double[:, :, :] weights, const double[:, :] biases, bint mirrored):
        load_layers(self.layers, weights, biases)
        self.mirrored = mirrored
        self.narrow = True
        self.memory = Scratch(sizeof(Batch))
        self.batch = <Batch*>self.memory.start

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        cdef Batch* batch = self.batch
        measure(stencils, size, &batch.all)
        cdef int i, total = gather_open(batch, size, self.mirrored)
        set_inputs(&batch.open, total, &batch.neurons)
        forward(self.layers, &batch.neurons, total)
        softmax(&batch.neurons, total)
        choose_points(&batch.open, total, &batch.neurons)
        scatter_points(batch, size, details != NULL)
        for i in range(0, size, LANES):
            finish_weno(
                stencils, i, load_widened(&batch.all.u1[i]), load_widened(&batch.all.u2[i]), details
            )

    cdef void bounded_jumps(self, Stencils* stencils, int size) noexcept nogil:
        if self.mirrored:
            network_jumps(self.layers, stencils, size, self.batch, True)
        else:
            network_jumps(self.layers, stencils, size, self.batch, False)
