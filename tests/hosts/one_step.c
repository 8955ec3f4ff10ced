// Takes one step of a periodic grid of 37 x 5 x 4 cells in each precision, and prints the populations.
#include <stdio.h>

#include "lee.h"

enum { COUNT = lee_Q * 37 * 5 * 4 };

int main(void) {
    static double doubles[2][COUNT];
    static float singles[2][COUNT];
    for (int i = 0; i < COUNT; i++) singles[0][i] = (float)(doubles[0][i] = i * i % 101 / 50.0 - 1);
    lee_step_f64(doubles[0], doubles[1], 37, 5, 4);
    lee_step_f32(singles[0], singles[1], 37, 5, 4);
    for (int i = 0; i < COUNT; i++) printf("%.17g %.9g\n", doubles[1][i], (double)singles[1][i]);
    return 0;
}
