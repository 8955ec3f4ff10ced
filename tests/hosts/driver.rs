//! Gives the emitted Rust the interface of the emitted C, so that one test can call both.
#![allow(clippy::missing_safety_doc)]

use std::slice::{from_raw_parts, from_raw_parts_mut};

use lee::{D, M, Q};

#[cfg(runtime_tau)]
macro_rules! with_omega {
    ($function:ident($($argument:expr),*), $omega:expr) => { lee::$function($($argument),*, $omega) };
}
#[cfg(not(runtime_tau))]
macro_rules! with_omega {
    ($function:ident($($argument:expr),*), $omega:expr) => { lee::$function($($argument),*) };
}

macro_rules! export {
    ($real:ident, $($name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("via_", stringify!($name), "_", stringify!($real)))]
            #[allow(unused_variables, unused_unsafe)]
            unsafe extern "C" fn $name($($argument: $kind),*) $(-> $result)? {
                // SAFETY: the test passes arrays of the lengths that the C interface states.
                unsafe { $body }
            }
        };
    )*};
}

macro_rules! interface {
    (
        $real:ident, $weights:ident, $collide:ident, $equilibrium:ident, $moments:ident, $energy:ident,
        $to:ident, $from:ident, $soa:ident, $aos:ident, $step:ident,
        $equilibrium_soa:ident, $moments_soa:ident, $energy_soa:ident
    ) => {
        export! { $real,
            cell_collide(f: &mut [$real; Q], omega: $real) { with_omega!($collide(f), omega) }
            cell_equilibrium(m: &[$real; M], f: &mut [$real; Q]) { *f = lee::$equilibrium(m) }
            cell_moments(f: &[$real; Q], m: &mut [$real; M]) { *m = lee::$moments(f) }
            cell_energy(f: &[$real; Q]) -> $real { lee::$energy(f) }
            collide_soa(f: *mut $real, n: usize, stride: usize, omega: $real) {
                with_omega!($soa(from_raw_parts_mut(f, Q * stride), n, stride), omega)
            }
            collide_aos(f: *mut [$real; Q], n: usize, omega: $real) {
                with_omega!($aos(from_raw_parts_mut(f, n)), omega)
            }
            step(src: *const $real, dst: *mut $real, nx: usize, ny: usize, nz: usize, omega: $real) {
                let all = Q * nx * ny * nz;
                with_omega!($step(from_raw_parts(src, all), from_raw_parts_mut(dst, all), [nx, ny, nz]), omega)
            }
            equilibrium_soa(m: *const $real, f: *mut $real, n: usize, stride: usize) {
                lee::$equilibrium_soa(from_raw_parts(m, M * stride), from_raw_parts_mut(f, Q * stride), n, stride)
            }
            moments_soa(f: *const $real, m: *mut $real, n: usize, stride: usize) {
                lee::$moments_soa(from_raw_parts(f, Q * stride), from_raw_parts_mut(m, M * stride), n, stride)
            }
            energy_soa(f: *const $real, n: usize, stride: usize) -> f64 {
                lee::$energy_soa(from_raw_parts(f, Q * stride), n, stride)
            }
            copy_tables(velocities: &mut [[i32; D]; Q], opposite: &mut [i32; Q], weights: &mut [$real; Q]) {
                (*velocities, *opposite, *weights) = (lee::VELOCITIES, lee::OPPOSITE.map(|i| i as i32), lee::$weights)
            }
        }
        #[cfg(euler)]
        export! { $real,
            cell_to_primitive(m: &[$real; M], rho0: $real, v: &mut [$real; M]) { *v = lee::$to(m, rho0) }
            cell_from_primitive(v: &[$real; M], rho0: $real, m: &mut [$real; M]) { *m = lee::$from(v, rho0) }
        }
    };
}

interface! {
    f64, WEIGHTS_F64, collide_f64, equilibrium_f64, moments_f64, energy_f64,
    to_primitive_f64, from_primitive_f64, collide_soa_f64, collide_aos_f64, step_f64,
    equilibrium_soa_f64, moments_soa_f64, energy_soa_f64
}

interface! {
    f32, WEIGHTS_F32, collide_f32, equilibrium_f32, moments_f32, energy_f32,
    to_primitive_f32, from_primitive_f32, collide_soa_f32, collide_aos_f32, step_f32,
    equilibrium_soa_f32, moments_soa_f32, energy_soa_f32
}
