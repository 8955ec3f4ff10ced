//! The emitted Rust sweeps behind the C interface, so that one program can time both.

mod lee {
    include!("lee.rs");
}

use lee::{Region, Strides};

/// As C lays out the strides and the box, and then the length of each array.
#[repr(C)]
pub struct Grid([isize; 4], [isize; 3], [isize; 3], usize);

impl Grid {
    fn parts(&self) -> (Strides, Region) {
        let [population, x, y, z] = self.0;
        (Strides { population, x, y, z }, Region { lo: self.1, hi: self.2 })
    }
}

/// # Safety
/// `f` points to as many values as `grid` says, which nothing else uses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn in_place(f: *mut f64, grid: &Grid, odd: i32) {
    let (strides, region) = grid.parts();
    // SAFETY: the caller vouches for the array.
    lee::sweep_in_place_f64(
        unsafe { std::slice::from_raw_parts_mut(f, grid.3) },
        strides,
        region,
        odd != 0,
    );
}

/// # Safety
/// The same for `src` and for `dst`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn two_arrays(src: *const f64, dst: *mut f64, grid: &Grid) {
    let (strides, region) = grid.parts();
    // SAFETY: the caller vouches for the arrays.
    let (src, dst) = unsafe {
        (std::slice::from_raw_parts(src, grid.3), std::slice::from_raw_parts_mut(dst, grid.3))
    };
    lee::sweep_f64(src, dst, strides, region);
}

/// # Safety
/// As for `in_place`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn prefetching(f: *mut f64, grid: &Grid, odd: i32) {
    let (strides, region) = grid.parts();
    // SAFETY: the caller vouches for the array.
    let f = unsafe { std::slice::from_raw_parts_mut(f, grid.3) };
    lee::sweep_in_place_prefetching_f64(f, strides, region, odd != 0, prefetch);
}

/// # Safety
/// As for `two_arrays`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn streaming(src: *const f64, dst: *mut f64, grid: &Grid) {
    let (strides, region) = grid.parts();
    // SAFETY: the caller vouches for the arrays.
    let (src, dst) = unsafe {
        (std::slice::from_raw_parts(src, grid.3), std::slice::from_raw_parts_mut(dst, grid.3))
    };
    #[cfg(target_feature = "avx")]
    {
        use std::arch::x86_64::{_mm_sfence, _mm256_loadu_pd, _mm256_stream_pd};
        lee::sweep_streaming_f64(src, dst, strides, region, prefetch, |to, from| {
            for (to, from) in to.chunks_exact_mut(4).zip(from.chunks_exact(4)) {
                // SAFETY: the build has AVX, the sweep aligns `to`, and the fence comes before its next use.
                unsafe { _mm256_stream_pd(to.as_mut_ptr(), _mm256_loadu_pd(from.as_ptr())) };
            }
        });
        // SAFETY: SSE is part of x86-64.
        unsafe { _mm_sfence() };
    }
    #[cfg(not(target_feature = "avx"))]
    lee::sweep_streaming_f64(src, dst, strides, region, prefetch, <[f64]>::copy_from_slice);
}

#[allow(unused_variables)]
fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}
