# The state of a mixture of ideal gases. docs/method.md has the method.
#
# B = Σ R_k ρ_k counts the moles, and A = Σ c_vk ρ_k is the heat capacity, both over the first gas's
# R. So p = B T and ρe = A T, and a single gas has B = ρ. The first gas is the rest of the mass.

# A lower mass fraction is no round-off, and spoils a step.
cdef const real OVERDRAWN = -1e-4 if SINGLE else -1e-11


cdef struct Mixture:
    int gases
    int before_second  # gas k is component before_second + k of a state
    real gas_constant[MOST_GASES]
    real heat_capacity[MOST_GASES]
    real molar_mass[MOST_GASES]  # 1 / R
    real molar_capacity[MOST_GASES]  # c_v / R


cdef struct Composition:
    lanes moles
    lanes capacity
    lanes molar_volume  # 1 / B


cdef int fill_mixture(Mixture* mixture, int components, gammas, gas_constants) except -1:
    if not 1 <= len(gammas) == len(gas_constants) <= MOST_GASES:
        raise ValueError(f"a mixture has 1 to {MOST_GASES} gases, each with two constants")
    mixture.gases, mixture.before_second = len(gammas), components - 1
    for k, (gamma, gas_constant) in enumerate(zip(gammas, gas_constants)):
        mixture.gas_constant[k] = gas_constant / gas_constants[0]
        mixture.molar_mass[k] = gas_constants[0] / gas_constant
        mixture.molar_capacity[k] = 1 / (gamma - 1)
        mixture.heat_capacity[k] = mixture.gas_constant[k] / (gamma - 1)
    return 0


cdef inline int moles_row(bint mixed) noexcept nogil:
    return <int>MOLES if mixed else <int>MASS


cdef inline int flow_work_row(bint mixed) noexcept nogil:
    return <int>FLOW_WORK if mixed else <int>TEMPERATURE


cdef inline lanes inertia(bint mixed, const real* cell, int i) noexcept nogil:
    """ρ / 2p."""
    return get(cell, BETA, i) * get(cell, MOLAR_MASS, i) if mixed else get(cell, BETA, i)


cdef inline Heats heats_in(bint mixed, Gas gas, const real* cell, int i) noexcept nogil:
    return heats_with(get(cell, MOLAR_CAPACITY, i)) if mixed else heats_of(gas)


cdef inline lanes partial_density(
    const Mixture* mixture, const real* state, Py_ssize_t stride, int k
) noexcept nogil:
    """Of a gas after the first."""
    return load(&state[(mixture.before_second + k) * stride])


cdef inline Composition composition_of(lanes moles, lanes capacity) noexcept nogil:
    return Composition(moles, capacity, 1 / moles)


cdef inline Composition read_composition(
    const Mixture* mixture, const real* state, Py_ssize_t stride
) noexcept nogil:
    cdef lanes rest = load(&state[MASS * stride]), moles = splat(0), capacity = splat(0), density
    cdef int k
    for k in range(1, mixture.gases):
        density = partial_density(mixture, state, stride, k)
        rest -= density
        moles += mixture.gas_constant[k] * density
        capacity += mixture.heat_capacity[k] * density
    return composition_of(moles + rest, capacity + mixture.heat_capacity[0] * rest)


cdef inline void find_mole_fractions(
    const Mixture* mixture, const real* state, Py_ssize_t stride, Composition cell,
    real* fractions, int pitch,
) noexcept nogil:
    cdef lanes rest = load(&state[MASS * stride]), density
    cdef int k
    for k in range(1, mixture.gases):
        density = partial_density(mixture, state, stride, k)
        rest -= density
        store(&fractions[k * pitch], mixture.gas_constant[k] * density * cell.molar_volume)
    store(fractions, rest * cell.molar_volume)


cdef inline lanes mixed_pressure(Composition cell, lanes internal_energy) noexcept nogil:
    return cell.moles * (internal_energy / cell.capacity)


cdef inline Heats mixed_heats(Composition cell) noexcept nogil:
    return heats_with(cell.capacity * cell.molar_volume)


cdef inline lanes mixed_entropy(Composition cell, lanes pressure) noexcept nogil:
    """B ln B - A ln T, which is convex. It leaves out the entropy of mixing."""
    return (
        cell.moles * logarithm(cell.moles) - cell.capacity * logarithm(pressure * cell.molar_volume)
    )


cdef inline void put_composition(
    real* row, int i, Composition cell, lanes density, lanes pressure
) noexcept nogil:
    put(row, MOLES, i, cell.moles)
    put(row, HEAT_CAPACITY, i, cell.capacity)
    put(row, MOLAR_MASS, i, density * cell.molar_volume)
    put(row, MOLAR_CAPACITY, i, cell.capacity * cell.molar_volume)
    put(row, TEMPERATURE, i, pressure * cell.molar_volume)
    put(row, BETA, i, 0.5 * cell.moles / pressure)


cdef inline Conserved recomposed(const Faces* faces, int cell, Axes axes, int i) noexcept nogil:
    """A cell's moles, at its velocity and temperature, but of the face's mean composition."""
    cdef const real* own = faces.cell[cell]
    cdef lanes moles = get(own, MOLES, i)
    cdef lanes mass = moles * mean(faces.cell[LEFT], faces.cell[RIGHT], MOLAR_MASS, i)
    cdef lanes capacity = moles * mean(faces.cell[LEFT], faces.cell[RIGHT], MOLAR_CAPACITY, i)
    cdef lanes energy = capacity * get(own, TEMPERATURE, i) + mass * get(own, KINETIC, i)
    return with_moles(
        conserved(mass, scaled(get_vector(own, VELOCITY, axes, i), mass), energy), moles, capacity
    )


cdef inline void survey_gases(
    const Mixture* mixture, const real* state, Py_ssize_t stride, lanes weight, mask counted,
    Tally* tally,
) noexcept nogil:
    cdef lanes whole = load(&state[MASS * stride]), rest = whole, least = whole, density
    cdef int k
    for k in range(1, mixture.gases):
        density = partial_density(mixture, state, stride, k)
        rest, least = rest - density, smaller(least, density)
        add_total(tally, mixture.before_second + k, counted, weight * density)
    add_peak(tally, PEAK_INVALID, counted & less(smaller(least, rest), OVERDRAWN * whole), splat(1))
