// A plane sound wave in a periodic cube, in place, and blocked in time: each tile of cells takes
// several steps while it is in the cache.
//
//   stablb gen --mach 0.3,0,0 --lang c
//   cc -O3 -march=native -fopenmp -I. blocked.c lee.c -lm -o blocked && ./blocked CELLS STEPS DEPTH
//
// A cell can step once its neighbours have. So with each of the DEPTH steps, the tiles move back by
// the lattice's reach, and each thread's slab shrinks by it. The shell that this leaves catches up last.
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "lee.h"

enum { REACH = lee_REACH, TILE_ROWS = 48, LINE = 8, HUGE_PAGE = 2 << 20 };

static double *f;
static lee_strides strides;
static int64_t n;

static void fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(2);
}

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
static int layout_after(int64_t step) { return step % 2 ? lee_AFTER_ODD : lee_AFTER_EVEN; }

// Fills both periodic faces of an axis.
static void wrap(lee_box box, int axis, int64_t step) {
    const lee_block block = {box, {{lee_PERIODIC}}};
    for (int side = 0; side < 2; side++) {
        const int refusal = lee_fill_face_f64(f, strides, block, layout_after(step), axis, side);
        if (refusal) fail(lee_explain(refusal));
    }
}

// Steps whole rows, and wraps their ends while they are in the cache.
static void step_rows(int64_t y0, int64_t y1, int64_t z0, int64_t z1, int64_t step) {
    const lee_box box = {{0, y0, z0}, {n, y1, z1}};
    if (y0 >= y1 || z0 >= z1) return;
    lee_sweep_in_place_f64(f, strides, box, (int)(step % 2));
    wrap(box, 0, step);
}

static void step_tiles(int64_t z0, int64_t z1, int64_t first, int64_t depth) {
    for (int64_t y = 0; y < n; y += TILE_ROWS) {
        for (int64_t z = z0; z < z1; z++) {
            for (int64_t k = 0; k < depth; k++) {
                const int64_t lag = k * REACH;
                if (z - lag < z0 + lag) break;
                step_rows(most(y - lag, lag), least(y + TILE_ROWS, n) - lag, z - lag, z - lag + 1, first + k);
            }
        }
    }
}

static void step_shell(int64_t z0, int64_t z1, int64_t width, int64_t step) {
    for (int64_t z = z0; z < z1; z++) {
        if (z < z0 + width || z >= z1 - width) {
            step_rows(0, n, z, z + 1, step);
        } else {
            step_rows(0, least(width, n), z, z + 1, step);
            step_rows(most(n - width, width), n, z, z + 1, step);
        }
    }
}

static void step_cube(lee_box cube, int64_t first, int64_t depth) {
    for (int64_t k = 0; k < depth; k++) {
        wrap(cube, 1, first + k - 1);
        wrap(cube, 2, first + k - 1);
#pragma omp parallel
        {
            const int64_t threads = omp_get_num_threads(), thread = omp_get_thread_num();
            const int64_t z0 = n * thread / threads, z1 = n * (thread + 1) / threads;
            if (k == 0) step_tiles(z0, z1, first, depth);
            else step_shell(z0, z1, k * REACH, first + k);
        }
    }
}

// The density of a wave along the cube's diagonal, which the flow carries.
static double wave(int64_t cell, double speed, int64_t step) {
    const int64_t sum = cell % n + cell / n % n + cell / n / n;
    return sin(2 * acos(-1) * ((double)sum - speed * (double)step) / (double)n);
}

int main(int count, char **words) {
    if (count != 4) fail("usage: blocked CELLS STEPS DEPTH");
    n = atoll(words[1]);
    const int64_t steps = atoll(words[2]), depth = atoll(words[3]), cells = n * n * n;
    if (n < 1 || steps < 1 || depth < 1) fail("CELLS, STEPS and DEPTH must be at least 1");

    // Each row starts a cache line, and the line before it ends with its ghost cells.
    const int64_t side = n + 2 * REACH, pitch = (side + LINE - 1) / LINE * LINE;
    // Populations lie an odd number of lines apart, or they would compete for the same sets of the cache.
    strides = (lee_strides){(pitch * side * side / LINE | 1) * LINE, 1, pitch, pitch * side};
    const size_t values = (size_t)(lee_Q * strides.population + LINE);
    double *memory = aligned_alloc(HUGE_PAGE, (values * sizeof(double) / HUGE_PAGE + 1) * HUGE_PAGE);
    double *fields = malloc((size_t)cells * lee_M * sizeof(double));
    if (!memory || !fields) fail("there is not enough memory; use fewer cells");
#ifdef MADV_HUGEPAGE
    // A tile touches more small pages than the processor can remember.
    madvise(memory, values * sizeof(double), MADV_HUGEPAGE);
#endif
    for (size_t k = 0; k < values; k++) memory[k] = 0;
    f = memory + LINE + REACH * (strides.y + strides.z);

    // The weights hold the flow and the sound speed: they are the equilibrium of a unit of density.
    double flow_along = 0, square = 0;
    for (int i = 0; i < lee_Q; i++) {
        const int *c = lee_velocities[i];
        flow_along += lee_weights_f64[i] * (c[0] + c[1] + c[2]);
        square += lee_weights_f64[i] * (c[0] + c[1] + c[2]) * (c[0] + c[1] + c[2]);
    }
    const double sound_along = sqrt(square - flow_along * flow_along), u = sound_along / 3;
    const double primitive[lee_M] = {1, u, u, u};
    double strength[lee_M];
    lee_from_primitive_f64(primitive, 1, strength);

    const lee_box cube = {{0, 0, 0}, {n, n, n}};
    for (int64_t cell = 0; cell < cells; cell++) fields[cell] = wave(cell, 0, 0);
    lee_add_source_f64(f, strides, cube, layout_after(0), fields, (lee_strides){0, 1, n, n * n}, strength);
    wrap(cube, 0, 0);

    const double start = omp_get_wtime();
    for (int64_t done = 0; done < steps; done += depth) step_cube(cube, done + 1, least(depth, steps - done));
    const double mlups = (double)(cells * steps) / 1e6 / (omp_get_wtime() - start);

    lee_read_moments_f64(f, strides, cube, layout_after(steps), fields, (lee_strides){cells, 1, n, n * n});
    double error = 0;
    for (int64_t cell = 0; cell < cells; cell++) {
        const double difference = fabs(fields[cell] - wave(cell, flow_along + sound_along, steps));
        if (!(difference <= error)) error = difference;
    }
    printf("{\"error\": %.17g, \"mlups\": %.1f}\n", error, mlups);
    free(memory);
    free(fields);
    return 0;
}
