# A tile of segment starts, or of stand-ins for other groups, and its memory.

from libc.stdlib cimport free
from libc.string cimport memcpy

from .machine cimport TILE
from .memory cimport SPARE, aligned, zeroed

cdef enum:
    EMPTY = -1


cdef struct Group:
    int level  # 0 for starts; above that, a lane stands in for a group one level down
    int occupied  # lanes, above level 0
    bint was_woken
    unsigned borrowed  # a bit for each lane whose sleeper belongs to another solver
    Py_ssize_t tile  # of the starts, at level 0
    Py_ssize_t streamed  # the samples that its state has seen
    # By lane, the last end at which it may still win. Level 0 uses the first for all.
    Py_ssize_t needed_until[TILE]
    # A sleeping tile of starts that is cheap to stream again is kept as a number only.
    Py_ssize_t sleeping_tile[TILE]
    Group* sleeper[TILE]
    double* floors  # by dofs and lane: the least cost of any member up to its stand-in
    double* latest  # by dofs and lane: the costs at the end of the last block
    double* state


cdef inline Group* allocate_group(
    Py_ssize_t max_dofs, Py_ssize_t state_size
) except NULL nogil:
    cdef Py_ssize_t doubles = 2 * max_dofs * TILE + state_size + SPARE
    cdef Group* group = <Group*>zeroed(sizeof(Group) + doubles * sizeof(double), 1)
    group.floors = aligned(group + 1)
    group.latest = group.floors + max_dofs * TILE
    group.state = group.latest + max_dofs * TILE
    return group


cdef inline void free_sleeper(Group* host, Py_ssize_t lane) noexcept nogil:
    if not host.borrowed >> lane & 1:
        free_group(host.sleeper[lane])
    host.sleeper[lane] = NULL
    host.borrowed &= ~(1u << lane)


cdef inline void free_group(Group* group) noexcept nogil:
    """With all that sleep behind it."""
    cdef Py_ssize_t lane
    if group != NULL:
        for lane in range(TILE if group.level > 0 else 0):
            free_sleeper(group, lane)
        free(group)


cdef inline Group* copy_group(
    const Group* source, Py_ssize_t max_dofs, Py_ssize_t state_size
) except NULL nogil:
    """The copy only borrows the sleepers."""
    cdef Group* group = allocate_group(max_dofs, state_size)
    cdef Group blank = group[0]
    group[0] = source[0]
    group.floors, group.latest, group.state = blank.floors, blank.latest, blank.state
    group.borrowed = (1u << TILE) - 1
    memcpy(
        group.floors, source.floors, (2 * max_dofs * TILE + state_size) * sizeof(double)
    )
    return group
