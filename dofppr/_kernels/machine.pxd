cdef extern from "layout.h" nogil:
    enum:
        TILE, GROUP, CHUNK
        ORIGIN_T, NOISE_FLOOR, ORIGIN_Y
        NORM, BETA, ALPHA, RESIDUAL, COEFFICIENT
    const double TIE, EXACT_FIT, EXACT_RATE
    int lowest_bit(unsigned bits)
    Py_ssize_t HEAD_SIZE(Py_ssize_t channels)
    Py_ssize_t LEVEL_SIZE(Py_ssize_t channels)

    ctypedef struct Samples:
        const double* t
        const double* y
        const double* weight
        const double* noise
        double t_factor, y_factor, weight_factor
        Py_ssize_t size, channels

    ctypedef struct Row:
        double* values
        int* lowest
        int* pending
        Py_ssize_t chunks, allocated_chunks

    ctypedef struct Cutoff:
        pass

    ctypedef struct Offer:
        const Row* rows
        const double* costs
        Py_ssize_t first_start, max_dofs
        int first_lane, stop_lane, first_end, stop_end
        int highest[TILE]

    ctypedef struct Incumbents:
        double* bar
        double* choice
        Py_ssize_t stride
        double* excess
        int* shortlist

    ctypedef struct Totals:
        double rows, scatter, floor
        const double* rows_before
        const double* scatter_before

    ctypedef struct Events:
        const double* seen
        const double* expected
        const double* saturated
        Py_ssize_t size

    ctypedef struct Loops:
        void (*extend_tile)(
            double* state, const Samples* samples, Py_ssize_t first_start,
            Py_ssize_t sample, Py_ssize_t stop, Py_ssize_t max_dofs, double* costs
        ) noexcept nogil
        void (*offer_rows)(
            const Offer* offer, const Cutoff* cutoffs, const Incumbents* best
        ) noexcept nogil
        void (*find_cutoffs)(
            const double* bound, const double* alone, Py_ssize_t chunks,
            Cutoff* cutoffs
        ) noexcept nogil
        void (*prune_row)(
            const Row* row, const double* costs, Py_ssize_t max_dofs,
            const double* bound
        ) noexcept nogil
        void (*choose_dofs)(
            const double* costs, Py_ssize_t max_dofs, double gamma, double* cheapest,
            double* dofs
        ) noexcept nogil
        void (*bound_lanes)(
            const double* costs, const double* floors, Py_ssize_t max_dofs,
            double gamma, double* bounds, double* least
        ) noexcept nogil
        unsigned (*lanes_at_most)(
            const double* before, const double* cheapest, double limit
        ) noexcept nogil
        void (*least_sums)(
            const double* before, const double* cheapest, int count, double* least
        ) noexcept nogil
        void (*add_deviances)(
            const double* rss, Py_ssize_t max_dofs, const Totals* totals,
            const double* others, double* costs
        ) noexcept nogil
        void (*count_events)(
            double* sums, const Events* events, Py_ssize_t first_start,
            Py_ssize_t sample, bint adds, double* costs
        ) noexcept nogil
        void (*solve_alone)(
            const double* costs, Py_ssize_t max_dofs, double segment_penalty,
            Py_ssize_t surcharge, double* alone
        ) noexcept nogil
        void (*find_ranges)(
            const double* costs, const double* alone, Py_ssize_t max_dofs,
            double* lows, double* highs
        ) noexcept nogil
        void (*offer_cells)(
            const double* before, double cost, double code, Py_ssize_t cell,
            Py_ssize_t stop, double* bars, double* choices
        ) noexcept nogil
        void (*merge_cells)(
            const Incumbents* best, const Incumbents* rival, Py_ssize_t cell,
            Py_ssize_t stop
        ) noexcept nogil


cdef const Loops* active_loops() noexcept nogil
