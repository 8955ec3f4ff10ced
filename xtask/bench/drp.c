// The baseline that an aeroacoustician would compare with: Tam and Webb's seven-point DRP stencil
// with the classical Runge-Kutta method, on the linearised Euler equations.
// It carries a pulse of half-width 1 to t = 10 in a periodic box of 30, and prints the error and the time.
//
//   cc -O3 -march=native -fopenmp -DREAL=double drp.c -lm -o drp && ./drp CELLS STEPS MACH_X MACH_Y MACH_Z
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "subnormals.h"

enum { FIELDS = 4, REACH = 3, LINE = 64 / sizeof(REAL), BAND = 12 };
static const double BOX = 30, END = 10;
static const double STENCIL[REACH] = {0.770882380518, -0.166705904415, 0.020843142770};

static long n, pitch;
static double mach[3];

// The rows of p, u, v and w lie side by side, each with ghost cells at its ends.
static REAL *row_of(REAL *state, long y, long z) {
    return state + (((z + n) % n) * n + (y + n) % n) * FIELDS * pitch + LINE;
}

static void fill_ghosts(REAL *row) {
    for (long k = 1; k <= REACH; k++) row[-k] = row[n - k], row[n + k - 1] = row[k - 1];
}

// One row of next = start - step * (the flux's divergence at now). The step is over the cell size.
static void advance_row(REAL *start, REAL *now, REAL *next, long y, long z, double step) {
    const REAL a = STENCIL[0] * step, b = STENCIL[1] * step, c = STENCIL[2] * step;
    const REAL mx = mach[0], my = mach[1], mz = mach[2];
    const REAL *const centre = row_of(now, y, z), *ys[2 * REACH + 1], *zs[2 * REACH + 1];
    for (int k = -REACH; k <= REACH; k++) ys[REACH + k] = row_of(now, y + k, z), zs[REACH + k] = row_of(now, y, z + k);
    const REAL *const from = row_of(start, y, z);
    REAL *const to = row_of(next, y, z), pressure[n], gradient[3][n];
#define ALONG_X(i) (a * (centre[i + 1] - centre[i - 1]) + b * (centre[i + 2] - centre[i - 2]) + c * (centre[i + 3] - centre[i - 3]))
#define ACROSS(rows, i) (a * (rows[4][i] - rows[2][i]) + b * (rows[5][i] - rows[1][i]) + c * (rows[6][i] - rows[0][i]))
#pragma omp simd
    for (long x = 0; x < n; x++) {
        const REAL dx = ALONG_X(x), dy = ACROSS(ys, x), dz = ACROSS(zs, x);
        pressure[x] = from[x] - (mx * dx + my * dy + mz * dz);
        gradient[0][x] = dx, gradient[1][x] = dy, gradient[2][x] = dz;
    }
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        const long first = (axis + 1) * pitch;
#pragma omp simd
        for (long x = 0; x < n; x++) {
            const REAL dx = ALONG_X(first + x), dy = ACROSS(ys, first + x), dz = ACROSS(zs, first + x);
            to[first + x] = from[first + x] - (mx * dx + my * dy + mz * dz + gradient[axis][x]);
            pressure[x] -= axis == 0 ? dx : axis == 1 ? dy : dz;
        }
        fill_ghosts(to + first);
    }
    memcpy(to, pressure, sizeof pressure);
    fill_ghosts(to);
}

// Each thread takes bands of rows through all planes, so that the stencil stays in its cache.
static void advance(REAL *start, REAL *now, REAL *next, double step) {
#pragma omp parallel for collapse(2)
    for (long band = 0; band < n; band += BAND) {
        for (long z = 0; z < n; z++) {
            for (long y = band; y < band + BAND && y < n; y++) advance_row(start, now, next, y, z, step);
        }
    }
}

static double exact(long cell, double time) {
    const long index[3] = {cell % n, cell / n % n, cell / n / n};
    double square = 0;
    for (int axis = 0; axis < 3; axis++) square += pow(remainder((index[axis] + 0.5) * BOX / n - BOX / 2 - mach[axis] * time, BOX), 2);
    const double r = fmax(sqrt(square), 1e-6), in = r + time, out = r - time;
    return (out * exp2(-out * out) + in * exp2(-in * in)) / (2 * r);
}

int main(int count, char **words) {
    if (count != 6 || atol(words[1]) < REACH || atol(words[2]) < 1) {
        fprintf(stderr, "usage: drp CELLS STEPS MACH_X MACH_Y MACH_Z\n");
        return 2;
    }
    flush_subnormals();
    n = atol(words[1]);
    pitch = (n + 2 * REACH + LINE - 1) / LINE * LINE;
    const long steps = atol(words[2]), values = n * n * FIELDS * pitch + 17 * LINE;
    for (int axis = 0; axis < 3; axis++) mach[axis] = atof(words[3 + axis]);
    REAL *const state = aligned_alloc(64, 3 * values * sizeof(REAL));
    if (!state) return 1;
    REAL *const first = state + values, *const second = first + values;
    memset(state, 0, 3 * values * sizeof(REAL));
    for (long row = 0; row < n * n; row++) {
        for (long x = 0; x < n; x++) row_of(state, row % n, row / n)[x] = exact(row * n + x, 0);
        fill_ghosts(row_of(state, row % n, row / n));
    }

    // For linear equations, the four stages are the Taylor series in Horner's form.
    const double step = END / steps / (BOX / n), began = omp_get_wtime();
    for (long done = 0; done < steps; done++) {
        advance(state, state, first, step / 4);
        advance(state, first, second, step / 3);
        advance(state, second, first, step / 2);
        advance(state, first, state, step);
    }
    const double seconds = omp_get_wtime() - began;

    double error = 0, peak = 0;
    for (long cell = 0; cell < n * n * n; cell++) {
        const double right = exact(cell, END), wrong = fabs(row_of(state, cell / n % n, cell / n / n)[cell % n] - right);
        if (!(wrong <= error)) error = wrong;
        peak = fmax(peak, fabs(right));
    }
    printf("{\"error\": %.6g, \"seconds\": %.4f}\n", isfinite(error) ? error / peak : 1e9, seconds);
    free(state);
    return 0;
}
