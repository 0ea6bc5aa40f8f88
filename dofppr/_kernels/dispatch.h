/* Compiles loops.h once per instruction set and tells which ones this CPU runs. */
#include <math.h>

#include "layout.h"

static const double LANES[TILE] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
static const double INVERSES[TILE] = {
    0,      1,      1. / 2,  1. / 3,  1. / 4,  1. / 5,  1. / 6,  1. / 7,
    1. / 8, 1. / 9, 1. / 10, 1. / 11, 1. / 12, 1. / 13, 1. / 14, 1. / 15,
};

#if defined(__GNUC__) && !defined(DOFPPR_SCALAR)
#define HAS_VECTORS 1
#define INLINE static inline __attribute__((always_inline))
#else
#define HAS_VECTORS 0
#define INLINE static inline
#endif

#if HAS_VECTORS && defined(__x86_64__)
#include <immintrin.h>

#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx512f")))
#define WIDTH 8
#define IF_LESS(a, b, yes, no) \
    _mm512_mask_mov_pd(no, _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), yes)
#define LESSER _mm512_min_pd
#define LEAST_LANE _mm512_reduce_min_pd
#define LESS_BITS(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#include "loops.h"

#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2")))
#define WIDTH 4
/* After the intrinsic comparison, GCC 12 would test the mask's sign once more. */
#define IF_LESS(a, b, yes, no) _mm256_blendv_pd(no, yes, (__m256d)((a) < (b)))
#define LESSER _mm256_min_pd
#define LESS_BITS(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ))
#include "loops.h"

#define IF_SUPPORTED(feature, loops) (__builtin_cpu_supports(feature) ? &loops : NULL)
#else
#define IF_SUPPORTED(feature, loops) NULL
#endif

/* The baseline is SSE2 or NEON; compilers without vector types get plain doubles. */
#define NAME(name) name##_baseline
#define TARGET
#define LESSER(a, b) IF_LESS(a, b, a, b)
#if HAS_VECTORS
#define WIDTH 2
typedef long long mask __attribute__((vector_size(16)));
#define IF_LESS(a, b, yes, no) \
    ((vec)(((mask)((a) < (b)) & (mask)(yes)) | (~(mask)((a) < (b)) & (mask)(no))))
#define LESS_BITS(a, b) ((((a) < (b))[0] & 1) | (((a) < (b))[1] & 2))
#else
#define WIDTH 1
#define IF_LESS(a, b, yes, no) ((a) < (b) ? (yes) : (no))
#define LESS_BITS(a, b) ((a) < (b))
#endif
#include "loops.h"

/* Ranked from the widest; NULL where the CPU or the compiler lacks the set. */
static const Loops *supported_loops(int rank) {
    if (rank == 0) return IF_SUPPORTED("avx512f", loops_avx512);
    if (rank == 1) return IF_SUPPORTED("avx2", loops_avx2);
    return &loops_baseline;
}
