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


cdef inline void free_group(Group* group) noexcept nogil:
    """With all that sleep behind it."""
    cdef int lane
    if group != NULL:
        for lane in range(TILE):
            free_group(group.sleeper[lane])
        free(group)


cdef inline int copy_group(
    const Group* source, Group** target, Py_ssize_t max_dofs, Py_ssize_t state_size
) except -1 nogil:
    """If this fails, `target` still owns what was copied."""
    cdef Group* group = allocate_group(max_dofs, state_size)
    cdef int lane
    target[0] = group
    group.level, group.occupied = source.level, source.occupied
    group.tile, group.streamed = source.tile, source.streamed
    group.was_woken = source.was_woken
    memcpy(
        group.floors, source.floors, (2 * max_dofs * TILE + state_size) * sizeof(double)
    )
    for lane in range(TILE):
        group.needed_until[lane] = source.needed_until[lane]
        group.sleeping_tile[lane] = source.sleeping_tile[lane]
        if source.sleeper[lane] != NULL:
            copy_group(source.sleeper[lane], &group.sleeper[lane], max_dofs, state_size)
    return 0
