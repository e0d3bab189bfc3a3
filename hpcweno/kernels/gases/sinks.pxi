# The faces of a cell may take all of a gas, and a source or a sponge may then take its share of
# what the cell had before. Such a sink gets only what is left, and the other gases give the rest.

cdef inline void read_gases(
    const Mixture* mixture, const real* state, Py_ssize_t stride, lanes* density
) noexcept nogil:
    cdef int k
    density[0] = load(&state[MASS * stride])
    for k in range(1, mixture.gases):
        density[k] = partial_density(mixture, state, stride, k)
        density[0] -= density[k]


cdef void spare_drained_gases(
    const Mixture* mixture, const Stage* stage, const real* forcing, Py_ssize_t at,
    Py_ssize_t stride, int size,
) noexcept nogil:
    """A sink that takes more than the cell had is the user's mistake, and is left to show."""
    cdef lanes before[MOST_GASES]
    cdef lanes after[MOST_GASES]
    cdef lanes rate[MOST_GASES]
    cdef lanes spared[MOST_GASES]
    cdef lanes least, taken, lacking, plenty
    cdef Py_ssize_t i
    cdef int k
    for i in range(at, at + size, LANES):
        read_gases(mixture, &stage.target[i], stride, after)
        least = after[0]
        for k in range(1, mixture.gases):
            least = smaller(least, after[k])
        if not anywhere(less(least, 0)):
            continue
        read_gases(mixture, &stage.source[i], stride, before)
        read_gases(mixture, &forcing[i], stride, rate)
        lacking = plenty = splat(0)
        for k in range(mixture.gases):
            taken = -stage.dt * rate[k]
            spared[k] = pick(
                less(taken, before[k]), larger(smaller(-after[k], stage.weight * taken), 0), 0
            )
            lacking, plenty = lacking + spared[k], plenty + larger(after[k], 0)
        for k in range(1, mixture.gases):
            store(&stage.target[(mixture.before_second + k) * stride + i], pick(
                less(0, lacking), after[k] + spared[k] - lacking / plenty * larger(after[k], 0),
                after[k],
            ))
