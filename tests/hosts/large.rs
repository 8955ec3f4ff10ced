//! The sweeps between two arrays that only large grids take, against one cell at a time.

mod lee {
    include!("lee.rs");
}

use std::array::from_fn;
use std::cell::Cell;

use lee::{Q, Region, Strides, VELOCITIES};

fn main() {
    // Rows start at every place in a cache line. The last stride lets no line be streamed.
    for (nx, ny, padding) in [(133, 80, 0), (5, 3, 0), (17, 3, 1)] {
        let (y, z) = (nx + 4, (nx + 4) * (ny + 4));
        let strides = Strides { population: 8 * z + padding, x: 1, y, z };
        let region = Region { lo: [2; 3], hi: [nx + 2, ny + 2, 6] };
        let src: Vec<f64> =
            (0..Q as isize * strides.population).map(|k| (k as f64).sin()).collect();
        let mut expected = vec![9.0; src.len()];
        for row in (2..6).flat_map(|k| (2..ny + 2).map(move |j| k * z + j * y)) {
            for cell in row + 2..row + nx + 2 {
                let place = |i: usize, back: isize| {
                    let [a, b, c] = VELOCITIES[i].map(|part| back * part as isize);
                    (i as isize * strides.population + cell - a - b * y - c * z) as usize
                };
                let mut f = from_fn(|i| src[place(i, 1)]);
                lee::collide_f64(&mut f);
                (0..Q).for_each(|i| expected[place(i, 0)] = f[i]);
            }
        }

        let mut dst = vec![9.0; src.len()];
        lee::sweep_f64(&src, &mut dst, strides, region);
        assert!(dst == expected);

        dst.fill(9.0);
        let streamed = Cell::new(0);
        let stream = |to: &mut [f64], from: &[f64]| {
            assert_eq!((to.as_ptr() as usize % 64, to.len() % 8), (0, 0));
            assert!(to.iter().all(|&value| value == 9.0));
            to.copy_from_slice(from);
            streamed.set(streamed.get() + to.len());
        };
        lee::sweep_streaming_f64(&src, &mut dst, strides, region, |_| (), stream);
        assert!(dst == expected);
        println!("{:.1}", streamed.get() as f64 / (Q as isize * nx * ny * 4) as f64);
    }
}
