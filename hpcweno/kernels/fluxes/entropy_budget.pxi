# The entropy that a flux of a gas removes, and how a face is kept within its credit.

# The edge of a vacuum shows between these ratios of two cells' densities, and of their pressures.
cdef const double MILD_THINNING = 2
cdef const double WILD_THINNING = 4


cdef inline lanes entropy_loss(
    const Faces* faces, Axes axes, int i, Conserved flux, bint stratified
) noexcept nogil:
    """-(v_right - v_left) · flux, with v = (ENTROPY_MASS, 2βu, -2β), and the cost of lifting."""
    cdef const double* left = faces.cell[LEFT]
    cdef const double* right = faces.cell[RIGHT]
    cdef lanes on_left = dot(axes, get_vector(left, VELOCITY, axes, i), flux.momentum)
    cdef lanes on_right = dot(axes, get_vector(right, VELOCITY, axes, i), flux.momentum)
    cdef lanes per_mass = rise(left, right, ENTROPY_MASS, i)
    if stratified:
        per_mass += scale_heights(faces, LEFT, i)
    return 2 * sum_of_products(
        get(right, BETA, i), flux.energy - on_right, get(left, BETA, i), on_left - flux.energy
    ) - per_mass * flux.mass


cdef inline Conserved diffusion(const Faces* faces, Axes axes, int i) noexcept nogil:
    """-ΔU, which removes entropy because that is convex.

    Under gravity, both cells are first brought to the height of the face at their own temperature.
    """
    cdef Conserved left = get_conserved(faces.cell[LEFT], 0, axes, i)
    cdef Conserved right = get_conserved(faces.cell[RIGHT], 0, axes, i)
    cdef lanes half
    if not faces.stratified:
        return plus(left, splat(-1), right)
    half = 0.5 * scale_heights(faces, LEFT, i)
    return plus(times(exponential(-half), left), -exponential(half), right)


cdef inline lanes least_loss(const Faces* faces, int i) noexcept nogil:
    """What diffusion would remove between cells that differ by the round-off in v."""
    cdef const double* left = faces.cell[LEFT]
    cdef const double* right = faces.cell[RIGHT]
    cdef lanes error = ROUND_OFF * (1 + mean(left, right, BETA, i) * mean(left, right, KINETIC, i))
    return mean(left, right, MASS, i) * error * error


cdef inline lanes share_by_diffusion(const Faces* faces, int i) noexcept nogil:
    """Of an overdraft. Less of D pays the rest, since diffusion would heat the edge of a vacuum.

    Elsewhere, less of D would leave ripples undamped on a background's gradient.
    """
    cdef lanes smoothness = smoothness_between(faces, LEFT, i), thinning
    if not anywhere(less(smoothness, 1)):
        return smoothness
    thinning = smaller(ratio_across(faces, MASS, i), ratio_across(faces, PRESSURE, i))
    return larger(smoothness, falling(thinning, MILD_THINNING, WILD_THINNING))


cdef inline void pay_gas_overdrafts(int dimensions, const Faces* faces) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, faces.axis)
    cdef lanes debt, share, loss, withheld
    cdef Conserved flux, paid, cure
    cdef mask thin
    cdef int i
    for i in range(0, faces.size, LANES):
        debt = overdraft(faces, i)
        if not anywhere(less(0, debt)):
            continue
        flux, cure = get_conserved(faces.here, FLUX, axes, i), diffusion(faces, axes, i)
        loss = larger(entropy_loss(faces, axes, i, cure, faces.stratified), least_loss(faces, i))
        share = share_by_diffusion(faces, i)
        paid = plus(flux, share * debt / loss, cure)
        thin = less(0, debt) & less(share, 1)
        if anywhere(thin):
            withheld = (1 - share) * debt / get(faces.here, ENTROPY_LOSS, i)
            paid = pick_conserved(
                thin, plus(paid, withheld, get_conserved(faces.here, DISSIPATION, axes, i)), paid
            )
        put_conserved(faces.here, FLUX, axes, i, pick_conserved(less(0, debt), paid, flux))
