// A host that takes its medium at run time: a pulse in a jet, with open faces, and with the time dispersion removed.
//
//   stablb gen --mach 0:0.3,0 --sound-speed 0.9:1.1 --method fitted --dispersion corrected --lang c
//   cc -O2 -I. jet.c -lm -o jet && ./jet medium.txt 50 > pressure.txt
//
// The file has the cells along x and y. Then, with x running fastest, each cell has its sound speed, its flow along x and y,
// its density and its initial pressure. Speeds are in units of the reference, which travels the last argument's cells.
// Round those cells lie layers, through which the medium runs straight on.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lee.h"

typedef struct {
    double medium[lee_M + 1], basis[lee_CELL], x[lee_M * lee_M + 1], f[2][lee_Q];
    // A unit of the first field as a pressure, and that field.
    double unit, w;
} Cell;

enum { LAYER = 32 };

static Cell *cells;
// Those of the file. The layers have x and y below zero, and from these on.
static int nx, ny;

static int within(int index, int low, int high) {
    return index < low ? low : index > high ? high : index;
}

// A cell, or the nearest if it is beyond the layers.
static Cell *at(int x, int y) {
    return &cells[within(y + LAYER, 0, ny + 2 * LAYER - 1) * (nx + 2 * LAYER) + within(x + LAYER, 0, nx + 2 * LAYER - 1)];
}

// How deep a cell lies in the layers of an axis with so many cells.
static double depth(int index, int count) {
    return (index < 0 ? -0.5 - index : index >= count ? index + 0.5 - count : 0) / LAYER;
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
    if (!file || fscanf(file, "%d %d", &nx, &ny) != 2 || nx != within(nx, 1, 9999) || ny != within(ny, 1, 9999)
        || !(cells = calloc((size_t)(nx + 2 * LAYER) * (size_t)(ny + 2 * LAYER), sizeof(Cell)))) {
        fprintf(stderr, "usage: jet MEDIUM DISTANCE, where the file starts with its cells along x and y\n");
        return 2;
    }
    for (int k = 0; k < nx * ny; k++) {
        Cell *const cell = at(k % nx, k / nx);
        double *const medium = cell->medium, density, p;
        if (fscanf(file, "%lf %lf %lf %lf %lf", medium, medium + 1, medium + 2, &density, &p) != 5) return fail("give five numbers", k);
        medium[lee_M] = log(density);
        cell->unit = medium[0] * sqrt(density);
        cell->w = p / cell->unit;
    }
    for (int y = -LAYER; y < ny + LAYER; y++) for (int x = -LAYER; x < nx + LAYER; x++) {
        const double depths[2] = {depth(x, nx), depth(y, ny)};
        const int k = within(y, 0, ny - 1) * nx + within(x, 0, nx - 1);
        if (lee_layer_basis_f64(at(k % nx, k / nx)->medium, depths, at(x, y)->basis) != 0) return fail("the medium is outside the range of these kernels", k);
    }
    for (int y = -LAYER; y < ny + LAYER; y++) for (int x = -LAYER; x < nx + LAYER; x++) {
        Cell *const cell = at(x, y);
        const int steps[4] = {-2, -1, 1, 2};
        double depths[2] = {depth(x, nx), depth(y, ny)}, around[2][4][lee_CELL], term[lee_M * lee_M + 1], w[lee_M] = {cell->w};
        for (int j = 0; j < 4; j++) {
            memcpy(around[0][j], at(x + steps[j], y)->basis, sizeof around[0][j]);
            memcpy(around[1][j], at(x, y + steps[j])->basis, sizeof around[1][j]);
        }
        lee_layer_term_f64(cell->basis, (const double *)around, depths, 1, term);
        lee_medium_coefficients_f64(cell->basis, term, cell->x);
        lee_medium_populations_f64(cell->basis, term, w, cell->f[0]);
        cell->w = 0;
    }

    // The fields at the end draw on later steps, so the run goes on past it.
    const double end = atof(words[2]) / lee_DT;
    for (int step = 0; step < 1.3 * end + 30; step++) {
        const double share = weight(end, step);
        for (int y = -LAYER; y < ny + LAYER; y++) for (int x = -LAYER; x < nx + LAYER; x++) {
            Cell *const cell = at(x, y);
            double *const f = cell->f[step % 2], w[lee_M];
            lee_collide_medium_f64(f, cell->basis, cell->x, w);
            cell->w += share * w[0];
            for (int i = 0; i < lee_Q; i++) {
                // What leaves the layers is lost, and nothing enters them.
                const int to_x = x + lee_velocities[i][0], to_y = y + lee_velocities[i][1];
                if (depth(to_x, nx) < 1 && depth(to_y, ny) < 1) at(to_x, to_y)->f[1 - step % 2][i] = f[i];
                f[i] = 0;
            }
        }
    }
    for (int k = 0; k < nx * ny; k++) printf("%.9g\n", at(k % nx, k / nx)->w * at(k % nx, k / nx)->unit);
    return 0;
}
