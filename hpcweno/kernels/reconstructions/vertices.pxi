# The polygon of safe WENO weights, and the point that convex weights alpha choose in it
# (Charles and Ray, the vertex selection algorithm).
#
# A point is (u1, u2) = (1/8 - C1, 1/8 - C2), in [0, 1/2]². Then every coordinate below is a sum
# of positive terms, so single precision loses nothing to cancellation. With p = θ⁺ - 1 and
# q = θ⁻ - 1, the reconstructed jump is -Δ (u1 p + u2 q).
#
# Each case is a weighted sum over its vertices, and masks choose between the cases.

cdef const float TIE = 1e-8  # a ratio this close to one counts as one


cdef struct Point:
    singles u1
    singles u2


cdef struct Box:
    # The sides of the box of accurate points, at the paper's γ1 and γ2.
    singles near
    singles far


cdef inline Point pick_point(single_mask where, Point a, Point otherwise) noexcept nogil:
    return Point(pick(where, a.u1, otherwise.u1), pick(where, a.u2, otherwise.u2))


cdef inline Point swapped(single_mask where, Point point) noexcept nogil:
    return pick_point(where, Point(point.u2, point.u1), point)


cdef inline Box accurate_box(singles p, singles q, singles delta) noexcept nogil:
    """It reaches as far as the largest scaled difference: O(h), which gives third order."""
    cdef singles reach = delta * larger(larger(magnitude(1 + p), magnitude(1 + q)), 1)
    return Box(larger(<float>0.125 - reach, 0), smaller(<float>0.125 + reach, <float>0.5))


cdef inline single_mask is_single_point(singles p, singles q, Box box, bint ordered) noexcept nogil:
    """Case 1, and cases 2 and 3 where the box has no safe point. Their jump is zero."""
    cdef singles low = p if ordered else smaller(p, q), high = q if ordered else larger(p, q)
    return less(TIE, low) | (less(low, -TIE) & less(-low * box.far, high * box.near))


cdef inline Point single_point(singles p, singles q) noexcept nogil:
    """The corner in case 1; else the point of zero jump nearest to C1 = C2 = 0."""
    cdef singles low = smaller(p, q), high = larger(p, q)
    cdef singles share = pick(less(0, low), 0, <float>0.125 * (q - p) / (low * low + high * high))
    return Point(q * share, -p * share)


cdef inline Point curved_point(
    singles p, singles q, Box box, const singles* alpha, single_mask mirrored
) noexcept nogil:
    """Case 2 (p < 0 < q). Case 3 is its mirror image, with some vertices in another order."""
    cdef singles near = box.near, far = box.far
    cdef singles steep = q / -p, shallow = -p / q  # on the line of zero jump, u1 = steep * u2

    # (far, near), (steep near, near), (far, shallow near), and their centroid twice.
    cdef singles centroid = (alpha[3] + alpha[4]) * <float>(1.0 / 3)
    cdef singles first = alpha[0] + centroid
    cdef singles second = pick(mirrored, alpha[2], alpha[1]) + centroid
    cdef singles third = pick(mirrored, alpha[1], alpha[2]) + centroid
    cdef Point triangle = Point(
        (first + third) * far + second * steep * near, (first + second + third * shallow) * near
    )

    # (far, near), (near, near), (far, far), (near, shallow near), (steep far, far).
    cdef Point pentagon = Point(
        (alpha[0] + alpha[2] + alpha[4] * steep) * far + (alpha[1] + alpha[3]) * near,
        (alpha[0] + alpha[1] + alpha[3] * shallow) * near + (alpha[2] + alpha[4]) * far,
    )

    # (far, near), (near, near), (far, far), (near, far), (1/8, 1/8).
    cdef singles shared = alpha[1] * near + alpha[2] * far + alpha[4] * <float>0.125
    cdef Point square = swapped(mirrored, Point(
        shared + alpha[0] * far + alpha[3] * near, shared + alpha[0] * near + alpha[3] * far
    ))
    return pick_point(
        less(1, steep), triangle, pick_point(less(far, shallow * near), square, pentagon)
    )


cdef inline Point whole_point(singles p, singles q, const singles* alpha) noexcept nogil:
    """Cases 4 to 6: the corners and the centre of [0, 1/2]². A ratio above one pins its u to 0."""
    cdef single_mask pins_u1 = less(TIE, p), pins_u2 = less(TIE, q)
    cdef singles centre = <float>0.25 * alpha[4]
    cdef singles u1 = centre + <float>0.5 * (alpha[2] + alpha[3])
    cdef singles u2 = centre + <float>0.5 * pick(pins_u1, alpha[0] + alpha[3], alpha[1] + alpha[2])
    return Point(pick(pins_u1, 0, u1), pick(pins_u2, 0, u2))


cdef inline Point polygon_point(
    singles p, singles q, Box box, const singles* alpha, bint ordered
) noexcept nogil:
    """Σ alpha × vertex, in a polygon that is not a single point. `ordered` promises that p <= q."""
    cdef singles low = p if ordered else smaller(p, q), high = q if ordered else larger(p, q)
    cdef single_mask mirrored = no_singles() if ordered else less(q, p)
    cdef Point curved = curved_point(low, high, box, alpha, mirrored)
    return pick_point(
        less(low, -TIE) & less(TIE, high),
        curved if ordered else swapped(mirrored, curved),
        whole_point(p, q, alpha),
    )
