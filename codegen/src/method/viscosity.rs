//! The viscosity that `τ > ½` brings. A long wave of speed `v` along `n`, whose equilibrium is `λφ`, decays at the
//! rate `(τ − ½) k² Σ λ φ² (c·n − v)²`. With the usual weights at rest, that sum is `cs²` for every wave.

use stablb_number::{dot, significant};

use super::operator::Operator;
use super::waves::ErrorRows;

/// The greatest viscosity over the directions may be so many times the least.
const ISOTROPIC: f64 = 1.1;

/// The least and the greatest over all directions, divided by `τ − ½`.
#[derive(Clone, Copy, Debug)]
pub struct Viscosity {
    /// For the fastest wave: sound.
    pub fastest: [f64; 2],
    /// For shear waves, which the Euler equations have in two and three dimensions.
    pub shear: Option<[f64; 2]>,
}

impl Viscosity {
    /// That of `operator`, unless it has none or its waves cannot be found.
    pub fn of(operator: &Operator<f64>) -> Option<Self> {
        let Operator { moments, weights, lattice, model, tau, runtime_tau, .. } = operator;
        let rows = (*tau > 0.5 || *runtime_tau)
            .then(|| ErrorRows::damping(moments, weights, lattice))??;
        let range = |rows: &[Vec<f64>]| {
            let values = rows.iter().map(|row| dot(row, weights));
            Some([values.clone().reduce(f64::min)?, values.reduce(f64::max)?])
        };
        Some(Self {
            fastest: range(&rows.fastest)?,
            shear: range(&rows.slower).filter(|_| model.is_euler()),
        })
    }

    /// A warning if it depends much on the direction.
    pub fn warning(self, remedy: &str) -> Option<String> {
        let ratios = self
            .shear
            .into_iter()
            .chain([self.fastest])
            .filter(|[_, most]| *most > 1e-9)
            .map(|[least, most]| most / least.max(1e-9));
        let ratio = ratios.reduce(f64::max).filter(|&ratio| ratio > ISOTROPIC)?;
        Some(format!(
            "the viscosity is anisotropic: it is {} times larger in one direction than in another; {remedy}",
            significant(ratio, 3)
        ))
    }
}
