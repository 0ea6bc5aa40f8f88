# Checked allocation. Every failure becomes a MemoryError.

from libc.stdlib cimport calloc, realloc


cdef inline int out_of_memory() except -1 nogil:
    with gil:
        raise MemoryError(
            "Not enough memory for this fit. Set nu_total, or do without the path."
        )


cdef inline void* zeroed(Py_ssize_t count, size_t item_size) except NULL nogil:
    cdef void* memory = calloc(max(count, 1), item_size)
    if memory == NULL:
        out_of_memory()
    return memory


# Vector loads are twice as dear across cache lines, so allocate SPARE more doubles
# than needed and start at `aligned`.
cdef enum:
    SPARE = 8


cdef inline double* aligned(void* memory) noexcept nogil:
    return <double*>((<size_t>memory + 63) & ~<size_t>63)


cdef struct Growing:
    char* data
    size_t size, capacity


cdef inline void* append(Growing* buffer, size_t item_size) except NULL nogil:
    """Make room for one more item and return its address."""
    cdef size_t capacity = 2 * buffer.capacity + 64 * item_size
    cdef void* moved
    if buffer.size + item_size > buffer.capacity:
        moved = realloc(buffer.data, capacity)
        if moved == NULL:
            out_of_memory()
        buffer.data, buffer.capacity = <char*>moved, capacity
    buffer.size += item_size
    return buffer.data + buffer.size - item_size
