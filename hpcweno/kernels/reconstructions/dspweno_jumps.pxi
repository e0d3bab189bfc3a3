# DSP-WENO's passes from differences to jumps, which are all that the adaptive flux needs.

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
    Ratios* ratios, int size, const Neurons* neurons, bint ordered
) noexcept nogil:
    """A point is linear in the weights, so the softmax's division can come last."""
    cdef singles p, q, share
    cdef singles weights[WIDTH]
    cdef Box box
    cdef Point point
    cdef int i
    for i in range(0, size, SINGLES):
        share = 1 / exponentials(neurons, i, weights)
        p, q = load_singles(&ratios.p[i]), load_singles(&ratios.q[i])
        box = accurate_box(p, q, load_singles(&ratios.delta[i]))
        point = polygon_point(p, q, box, weights, ordered)
        store_point(ratios, i, Point(share * point.u1, share * point.u2))


cdef inline void store_jumps(const Ratios* ratios, int size, Stencils* stencils) noexcept nogil:
    """In double precision: a jump rounded to single would let a shock amplify round-off."""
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
