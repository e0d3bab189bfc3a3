# Passive tracers, carried by the final mass flux, so that a uniform one stays uniform.
#
# To keep a fraction c above `lowest`, each face may drain only a share of a cell's ρ (c - lowest),
# and the shares of a cell's faces add up to one. The same holds for ρ (highest - c).

cdef inline lanes carried_flux(const Faces* faces, int fraction, int i) noexcept nogil:
    cdef lanes mass = get(faces.here, FLUX + MASS, i)
    cdef mask rightward = less(0, mass)
    cdef lanes d[SPAN - 1]
    cdef int cell
    for cell in range(SPAN - 1):
        d[cell] = rise(faces.cell[cell], faces.cell[cell + 1], fraction, i)
    cdef lanes offset = upwind_mp5_offset(d, rightward)
    cdef lanes upwind = pick(
        rightward,
        get(faces.cell[LEFT], fraction, i) + offset,
        get(faces.cell[RIGHT], fraction, i) - offset,
    )
    # A product of face values is only of second order; the last term makes it fourth.
    cdef lanes momentum = rise(faces.cell[LEFT], faces.cell[RIGHT], MOMENTUM + faces.axis, i)
    return mass * upwind - (1.0 / 12) * momentum * d[2]


cdef inline lanes drainable(
    const Faces* faces, int side, int i, double even_share
) noexcept nogil:
    """The mass flux that would empty a cell's share. The face downwind gets the larger share."""
    cdef double outward = 1 - 2 * side
    cdef const double* cell = faces.cell[LEFT + side]
    cdef lanes speed = even_share + outward * get(cell, VELOCITY + faces.axis, i)
    return larger(
        get(cell, MASS, i) * clamped(speed, splat(0), splat(2 * even_share)),
        outward * get(faces.here, FLUX + MASS, i),
    )


cdef inline lanes bounded_flux(
    const Faces* faces, int fraction, int i, lanes flux, const double* bounds, double even_share
) noexcept nogil:
    cdef lanes mass = get(faces.here, FLUX + MASS, i)
    cdef lanes left = get(faces.cell[LEFT], fraction, i)
    cdef lanes right = get(faces.cell[RIGHT], fraction, i)
    cdef lanes lowest = smaller(smaller(left, right), bounds[0])
    cdef lanes highest = larger(larger(left, right), bounds[1])
    cdef lanes from_left = drainable(faces, 0, i, even_share)
    cdef lanes from_right = drainable(faces, 1, i, even_share)
    cdef lanes at_lowest = rounded(lowest * mass), at_highest = rounded(highest * mass)
    return clamped(
        flux,
        larger(
            at_lowest - from_right * (right - lowest), at_highest - from_left * (highest - left)
        ),
        smaller(
            at_lowest + from_left * (left - lowest), at_highest + from_right * (highest - right)
        ),
    )


@cython.final
cdef class Tracers:
    cdef int count, first, dimensions  # `first` is the component of the first tracer
    cdef double bounds[MOST_TRACERS][2]

    def __init__(self, GasLaw law not None, int count):
        if count > MOST_TRACERS:
            raise ValueError(f"there may be at most {MOST_TRACERS} tracers")
        self.count = count
        self.first = law.components
        self.dimensions = law.dimensions
        self.set_ranges([(-INFINITY, INFINITY)] * count)

    def set_ranges(self, ranges):
        if len(ranges) != self.count:
            raise ValueError("each tracer needs a range")
        for k, (lowest, highest) in enumerate(ranges):
            self.bounds[k] = [lowest, highest]

    cdef void derive(self, const Line* line, double* cells) noexcept nogil:
        cdef const double* mass
        cdef int i, k
        for k in range(self.count):
            mass = &line.state[(self.first + k) * line.stride]
            for i in range(0, line.size, LANES):
                put(cells, FRACTION + k, i, load(&mass[i]) / get(cells, MASS, i))

    cdef void fluxes(self, const Faces* faces, bint diffusing) noexcept nogil:
        cdef double even_share = 1 / (2 * self.dimensions * faces.step_ratio)
        cdef bint bounded
        cdef lanes flux
        cdef int i, k, row
        for k in range(self.count):
            bounded = self.bounds[k][1] - self.bounds[k][0] < INFINITY and faces.step_ratio > 0
            for i in range(0, faces.size, LANES):
                for row in range(2):
                    fetch_component(faces.upcoming[row], self.first + k, i)
                flux = carried_flux(faces, FRACTION + k, i)
                if diffusing:
                    flux += viscous_flux(faces, self.first + k, i)
                if bounded:
                    flux = bounded_flux(faces, FRACTION + k, i, flux, self.bounds[k], even_share)
                put(faces.here, FLUX + self.first + k, i, flux)

    cdef void survey(self, const Line* line, Tally* tally, int first_field) noexcept nogil:
        cdef lanes mass
        cdef mask real
        cdef int i, k
        for k in range(self.count):
            for i in range(0, line.size, LANES):
                real = within(i, 0, line.size)
                mass = load(&line.state[(self.first + k) * line.stride + i])
                add_total(tally, self.first + k, real, mass)
                add_extremes(tally, first_field + k, real, mass / load(&line.state[i]))
                add_peak(tally, PEAK_INVALID, real & ~less(magnitude(mass), INFINITY), splat(1))
