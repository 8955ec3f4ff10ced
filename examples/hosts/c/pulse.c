// A Gaussian pulse in an oblique flow, compared with the exact solution.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lee.h"

enum { N = 64, CELLS = N * N * N, STEPS = 16 };
static const double U0[3] = {0.1, 0.05, 0.2}, A = 0.02;

static double exact(int cell, double t) {
    const double x = cell % N - (N - 1) / 2.0 - U0[0] * t;
    const double y = cell / N % N - (N - 1) / 2.0 - U0[1] * t;
    const double z = cell / N / N - (N - 1) / 2.0 - U0[2] * t;
    const double r = sqrt(x * x + y * y + z * z), in = r - t / sqrt(3.0), out = r + t / sqrt(3.0);
    return (in * exp(-A * in * in) + out * exp(-A * out * out)) / (2 * r);
}

int main(void) {
    double *f = malloc(sizeof(double) * lee_Q * CELLS), *next = malloc(sizeof(double) * lee_Q * CELLS);
    double *m = malloc(sizeof(double) * lee_M * CELLS);
    if (!f || !next || !m) return 2;

    for (int cell = 0; cell < CELLS; cell++) {
        double primitive[lee_M] = {exact(cell, 0), 0, 0, 0}, moments[lee_M];
        lee_from_primitive_f64(primitive, 1.0, moments);
        for (int a = 0; a < lee_M; a++) m[a * CELLS + cell] = moments[a];
    }
    lee_equilibrium_soa_f64(m, f, CELLS, CELLS);
    for (int step = 0; step < STEPS; step += 2) {
        lee_step_f64(f, next, N, N, N);
        lee_step_f64(next, f, N, N, N);
    }
    lee_moments_soa_f64(f, m, CELLS, CELLS);

    double error = 0, peak = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        if (!isfinite(m[cell])) return 1;
        error = fmax(error, fabs(m[cell] - exact(cell, STEPS)));
        peak = fmax(peak, fabs(exact(cell, STEPS)));
    }
    printf("relative error %.5f\n", error / peak);
    free(f), free(next), free(m);
    return error / peak < 0.03 ? 0 : 1;
}
