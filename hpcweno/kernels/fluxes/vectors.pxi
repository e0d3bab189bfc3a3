# Vectors and states of a gas as a face sees them: along its normal, and along its tangents.
#
# Kernels are written for a mixture in three dimensions. With one gas or fewer dimensions, the
# missing entries are neither stored nor added up, so the compiler drops all work on them.

cdef struct Axes:
    int dimensions
    int normal
    int first
    int second
    bint mixed  # the gas is a mixture


cdef struct Vector:
    lanes normal
    lanes first
    lanes second


cdef struct Conserved:
    # A state or a flux.
    lanes mass
    Vector momentum
    lanes energy
    lanes moles  # B
    lanes capacity  # A


cdef inline Conserved conserved(lanes mass, Vector momentum, lanes energy) noexcept nogil:
    # Cython's own constructor cannot take a struct of vectors.
    cdef Conserved value
    value.mass, value.momentum, value.energy = mass, momentum, energy
    value.moles = value.capacity = splat(0)
    return value


cdef inline Conserved with_moles(Conserved value, lanes moles, lanes capacity) noexcept nogil:
    value.moles, value.capacity = moles, capacity
    return value


cdef inline Axes axes_of(int dimensions, bint mixed, int normal) noexcept nogil:
    return Axes(dimensions, normal, 1 if normal == 0 else 0, 1 if normal == 2 else 2, mixed)


cdef inline Vector get_vector(const real* row, int quantity, Axes axes, int i) noexcept nogil:
    return Vector(
        get(row, quantity + axes.normal, i),
        get(row, quantity + axes.first, i) if axes.dimensions > 1 else splat(0),
        get(row, quantity + axes.second, i) if axes.dimensions > 2 else splat(0),
    )


cdef inline Conserved get_state(const real* cell, Axes axes, int i) noexcept nogil:
    cdef Conserved state = conserved(
        get(cell, MASS, i), get_vector(cell, MOMENTUM, axes, i), get(cell, ENERGY, i)
    )
    if not axes.mixed:
        return state
    return with_moles(state, get(cell, MOLES, i), get(cell, HEAT_CAPACITY, i))


cdef inline Conserved get_conserved(
    const real* row, int quantity, Axes axes, int i
) noexcept nogil:
    cdef Conserved flux = conserved(
        get(row, quantity + MASS, i),
        get_vector(row, quantity + MOMENTUM, axes, i),
        get(row, quantity + ENERGY, i),
    )
    if not axes.mixed:
        return flux
    return with_moles(
        flux, get(row, quantity + MOLE_FLUX, i), get(row, quantity + CAPACITY_FLUX, i)
    )


cdef inline void put_conserved(
    real* row, int quantity, Axes axes, int i, Conserved value
) noexcept nogil:
    if axes.mixed:
        put(row, quantity + MOLE_FLUX, i, value.moles)
        put(row, quantity + CAPACITY_FLUX, i, value.capacity)
    put(row, quantity + MASS, i, value.mass)
    put(row, quantity + ENERGY, i, value.energy)
    put(row, quantity + MOMENTUM + axes.normal, i, value.momentum.normal)
    if axes.dimensions > 1:
        put(row, quantity + MOMENTUM + axes.first, i, value.momentum.first)
    if axes.dimensions > 2:
        put(row, quantity + MOMENTUM + axes.second, i, value.momentum.second)


cdef inline lanes tangential_dot(Axes axes, Vector a, Vector b) noexcept nogil:
    if axes.dimensions == 3:
        return sum_of_products(a.first, b.first, a.second, b.second)
    return a.first * b.first if axes.dimensions == 2 else splat(0)


cdef inline lanes dot(Axes axes, Vector a, Vector b) noexcept nogil:
    return a.normal * b.normal + tangential_dot(axes, a, b)


cdef inline Vector scaled(Vector a, lanes factor) noexcept nogil:
    return Vector(a.normal * factor, a.first * factor, a.second * factor)


cdef inline Vector vector_plus(Vector a, lanes factor, Vector b) noexcept nogil:
    return Vector(
        a.normal + factor * b.normal, a.first + factor * b.first, a.second + factor * b.second
    )


cdef inline Vector vector_mean(
    const real* left, const real* right, int quantity, Axes axes, int i
) noexcept nogil:
    return scaled(
        vector_plus(
            get_vector(left, quantity, axes, i), splat(1), get_vector(right, quantity, axes, i)
        ),
        splat(0.5),
    )


cdef inline Vector vector_rise(
    const real* left, const real* right, int quantity, Axes axes, int i
) noexcept nogil:
    return vector_plus(
        get_vector(right, quantity, axes, i), splat(-1), get_vector(left, quantity, axes, i)
    )


cdef inline Conserved times(lanes factor, Conserved a) noexcept nogil:
    return with_moles(
        conserved(factor * a.mass, scaled(a.momentum, factor), factor * a.energy),
        factor * a.moles, factor * a.capacity,
    )


cdef inline Conserved plus(Conserved a, lanes factor, Conserved b) noexcept nogil:
    cdef Conserved total = conserved(
        a.mass + factor * b.mass,
        vector_plus(a.momentum, factor, b.momentum),
        a.energy + factor * b.energy,
    )
    return with_moles(total, a.moles + factor * b.moles, a.capacity + factor * b.capacity)


cdef inline Conserved pick_conserved(mask where, Conserved a, Conserved b) noexcept nogil:
    cdef Vector momentum = Vector(
        pick(where, a.momentum.normal, b.momentum.normal),
        pick(where, a.momentum.first, b.momentum.first),
        pick(where, a.momentum.second, b.momentum.second),
    )
    return with_moles(
        conserved(pick(where, a.mass, b.mass), momentum, pick(where, a.energy, b.energy)),
        pick(where, a.moles, b.moles), pick(where, a.capacity, b.capacity),
    )
