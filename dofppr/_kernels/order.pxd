# Order statistics, by Hoare's selection. The values must not be NaN, and are permuted.

cdef inline double select(
    double* values, Py_ssize_t size, Py_ssize_t rank
) noexcept nogil:
    """The one with this rank, from 0. None before it is greater afterwards."""
    cdef Py_ssize_t low = 0, high = size - 1, i, j
    cdef double pivot, a, b
    while low < high:
        # The median of three, off the ends and the middle that patterns in data favour.
        a, b = values[low + (high - low) // 3], values[high - (high - low) // 5]
        pivot, i, j = max(min(a, b), min(max(a, b), values[rank])), low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


cdef inline double median(double* values, Py_ssize_t size) noexcept nogil:
    cdef double upper = select(values, size, size // 2), lower = upper
    cdef Py_ssize_t i
    if size % 2 == 0:
        lower = values[0]
        for i in range(size // 2):
            lower = max(lower, values[i])
    return (lower + upper) / 2
