# A formula as a short program over vectors, so that it needs no compiler at run time.
# Each instruction goes over a piece of a row, whose intermediate results stay in the cache.

cdef enum:
    PIECE = 256


cpdef enum Operation:
    PLUS, MINUS, TIMES, OVER, PLUS_PRODUCT, SAME
    ROOT, MAGNITUDE, LARGER, SMALLER, BELOW, AT_MOST, CHOOSE
    FLOOR, EXP, EXP_LESS_ONE, LOG, SIN, COS


cdef inline lanes result_of(Operation operation, lanes a, lanes b, lanes c) noexcept nogil:
    """What NumPy gives, for NaN too. Truth is 1 and falsehood 0."""
    if operation == PLUS:
        return a + b
    if operation == MINUS:
        return a - b
    if operation == TIMES:
        return a * b
    if operation == OVER:
        return a / b
    if operation == PLUS_PRODUCT:
        return a + rounded(b * c)
    if operation == SAME:
        return a
    if operation == ROOT:
        return root(a)
    if operation == MAGNITUDE:
        return magnitude(a)
    if operation == LARGER:
        return pick(is_number(a), larger(a, b), a)
    if operation == SMALLER:
        return pick(is_number(a), smaller(a, b), a)
    if operation == BELOW:
        return pick(less(a, b), 1.0, 0.0)
    if operation == AT_MOST:
        return pick(is_number(a) & is_number(b) & ~less(b, a), 1.0, 0.0)
    if operation == CHOOSE:
        return pick(less(magnitude(a), DBL_MIN), c, b)
    if operation == FLOOR:
        return whole_below(a)
    if operation == EXP:
        return exponential_less(a, 0)
    if operation == EXP_LESS_ONE:
        return exponential_less(a, 1)
    if operation == LOG:
        return logarithm_of_any(a)
    return sine(a, 0.5 if operation == COS else 0)


cdef struct Operands:
    double* target
    const double* a
    const double* b
    const double* c
    int length


cdef inline bint carried_out(Operation asked, Operation known, Operands on) noexcept nogil:
    """`known` is a constant in each call, so each operation gets a loop of its own."""
    cdef int i
    if asked != known:
        return False
    for i in range(0, on.length, LANES):
        store(&on.target[i], result_of(known, load(&on.a[i]), load(&on.b[i]), load(&on.c[i])))
    return True


cdef inline bint carry_out(Operation asked, Operands on) noexcept nogil:
    return (
        carried_out(asked, TIMES, on) or carried_out(asked, PLUS, on)
        or carried_out(asked, MINUS, on) or carried_out(asked, OVER, on)
        or carried_out(asked, PLUS_PRODUCT, on) or carried_out(asked, SAME, on)
        or carried_out(asked, ROOT, on) or carried_out(asked, MAGNITUDE, on)
        or carried_out(asked, LARGER, on) or carried_out(asked, SMALLER, on)
        or carried_out(asked, BELOW, on) or carried_out(asked, AT_MOST, on)
        or carried_out(asked, CHOOSE, on) or carried_out(asked, FLOOR, on)
        or carried_out(asked, EXP, on) or carried_out(asked, EXP_LESS_ONE, on)
        or carried_out(asked, LOG, on) or carried_out(asked, SIN, on)
        or carried_out(asked, COS, on)
    )


cdef struct Slot:
    double* piece  # where the instructions find it
    double* scratch
    # Of an array: its start, the steps between its planes, rows and columns, and the piece's cells.
    char* start
    Py_ssize_t step[3]  # in bytes
    char* cells
    bint is_single  # It is widened, since a formula in the user's units may not fit a float.


cdef inline void fill_piece(double* piece, double number, int length) noexcept nogil:
    cdef int i
    for i in range(0, length, LANES):
        store(&piece[i], splat(number))


cdef inline void gather(Slot* slot, int length) noexcept nogil:
    """The last cell fills the last vector, so that no lane holds rubbish."""
    cdef int whole = in_whole_vectors(slot, length), i
    if slot.step[2] == 0:
        fill_piece(slot.scratch, cell_of(slot[0], 0), length)
        return
    fill_piece(&slot.scratch[length - 1], cell_of(slot[0], length - 1), 1)
    cdef Slot array = slot[0]
    for i in range(0, whole, LANES):
        store(&array.scratch[i], (
            load_widened(<float*>array.cells + i) if array.is_single
            else load(<double*>array.cells + i)
        ))
    for i in range(whole, length):
        array.scratch[i] = cell_of(array, i)


cdef inline void scatter(const Slot* slot, int length) noexcept nogil:
    cdef int whole = in_whole_vectors(slot, length), i
    cdef Slot array = slot[0]
    for i in range(0, whole, LANES):
        if array.is_single:
            store_narrowed(<float*>array.cells + i, load(&array.scratch[i]))
        else:
            store(<double*>array.cells + i, load(&array.scratch[i]))
    for i in range(whole, length):
        if array.is_single:
            (<float*>&array.cells[i * array.step[2]])[0] = array.scratch[i]
        else:
            (<double*>&array.cells[i * array.step[2]])[0] = array.scratch[i]


cdef inline double cell_of(Slot slot, int i) noexcept nogil:
    cdef const char* cell = &slot.cells[i * slot.step[2]]
    return (<const float*>cell)[0] if slot.is_single else (<const double*>cell)[0]


cdef inline int in_whole_vectors(const Slot* slot, int length) noexcept nogil:
    """How many of a piece's cells can be moved a vector at a time."""
    return length // LANES * LANES if slot.step[2] == (4 if slot.is_single else 8) else 0


@cython.final
cdef class Program:
    """Instructions to carry out on every cell of some arrays, shaped (plane, row, column).

    Each is an `Operation`, the slot that it writes, and three that it may read. The slots are the
    `targets`, the `sources`, the `constants`, the numbers of a call, and intermediate results. The
    first `updated` targets are read as well. A call returns the largest number that the slot
    `peak` has held, or 0.
    """

    cdef const int[:, ::1] instructions
    cdef int size, updated, targets, arrays, first_number, peak, longest
    cdef Py_ssize_t shape[3]
    cdef Slot* slots
    cdef Scratch table, pieces
    cdef list owners

    def __init__(self, instructions, targets, sources, constants, int updated=0, int peak=-1):
        cdef int k, pitch
        self.owners = [*targets, *sources]
        self.shape = self.owners[0].shape
        self.instructions, self.updated, self.peak = instructions, updated, peak
        self.targets, self.arrays = len(targets), len(self.owners)
        self.first_number = self.arrays + len(constants)
        self.size = max(instructions[:, 1:].max(initial=peak) + 1, self.first_number)
        if instructions.shape[1] != 5 or instructions.min(initial=0) < 0:
            raise ValueError("an instruction is an operation and four slots")
        if not all([target.flags.writeable for target in targets]):
            raise ValueError("a target is read-only")
        self.longest = min(PIECE, self.shape[2])
        pitch = (self.longest + 15) // 8 * 8
        self.table, self.pieces = Scratch(self.size * sizeof(Slot)), Scratch(self.size * pitch * 8)
        self.slots = <Slot*>self.table.start
        for k in range(self.size):
            self.slots[k].piece = self.slots[k].scratch = <double*>self.pieces.start + k * pitch
        for k in range(self.arrays):
            self.point(&self.slots[k], self.owners[k])
        for k in range(len(constants)):
            fill_piece(self.slots[self.arrays + k].piece, constants[k], self.longest)

    cdef int point(self, Slot* slot, view) except -1:
        if view.shape != tuple(self.shape) or view.dtype not in ("float32", "float64"):
            raise ValueError("the arrays must have one shape, and hold floats or doubles")
        slot.start, slot.step = <char*><size_t>view.ctypes.data, view.strides
        slot.is_single = view.itemsize == 4
        return 0

    def __call__(self, *numbers):
        cdef Py_ssize_t plane, row, k
        cdef double largest = 0
        cdef unsigned mode
        if self.first_number + len(numbers) > self.size:
            raise ValueError("there are more numbers than slots")
        for k in range(len(numbers)):
            fill_piece(self.slots[self.first_number + k].piece, numbers[k], self.longest)
        with nogil:
            mode = flush_denormals()
            for plane in range(self.shape[0]):
                for row in range(self.shape[1]):
                    for k in range((self.shape[2] + PIECE - 1) // PIECE):
                        largest = self.go_over(plane, row, k * PIECE, largest)
            restore_denormals(mode)
        return largest

    cdef double go_over(
        self, Py_ssize_t plane, Py_ssize_t row, Py_ssize_t column, double largest
    ) noexcept nogil:
        cdef int k, length = min(PIECE, self.shape[2] - column)
        cdef Slot* slots = self.slots
        cdef Slot* slot
        cdef const int* line
        cdef lanes peaks = splat(largest)
        for k in range(self.arrays):
            slot = &slots[k]
            slot.cells = slot.start + (
                plane * slot.step[0] + row * slot.step[1] + column * slot.step[2]
            )
            if not slot.is_single and in_whole_vectors(slot, length) == length:
                slot.piece = <double*>slot.cells
                continue
            slot.piece = slot.scratch
            if not self.updated <= k < self.targets:
                gather(slot, length)
        for k in range(self.instructions.shape[0]):
            line = &self.instructions[k, 0]
            carry_out(<Operation>line[0], Operands(
                slots[line[1]].piece, slots[line[2]].piece, slots[line[3]].piece,
                slots[line[4]].piece, length,
            ))
        for k in range(self.targets):
            if slots[k].piece == slots[k].scratch:
                scatter(&slots[k], length)
        if self.peak < 0:
            return largest
        for k in range(0, length, LANES):
            peaks = larger(load(&slots[self.peak].piece[k]), peaks)
        return largest_lane(peaks)
