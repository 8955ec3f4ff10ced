//! The absorption coefficient for random incidence of a wall that reacts locally, by Paris' formula.

use crate::Complex;

/// The real admittance that absorbs most, and what it absorbs.
const BEST: f64 = 0.638;
pub const HIGHEST: f64 = 0.951;

/// The coefficient of the admittance `y`.
pub fn of_admittance(y: Complex) -> f64 {
    let (g, b, square) = (y.re, y.im.abs().max(1e-9), y.norm_sqr().max(1e-200));
    let logarithm = ((1.0 + 2.0 * g) / square).ln_1p();
    8.0 * g * (1.0 - g * logarithm + (g * g - y.im * y.im) / b * (b / (square + g)).atan())
}

/// The real admittance with this `coefficient`. Of the two that have it, this is the harder wall.
pub fn admittance(coefficient: f64) -> f64 {
    let (mut low, mut high) = (0.0, BEST);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if of_admittance(middle.into()) < coefficient { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_is_the_mean_over_all_angles() {
        for y in
            [(0.01, 0.0), (0.3, 0.4), (0.638, 0.0), (2.0, -1.0)].map(|(g, b)| Complex::new(g, b))
        {
            let at = |cosine: f64| 2.0 * cosine * (1.0 - ((cosine - y) / (cosine + y)).norm_sqr());
            let mean = (0..20_000).map(|k| at((f64::from(k) + 0.5) / 2e4)).sum::<f64>() / 2e4;
            assert!((of_admittance(y) - mean).abs() < 1e-7, "{y}");
        }
        assert!((of_admittance(admittance(0.3).into()) - 0.3).abs() < 1e-12);
        assert!((of_admittance(admittance(1.0).into()) - HIGHEST).abs() < 5e-4);
    }
}
