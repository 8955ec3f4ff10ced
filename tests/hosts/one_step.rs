//! Takes one step of a periodic grid of 37 x 5 x 4 cells in each precision, and prints the populations.

mod lee {
    include!("lee.rs");
}

fn main() {
    let count = lee::Q * 37 * 5 * 4;
    let doubles: Vec<f64> = (0..count).map(|i| (i * i % 101) as f64 / 50.0 - 1.0).collect();
    let singles: Vec<f32> = doubles.iter().map(|&value| value as f32).collect();
    let mut stepped = (vec![0.0; count], vec![0.0; count]);
    lee::step_f64(&doubles, &mut stepped.0, [37, 5, 4]);
    lee::step_f32(&singles, &mut stepped.1, [37, 5, 4]);
    stepped.0.iter().zip(&stepped.1).for_each(|(double, single)| println!("{double} {single}"));
}
