# The memory of a table row: one allocation, which shrinks as the row is pruned.

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from .machine cimport CHUNK, Row


cdef inline Py_ssize_t row_bytes(Py_ssize_t chunks, Py_ssize_t max_dofs) noexcept nogil:
    """With a chunk to spare, into which a vector's unused lanes may read."""
    return (max_dofs + (chunks + 1) * CHUNK) * sizeof(double) + 2 * chunks * sizeof(int)


cdef inline bint allocate_row(
    Row* row, Py_ssize_t chunks, Py_ssize_t max_dofs
) noexcept nogil:
    cdef double* memory = <double*>malloc(row_bytes(chunks, max_dofs))
    if memory == NULL:
        return False
    row.values = memory + max_dofs
    memset(row.values + chunks * CHUNK, 0, CHUNK * sizeof(double))
    row.lowest = <int*>(row.values + (chunks + 1) * CHUNK)
    row.pending = row.lowest + chunks
    row.chunks = row.allocated_chunks = chunks
    return True


cdef inline Py_ssize_t trim_row(Row* row, Py_ssize_t max_dofs) noexcept nogil:
    """Drop the dead chunks at the end of a row; return the bytes freed."""
    cdef Row old
    while row.chunks > 1 and row.lowest[row.chunks - 1] > max_dofs:
        row.chunks -= 1
    old = row[0]
    if 2 * old.chunks > old.allocated_chunks:
        return 0
    if not allocate_row(row, old.chunks, max_dofs):
        return 0
    memcpy(
        row.values - max_dofs, old.values - max_dofs,
        (max_dofs + old.chunks * CHUNK) * sizeof(double),
    )
    memcpy(row.lowest, old.lowest, old.chunks * sizeof(int))
    memcpy(row.pending, old.pending, old.chunks * sizeof(int))
    free(old.values - max_dofs)
    return row_bytes(old.allocated_chunks, max_dofs) - row_bytes(old.chunks, max_dofs)
