# A batch of stencils on its way through DSP-WENO's network.
#
# Short passes over a batch keep each loop's chain of dependencies within what a processor can
# overlap. Stencils whose polygon is a single point are left out of the costly ones.

cdef struct Ratios:
    float p[CAPACITY + SINGLES]  # θ⁺ - 1, formed in double precision: it is small in smooth flow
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
