# What a mixture adds to a viscous gas: Wilke's rule, and the enthalpy of the gases that diffuse.

cdef struct Wilke:
    int gases
    real viscosity[MOST_GASES]
    real weight[MOST_GASES][MOST_GASES]  # φ


cdef int fill_wilke(Wilke* wilke, const Mixture* mixture, viscosities) except -1:
    if mixture == NULL or len(viscosities) != mixture.gases or not min(viscosities) > 0:
        raise ValueError("each gas of a mixture needs a viscosity above zero")
    wilke.gases = mixture.gases
    for k, own in enumerate(viscosities):
        wilke.viscosity[k] = own
        for j, other in enumerate(viscosities):
            heavier = mixture.molar_mass[k] / mixture.molar_mass[j]
            factor = 1 + sqrt(own / other) / sqrt(sqrt(heavier))
            wilke.weight[k][j] = factor * factor / sqrt(8 * (1 + heavier))
    return 0


cdef inline lanes mixed_viscosity(
    const Wilke* wilke, const real* fractions, int pitch
) noexcept nogil:
    """Σ_k X_k μ_k / Σ_j X_j φ_kj."""
    cdef lanes viscosity = splat(0), hindrance
    cdef int k, j
    for k in range(wilke.gases):
        hindrance = splat(0)
        for j in range(wilke.gases):
            hindrance += wilke.weight[k][j] * load(&fractions[j * pitch])
        viscosity += wilke.viscosity[k] * load(&fractions[k * pitch]) / hindrance
    return viscosity


cdef void derive_diffusion(
    const Mixture* mixture, const Wilke* wilke, real prandtl, real* cells, int size
) noexcept nogil:
    cdef lanes gas_constant, isobaric, viscosity
    cdef int i, k
    for i in range(0, size, LANES):
        gas_constant = 1 / get(cells, MOLAR_MASS, i)
        isobaric = gas_constant * (1 + get(cells, MOLAR_CAPACITY, i))
        put(cells, CONDUCTION, i, (1 / prandtl) * isobaric)
        for k in range(1, mixture.gases):
            put(cells, FRACTION + k - 1, i, (
                mixture.molar_mass[k] * gas_constant * get(cells, MOLE_FRACTION + k, i)
            ))
        if wilke != NULL:
            viscosity = mixed_viscosity(wilke, &cells[MOLE_FRACTION * PITCH + i], PITCH)
            put(cells, VISCOSITY, i, viscosity * get(cells, VISCOSITY, i))


cdef inline lanes positive_at_face(const Faces* faces, int quantity, int i) noexcept nogil:
    """Beside a jump it stays near the lower side's value, which that side can bear."""
    cdef lanes least = smaller(
        get(faces.cell[LEFT], quantity, i), get(faces.cell[RIGHT], quantity, i)
    )
    return clamped(at_face(faces, quantity, i), 0.5 * least, 2 * least)


cdef inline void add_diffused(
    const Mixture* mixture, const Faces* faces, int flux, int i
) noexcept nogil:
    """Add to a flux the moles, the heat capacity and the enthalpy of the gases' VISCOUS_FLUX.

    The first gas moves against all the others.
    """
    cdef lanes moles = splat(0), capacity = splat(0), mass
    cdef int k
    for k in range(1, mixture.gases):
        mass = get(faces.here, VISCOUS_FLUX + mixture.before_second + k, i)
        moles += (mixture.gas_constant[k] - mixture.gas_constant[0]) * mass
        capacity += (mixture.heat_capacity[k] - mixture.heat_capacity[0]) * mass
    add_to(&faces.here[(flux + MOLE_FLUX) * PITCH + i], moles)
    add_to(&faces.here[(flux + CAPACITY_FLUX) * PITCH + i], capacity)
    add_to(
        &faces.here[(flux + ENERGY) * PITCH + i],
        (moles + capacity) * positive_at_face(faces, TEMPERATURE, i),
    )
