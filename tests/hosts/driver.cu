// Gives the emitted CUDA the interface of the emitted C, so that one test can call both.
// It hands the kernels host pointers, which only the shim can run.
#include <algorithm>

#include "lee.cuh"

#ifdef RUNTIME_TAU
#define OMEGA , omega
#else
#define OMEGA
#endif

#ifdef EULER
#define PRIMITIVES(T, S) \
    void via_cell_to_primitive_##S(const T *m, T rho0, T *v) { lee_to_primitive_##S(m, rho0, v); } \
    void via_cell_from_primitive_##S(const T *v, T rho0, T *m) { lee_from_primitive_##S(v, rho0, m); }
#else
#define PRIMITIVES(T, S)
#endif

#ifdef OPPOSITES
#define IN_PLACE(T, S) \
    void via_sweep_in_place_##S(T *f, lee_strides s, lee_box box, int odd, T omega) { lee_launch_sweep_in_place_##S(f, s, box, odd OMEGA); }
#else
#define IN_PLACE(T, S)
#endif

#define WITH_FIELD(T, S, name) \
    void via_##name##_##S(T *f, lee_strides s, lee_box box, int layout, T *field, lee_strides field_strides) { \
        lee_launch_##name##_##S(f, s, box, layout, field, field_strides); \
    }
#define WITH_BUFFER(T, S, name) \
    int64_t via_##name##_##S(T *f, lee_strides s, lee_block block, int layout, int axis, int side, T *buffer) { \
        int64_t count = 0; \
        return lee_launch_##name##_##S(f, s, block, layout, axis, side, buffer, &count) ? lee_check_face(block, layout, axis, side) : count; \
    }

#define INTERFACE(T, S) \
    IN_PLACE(T, S) WITH_FIELD(T, S, damp) WITH_FIELD(T, S, read_moments) WITH_BUFFER(T, S, pack) WITH_BUFFER(T, S, unpack) \
    void via_sweep_##S(const T *src, T *dst, lee_strides s, lee_box box, T omega) { lee_launch_sweep_##S(src, dst, s, box OMEGA); } \
    void via_add_source_##S(T *f, lee_strides s, lee_box box, int layout, T *shape, lee_strides field_strides, T *strength) { \
        lee_launch_add_source_##S(f, s, box, layout, shape, field_strides, strength); \
    } \
    int via_fill_face_##S(T *f, lee_strides s, lee_block block, int layout, int axis, int side) { \
        return lee_launch_fill_face_##S(f, s, block, layout, axis, side) ? lee_check_face(block, layout, axis, side) : 0; \
    } \
    PRIMITIVES(T, S) \
    void via_cell_collide_##S(T *f, T omega) { lee_collide_##S(f OMEGA); } \
    void via_cell_equilibrium_##S(const T *m, T *f) { lee_equilibrium_##S(m, f); } \
    void via_cell_moments_##S(const T *f, T *m) { lee_moments_##S(f, m); } \
    T via_cell_energy_##S(const T *f) { return lee_energy_##S(f); } \
    void via_collide_soa_##S(T *f, int64_t n, int64_t stride, T omega) { lee_launch_collide_soa_##S(f, n, stride OMEGA); } \
    void via_collide_aos_##S(T *f, int64_t n, T omega) { lee_launch_collide_aos_##S(f, n OMEGA); } \
    void via_step_##S(const T *src, T *dst, int64_t nx, int64_t ny, int64_t nz, T omega) { \
        lee_launch_step_##S(src, dst, nx, ny, nz OMEGA); \
    } \
    void via_equilibrium_soa_##S(const T *m, T *f, int64_t n, int64_t stride) { lee_launch_equilibrium_soa_##S(m, f, n, stride); } \
    void via_moments_soa_##S(const T *f, T *m, int64_t n, int64_t stride) { lee_launch_moments_soa_##S(f, m, n, stride); } \
    double via_energy_soa_##S(const T *f, int64_t n, int64_t stride) { \
        double total = 0; \
        lee_launch_energy_soa_##S(f, n, stride, &total); \
        return total; \
    } \
    void via_copy_tables_##S(int *velocities, int *opposite, T *weights) { \
        for (int i = 0; i < lee_Q; i++) std::copy_n(lee_device_velocities[i], lee_D, velocities + i * lee_D); \
        std::copy_n(lee_device_opposite, lee_Q, opposite); \
        std::copy_n(lee_device_weights_##S, lee_Q, weights); \
    }

extern "C" {
INTERFACE(double, f64)
INTERFACE(float, f32)
}
