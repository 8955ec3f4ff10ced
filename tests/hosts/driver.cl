// Gives the per-cell functions and the tables of the emitted OpenCL the kernels that one test can call.
#ifdef RUNTIME_TAU
#define OMEGA , omega
#else
#define OMEGA
#endif

#define LOAD(T, copy, from, n) T copy[n]; for (int k = 0; k < n; k++) copy[k] = from[k];
#define STORE(to, copy, n) for (int k = 0; k < n; k++) to[k] = copy[k];
#define CONVERT(T, S, name, n_in, n_out) \
    __kernel void lee_cell_##name##_kernel_##S(__global T *in, __global T *out) { \
        LOAD(T, a, in, n_in) T b[n_out]; lee_##name##_##S(a, b); STORE(out, b, n_out) \
    }
#ifdef EULER
#define PRIMITIVE(T, S, name) \
    __kernel void lee_cell_##name##_kernel_##S(__global T *in, T rho0, __global T *out) { \
        LOAD(T, a, in, lee_M) T b[lee_M]; lee_##name##_##S(a, rho0, b); STORE(out, b, lee_M) \
    }
#else
#define PRIMITIVE(T, S, name)
#endif

#define INTERFACE(T, S) \
    CONVERT(T, S, equilibrium, lee_M, lee_Q) \
    CONVERT(T, S, moments, lee_Q, lee_M) \
    PRIMITIVE(T, S, to_primitive) \
    PRIMITIVE(T, S, from_primitive) \
    __kernel void lee_cell_collide_kernel_##S(__global T *f, T omega) { \
        LOAD(T, a, f, lee_Q) lee_collide_##S(a OMEGA); STORE(f, a, lee_Q) \
    } \
    __kernel void lee_cell_energy_kernel_##S(__global T *f, __global T *energy) { \
        LOAD(T, a, f, lee_Q) *energy = lee_energy_##S(a); \
    } \
    __kernel void lee_copy_tables_kernel_##S(__global int *velocities, __global int *opposite, __global T *weights) { \
        if (get_global_id(0) > 0) return; \
        for (int k = 0; k < lee_Q * lee_D; k++) velocities[k] = lee_velocities[k / lee_D][k % lee_D]; \
        STORE(opposite, lee_opposite, lee_Q) STORE(weights, lee_weights_##S, lee_Q) \
    }

INTERFACE(double, f64)
INTERFACE(float, f32)
