# Viscous stress, heat conduction and the diffusion of tracers, to fourth order.
#
# The flux f at a face comes from the four cells around it: a narrow stencil, which damps the
# grid's shortest wave. The differences of f - h² f''/24 then give f' to fourth order.

cdef struct Fluid:
    real coefficient  # the dynamic or kinematic viscosity, times its law's constant factor
    bint kinematic
    real sutherland  # his constant; negative without his law
    real exponent  # of a power law
    real allowed  # the largest μ/ρ for which the step is short enough
    real conduction  # c_p / Pr
    real diffusion  # 1 / Sc
    int carried  # the gases after the first, and the tracers
    const Mixture* mixture  # or NULL
    const Wilke* wilke  # or NULL, if one viscosity serves all gases


cdef inline lanes dynamic_viscosity(
    const Fluid* fluid, lanes density, lanes temperature
) noexcept nogil:
    cdef lanes viscosity = splat(fluid.coefficient)
    if fluid.kinematic:
        viscosity *= density
    if fluid.sutherland >= 0:
        viscosity *= temperature * root(temperature) / (temperature + splat(fluid.sutherland))
    if fluid.exponent:
        viscosity *= exponential(fluid.exponent * logarithm(temperature))
    return viscosity


cdef inline lanes central_slope(
    lanes earlier, lanes before, lanes after, lanes later, Metric metric, int i
) noexcept nogil:
    return measured(metric, PER_12_WIDTHS, i, 0) * (8 * (after - before) - (later - earlier))


cdef inline lanes at_face(const Faces* faces, int quantity, int i) noexcept nogil:
    return (1.0 / 16) * (
        9 * (get(faces.cell[LEFT], quantity, i) + get(faces.cell[RIGHT], quantity, i))
        - (get(faces.cell[LEFT - 1], quantity, i) + get(faces.cell[RIGHT + 1], quantity, i))
    )


cdef inline lanes normal_slope(const Faces* faces, int quantity, int i, lanes scale) noexcept nogil:
    return scale * (
        27 * rise(faces.cell[LEFT], faces.cell[RIGHT], quantity, i)
        - rise(faces.cell[LEFT - 1], faces.cell[RIGHT + 1], quantity, i)
    )


cdef inline lanes face_viscosity(const Fluid* fluid, const Faces* faces, int i) noexcept nogil:
    """Beside a jump, it stays positive, and no thin cell gets a dense neighbour's stiffness."""
    if not (fluid.kinematic or fluid.exponent or fluid.sutherland >= 0 or fluid.wilke):
        return splat(fluid.coefficient)
    cdef lanes least = splat(INFINITY), thinnest = splat(INFINITY)
    cdef int cell
    for cell in range(LEFT - 1, RIGHT + 2):
        least = smaller(least, get(faces.cell[cell], VISCOSITY, i))
        thinnest = smaller(thinnest, get(faces.cell[cell], MASS, i))
    return clamped(
        at_face(faces, VISCOSITY, i), 0.5 * least, 2 * larger(least, fluid.allowed * thinnest)
    )


cdef inline lanes face_conduction(const Fluid* fluid, const Faces* faces, int i) noexcept nogil:
    return positive_at_face(faces, CONDUCTION, i) if fluid.mixture else splat(fluid.conduction)


cdef inline void point_fluxes(
    int dimensions, const Fluid* fluid, const Faces* faces, bint has_hoops
) noexcept nogil:
    """-τ·n, -(u·τ + k ∇T)·n and -(μ/Sc) ∇c·n at the faces themselves."""
    cdef Axes axes = axes_of(dimensions, False, faces.axis)
    cdef lanes scale, viscosity, spreading, heat
    cdef Vector u, strain
    cdef Conserved flux
    cdef int i, k
    for i in range(0, faces.size, LANES):
        u = Vector(
            at_face(faces, VELOCITY + axes.normal, i),
            at_face(faces, VELOCITY + axes.first, i),
            at_face(faces, VELOCITY + axes.second, i),
        )
        scale = measured(faces.metric, PER_24_GAPS, i, 0)
        spreading = splat(0)  # the divergence within the face
        if dimensions > 1:
            spreading = at_face(faces, GRADIENT + 4 * axes.first, i)
        if dimensions > 2:
            spreading += at_face(faces, GRADIENT + 4 * axes.second, i)
        elif has_hoops:
            spreading += at_face(faces, HOOP_STRAIN, i)
        strain = Vector(
            (2.0 / 3) * (2 * normal_slope(faces, VELOCITY + axes.normal, i, scale) - spreading),
            normal_slope(faces, VELOCITY + axes.first, i, scale)
            + at_face(faces, GRADIENT + 3 * axes.first + axes.normal, i),
            normal_slope(faces, VELOCITY + axes.second, i, scale)
            + at_face(faces, GRADIENT + 3 * axes.second + axes.normal, i),
        )
        heat = face_conduction(fluid, faces, i) * normal_slope(faces, TEMPERATURE, i, scale)
        viscosity = face_viscosity(fluid, faces, i)
        flux = conserved(splat(0), strain, dot(axes, u, strain) + heat)
        put_conserved(faces.here, VISCOUS_FLUX, axes, i, times(-viscosity, flux))
        for k in range(fluid.carried):
            put(
                faces.here, VISCOUS_FLUX + MOMENTUM + dimensions + k, i,
                -fluid.diffusion * viscosity * normal_slope(faces, FRACTION + k, i, scale),
            )
        if fluid.mixture:
            put(faces.here, VISCOUS_FLUX + MOLE_FLUX, i, splat(0))
            put(faces.here, VISCOUS_FLUX + CAPACITY_FLUX, i, splat(0))
            add_diffused(fluid.mixture, faces, VISCOUS_FLUX, i)


cdef inline lanes viscous_flux(const Faces* faces, int component, int i) noexcept nogil:
    """f - h² f''/24."""
    cdef int k = VISCOUS_FLUX + component
    cdef lanes total
    if faces.metric.hoops:  # The same for A f, written so that a uniform stress stays as it is.
        total = 24 * get(faces.here, k, i) + (
            measured(faces.metric, VISCOUS_BEFORE, i, 0) * rise(faces.before, faces.here, k, i)
            - measured(faces.metric, VISCOUS_AFTER, i, 0) * rise(faces.here, faces.after, k, i)
        )
    else:
        total = 26 * get(faces.here, k, i) - (get(faces.before, k, i) + get(faces.after, k, i))
    return (1.0 / 24) * total


cdef inline void largest_diffusivity(
    int dimensions, bint mixed, const Fluid* fluid, Gas gas, Line line, Tally* tally, int place
) noexcept nogil:
    cdef real fractions[MOST_GASES * LANES]
    cdef lanes viscosity, volume
    cdef Cell cell
    cdef int i
    for i in range(0, line.size, LANES):
        cell = read_cell(dimensions, mixed, gas, &line.state[i], line.stride)
        volume = cell.composition.molar_volume if mixed else cell.volume
        viscosity = dynamic_viscosity(fluid, cell.density, cell.pressure * volume)
        if mixed and fluid.wilke:
            find_mole_fractions(
                mixture_of(gas), &line.state[i], line.stride, cell.composition, fractions, LANES
            )
            viscosity *= mixed_viscosity(fluid.wilke, fractions, LANES)
        add_peak(tally, place, within(i, 0, line.size), viscosity * cell.volume)


@cython.final
cdef class Viscosity:
    cdef Fluid fluid
    cdef Gas gas
    cdef Wilke wilke
    cdef real prandtl
    cdef int dimensions
    cdef bint has_hoops  # one axis is a radius

    def __init__(
        self, GasLaw law not None, int carried, double coefficient, bint kinematic,
        real prandtl, real schmidt, sutherland, power_law, bint has_hoops,
    ):
        self.gas = law.scheme.gas
        self.dimensions = law.dimensions
        self.fluid.coefficient = coefficient
        self.fluid.kinematic = kinematic
        self.fluid.sutherland = -1
        if sutherland is not None:
            temperature, constant = sutherland
            self.fluid.sutherland = constant
            self.fluid.coefficient *= (temperature + constant) / (temperature * sqrt(temperature))
        if power_law is not None:
            temperature, self.fluid.exponent = power_law
            self.fluid.coefficient /= temperature ** self.fluid.exponent
        self.fluid.conduction = isobaric_heat(self.gas) / prandtl
        self.fluid.diffusion = 1 / schmidt
        self.fluid.carried, self.fluid.mixture = carried, mixture_of(self.gas)
        self.prandtl, self.has_hoops = prandtl, has_hoops

    cdef int mix(self, viscosities) except -1:
        fill_wilke(&self.wilke, mixture_of(self.gas), viscosities)
        self.fluid.wilke = &self.wilke
        return 0

    cdef void derive(self, real* cells, int size) noexcept nogil:
        cdef int i
        for i in range(0, size, LANES):
            put(cells, VISCOSITY, i, dynamic_viscosity(
                &self.fluid, get(cells, MASS, i), get(cells, TEMPERATURE, i)
            ))
        if self.fluid.mixture:
            derive_diffusion(self.fluid.mixture, self.fluid.wilke, self.prandtl, cells, size)

    cdef void strain_hoops(self, Metric metric, real* cells, int axis, int size) noexcept nogil:
        cdef int i
        for i in range(0, size, LANES):
            put(cells, HOOP_STRAIN, i, (
                <real>metric.hoops * measured(metric, CURVATURE, i, 0)
                * get(cells, VELOCITY + axis, i)
            ))

    cdef void differentiate(self, Metric metric, real** rows, int axis, int size) noexcept nogil:
        """The velocity's derivative along an axis, in the middle one of five rows along it."""
        cdef int i, k
        for k in range(self.dimensions):
            for i in range(0, size, LANES):
                put(rows[2], GRADIENT + 3 * axis + k, i, central_slope(
                    get(rows[0], VELOCITY + k, i),
                    get(rows[1], VELOCITY + k, i),
                    get(rows[3], VELOCITY + k, i),
                    get(rows[4], VELOCITY + k, i),
                    metric, i,
                ))

    cdef void differentiate_across(
        self, Metric metric, const Line* line, Py_ssize_t step, int axis, real* cells
    ) noexcept nogil:
        """The same for an axis whose neighbours are in no row, but `step` away in the state."""
        cdef Cell around[5]
        cdef int i, k
        for i in range(0, line.size, LANES):
            for k in range(5):
                around[k] = read_cell(
                    3, False, self.gas, &line.state[i + (k - 2) * step], line.stride
                )
            for k in range(3):
                put(cells, GRADIENT + 3 * axis + k, i, central_slope(
                    rounded(around[0].velocity[k]),
                    rounded(around[1].velocity[k]),
                    rounded(around[3].velocity[k]),
                    rounded(around[4].velocity[k]),
                    metric, i,
                ))

    cdef void point_fluxes(self, const Faces* faces) noexcept nogil:
        if self.has_hoops:
            specialised(point_fluxes, self.dimensions, &self.fluid, faces, True)
        else:
            specialised(point_fluxes, self.dimensions, &self.fluid, faces, False)

    cdef void add_to_fluxes(self, const Faces* faces) noexcept nogil:
        cdef int i, k
        for k in range(CAPACITY_FLUX if self.fluid.mixture else ENERGY, MOMENTUM + self.dimensions):
            if k == MASS:
                continue
            for i in range(0, faces.size, LANES):
                add_to(&faces.here[(FLUX + k) * PITCH + i], viscous_flux(faces, k, i))

    cdef void survey(self, const Line* line, Tally* tally, int place) noexcept nogil:
        specialised_by_gas(
            largest_diffusivity, self.dimensions, self.fluid.mixture != NULL, &self.fluid, self.gas,
            line[0], tally, place,
        )
