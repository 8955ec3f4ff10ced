//! The directions in which the far field is reported, and those over which its power is summed.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use stablb_base::error::Result;
use stablb_case::requests::Directions;
use stablb_input::reject;
use stablb_space::grid::face_name;
use stablb_space::stated::Stated;

/// The axes of the plane in which directions make an arc, if they do.
pub type Plane = Option<[usize; 2]>;

/// Those that are `asked` for in so many dimensions. They keep above the `floors`.
pub fn reported(
    asked: &Stated<Directions>,
    dimension: usize,
    floors: &[(usize, usize)],
) -> Result<(Vec<[f64; 3]>, Plane)> {
    let below = |direction: [f64; 3]| {
        floors.iter().find(move |&&(axis, side)| [1.0, -1.0][side] * direction[axis] < -1e-9)
    };
    let (count, plane) = match &asked.value {
        Directions::Listed(all) => {
            if let Some(&(axis, side)) = all.iter().find_map(|&direction| below(direction)) {
                reject!(
                    "{}: a direction points through the rigid face {}; leave it out",
                    asked.place,
                    face_name(axis, side)
                );
            }
            return Ok((all.clone(), None));
        }
        Directions::Circle(count, plane) => (*count, *plane),
    };
    let stands_on_z = dimension == 3 && floors.iter().any(|&(axis, _)| axis == 2);
    let plane = plane.unwrap_or([0, 1 + usize::from(stands_on_z)]);
    let at = |angle: f64| {
        let ((sine, cosine), mut direction) = (libm::sincos(angle), [0.0; 3]);
        (direction[plane[0]], direction[plane[1]]) = (cosine, sine);
        direction
    };
    let is_free = |quarter: usize| below(at((quarter as f64 + 0.5) * FRAC_PI_2)).is_none();
    // An arc has both its ends.
    let (start, step) = match (0..4).find(|&quarter| is_free(quarter) && !is_free(quarter + 3)) {
        Some(first) => (
            first as f64 * FRAC_PI_2,
            (0..4).filter(|&quarter| is_free(quarter)).count() as f64 * FRAC_PI_2
                / (count - 1).max(1) as f64,
        ),
        None => (0.0, TAU / count as f64),
    };
    Ok(((0..count).map(|number| at(start + step * number as f64)).collect(), Some(plane)))
}

/// Directions with weights, whose sum is the integral over the circle or the sphere of any harmonic below this `degree`.
pub fn quadrature(dimension: usize, degree: usize) -> Vec<([f64; 3], f64)> {
    let rings = if dimension == 2 { vec![(0.0, 1.0)] } else { gauss_legendre(degree / 2 + 1) };
    let ring = |(height, weight): (f64, f64)| {
        let radius = (1.0 - height * height).sqrt();
        let count = degree.min((radius * degree as f64) as usize + 12);
        (0..count).map(move |number| {
            let (sine, cosine) = libm::sincos(TAU * number as f64 / count as f64);
            ([radius * cosine, radius * sine, height], weight * TAU / count as f64)
        })
    };
    rings.into_iter().flat_map(ring).collect()
}

/// So many nodes between −1 and 1, with their weights.
fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let order = count as f64;
    // Legendre's polynomial and its derivative.
    let legendre = |x: f64| {
        let next = |[before, last]: [f64; 2], n: f64| {
            [last, ((2.0 * n + 1.0) * x * last - n * before) / (n + 1.0)]
        };
        let [before, value] = (0..count).map(|n| n as f64).fold([0.0, 1.0], next);
        (value, order * (x * value - before) / (x * x - 1.0))
    };
    let node = |number: usize| {
        let guess = libm::cos(PI * (number as f64 + 0.75) / (order + 0.5));
        let x = (0..6).fold(guess, |x, _| x - legendre(x).0 / legendre(x).1);
        (x, 2.0 / ((1.0 - x * x) * legendre(x).1.powi(2)))
    };
    (0..count).map(node).collect()
}
