// A pulse's tails are subnormal numbers in single precision. Those make some processors several times slower,
// which would flatter stablb. So the baselines take them as zero, as a tuned code would.
#ifdef __SSE3__
#include <pmmintrin.h>
#endif

static void flush_subnormals(void) {
#ifdef __SSE3__
#pragma omp parallel
    _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#endif
}
