// A host that takes its medium at run time: a pulse in a jet, on a periodic grid, with the time dispersion removed.
//
//   stablb gen --mach 0:0.3,0 --sound-speed 0.9:1.1 --method fitted --dispersion corrected --lang c
//   cc -O2 -I. jet.c -lm -o jet && ./jet medium.txt 50 > pressure.txt
//
// The file has the cells along x and y. Then, with x running fastest, each cell has its sound speed, its flow along x and y,
// its density and its initial pressure. Speeds are in units of the reference, which travels the last argument's cells.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lee.h"

typedef struct {
    double basis[lee_CELL], x[lee_M * lee_M + 1], f[2][lee_Q];
    // A unit of the first field as a pressure, and that field.
    double unit, w;
} Cell;

static Cell *cells;
static int nx, ny;

static Cell *at(int x, int y) {
    return &cells[lee_upstream(y, 0, ny) * nx + lee_upstream(x, 0, nx)];
}

static int fail(const char *message, int cell) {
    fprintf(stderr, "cell %d: %s\n", cell, message);
    return 1;
}

// K(t, n): the weight of step n in the fields at the time t, which is in steps too.
static double weight(double t, int n) {
    const double cs = sqrt(lee_CS2), pi = acos(-1);
    double sum = 0, before = 0;
    for (int k = 1; k <= 4000; k++) {
        const double x = 2.6 * (k - 0.5) / 4000, y = x * x / sqrt(1 + pow(x / 1.5, 4));
        const double theta = cs * x * (1 + lee_WARP_ALPHA * y + lee_WARP_BETA * y * y), width = k == 1 ? 2 * theta : theta - before;
        sum += (1 + lee_WARP_GAMMA * y) * exp2(-pow(x / 1.7, 8)) * cos(theta * n - cs * x * t) * width / pi;
        before = theta;
    }
    return sum;
}

int main(int count, char **words) {
    FILE *file = count == 3 ? fopen(words[1], "r") : NULL;
    if (!file || fscanf(file, "%d %d", &nx, &ny) != 2 || nx < 1 || ny < 1 || !(cells = calloc((size_t)nx * (size_t)ny, sizeof(Cell)))) {
        fprintf(stderr, "usage: jet MEDIUM DISTANCE, where the file starts with its cells along x and y\n");
        return 2;
    }
    for (int k = 0; k < nx * ny; k++) {
        double medium[lee_M + 1], density, p;
        if (fscanf(file, "%lf %lf %lf %lf %lf", medium, medium + 1, medium + 2, &density, &p) != 5) return fail("give five numbers", k);
        medium[lee_M] = log(density);
        if (lee_medium_basis_f64(medium, cells[k].basis) != 0) return fail("the medium is outside the range of these kernels", k);
        cells[k].unit = medium[0] * sqrt(density);
        cells[k].w = p / cells[k].unit;
    }
    for (int k = 0; k < nx * ny; k++) {
        const int steps[4] = {-2, -1, 1, 2}, x = k % nx, y = k / nx;
        double around[2][4][lee_CELL], term[lee_M * lee_M + 1], w[lee_M] = {cells[k].w};
        for (int j = 0; j < 4; j++) {
            memcpy(around[0][j], at(x + steps[j], y)->basis, sizeof around[0][j]);
            memcpy(around[1][j], at(x, y + steps[j])->basis, sizeof around[1][j]);
        }
        lee_medium_term_f64(cells[k].basis, (const double *)around, 1, term);
        lee_medium_coefficients_f64(cells[k].basis, term, cells[k].x);
        lee_medium_populations_f64(cells[k].basis, term, w, cells[k].f[0]);
        cells[k].w = 0;
    }

    // The fields at the end draw on later steps, so the run goes on past it.
    const double end = atof(words[2]) / lee_DT;
    for (int step = 0; step < 1.3 * end + 30; step++) {
        const double share = weight(end, step);
        for (int k = 0; k < nx * ny; k++) {
            double *const f = cells[k].f[step % 2], w[lee_M];
            lee_collide_medium_f64(f, cells[k].basis, cells[k].x, w);
            cells[k].w += share * w[0];
            for (int i = 0; i < lee_Q; i++) at(k % nx + lee_velocities[i][0], k / nx + lee_velocities[i][1])->f[1 - step % 2][i] = f[i];
        }
    }
    for (int k = 0; k < nx * ny; k++) printf("%.9g\n", cells[k].w * cells[k].unit);
    return 0;
}
