/* The innermost loops, written once for any vector width. dispatch.h defines NAME,
 * TARGET, WIDTH, IF_LESS, LESS_BITS, LESSER and perhaps LEAST_LANE. Lanes never mix in
 * arithmetic, so every width gives the same bits. */

#define vec NAME(vec)
#if WIDTH > 1
typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef unsigned long long NAME(bits) __attribute__((vector_size(8 * WIDTH)));
#else
typedef double vec;
typedef unsigned long long NAME(bits);
#endif
#define AT(pointer) (*(vec *)(pointer))
#define FIELD(base, field, i) AT((base) + (field) * TILE + (i) * WIDTH)
#define ALL(scalar) ((scalar) - (vec){0})
#define VECTORS (TILE / WIDTH)
/* Ends whose table cells stay in registers, of which AVX-512 has twice as many. */
#define HELD (WIDTH == 8 ? GROUP : GROUP / 2)

/* Adds one sample to the least-squares fits of all degrees of a tile's segments.
 *
 * Level k holds, for the segment's monic orthogonal polynomial P_k, its squared
 * norm, y's coefficient, and the recurrence P_{k+1} = (x - alpha) P_k - beta P_{k-1}.
 * The sample passes down the levels by square-root-free Givens rotations. What
 * leaves level k is its prediction error with k + 1 dofs, and the weight with which
 * that error joins the residual. */
TARGET INLINE void NAME(add_sample)(double *state, const Samples *samples,
                                    ptrdiff_t first_start, ptrdiff_t sample,
                                    ptrdiff_t max_dofs, ptrdiff_t channels,
                                    int is_constant, double *costs) {
    const vec zero = ALL(0.0), one = ALL(1.0);
    /* Past the end of the series no lane takes the sample. */
    const vec started = ALL(sample < samples->size ? sample - first_start + 1.0 : 0.0);
    const ptrdiff_t at = sample < samples->size ? sample : samples->size - 1;
    const double time = samples->t[at] * samples->t_factor;
    const double own_weight = samples->weight[at] * samples->weight_factor;
    double *errors = state + (ORIGIN_Y + channels) * TILE;
    double *level = state + HEAD_SIZE(channels);
    vec x[VECTORS], weight[VECTORS], value[VECTORS], value_below[VECTORS];
    vec shift_below[VECTORS], inverse_below[VECTORS], noise[VECTORS];

    for (int i = 0; i < VECTORS; i++) {
        const vec lane = FIELD(LANES, 0, i);
        x[i] = time - FIELD(state, ORIGIN_T, i);
        weight[i] = IF_LESS(lane, started, ALL(own_weight), zero);
        noise[i] = FIELD(state, NOISE_FLOOR, i) +=
            IF_LESS(lane, started, ALL(samples->noise[at]), zero);
        value[i] = one;
        value_below[i] = shift_below[i] = inverse_below[i] = zero;
        for (ptrdiff_t c = 0; c < channels; c++)
            FIELD(errors, c, i) =
                samples->y[at * channels + c] * samples->y_factor -
                FIELD(state, ORIGIN_Y + c, i);
    }
    /* A young tile's samples have not reached the higher levels, which fit exactly. */
    const ptrdiff_t reached = sample - first_start + 2;
    const ptrdiff_t levels = is_constant || reached > max_dofs ? max_dofs : reached;
    for (ptrdiff_t k = levels; k < max_dofs; k++)
        for (int i = 0; i < VECTORS; i++) FIELD(costs, k, i) = zero;
    for (ptrdiff_t k = 0; k < levels; k++, level += LEVEL_SIZE(channels)) {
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
            /* With constants alone, no level above needs the recurrence. */
            if (!is_constant) {
                FIELD(level, BETA, i) = norm * inverse_below[i];
                FIELD(level, ALPHA, i) = alpha + (shift - shift_below[i]);
            }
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

TARGET INLINE void NAME(add_samples)(double *state, const Samples *samples,
                                     ptrdiff_t first_start, ptrdiff_t sample,
                                     ptrdiff_t stop, ptrdiff_t max_dofs,
                                     ptrdiff_t channels, int is_constant, double *costs) {
    for (; sample < stop; sample++, costs += max_dofs * TILE)
        NAME(add_sample)(state, samples, first_start, sample, max_dofs, channels,
                         is_constant, costs);
}

TARGET static void NAME(extend_tile)(double *state, const Samples *given,
                                     ptrdiff_t first_start, ptrdiff_t sample,
                                     ptrdiff_t stop, ptrdiff_t max_dofs, double *costs) {
    /* A copy, which no store to the state can change. */
    const Samples own = *given, *samples = &own;
    /* The literals let the compiler drop the loops over channels and degrees. */
    if (samples->channels == 1 && max_dofs == 1)
        NAME(add_samples)(state, samples, first_start, sample, stop, 1, 1, 1, costs);
    else if (samples->channels == 1)
        NAME(add_samples)(state, samples, first_start, sample, stop, max_dofs, 1, 0,
                          costs);
    else
        NAME(add_samples)(state, samples, first_start, sample, stop, max_dofs,
                          samples->channels, 0, costs);
}

/* A prefix that ends in this block costs at most the latest row plus the block's own
 * samples, whose cost is in lane 0 of `alone`. */
TARGET static void NAME(find_cutoffs)(const double *bound, const double *alone,
                                       ptrdiff_t chunks, Cutoff *cutoffs) {
    double padded[TILE][TILE];
    for (int end = 0; end < TILE; end++)
        for (int k = 0; k <= end; k++)
            padded[end][k] = alone[(end * TILE + k) * TILE] * (1 + 4 * TIE);
    for (Cutoff *cutoff = cutoffs; cutoff < cutoffs + chunks; cutoff++) {
        for (int end = 0; end < TILE; end++) {
            double upper[CHUNK], *shape = cutoff->shape;
            for (int cell = 0; cell < CHUNK; cell += WIDTH) {
                vec least = ALL(INFINITY);
                for (int k = 0; k <= end; k++) {
                    const vec total = AT(bound + cell - k - 1) + padded[end][k];
                    least = LESSER(total, least);
                }
                AT(upper + cell) = least;
            }
            /* The last cell is the least, so subtracting it loses no digits. */
            const double level = upper[CHUNK - 1] < INFINITY ? upper[CHUNK - 1] : 0;
            cutoff->levels[end] = level;
            for (int cell = 0; cell < CHUNK; cell += WIDTH) {
                const vec rise = AT(upper + cell) - level;
                const vec so_far = end > 0 ? AT(shape + cell) : rise;
                AT(shape + cell) = IF_LESS(so_far, rise, rise, so_far);
            }
        }
        bound += CHUNK;
    }
}

TARGET INLINE int NAME(any_below)(const double *values, double added,
                                  const double *limits) {
    int any = 0;
    for (int cell = 0; cell < CHUNK; cell += WIDTH)
        any |= LESS_BITS(AT(values + cell) + added, AT(limits + cell));
    return any != 0;
}

/* excess[lane][max_dofs - dofs], in rows of max_dofs + CHUNK: the least by which a cost
 * exceeds the level of its end. */
TARGET INLINE void NAME(find_excess)(const double *costs, const double *levels,
                                     ptrdiff_t first_dofs, ptrdiff_t max_dofs,
                                     double *excess) {
    for (ptrdiff_t dofs = first_dofs; dofs <= max_dofs; dofs++) {
        const double *own = costs + (dofs - 1) * TILE;
        vec least[VECTORS];
        double by_lane[TILE];
        for (int i = 0; i < VECTORS; i++) least[i] = FIELD(own, 0, i) - levels[0];
        for (int end = 1; end < TILE; end++)
            for (int i = 0; i < VECTORS; i++)
                least[i] = LESSER(FIELD(own, end * max_dofs, i) - levels[end], least[i]);
        for (int i = 0; i < VECTORS; i++) FIELD(by_lane, 0, i) = least[i];
        for (int lane = 0; lane < TILE; lane++)
            excess[lane * (max_dofs + CHUNK) + max_dofs - dofs] = by_lane[lane];
    }
}

/* Lists one chunk's candidates, each as (dofs - 1) * TILE + lane. */
TARGET INLINE int NAME(list_all)(const Offer *offer, ptrdiff_t chunk, int *list) {
    int count = 0;
    for (int lane = offer->first_lane; lane < offer->stop_lane; lane++) {
        const Row *row = offer->rows + lane;
        if (chunk >= row->chunks) continue;
        for (int dofs = row->lowest[chunk]; dofs <= offer->highest[lane]; dofs++)
            list[count++] = (dofs - 1) * TILE + lane;
    }
    return count;
}

/* Likewise those that dip under a cutoff, which rules out most for all ends at once.
 * A vector holds WIDTH dofs, in descending order. */
TARGET INLINE int NAME(list_under)(const Offer *offer, ptrdiff_t chunk,
                                   const Cutoff *cutoff, const double *excess,
                                   int *list) {
    const ptrdiff_t max_dofs = offer->max_dofs;
    vec shape[CHUNK];
    int count = 0;
    for (int cell = 0; cell < CHUNK; cell++) shape[cell] = ALL(cutoff->shape[cell]);
    for (int lane = offer->first_lane; lane < offer->stop_lane; lane++) {
        const Row *row = offer->rows + lane;
        if (chunk >= row->chunks) continue;
        const double *excesses = excess + lane * (max_dofs + CHUNK) + max_dofs;
        const int lowest = row->lowest[chunk], highest = offer->highest[lane];
        for (int first = lowest; first <= highest; first += WIDTH) {
            const int last = first + WIDTH - 1 < highest ? first + WIDTH - 1 : highest;
            const double *before = row->values + chunk * CHUNK - last;
            vec gap = ALL(INFINITY);
            for (int cell = 0; cell < CHUNK; cell++)
                gap = LESSER(AT(before + cell) - shape[cell], gap);
            const unsigned under = LESS_BITS(gap + AT(excesses - last), ALL(0.0));
            for (int dofs = first; under && dofs <= last; dofs++) {
                /* Written in any case and kept by counting: a branch would mispredict. */
                list[count] = (dofs - 1) * TILE + lane;
                count += under >> (last - dofs) & 1;
            }
        }
    }
    return count;
}

/* Candidates come by start and then by dofs, and only a clear gain replaces one: that
 * is the tie rule. */
TARGET INLINE void NAME(try_candidates)(const Offer *offer, ptrdiff_t cell,
                                        int first_end, int count,
                                        const Incumbents *best) {
    const ptrdiff_t stride = best->stride, per_end = offer->max_dofs * TILE;
    double *bars = best->bar + first_end * stride + cell;
    double *choices = best->choice + first_end * stride + cell;
    vec bar[HELD], choice[HELD];

    for (int end = 0; end < HELD; end++) {
        bar[end] = AT(bars + end * stride);
        choice[end] = AT(choices + end * stride);
    }
    for (int i = 0; i < count; i++) {
        const unsigned at = best->shortlist[i], lane = at % TILE, degree = at / TILE;
        const double *costs = offer->costs + first_end * per_end + at;
        const vec before = AT(offer->rows[lane].values + cell - degree - 1);
        const ptrdiff_t start = offer->first_start + lane;
        const vec code = ALL((double)(start * offer->max_dofs + degree));
        for (int end = 0; end < HELD; end++) {
            const vec total = before + costs[end * per_end];
            choice[end] = IF_LESS(total, bar[end], code, choice[end]);
            bar[end] = IF_LESS(total, bar[end], total * (1 - TIE), bar[end]);
        }
    }
    for (int end = 0; end < HELD; end++) {
        AT(bars + end * stride) = bar[end];
        AT(choices + end * stride) = choice[end];
    }
}

/* The Bellman recursion. `cutoffs` may be NULL. */
TARGET static void NAME(offer_rows)(const Offer *offer, const Cutoff *cutoffs,
                                    const Incumbents *best) {
    for (ptrdiff_t chunk = 0;; chunk++) {
        ptrdiff_t first_dofs = offer->max_dofs + 1;
        int count, any_row = 0;
        for (int lane = offer->first_lane; lane < offer->stop_lane; lane++) {
            const Row *row = offer->rows + lane;
            if (chunk >= row->chunks) continue;
            any_row = 1;
            if (row->lowest[chunk] < first_dofs) first_dofs = row->lowest[chunk];
        }
        if (!any_row) return;
        if (cutoffs) {
            NAME(find_excess)(offer->costs, cutoffs[chunk].levels, first_dofs,
                              offer->max_dofs, best->excess);
            count = NAME(list_under)(offer, chunk, cutoffs + chunk, best->excess,
                                     best->shortlist);
        } else {
            count = NAME(list_all)(offer, chunk, best->shortlist);
        }
        for (int end = offer->first_end; end < offer->stop_end && count; end += HELD)
            for (int cell = 0; cell < CHUNK; cell += WIDTH)
                NAME(try_candidates)(offer, chunk * CHUNK + cell, end, count, best);
    }
}

/* Takes over what a later task has found to be clearly better. */
TARGET static void NAME(merge_cells)(const Incumbents *best, const Incumbents *rival,
                                     ptrdiff_t cell, ptrdiff_t stop) {
    double *bars = best->bar, *choices = best->choice;
    const double *rival_bars = rival->bar, *rival_choices = rival->choice;
    for (; cell < stop; cell += WIDTH) {
        const vec bar = AT(bars + cell), other = AT(rival_bars + cell);
        const vec cost = other * (1 + TIE);
        AT(choices + cell) =
            IF_LESS(cost, bar, AT(rival_choices + cell), AT(choices + cell));
        AT(bars + cell) = IF_LESS(cost, bar, other, bar);
    }
}

#include "own_block.h"

/* Raises `pending` past the dofs whose candidates for a chunk all reach `bound`. */
TARGET static void NAME(prune_row)(const Row *row, const double *costs,
                                   ptrdiff_t max_dofs, const double *bound) {
    for (ptrdiff_t chunk = 0; chunk < row->chunks; chunk++) {
        const double *values = row->values + chunk * CHUNK;
        const double *limits = bound + chunk * CHUNK;
        int dofs = row->pending[chunk];
        while (dofs <= max_dofs &&
               !NAME(any_below)(values - dofs, costs[(dofs - 1) * TILE], limits - dofs))
            dofs++;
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

TARGET INLINE double NAME(least_lane)(vec values) {
#ifdef LEAST_LANE
    return LEAST_LANE(values);
#else
    double lanes[WIDTH];
    AT(lanes) = values;
    for (int half = WIDTH / 2; half > 0; half /= 2)
        for (int i = 0; i < half; i++)
            lanes[i] = lanes[i + half] < lanes[i] ? lanes[i + half] : lanes[i];
    return lanes[0];
#endif
}

/* For stand-ins: bounds[end][lane] = the minimum over dofs of the floor, the cost and
 * the penalty; least[end] = the minimum of those over lanes. */
TARGET static void NAME(bound_lanes)(const double *costs, const double *floors,
                                     ptrdiff_t max_dofs, double gamma, double *bounds,
                                     double *least) {
    for (int end = 0; end < TILE; end++, costs += max_dofs * TILE) {
        vec lowest = ALL(INFINITY);
        for (int i = 0; i < VECTORS; i++) {
            vec bound = ALL(INFINITY);
            for (ptrdiff_t k = 0; k < max_dofs; k++) {
                const vec total =
                    FIELD(floors, k, i) + FIELD(costs, k, i) + gamma * (k + 1.0);
                bound = LESSER(total, bound);
            }
            FIELD(bounds, end, i) = bound;
            lowest = LESSER(bound, lowest);
        }
        least[end] = NAME(least_lane)(lowest);
    }
}

/* least[end] = the minimum over lanes of before[lane] + cheapest[end][lane]. */
TARGET static void NAME(least_sums)(const double *before, const double *cheapest,
                                    int count, double *least) {
    for (int end = 0; end < count; end++) {
        vec best = FIELD(before, 0, 0) + FIELD(cheapest, end, 0);
        for (int i = 1; i < VECTORS; i++) {
            const vec total = FIELD(before, 0, i) + FIELD(cheapest, end, i);
            best = LESSER(total, best);
        }
        least[end] = NAME(least_lane)(best);
    }
}

/* A bit for each lane whose before + cheapest is at most the limit. */
TARGET static unsigned NAME(lanes_at_most)(const double *before, const double *cheapest,
                                           double limit) {
    unsigned above = 0;
    for (int i = 0; i < VECTORS; i++) {
        const vec total = FIELD(before, 0, i) + FIELD(cheapest, 0, i);
        above |= (unsigned)LESS_BITS(ALL(limit), total) << (i * WIDTH);
    }
    return ~above & ((1u << TILE) - 1);
}

/* exponent ln 2 + 2 atanh(s), for s up to a fifth. */
TARGET INLINE vec NAME(log_series)(vec exponent, vec s) {
    const vec s2 = s * s, s4 = s2 * s2;
    /* In two halves that do not wait for each other. */
    const vec even = 2.0 + s4 * (2. / 5 + s4 * (2. / 9 + s4 * (2. / 13 + s4 * (2. / 17))));
    const vec odd = 2. / 3 + s4 * (2. / 7 + s4 * (2. / 11 + s4 * (2. / 15)));
    return exponent * 0.6931471805599453 + s * (even + s2 * odd);
}

typedef union {
    vec value;
    NAME(bits) bits;
} NAME(number);

/* The logarithm of finite numbers from 1 up. The C library's has no vector form, and
 * its last digit differs between platforms. */
TARGET INLINE vec NAME(logarithm)(vec x) {
    const unsigned long long one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    NAME(number) mantissa = {x}, exponent;
    /* x = mantissa * 2^exponent, with the mantissa within sqrt(2) of 1. */
    exponent.bits = (mantissa.bits + (one - root_half) - one) >> 52;
    mantissa.bits -= exponent.bits << 52;
    exponent.bits |= 0x4330000000000000; /* now it reads 2^52 + exponent */
    return NAME(log_series)(exponent.value - 4503599627370496.0,
                            (mantissa.value - 1.0) / (mantissa.value + 1.0));
}

/* ln(a / b) with one division, for positive numbers within 1e300 of each other. */
TARGET INLINE vec NAME(log_ratio)(vec a, vec b) {
    const unsigned long long bias = 1024ull << 52, half = 1ull << 51;
    NAME(number) above = {a}, below = {b}, exponent;
    /* The bits are nearly a logarithm, so this brings b within a factor 1.5 of a. */
    exponent.bits = (above.bits - below.bits + (bias + half)) >> 52;
    below.bits += (exponent.bits << 52) - bias;
    exponent.bits |= 0x4330000000000000;
    return NAME(log_series)(exponent.value - (4503599627370496.0 + 1024),
                            (a - below.value) / (a + below.value));
}

/* At one end: a channel's costs under its own variance, plus any of the `others`. With
 * x the variance over the floor, a row costs x up to 1, and 1 + ln x beyond. */
TARGET static void NAME(add_deviances)(const double *rss, ptrdiff_t max_dofs,
                                       const Totals *totals, const double *others,
                                       double *costs) {
    const vec zero = ALL(0.0), one = ALL(1.0);
    for (int i = 0; i < VECTORS; i++) {
        const vec counted = totals->rows - FIELD(totals->rows_before, 0, i);
        const vec rows = IF_LESS(one, counted, counted, one);
        const vec summed = totals->scatter - FIELD(totals->scatter_before, 0, i);
        const vec scatter = IF_LESS(zero, summed, summed, zero);
        const vec inverse = one / (rows * totals->floor);
        for (ptrdiff_t k = 0; k < max_dofs; k++) {
            const vec x = (FIELD(rss, k, i) + scatter) * inverse;
            const vec above = IF_LESS(one, x, x, one);
            vec cost = rows * (LESSER(x, one) + NAME(logarithm)(above));
            if (others) cost += FIELD(others, k, i);
            FIELD(costs, k, i) = cost;
        }
    }
}

/* Adds a block to a tile's three `sums`, and sets or `adds` to the costs the Poisson
 * deviance of one rate. */
TARGET static void NAME(count_events)(double *sums, const Events *events,
                                      ptrdiff_t first_start, ptrdiff_t sample, int adds,
                                      double *costs) {
    const vec zero = ALL(0.0), one = ALL(1.0);
    for (int end = 0; end < TILE; end++, sample++) {
        const int exists = sample < events->size;
        const ptrdiff_t at = exists ? sample : 0;
        const vec started = ALL(exists ? sample - first_start + 1.0 : 0.0);
        const vec own_seen = ALL(events->seen[at]);
        const vec own_expected = ALL(events->expected[at]);
        const vec own_saturated = ALL(events->saturated[at]);
        for (int i = 0; i < VECTORS; i++) {
            const vec lane = FIELD(LANES, 0, i);
            const vec seen = FIELD(sums, 0, i) += IF_LESS(lane, started, own_seen, zero);
            const vec expected = FIELD(sums, 1, i) +=
                IF_LESS(lane, started, own_expected, zero);
            const vec saturated = FIELD(sums, 2, i) +=
                IF_LESS(lane, started, own_saturated, zero);
            const vec fitted = seen * NAME(log_ratio)(IF_LESS(zero, seen, seen, one),
                                                      IF_LESS(zero, seen, expected, one));
            const vec half = saturated - fitted;
            const vec rounding = EXACT_RATE * (seen - LESSER(fitted, -fitted));
            vec cost = IF_LESS(rounding, half, half + half, zero);
            if (adds) cost += FIELD(costs, end, i);
            FIELD(costs, end, i) = cost;
        }
    }
}

static const Loops NAME(loops) = {
    NAME(extend_tile), NAME(offer_rows),  NAME(find_cutoffs), NAME(prune_row),
    NAME(choose_dofs), NAME(bound_lanes), NAME(lanes_at_most), NAME(least_sums),
    NAME(add_deviances), NAME(count_events), NAME(solve_alone), NAME(find_ranges),
    NAME(offer_cells), NAME(merge_cells),
};

#undef vec
#undef NAME
#undef TARGET
#undef WIDTH
#undef IF_LESS
#undef LESS_BITS
#undef LESSER
#undef LEAST_LANE
