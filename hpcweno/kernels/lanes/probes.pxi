# Operations that fast math gets wrong. arithmetic.py knows their answers, and passes the operands
# in, so that the compiler cannot work them out beforehand.

cdef inline double first_single(singles vector) noexcept nogil:
    cdef float values[SINGLES]
    store_singles(values, vector)
    return values[0]


cdef inline double first_lane(lanes vector) noexcept nogil:
    cdef double values[LANES]
    store(values, vector)
    return values[0]


def probe_arithmetic(str operation, double x):
    """The result of one operation, as this build computes it."""
    cdef lanes vector = splat(x)
    if operation == "isnan(x)":
        return isnan(x)
    if operation == "x < infinity":
        return anywhere(less(vector, INFINITY))
    if operation == "(x + 2^53) - 2^53":
        return first_lane((vector + 9007199254740992.0) - 9007199254740992.0)
    if operation == "x / 3":
        return first_lane(vector / splat(3))
    if operation == "sqrt(x)":
        return first_lane(root(vector))
    if operation == "ln(x)":
        return first_lane(logarithm(vector))
    if operation == "2^x":
        return first_single(power_of_two(splat_singles(x)))
    raise ValueError(f"there is no probe of {operation}")
