# DSP-WENO's passes from cell values to face values, for the TeCNO flux and for `reconstruct`.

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
