# Two weighted means of three parabolas: WENO-Z (Borges, Carmona, Costa and Don, 2008), and
# TENO (Fu, Hu and Adams, 2016). The differences a to d are counted towards the face, c across it.

cdef const real TENO_CUT = 1e-5  # a parabola with a smaller share of the smoothness is dropped
# ε, as a share of the three roughnesses, so that the differences may come in any unit.
cdef const real WENO_EPSILON = 1e-6 if SINGLE else 1e-12  # 1 / ε⁶ must fit a real


cdef struct Three:
    # One number for each parabola, from the farthest upwind.
    lanes far
    lanes middle
    lanes near


cdef inline lanes roughness_of(lanes slope, lanes curvature) noexcept nogil:
    """Jiang and Shu's β."""
    return sum_of_products((13.0 / 12) * curvature, curvature, 0.25 * slope, slope)


cdef inline Three smoothness_of(const lanes* d) noexcept nogil:
    """1 + τ / (β + ε) of each parabola."""
    cdef lanes far = roughness_of(3 * d[1] - d[0], d[1] - d[0])
    cdef lanes middle = roughness_of(d[1] + d[2], d[2] - d[1])
    cdef lanes near = roughness_of(3 * d[2] - d[3], d[3] - d[2])
    cdef lanes tau = magnitude(far - near)
    cdef lanes epsilon = WENO_EPSILON * (far + middle + near) + TINY
    return Three(
        1 + tau / (far + epsilon), 1 + tau / (middle + epsilon), 1 + tau / (near + epsilon)
    )


cdef inline lanes weighted_offset(const lanes* d, Three share) noexcept nogil:
    """With equal shares, this is the linear formula of fifth order."""
    cdef lanes middle = rounded(6 * share.middle), near = rounded(3 * share.near)
    return (
        sum_of_products(share.far, rounded(5 * d[1]) - 2 * d[0], middle, d[1] + 2 * d[2])
        + near * (4 * d[2] - d[3])
    ) / (6 * (share.far + middle + near))


cdef inline lanes weno_z_offset(const lanes* d) noexcept nogil:
    return weighted_offset(d, smoothness_of(d))


cdef inline lanes sixth_power(lanes x) noexcept nogil:
    cdef lanes cube = x * x * x
    return rounded(cube * cube)


cdef inline lanes teno_offset(const lanes* d) noexcept nogil:
    cdef Three s = smoothness_of(d)
    cdef lanes far = sixth_power(s.far), middle = sixth_power(s.middle), near = sixth_power(s.near)
    cdef lanes cut = TENO_CUT * (far + middle + near), one = splat(1)
    return weighted_offset(d, Three(
        pick(less(far, cut), 0, one), pick(less(middle, cut), 0, one), pick(less(near, cut), 0, one)
    ))


cdef inline Offsets weno_z_offsets(const lanes* d, lanes slack) noexcept nogil:
    cdef lanes back[SPAN - 1]
    back[:] = [d[4], d[3], d[2], d[1], d[0]]
    return Offsets(weno_z_offset(d), weno_z_offset(back))


cdef inline Offsets teno_offsets(const lanes* d, lanes slack) noexcept nogil:
    cdef lanes back[SPAN - 1]
    back[:] = [d[4], d[3], d[2], d[1], d[0]]
    return Offsets(teno_offset(d), teno_offset(back))


@cython.final
cdef class WenoZ(Upwinded):
    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        apply_rule(weno_z_offsets, stencils, size, details)

    cdef void fluxes(self, Law law, const Faces* faces, int start, int size) noexcept nogil:
        fluxes_with_rule(weno_z_offsets, law, faces, start, size)


@cython.final
cdef class Teno(Upwinded):
    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        apply_rule(teno_offsets, stencils, size, details)

    cdef void fluxes(self, Law law, const Faces* faces, int start, int size) noexcept nogil:
        fluxes_with_rule(teno_offsets, law, faces, start, size)
