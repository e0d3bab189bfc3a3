# Vectors, declared to Cython as plain numbers so that kernels are written as formulas.
# setup.py sets SINGLE, which makes `real` and every literal a float, and LANES and SINGLES, the
# numbers of reals and of floats in a vector.
# With `singles`, a literal that a float cannot hold exactly needs a <float> cast.

cdef extern from "lanes.h" nogil:
    ctypedef double real
    ctypedef double lanes
    ctypedef double singles
    ctypedef int mask
    ctypedef int single_mask

    # These serve `singles` too.
    mask less(lanes a, lanes b)
    lanes pick(mask where, lanes a, lanes otherwise)
    lanes larger(lanes a, lanes b)
    lanes smaller(lanes a, lanes b)
    lanes magnitude(lanes a)

    lanes splat(real number)
    lanes load(const real* at)
    void store(real* at, lanes value)
    void add_to_sums(double* sums, lanes value)
    lanes root(lanes a)
    lanes rounded(lanes a)
    lanes split_exponent(lanes a, lanes* exponent)
    lanes whole_power(lanes a, lanes* whole)
    mask within(int at, int first, int end)
    bint anywhere(mask where)
    int count(mask where)
    int first_lane(mask where)
    int last_lane(mask where)
    mask unequal(lanes a, lanes b)  # NaN differs from everything

    singles splat_singles(float number)
    singles load_singles(const float* at)
    void store_singles(float* at, singles value)
    singles split_power(singles a, singles* fraction)
    single_mask no_singles()
    int count_singles(single_mask where)
    void pack(float* to, single_mask where, singles a)
    singles unpack(const float* packed, single_mask where, singles otherwise)
    void store_narrowed(float* at, lanes value)
    lanes load_widened(const float* at)

    int specialised(...)  # (kernel, dimensions, its other arguments)
    int specialised_by_gas(...)  # (kernel, dimensions, mixed, its other arguments)
    void prefetch(const real* at)
    unsigned flush_denormals()
    void restore_denormals(unsigned mode)
    bint cpu_has_avx2()
    bint cpu_has_avx512()


cdef enum:
    CACHE_LINE = 8 * (1 + SINGLE)  # reals

cdef const real TINY = 1e-36 if SINGLE else 1e-300  # above zero, with room to spare


cdef inline int whole_vectors(int length) noexcept nogil:
    return (length + LANES - 1) // LANES * LANES


cdef inline lanes clamped(lanes value, lanes lowest, lanes highest) noexcept nogil:
    return smaller(larger(value, lowest), highest)


cdef inline void add_to(real* at, lanes value) noexcept nogil:
    store(at, load(at) + value)


cdef inline lanes sum_of_products(lanes a, lanes b, lanes c, lanes d) noexcept nogil:
    """a b + c d, with the same bits as c d + a b: a mirror image swaps the two."""
    return rounded(a * b) + rounded(c * d)


cdef inline real largest_lane(lanes vector) noexcept nogil:
    cdef real values[LANES]
    cdef real largest = -INFINITY
    cdef int lane
    store(values, vector)
    for lane in range(LANES):
        largest = max(largest, values[lane])
    return largest


cdef class Scratch:
    """Zeroed memory that starts on a cache line."""

    cdef void* allocation
    cdef void* start

    def __cinit__(self, size_t size):
        self.allocation = calloc(size + 64, 1)
        if self.allocation == NULL:
            raise MemoryError
        self.start = <void*>((<size_t>self.allocation + 63) // 64 * 64)

    def __dealloc__(self):
        free(self.allocation)


# Elementary functions as polynomials: libm's are not vectorised, and differ between machines.

cdef inline lanes logarithm(lanes x) noexcept nogil:
    """ln x to full precision, from ln m = 2 artanh((m - 1)/(m + 1))."""
    cdef lanes exponent
    cdef lanes mantissa = split_exponent(x, &exponent)
    cdef lanes f = (mantissa - 1.0) / (mantissa + 1.0)
    cdef lanes square = f * f
    cdef lanes series = splat(2.0 / (9 if SINGLE else 19))
    cdef int k
    for k in range(7 if SINGLE else 17, 0, -2):
        series = series * square + <real>(2.0 / k)
    return exponent * M_LN2 + f * series


cdef inline lanes exponential(lanes x) noexcept nogil:
    """e^x, as exactly as x itself is known. It stops just within the range of a real."""
    cdef lanes whole, reach = splat(80 if SINGLE else 700), bounded = clamped(x, -reach, reach)
    cdef lanes power = whole_power(M_LOG2E * bounded, &whole)
    cdef lanes rest = bounded - whole * M_LN2, series = splat(1)
    cdef int k
    for k in range(7 if SINGLE else 13, 0, -1):
        series = series * (<real>(1.0 / k) * rest) + 1
    return power * series


cdef inline singles power_of_two(singles x) noexcept nogil:
    """2^x for x <= 0, to 2e-7. It stops at 2^-60, which keeps denormals out of what follows."""
    cdef singles f
    cdef singles whole = split_power(larger(x, -60), &f)
    return whole * (
        1 + f * (<float>0.69314700 + f * (<float>0.24022242 + f * (
            <float>0.055507337 + f * (<float>0.0096715130 + f * <float>0.0013264727)
        )))
    )


cdef inline singles hyperbolic_tangent(singles x) noexcept nogil:
    cdef singles decay = power_of_two(<float>(-2 * M_LOG2E) * magnitude(x))
    return pick(less(x, 0), decay - 1, 1 - decay) / (1 + decay)
