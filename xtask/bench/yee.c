// Yee's scheme for Maxwell's equations with c = 1, as plainly as it is usually written. Usage: yee CELLS
// It carries the pulse E = curl(z exp(-ln 2 r^2)) to t = 10 in one octant, and prints its error and its time as JSON.
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

#include "subnormals.h"

static const double SIZE = 14, END = 10;

// Ex of the pulse. It is the slope along y of a spherical wave.
static double exact(double x, double y, double z, double t) {
    const double r = sqrt(x * x + y * y + z * z);
    double sum = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        const double s = r + sign * t;
        sum += exp2(-s * s) * (1 - 2 * M_LN2 * s * s - s / r) / (2 * r);
    }
    return sum * y / r;
}

int main(int count, char **words) {
    const long n = count == 2 ? atol(words[1]) : 0, row = n + 1, plane = row * row;
    REAL *all = n >= 4 ? calloc(6 * plane * row, sizeof *all) : NULL;
    if (!all) {
        fprintf(stderr, "give at least 4 cells, and no more than fit in memory\n");
        return 2;
    }
    flush_subnormals();
    // In cells, ex is at (i + 1/2, j, k + 1/2), ey at (i, j + 1/2, k + 1/2) and ez at (i, j, k). H is between them.
    // What lies on the planes through the origin is odd, and stays zero.
    REAL *restrict ex = all, *restrict ey = ex + plane * row, *restrict ez = ey + plane * row;
    REAL *restrict hx = ez + plane * row, *restrict hy = hx + plane * row, *restrict hz = hy + plane * row;
    const double h = SIZE / n;
    const long steps = (long)ceil(END * sqrt(3) / (0.99 * h));
#pragma omp parallel for
    for (long k = 0; k < n; k++)
        for (long j = 0; j < n; j++)
            for (long i = 0; i < n; i++) {
                const long at = k * plane + j * row + i;
                ex[at] = j ? exact((i + 0.5) * h, j * h, (k + 0.5) * h, 0) : 0;
                ey[at] = i ? -exact((j + 0.5) * h, i * h, (k + 0.5) * h, 0) : 0;
                ez[at] = hx[at] = hy[at] = hz[at] = 0;
            }

    const double began = omp_get_wtime();
    for (long step = 0; step < steps; step++) {
        const REAL c = END / steps / h, d = step ? c : c / 2;
#pragma omp parallel for
        for (long k = 0; k < n; k++)
            for (long j = 0; j < n; j++) {
                const long first = k * plane + j * row;
                for (long at = first; at < first + n; at++) hz[at] -= d * (ey[at + 1] - ey[at] - ex[at + row] + ex[at]);
                for (long at = first; k && at < first + n; at++) {
                    hx[at] -= d * (ez[at + row] - ez[at] - ey[at] + ey[at - plane]);
                    hy[at] -= d * (ex[at] - ex[at - plane] - ez[at + 1] + ez[at]);
                }
            }
#pragma omp parallel for
        for (long k = 0; k < n; k++)
            for (long j = 0; j < n; j++) {
                const long first = k * plane + j * row;
                for (long at = first + 1; at < first + n; at++) ey[at] += c * (hx[at + plane] - hx[at] - hz[at] + hz[at - 1]);
                if (!j) continue;
                for (long at = first; at < first + n; at++) ex[at] += c * (hz[at] - hz[at - row] - hy[at + plane] + hy[at]);
                if (!k) continue;
                for (long at = first + 1; at < first + n; at++) ez[at] += c * (hy[at] - hy[at - 1] - hx[at] + hx[at - row]);
            }
    }
    const double seconds = omp_get_wtime() - began;

    double wrong = 0, peak = 0;
#pragma omp parallel for reduction(max : wrong, peak)
    for (long k = 0; k < n; k++)
        for (long j = 0; j < n; j++)
            for (long i = 0; i < n; i++) {
                const double right = exact((i + 0.5) * h, j * h, (k + 0.5) * h, END);
                wrong = fmax(wrong, fabs(ex[k * plane + j * row + i] - right));
                peak = fmax(peak, fabs(right));
            }
    printf("{\"n\": %ld, \"steps\": %ld, \"error\": %g, \"seconds\": %g}\n", n, steps, wrong / peak, seconds);
    free(all);
    return 0;
}
