/* The table's candidates that begin within their own block. Part of loops.h.
 *
 * A segment of a best model is the best model of its own samples, at the same penalty.
 * A short segment is that for a narrow range of penalties or none, and so it need only
 * follow the few cells of a row that those penalties select. */

/* alone[end][total - 1][lane]: the best model of just the samples from lane to end. */
TARGET static void NAME(solve_alone)(const double *costs, ptrdiff_t max_dofs,
                                     double segment_penalty, ptrdiff_t surcharge,
                                     double *alone) {
    for (int end = 0; end < TILE; end++) {
        const double *own = costs + end * max_dofs * TILE;
        double *best = alone + end * TILE * TILE;
        for (int k = 0; k < TILE; k++)
            for (int i = 0; i < VECTORS; i++) {
                FIELD(best, k, i) = ALL(INFINITY);
                if (k < max_dofs) FIELD(best, k, i) = FIELD(own, k, i);
            }
        for (int start = 1; start <= end; start++) {
            const double *before = alone + (start - 1) * TILE * TILE;
            for (int dofs = 1; dofs <= max_dofs && dofs <= end + 1 - start; dofs++) {
                const double last = own[(dofs - 1) * TILE + start] + segment_penalty;
                const ptrdiff_t added = dofs + surcharge;
                for (int i = 0; i * WIDTH < start; i++)
                    for (int k = 0; k < (start - i * WIDTH) * (1 + surcharge); k++) {
                        if (k + added >= TILE) break; /* fewer models still bound */
                        const vec total = FIELD(before, k, i) + last;
                        FIELD(best, k + added, i) = LESSER(total, FIELD(best, k + added, i));
                    }
            }
        }
    }
}

/* The penalties at which each segment beats all of `alone` with other dofs. Both ends
 * are laid out like the costs. Where there is none, high < low. */
TARGET static void NAME(find_ranges)(const double *costs, const double *alone,
                                     ptrdiff_t max_dofs, double *lows, double *highs) {
    for (int end = 0; end < TILE; end++, alone += TILE * TILE) {
        for (int k = 0; k < max_dofs && k <= end; k++) {
            const ptrdiff_t at = end * max_dofs + k;
            for (int i = 0; i * WIDTH <= end - k; i++) {
                const vec cost = FIELD(costs, at, i);
                vec low = ALL(0.0), high = ALL(INFINITY);
                for (int fewer = 0; fewer < k; fewer++) {
                    const vec loss = FIELD(alone, fewer, i) - cost;
                    high = LESSER(loss * INVERSES[k - fewer], high);
                }
                for (int more = k + 1; more <= end - i * WIDTH; more++) {
                    const vec gain = (cost - FIELD(alone, more, i)) * INVERSES[more - k];
                    low = IF_LESS(low, gain, gain, low);
                }
                FIELD(lows, at, i) = low;
                FIELD(highs, at, i) = high;
            }
        }
    }
}

/* One candidate for the cells of one end, from `cell` to before `stop`. */
TARGET static void NAME(offer_cells)(const double *before, double cost, double code,
                                     ptrdiff_t cell, ptrdiff_t stop, double *bars,
                                     double *choices) {
    for (; cell < stop; cell += WIDTH) {
        const vec total = AT(before + cell) + cost, bar = AT(bars + cell);
        AT(choices + cell) = IF_LESS(total, bar, ALL(code), AT(choices + cell));
        AT(bars + cell) = IF_LESS(total, bar, total * (1 - TIE), bar);
    }
}
