//! A host with a SIMD type and a prefetch of its own, for an operator that takes `omega`.

mod lee {
    include!("lee.rs");
}

use std::array::from_fn;
use std::cell::Cell;
use std::ops::{Add, Mul, Neg, Sub};
use std::panic::{AssertUnwindSafe, catch_unwind};

use lee::{Layout, M, Q, Region, Strides};

#[derive(Clone, Copy)]
struct Three([f64; 3]);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Three {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|k| self.0[k].$method(other.0[k])))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul);

impl Neg for Three {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.map(f64::neg))
    }
}

impl lee::Lanes<f64> for Three {
    fn splat(self, value: f64) -> Self {
        Self([value; 3])
    }
}

fn main() {
    let start: [Three; Q] = from_fn(|i| Three(from_fn(|k| ((7 * i + k) as f64).sin())));
    let factors: [Three; M] = from_fn(|a| Three(from_fn(|k| 1.0 - 0.1 * (a + k) as f64)));
    let (mut plain, mut damped) = (start, start);
    lee::collide_lanes_f64(&mut plain, 1.3);
    lee::collide_damped_lanes_f64(&mut damped, &factors, 1.3);
    let (strides, cell) =
        (Strides { population: 1, x: 0, y: 0, z: 0 }, Region { lo: [0; 3], hi: [1; 3] });
    for k in 0..3 {
        let mut f = start.map(|value| value.0[k]);
        lee::collide_f64(&mut f, 1.3);
        assert_eq!(f, plain.map(|value| value.0[k]));
        lee::damp_f64(
            &mut f,
            strides,
            cell,
            Layout::TwoArrays,
            &factors.map(|factor| factor.0[k]),
            strides,
        );
        assert!(f.iter().zip(&damped).all(|(value, lanes)| (value - lanes.0[k]).abs() < 1e-14));
    }
    println!("3 lanes agree");

    let (strides, row) =
        (Strides { population: 21, x: 1, y: 0, z: 0 }, Region { hi: [21, 1, 1], ..cell });
    let start: Vec<f64> = (0..21 * Q).map(|k| (k as f64).cos()).collect();
    let (mut f, mut g, hints) = (start.clone(), start.clone(), Cell::new(0));
    std::panic::set_hook(Box::new(|_| ()));
    let short = catch_unwind(AssertUnwindSafe(|| {
        lee::sweep_in_place_f64(&mut f[1..], strides, row, false, 1.3)
    }));
    drop(std::panic::take_hook());
    assert!(short.is_err() && f == start);
    println!("a short slice is refused whole");
    lee::sweep_in_place_f64(&mut f, strides, row, false, 1.3);
    lee::sweep_in_place_prefetching_f64(
        &mut g,
        strides,
        row,
        false,
        |_| hints.set(hints.get() + 1),
        1.3,
    );
    assert!(f == g && f != start && hints.get() >= Q);
}
