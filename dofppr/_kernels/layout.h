/* Constants and data layouts shared by the vector loops and the Cython kernels. */
#ifndef DOFPPR_LAYOUT_H
#define DOFPPR_LAYOUT_H

#include <stddef.h>

/* A tile is TILE consecutive segment starts, one per vector lane. A block is TILE
 * consecutive segment ends. Their costs are laid out as [end][dofs - 1][lane]. */
#define TILE 16
/* Ends to which a row of the newest tile is offered together. */
#define GROUP 8
/* Table cells that are pruned together, whatever the vector width. */
#define CHUNK 8

/* Costs closer than this, relatively, are tied: 2^-40, some 4000 roundings. */
#define TIE 9.094947017729282e-13
/* A residual sum this far below the segment's own variation is rounding noise. */
#define EXACT_FIT 1e-22
/* So is a deviance this far below the terms whose difference it is. */
#define EXACT_RATE 1e-13

/* A tile's state is a sequence of fields of TILE doubles each: a head, then one
 * level per degree. Fields that exist per channel come last in both. */
enum { ORIGIN_T, NOISE_FLOOR, ORIGIN_Y };
enum { NORM, BETA, ALPHA, RESIDUAL, COEFFICIENT };
#define HEAD_SIZE(channels) ((ORIGIN_Y + 2 * (channels)) * TILE)
#define LEVEL_SIZE(channels) ((COEFFICIENT + (channels)) * TILE)

static inline int lowest_bit(unsigned bits) {
#ifdef __GNUC__
    return __builtin_ctz(bits);
#else
    int place = 0;
    while (!(bits >> place & 1)) place++;
    return place;
#endif
}

/* t, y and the weights are read times their factors, which are powers of two. */
typedef struct {
    const double *t, *y, *weight, *noise;
    double t_factor, y_factor, weight_factor;
    ptrdiff_t size, channels;
} Samples;

/* What is left of one row of the Bellman table. It offers candidates to the first
 * `chunks` chunks of later rows; to chunk c, with at least lowest[c] dofs. */
typedef struct {
    double *values; /* by total dofs; infinite down to index -max_dofs */
    int *lowest, *pending;
    ptrdiff_t chunks, allocated_chunks;
} Row;

/* What one chunk of a block is known to reach without any earlier start: the cell
 * (end, total) is below levels[end] + shape[total]. */
typedef struct {
    double levels[TILE], shape[CHUNK];
} Cutoff;

/* Some rows of one tile, offered to the ends from first_end to before stop_end. */
typedef struct {
    const Row *rows;
    const double *costs;
    ptrdiff_t first_start, max_dofs;
    int first_lane, stop_lane, first_end, stop_end;
    int highest[TILE]; /* the most dofs worth trying, by lane */
} Offer;

/* The best candidates so far for a block of rows, as [end][total dofs]. */
typedef struct {
    double *bar;    /* the cost times 1 - TIE: what a later candidate must beat */
    double *choice; /* start * max_dofs + dofs - 1 */
    ptrdiff_t stride;
    /* Scratch, for TILE * (max_dofs + CHUNK) and TILE * max_dofs items. */
    double *excess;
    int *shortlist;
} Incumbents;

/* One channel's running sums at an end, and by lane those at the starts. */
typedef struct {
    double rows, scatter, floor;
    const double *rows_before, *scatter_before;
} Totals;

/* One kind of event, by sample: how many there are, how many the overall rate expects,
 * and the first times the logarithm of their ratio. */
typedef struct {
    const double *seen, *expected, *saturated;
    ptrdiff_t size;
} Events;

typedef struct {
    void (*extend_tile)(double *state, const Samples *samples, ptrdiff_t first_start,
                        ptrdiff_t sample, ptrdiff_t stop, ptrdiff_t max_dofs,
                        double *costs);
    void (*offer_rows)(const Offer *offer, const Cutoff *cutoffs,
                       const Incumbents *best);
    void (*find_cutoffs)(const double *bound, const double *alone, ptrdiff_t chunks,
                          Cutoff *cutoffs);
    void (*prune_row)(const Row *row, const double *costs, ptrdiff_t max_dofs,
                      const double *bound);
    void (*choose_dofs)(const double *costs, ptrdiff_t max_dofs, double gamma,
                        double *cheapest, double *dofs);
    void (*bound_lanes)(const double *costs, const double *floors, ptrdiff_t max_dofs,
                        double gamma, double *bounds, double *least);
    unsigned (*lanes_at_most)(const double *before, const double *cheapest,
                              double limit);
    void (*least_sums)(const double *before, const double *cheapest, int count,
                       double *least);
    void (*add_deviances)(const double *rss, ptrdiff_t max_dofs, const Totals *totals,
                          const double *others, double *costs);
    void (*count_events)(double *sums, const Events *events, ptrdiff_t first_start,
                         ptrdiff_t sample, int adds, double *costs);
    void (*solve_alone)(const double *costs, ptrdiff_t max_dofs, double segment_penalty,
                        ptrdiff_t surcharge, double *alone);
    void (*find_ranges)(const double *costs, const double *alone, ptrdiff_t max_dofs,
                        double *lows, double *highs);
    void (*offer_cells)(const double *before, double cost, double code, ptrdiff_t cell,
                        ptrdiff_t stop, double *bars, double *choices);
    void (*merge_cells)(const Incumbents *best, const Incumbents *rival, ptrdiff_t cell,
                        ptrdiff_t stop);
} Loops;

#endif
