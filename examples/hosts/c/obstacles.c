// A host that knows nothing of stablb but `collide`: its own velocities, streaming and bounce-back, in a box of obstacles.
// It starts from noise, and prints the energy at the end over that at the start.
//
//   stablb gen --mach 0.3,0.2,0.1 --method fitted --lattice D3Q19 --order fluidx3d --lang c
//   cc -O2 -I. obstacles.c -o obstacles && ./obstacles
#include <stdio.h>
#include <stdlib.h>

#include "lee.h"

enum { N = 12, CELLS = N * N * N, Q = 19, STEPS = 5000 };
// Each velocity is followed by its opposite.
static const int C[Q][3] = {
    {0, 0, 0}, {1, 0, 0},   {-1, 0, 0}, {0, 1, 0},  {0, -1, 0}, {0, 0, 1},  {0, 0, -1},
    {1, 1, 0}, {-1, -1, 0}, {1, 0, 1},  {-1, 0, -1}, {0, 1, 1}, {0, -1, -1}, {1, -1, 0},
    {-1, 1, 0}, {1, 0, -1}, {-1, 0, 1}, {0, 1, -1}, {0, -1, 1},
};
static double f[2][CELLS][Q];
static char is_solid[CELLS];

static int upstream(int cell, int i) {
    const int x = (cell % N - C[i][0] + N) % N, y = (cell / N % N - C[i][1] + N) % N, z = (cell / N / N - C[i][2] + N) % N;
    return (z * N + y) * N + x;
}

static double energy(double (*state)[Q]) {
    double sum = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        for (int i = 0; i < Q; i++) sum += state[cell][i] * state[cell][i];
    }
    return sum;
}

int main(void) {
    for (int cell = 0; cell < CELLS; cell++) {
        is_solid[cell] = rand() % 8 == 0;
        for (int i = 0; i < Q && !is_solid[cell]; i++) f[0][cell][i] = rand() / (double)RAND_MAX - 0.5;
    }
    const double before = energy(f[0]);
    for (int step = 0; step < STEPS; step++) {
        double (*now)[Q] = f[step % 2], (*next)[Q] = f[1 - step % 2];
        for (int cell = 0; cell < CELLS; cell++) {
            if (is_solid[cell]) continue;
            for (int i = 0; i < Q; i++) {
                const int from = upstream(cell, i), opposite = i % 2 ? i + 1 : i - 1;
                next[cell][i] = is_solid[from] ? now[cell][opposite] : now[from][i];
            }
            lee_collide_f64(next[cell]);
        }
    }
    printf("%.15g\n", energy(f[STEPS % 2]) / before);
    return 0;
}
