//! The eigenvalues of one step of a scheme, wave vector by wave vector.

use nalgebra::{Complex, DMatrix, DVector};
use stablb_fit::warp::Warp;
use stablb_lattice::Lattice;
use stablb_number::dot;

use crate::method::matrix::Matrix;
use crate::method::waves::{Direction, along, waves};
use crate::scheme::Scheme;

type Complex64 = Complex<f64>;

/// Long waves converge in two iterations, the shortest in about ten.
const MOST_ITERATIONS: usize = 40;

fn phase(angle: f64) -> Complex64 {
    Complex::new(angle.cos(), angle.sin())
}

/// A linear scheme on a periodic grid.
pub struct Spectrum {
    /// What to call it.
    pub title: String,
    lattice: Lattice,
    moments: Matrix<f64>,
    weights: Vec<f64>,
    /// The collision acting on `f/√λ`, where it is symmetric if it has a stability structure.
    collision: Matrix<f64>,
    /// The same without the terms that have no derivatives. The errors of waves are those of this one.
    bare: Matrix<f64>,
    /// The flow, where the weights alone do not carry it.
    drift: Direction,
    sound_speed: f64,
    /// What removes the time dispersion from the errors.
    warp: Option<Warp>,
}

/// The error of a wave, each part as a fraction of `k·cs`.
#[derive(Clone, Copy, Debug)]
pub struct WaveError {
    /// The error of the frequency.
    pub phase: f64,
    /// The rate of decay; negative for growth.
    pub damping: f64,
}

impl Spectrum {
    /// The scheme of one of our operators.
    pub fn of(scheme: &Scheme) -> Self {
        let operator = scheme.operator();
        let mut bare = operator.clone();
        bare.model.equations = None;
        Self {
            bare: balanced(&bare.collision(&bare.omega()), &bare.weights),
            title: format!("stablb {}", operator.lattice.name),
            lattice: operator.lattice.clone(),
            moments: operator.moments.clone(),
            weights: operator.weights.clone(),
            collision: balanced(&operator.collision(&operator.omega()), &operator.weights),
            drift: [0.0; 3],
            sound_speed: operator.model.cs2.sqrt(),
            warp: None,
        }
    }

    /// The same with its time dispersion removed, if it was made for that.
    pub fn corrected(scheme: &Scheme) -> Option<Self> {
        let plain = Self::of(scheme);
        scheme.is_corrected().then(|| Self {
            title: "corrected".into(),
            warp: Some(scheme.warp()),
            ..plain
        })
    }

    /// The usual second-order BGK equilibrium on the usual lattices, linearised about a flow of
    /// the same Mach number as `scheme`'s, with the same relaxation time.
    pub fn usual_bgk(scheme: &Scheme) -> Vec<Self> {
        let operator = scheme.operator();
        // The standard weights, by the squared length of the velocity.
        let standard: &[(&str, [f64; 4])] = match operator.lattice.dimension {
            1 => &[("D1Q3", [4.0, 1.0, 0.0, 0.0])],
            2 => &[("D2Q9", [16.0, 4.0, 1.0, 0.0])],
            _ => &[("D3Q19", [12.0, 2.0, 1.0, 0.0]), ("D3Q27", [64.0, 16.0, 4.0, 1.0])],
        };
        let scale = (3.0 * operator.model.cs2).sqrt();
        let u: Direction =
            std::array::from_fn(|axis| operator.model.u0.get(axis).map_or(0.0, |u| u / scale));
        let omega = operator.omega();
        let build = |lattice: Lattice, shares: &[f64; 4]| {
            let c: Vec<Direction> = lattice.velocities.iter().map(|c| c.map(f64::from)).collect();
            let raw: Vec<f64> = c.iter().map(|c| shares[dot(c, c) as usize]).collect();
            let weights: Vec<f64> =
                raw.iter().map(|share| share / raw.iter().sum::<f64>()).collect();
            let collision = Matrix::from_fn(c.len(), c.len(), |i, j| {
                let (cu, uu) = (dot(&c[i], &u), dot(&u, &u));
                let by_density = 1.0 - 4.5 * cu * cu + 1.5 * uu;
                let by_momentum = (3.0 + 9.0 * cu) * dot(&c[i], &c[j]) - 3.0 * dot(&u, &c[j]);
                omega * weights[i] * (by_density + by_momentum)
                    + if i == j { 1.0 - omega } else { 0.0 }
            });
            Self {
                title: format!("BGK {}", lattice.name),
                moments: Matrix::from_fn(lattice.dimension + 1, c.len(), |row, i| {
                    if row == 0 { 1.0 } else { c[i][row - 1] }
                }),
                collision: balanced(&collision, &weights),
                bare: balanced(&collision, &weights),
                lattice,
                weights,
                drift: u,
                sound_speed: 3f64.sqrt().recip(),
                warp: None,
            }
        };
        standard
            .iter()
            .filter_map(|(name, shares)| Some(build(Lattice::builtin(name)?, shares)))
            .collect()
    }

    fn amplification(&self, collision: &Matrix<f64>, wave_vector: [f64; 3]) -> DMatrix<Complex64> {
        let angles = along(&self.lattice, wave_vector);
        collision.map_with_location(|i, _, value| phase(-angles[i]) * value)
    }

    /// The largest modulus of an eigenvalue, or NaN if the iteration does not converge.
    pub fn radius(&self, wave_vector: [f64; 3]) -> f64 {
        let step = self.amplification(&self.collision, wave_vector);
        // QR iteration can stall on the many equal eigenvalues; a shifted matrix takes another path.
        let attempt = |number: i32| {
            let shift = phase(number.into()) * f64::from(number) * 0.4;
            let shifted = &step + DMatrix::from_diagonal_element(step.nrows(), step.nrows(), shift);
            let (_, triangle) =
                shifted.try_schur(1e-15 * 2f64.powi(number), 100 * step.nrows())?.unpack();
            Some(triangle.diagonal().iter().map(|value| (value - shift).norm()).fold(0.0, f64::max))
        };
        (0..10).find_map(attempt).unwrap_or(f64::NAN)
    }

    /// The error of the fastest wave along `direction`, at `wavenumber` radians a cell.
    pub fn wave_error(&self, direction: Direction, wavenumber: f64) -> Option<WaveError> {
        let wave =
            waves(&self.moments, &self.weights, &along(&self.lattice, direction))?.swap_remove(0);
        let omega = wavenumber * (wave.speed + dot(&self.drift, &direction));
        let exact = phase(-omega);
        let step = self.amplification(&self.bare, direction.map(|n| n * wavenumber));
        let size = step.nrows();
        // Inverse iteration from the exact wave finds the eigenvalue that carries it.
        let mut vector =
            DVector::from_fn(size, |i, _| Complex::from(self.weights[i].sqrt() * wave.shape[i]));
        let mut value = exact * (1.0 + 1e-9);
        for _ in 0..MOST_ITERATIONS {
            let solver =
                (&step - DMatrix::from_diagonal_element(size, size, value * (1.0 + 1e-12))).lu();
            for _ in 0..2 {
                vector = solver.solve(&vector)?.normalize();
            }
            let image = &step * &vector;
            value = vector.dotc(&image);
            if (image - &vector * value).norm() < 1e-13 {
                break;
            }
        }
        let ratio = value / exact;
        let unit = wavenumber * self.sound_speed;
        let error = self.warp.map_or(-ratio.arg(), |warp| warp.omega(omega - ratio.arg()) - omega);
        Some(WaveError { phase: error / unit, damping: -ratio.norm().ln() / unit })
    }
}

fn balanced(collision: &Matrix<f64>, weights: &[f64]) -> Matrix<f64> {
    collision.map_with_location(|i, j, value| value * (weights[j] / weights[i]).sqrt())
}
