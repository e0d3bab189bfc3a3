# Elementary functions as polynomials: libm's are not vectorised, and differ between machines.

cdef inline lanes logarithm(lanes x) noexcept nogil:
    """ln x to double precision, from ln m = 2 artanh((m - 1)/(m + 1))."""
    cdef lanes exponent
    cdef lanes mantissa = split_exponent(x, &exponent)
    cdef lanes f = (mantissa - 1.0) / (mantissa + 1.0)
    cdef lanes square = f * f
    cdef lanes series = splat(2.0 / 19)
    cdef int k
    for k in range(17, 0, -2):
        series = series * square + 2.0 / k
    return exponent * M_LN2 + f * series


cdef inline lanes exponential(lanes x) noexcept nogil:
    """e^x, as exactly as x itself is known. It stops at e^±700."""
    cdef lanes whole, bounded = clamped(x, splat(-700), splat(700))
    cdef lanes power = whole_power(M_LOG2E * bounded, &whole)
    cdef lanes rest = bounded - whole * M_LN2, series = splat(1)
    cdef int k
    for k in range(13, 0, -1):
        series = series * ((1.0 / k) * rest) + 1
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
