# Flow along a radius: what the areas of faces and of pairs change. See docs/method.md.
#
# A face's row keeps its flux per area. The update takes the difference of a cell's two fluxes
# times their mean area, and `add_flaring` the rest: their mean times the difference of the areas.

cdef inline Weights pair_areas(const Faces* faces, int i, lanes less_by) noexcept nogil:
    """Of the pairs that span each face."""
    return Weights(
        measured(faces.metric, AREA_SKIPPING_ONE, i, -1) - less_by,
        measured(faces.metric, AREA_SKIPPING_ONE, i, 0) - less_by,
        measured(faces.metric, AREA_SKIPPING_TWO, i, -2) - less_by,
        measured(faces.metric, AREA_SKIPPING_TWO, i, -1) - less_by,
        measured(faces.metric, AREA_SKIPPING_TWO, i, 0) - less_by,
    )


cdef inline lanes sum_by_area(
    const Faces* faces, Weights area, int one, int two, int i, int order
) noexcept nogil:
    """`sum_over_pairs`, with an area on each."""
    cdef lanes total = area.left * get(faces.before, one, i) + area.right * get(faces.here, one, i)
    if order == 6:
        total += (
            area.far_left * get(faces.earlier, two, i) + area.middle * get(faces.before, two, i)
            + area.far_right * get(faces.here, two, i)
        )
    return total


cdef inline lanes wide_part(
    const Faces* faces, Weights area, int component, int i, lanes two_point, int order
) noexcept nogil:
    """Σ w(a, b) A(a, b) [f(i, i+1) - f(a, b)]."""
    return (
        sum_by_area(faces, area, WEIGHT_ONE, WEIGHT_TWO, i, order) * two_point
        - sum_by_area(faces, area, SKIP_ONE + component, SKIP_TWO + component, i, order)
    )


cdef inline void give_pairs_their_areas(
    int dimensions, bint mixed, Gas gas, Faces row, int order
) noexcept nogil:
    """So far each pair has counted with the area of the face."""
    cdef const Faces* faces = &row  # a copy, so that no store can change its pointers
    cdef Axes axes = axes_of(dimensions, mixed, dimensions - 1)
    cdef Conserved f, excess
    cdef Weights area
    cdef lanes per_area
    cdef int i, radial = MOMENTUM + axes.normal, axial = MOMENTUM + axes.first
    for i in range(0, faces.size, LANES):
        area = pair_areas(faces, i, measured(faces.metric, AREA, i, 0))
        per_area = measured(faces.metric, PER_AREA, i, 0)
        f = ranocha_flux(gas, faces.cell[LEFT], faces.cell[RIGHT], axes, i, splat(1))
        excess = conserved(
            wide_part(faces, area, MASS, i, f.mass, order),
            Vector(
                wide_part(faces, area, radial, i, f.momentum.normal, order),
                wide_part(faces, area, axial, i, f.momentum.first, order),
                splat(0),
            ),
            wide_part(faces, area, ENERGY, i, f.energy, order),
        )
        excess.moles = wide_part(faces, area, MOLE_FLUX, i, f.moles, order)
        excess.capacity = wide_part(faces, area, CAPACITY_FLUX, i, f.capacity, order)
        put_conserved(faces.here, FLUX, axes, i, plus(
            get_conserved(faces.here, FLUX, axes, i), per_area, excess
        ))
        # The axis has no area, but the pairs that span it carry radial momentum.
        put(faces.here, AXIS_FORCE, i, pick(less(0, per_area), splat(0), excess.momentum.normal))


cdef void bend_fluxes(GasLaw law, const Faces* faces) noexcept nogil:
    cdef int d = law.dimensions
    if law.central_order == 6:
        specialised_by_gas(give_pairs_their_areas, d, law.mixed, law.scheme.gas, faces[0], 6)
    else:
        specialised_by_gas(give_pairs_their_areas, d, law.mixed, law.scheme.gas, faces[0], 4)


cdef void add_flaring(
    Column column, real dt, real* target, Py_ssize_t stride, int variables, int size,
    bint viscous,
) noexcept nogil:
    """The gas that spreads, and the push of the pressure on a cell's slanted sides."""
    cdef int radial = MOMENTUM + column.axis, i, k
    cdef lanes flare, push
    for i in range(0, size, LANES):
        flare, push = dt * measured(column.metric, FLARE, i, 0), get(column.cells, PRESSURE, i)
        if viscous:
            push -= hoop_stress(column, i)
        for k in range(variables):
            if k != radial:
                add_to(&target[k * stride + i], -flare * mean_of(column, FLUX + k, FLUX + k, i))
        add_to(&target[radial * stride + i], (
            flare * (push - mean_of(column, FLUX + radial, FLUX + radial, i))
            + dt * measured(column.metric, PER_VOLUME, i, 0) * get(column.below, AXIS_FORCE, i)
        ))


cdef inline lanes hoop_stress(Column column, int i) noexcept nogil:
    """τ round the axis: μ (2 u / r - 2/3 div u)."""
    cdef lanes hoops = get(column.cells, HOOP_STRAIN, i)
    cdef lanes divergence = hoops + get(column.cells, GRADIENT, i)
    if column.axis:
        divergence += get(column.cells, GRADIENT + 4, i)
    return get(column.cells, VISCOSITY, i) * (
        <real>(2.0 / column.metric.hoops) * hoops - (2.0 / 3) * divergence
    )
