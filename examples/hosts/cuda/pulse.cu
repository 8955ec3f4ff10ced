// A Gaussian pulse in an oblique flow, compared with the exact solution.
//
//   stablb gen --u0 0.1,0.05,0.2 --lang cuda
//   nvcc -O3 pulse.cu -o pulse && ./pulse
//
// Without a GPU: g++ -std=c++20 -O2 -pthread -Ishim -x c++ pulse.cu -o pulse && ./pulse
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "lee.cuh"

constexpr int N = 64, CELLS = N * N * N, STEPS = 16;
constexpr double U0[3] = {0.1, 0.05, 0.2}, A = 0.02;

static double exact(int cell, double t) {
    const auto offset = [t](int index, double u0) { return index % N - (N - 1) / 2.0 - u0 * t; };
    const double r = std::hypot(offset(cell, U0[0]), offset(cell / N, U0[1]), offset(cell / N / N, U0[2]));
    const auto front = [](double s) { return s * std::exp(-A * s * s); };
    return (front(r - t / std::sqrt(3.0)) + front(r + t / std::sqrt(3.0))) / (2 * r);
}

static void check(cudaError_t status) {
    if (status == cudaSuccess) return;
    std::fprintf(stderr, "CUDA: %s\n", cudaGetErrorString(status));
    std::exit(2);
}

int main() {
    std::vector<float> moments(lee_M * CELLS);
    for (int cell = 0; cell < CELLS; cell++) {
        float primitive[lee_M] = {float(exact(cell, 0))}, conserved[lee_M];
        lee_from_primitive_f32(primitive, 1.0f, conserved);
        for (int a = 0; a < lee_M; a++) moments[a * CELLS + cell] = conserved[a];
    }

    float *f, *next, *m;
    check(cudaMalloc(&f, sizeof(float) * lee_Q * CELLS));
    check(cudaMalloc(&next, sizeof(float) * lee_Q * CELLS));
    check(cudaMalloc(&m, sizeof(float) * lee_M * CELLS));
    check(cudaMemcpy(m, moments.data(), sizeof(float) * lee_M * CELLS, cudaMemcpyHostToDevice));
    check(lee_launch_equilibrium_soa_f32(m, f, CELLS, CELLS));
    for (int step = 0; step < STEPS; step += 2) {
        check(lee_launch_step_f32(f, next, N, N, N));
        check(lee_launch_step_f32(next, f, N, N, N));
    }
    check(lee_launch_moments_soa_f32(f, m, CELLS, CELLS));
    check(cudaMemcpy(moments.data(), m, sizeof(float) * CELLS, cudaMemcpyDeviceToHost));
    for (float *array : {f, next, m}) check(cudaFree(array));

    double worst = 0, largest = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        const double expected = exact(cell, STEPS), miss = std::abs(moments[cell] - expected);
        worst = miss > worst || std::isnan(miss) ? miss : worst;
        largest = std::fmax(largest, std::abs(expected));
    }
    std::printf("relative error %.5f\n", worst / largest);
    return worst / largest < 0.03 ? 0 : 1;
}
