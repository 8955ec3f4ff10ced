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

/// The length of every array that comes with strides.
const CAPACITY: usize = 150_000;

#[repr(C)]
struct Strides([isize; 4]);
#[repr(C)]
#[derive(Clone, Copy)]
struct Region([isize; 3], [isize; 3]);
#[repr(C)]
struct Block(Region, [[i32; 2]; 3]);

impl From<Strides> for lee::Strides {
    fn from(Strides([population, x, y, z]): Strides) -> Self {
        Self { population, x, y, z }
    }
}

impl From<Region> for lee::Region {
    fn from(Region(lo, hi): Region) -> Self {
        Self { lo, hi }
    }
}

impl From<Block> for lee::Block {
    fn from(Block(region, faces): Block) -> Self {
        use lee::Face::*;
        let kinds = [Periodic, Slip, BounceBack, AntiBounceBack, Open, Neighbour];
        Self {
            region: region.into(),
            faces: faces.map(|pair| pair.map(|kind| kinds[kind as usize])),
        }
    }
}

fn layout(number: i32) -> lee::Layout {
    match number {
        #[cfg(opposites)]
        1 => lee::Layout::AfterEven,
        #[cfg(opposites)]
        2 => lee::Layout::AfterOdd,
        _ => lee::Layout::TwoArrays,
    }
}

fn status(result: Result<usize, lee::Refusal>) -> i64 {
    result.map_or_else(|refusal| -1 - refusal as i64, |count| count as i64)
}

macro_rules! sweeps {
    ($real:ident, $sweep:ident, $in_place:ident, $damp:ident, $source:ident, $read:ident, $fill:ident, $pack:ident, $unpack:ident) => {
        export! { $real,
            sweep(src: &[$real; CAPACITY], dst: &mut [$real; CAPACITY], s: Strides, r: Region, omega: $real) {
                with_omega!($sweep(src, dst, s.into(), r.into()), omega)
            }
            damp(f: &mut [$real; CAPACITY], s: Strides, r: Region, l: i32, field: &[$real; CAPACITY], field_strides: Strides) {
                lee::$damp(f, s.into(), r.into(), layout(l), field, field_strides.into())
            }
            add_source(f: &mut [$real; CAPACITY], s: Strides, r: Region, l: i32, field: &[$real; CAPACITY], field_strides: Strides, m: &[$real; M]) {
                lee::$source(f, s.into(), r.into(), layout(l), field, field_strides.into(), m)
            }
            read_moments(f: &[$real; CAPACITY], s: Strides, r: Region, l: i32, field: &mut [$real; CAPACITY], field_strides: Strides) {
                lee::$read(f, s.into(), r.into(), layout(l), field, field_strides.into())
            }
            fill_face(f: &mut [$real; CAPACITY], s: Strides, b: Block, l: i32, axis: u32, side: u32) -> i64 {
                status(lee::$fill(f, s.into(), &b.into(), layout(l), axis as usize, side as usize).map(|()| 0))
            }
            pack(f: &[$real; CAPACITY], s: Strides, b: Block, l: i32, axis: u32, side: u32, buffer: &mut [$real; CAPACITY]) -> i64 {
                status(lee::$pack(f, s.into(), &b.into(), layout(l), axis as usize, side as usize, buffer))
            }
            unpack(f: &mut [$real; CAPACITY], s: Strides, b: Block, l: i32, axis: u32, side: u32, buffer: &[$real; CAPACITY]) -> i64 {
                status(lee::$unpack(f, s.into(), &b.into(), layout(l), axis as usize, side as usize, buffer))
            }
        }
        #[cfg(opposites)]
        export! { $real,
            sweep_in_place(f: &mut [$real; CAPACITY], s: Strides, r: Region, odd: i32, omega: $real) {
                with_omega!($in_place(f, s.into(), r.into(), odd != 0), omega)
            }
        }
    };
}

sweeps! { f64, sweep_f64, sweep_in_place_f64, damp_f64, add_source_f64, read_moments_f64, fill_face_f64, pack_f64, unpack_f64 }
sweeps! { f32, sweep_f32, sweep_in_place_f32, damp_f32, add_source_f32, read_moments_f32, fill_face_f32, pack_f32, unpack_f32 }
