# Vectors, declared to Cython as plain numbers so that kernels are written as formulas.
# setup.py sets LANES and SINGLES, the numbers of doubles and of floats in a vector.
# With `singles`, a literal that a float cannot hold exactly needs a <float> cast.

cdef extern from "lanes.h" nogil:
    ctypedef double lanes
    ctypedef double singles
    ctypedef int mask
    ctypedef int single_mask

    # These serve both precisions.
    mask less(lanes a, lanes b)
    lanes pick(mask where, lanes a, lanes otherwise)
    lanes larger(lanes a, lanes b)
    lanes smaller(lanes a, lanes b)
    lanes magnitude(lanes a)

    lanes splat(double number)
    lanes load(const double* at)
    void store(double* at, lanes value)
    lanes root(lanes a)
    lanes rounded(lanes a)
    lanes split_exponent(lanes a, lanes* exponent)
    lanes whole_power(lanes a, lanes* whole)
    mask within(int at, int first, int end)
    bint anywhere(mask where)
    int count(mask where)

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
    void prefetch(const double* at)
    unsigned flush_denormals()
    void restore_denormals(unsigned mode)
    bint cpu_has_avx2()
    bint cpu_has_avx512()


cdef inline int whole_vectors(int length) noexcept nogil:
    return (length + LANES - 1) // LANES * LANES


cdef inline lanes clamped(lanes value, lanes lowest, lanes highest) noexcept nogil:
    return smaller(larger(value, lowest), highest)


cdef inline void add_to(double* at, lanes value) noexcept nogil:
    store(at, load(at) + value)


cdef inline lanes sum_of_products(lanes a, lanes b, lanes c, lanes d) noexcept nogil:
    """a b + c d, with the same bits as c d + a b: a mirror image swaps the two."""
    return rounded(a * b) + rounded(c * d)


cdef inline double largest_lane(lanes vector) noexcept nogil:
    cdef double values[LANES]
    cdef double largest = -INFINITY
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
