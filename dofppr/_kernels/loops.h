/* The innermost loops, written once for any vector width. dispatch.h defines NAME,
 * TARGET, WIDTH, IF_LESS and ANY_LESS. Lanes never mix in arithmetic, so every
 * width gives the same bits. */

#define vec NAME(vec)
#if WIDTH > 1
typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
#else
typedef double vec;
#endif
#define AT(pointer) (*(vec *)(pointer))
#define FIELD(base, field, i) AT((base) + (field) * TILE + (i) * WIDTH)
#define ALL(scalar) ((scalar) - (vec){0})
#define VECTORS (TILE / WIDTH)

/* Adds one sample to the least-squares fits of all degrees of TILE segments.
 *
 * Level k holds, for the segment's monic orthogonal polynomial P_k, its squared
 * norm, y's coefficient, and the recurrence P_{k+1} = (x - alpha) P_k - beta P_{k-1}.
 * The sample passes down the levels by square-root-free Givens rotations. What
 * leaves level k is its prediction error with k + 1 dofs, and the weight with which
 * that error joins the residual. */
TARGET INLINE void NAME(add_sample)(double *state, const Samples *samples,
                                    ptrdiff_t first_start, ptrdiff_t sample,
                                    ptrdiff_t max_dofs, ptrdiff_t channels,
                                    double *costs) {
    static const double lanes[TILE] = {0, 1, 2,  3,  4,  5,  6,  7,
                                       8, 9, 10, 11, 12, 13, 14, 15};
    const vec zero = ALL(0.0), one = ALL(1.0);
    /* Past the end of the series no lane takes the sample. */
    const vec started = ALL(sample < samples->size ? sample - first_start + 1.0 : 0.0);
    const ptrdiff_t at = sample < samples->size ? sample : samples->size - 1;
    double *errors = state + (ORIGIN_Y + channels) * TILE;
    double *level = state + HEAD_SIZE(channels);
    vec x[VECTORS], weight[VECTORS], value[VECTORS], value_below[VECTORS];
    vec shift_below[VECTORS], inverse_below[VECTORS], noise[VECTORS];

    for (int i = 0; i < VECTORS; i++) {
        const vec lane = FIELD(lanes, 0, i);
        x[i] = samples->t[at] - FIELD(state, ORIGIN_T, i);
        weight[i] = IF_LESS(lane, started, ALL(samples->weight[at]), zero);
        noise[i] = FIELD(state, NOISE_FLOOR, i) +=
            IF_LESS(lane, started, ALL(samples->noise[at]), zero);
        value[i] = one;
        value_below[i] = shift_below[i] = inverse_below[i] = zero;
        for (ptrdiff_t c = 0; c < channels; c++)
            FIELD(errors, c, i) =
                samples->y[at * channels + c] - FIELD(state, ORIGIN_Y + c, i);
    }
    for (ptrdiff_t k = 0; k < max_dofs; k++, level += LEVEL_SIZE(channels)) {
        for (int i = 0; i < VECTORS; i++) {
            const vec alpha = FIELD(level, ALPHA, i), old_norm = FIELD(level, NORM, i);
            const vec value_above =
                (x[i] - alpha) * value[i] - FIELD(level, BETA, i) * value_below[i];
            const vec weighted = weight[i] * value[i];
            const vec norm = old_norm + weighted * value[i];
            /* A level that no sample has reached has norm 0 and passes all on. */
            const vec inverse = one / IF_LESS(zero, norm, norm, one);
            const vec kept = IF_LESS(zero, norm, old_norm, one) * inverse;
            const vec gain = weighted * inverse, shift = gain * value_above;
            vec residual = FIELD(level, RESIDUAL, i);

            weight[i] *= kept;
            for (ptrdiff_t c = 0; c < channels; c++) {
                const vec entering = FIELD(errors, c, i);
                const vec coefficient = FIELD(level, COEFFICIENT + c, i);
                const vec leaving = entering - coefficient * value[i];
                FIELD(level, COEFFICIENT + c, i) = kept * coefficient + gain * entering;
                FIELD(errors, c, i) = leaving;
                residual += weight[i] * leaving * leaving;
            }
            FIELD(level, NORM, i) = norm;
            FIELD(level, BETA, i) = norm * inverse_below[i];
            FIELD(level, ALPHA, i) = alpha + (shift - shift_below[i]);
            FIELD(level, RESIDUAL, i) = residual;
            if (k == 0) noise[i] += EXACT_FIT * residual;
            FIELD(costs, k, i) = IF_LESS(noise[i], residual, residual, zero);
            value_below[i] = value[i];
            value[i] = value_above;
            shift_below[i] = shift;
            inverse_below[i] = inverse;
        }
    }
}

TARGET static void NAME(extend_tile)(double *state, const Samples *samples,
                                     ptrdiff_t first_start, ptrdiff_t sample,
                                     ptrdiff_t stop, ptrdiff_t max_dofs, double *costs) {
    for (; sample < stop; sample++, costs += max_dofs * TILE) {
        /* The literal 1 lets the compiler drop the loops over channels. */
        if (samples->channels == 1)
            NAME(add_sample)(state, samples, first_start, sample, max_dofs, 1, costs);
        else
            NAME(add_sample)(state, samples, first_start, sample, max_dofs,
                             samples->channels, costs);
    }
}

/* The Bellman recursion, from some rows of a tile to GROUP ends. Candidates come by
 * start and then by dofs, and only a clear gain replaces one: that is the tie rule. */
TARGET static void NAME(offer_rows)(const Row *rows, ptrdiff_t first_start,
                                    int first_lane, int stop_lane, const int *highest,
                                    const double *costs, ptrdiff_t max_dofs,
                                    int first_end, const Incumbents *best) {
    const ptrdiff_t stride = best->stride, per_end = max_dofs * TILE;
    double *bars = best->bar + first_end * stride;
    double *choices = best->choice + first_end * stride;
    ptrdiff_t chunks = 0;

    costs += first_end * per_end;
    for (int lane = first_lane; lane < stop_lane; lane++)
        if (rows[lane].chunks > chunks) chunks = rows[lane].chunks;
    for (ptrdiff_t cell = 0; cell < chunks * CHUNK; cell += WIDTH) {
        const ptrdiff_t chunk = cell / CHUNK;
        vec bar[GROUP], choice[GROUP];
        for (int end = 0; end < GROUP; end++) {
            bar[end] = AT(bars + end * stride + cell);
            choice[end] = AT(choices + end * stride + cell);
        }
        for (int lane = first_lane; lane < stop_lane; lane++) {
            if (chunk >= rows[lane].chunks) continue;
            const double *before = rows[lane].values + cell;
            const int lowest = rows[lane].lowest[chunk], top = highest[lane];
            vec code = ALL((double)((first_start + lane) * max_dofs + lowest - 1));
            for (int dofs = lowest; dofs <= top; dofs++, code += 1.0) {
                const vec prefix = AT(before - dofs);
                const double *cost = costs + (dofs - 1) * TILE + lane;
                for (int end = 0; end < GROUP; end++) {
                    const vec total = prefix + cost[end * per_end];
                    choice[end] = IF_LESS(total, bar[end], code, choice[end]);
                    bar[end] = IF_LESS(total, bar[end], total * (1 - TIE), bar[end]);
                }
            }
        }
        for (int end = 0; end < GROUP; end++) {
            AT(bars + end * stride + cell) = bar[end];
            AT(choices + end * stride + cell) = choice[end];
        }
    }
}

/* Raises `pending` past the dofs whose candidates for a chunk all reach `bound`. */
TARGET static void NAME(prune_row)(const Row *row, const double *costs,
                                   ptrdiff_t max_dofs, const double *bound) {
    for (ptrdiff_t chunk = 0; chunk < row->chunks; chunk++) {
        int dofs = row->pending[chunk];
        for (; dofs <= max_dofs; dofs++) {
            const ptrdiff_t first = chunk * CHUNK - dofs;
            int alive = 0;
            for (ptrdiff_t cell = first; cell < first + CHUNK; cell += WIDTH) {
                const vec total = AT(row->values + cell) + costs[(dofs - 1) * TILE];
                alive |= ANY_LESS(total, AT(bound + cell));
            }
            if (alive) break;
        }
        row->pending[chunk] = dofs;
    }
}

/* For one penalty: the best dofs of each segment in a block, and its penalized cost. */
TARGET static void NAME(choose_dofs)(const double *costs, ptrdiff_t max_dofs,
                                     double gamma, double *cheapest, double *dofs) {
    for (int end = 0; end < TILE; end++, costs += max_dofs * TILE) {
        for (int i = 0; i < VECTORS; i++) {
            vec best = FIELD(costs, 0, i) + gamma, best_dofs = ALL(1.0);
            for (ptrdiff_t k = 1; k < max_dofs; k++) {
                const vec total = FIELD(costs, k, i) + gamma * (k + 1.0);
                const vec padded = total * (1 + TIE);
                best_dofs = IF_LESS(padded, best, ALL(k + 1.0), best_dofs);
                best = IF_LESS(padded, best, total, best);
            }
            FIELD(cheapest, end, i) = best;
            FIELD(dofs, end, i) = best_dofs;
        }
    }
}

/* least[end] = the minimum over lanes of before[lane] + cheapest[end][lane]. */
TARGET static void NAME(least_sums)(const double *before, const double *cheapest,
                                    int count, double *least) {
    for (int end = 0; end < count; end++) {
        double lanes[WIDTH];
        vec best = FIELD(before, 0, 0) + FIELD(cheapest, end, 0);
        for (int i = 1; i < VECTORS; i++) {
            const vec total = FIELD(before, 0, i) + FIELD(cheapest, end, i);
            best = IF_LESS(total, best, total, best);
        }
        AT(lanes) = best;
        for (int half = WIDTH / 2; half > 0; half /= 2)
            for (int i = 0; i < half; i++)
                lanes[i] = lanes[i + half] < lanes[i] ? lanes[i + half] : lanes[i];
        least[end] = lanes[0];
    }
}

static const Loops NAME(loops) = {NAME(extend_tile), NAME(offer_rows), NAME(prune_row),
                                  NAME(choose_dofs), NAME(least_sums)};

#undef vec
#undef NAME
#undef TARGET
#undef WIDTH
#undef IF_LESS
#undef ANY_LESS
