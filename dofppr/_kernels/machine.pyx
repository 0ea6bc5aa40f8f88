"""What this machine offers: vector instructions and OpenMP threads."""

cdef extern from "dispatch.h":
    const Loops* supported_loops(int rank)

cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #else
    #define omp_get_max_threads() 1
    #endif
    """
    int omp_get_max_threads()

TIE_TOLERANCE = TIE

cdef tuple NAMES = ("avx512", "avx2", "baseline")
cdef const Loops* active


cdef const Loops* active_loops() noexcept nogil:
    return active


def instruction_sets():
    """The instruction sets that run here, widest first."""
    return [name for rank, name in enumerate(NAMES) if supported_loops(rank) != NULL]


def use_instruction_set(name):
    global active
    if name not in instruction_sets():
        raise ValueError(f"{name!r} is not one of {instruction_sets()}.")
    active = supported_loops(NAMES.index(name))


def max_threads():
    return omp_get_max_threads()


use_instruction_set(instruction_sets()[0])
