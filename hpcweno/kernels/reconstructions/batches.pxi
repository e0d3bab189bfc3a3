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
    float jump[CAPACITY + SINGLES]  # over Δ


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
