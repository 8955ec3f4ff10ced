//! How accurately a scheme carries its waves.

use stablb_fit::band::FittedWaves;
use stablb_fit::conditions::Conditions;
use stablb_fit::warp::Warp;

use crate::method::dispersion::Branch;
use crate::method::matrix::rows;
use crate::method::operator::Operator;
use crate::method::waves::{PhaseErrors, best_alpha, directions, phase_errors};
use crate::scheme::Scheme;

impl Scheme {
    /// What a fitted basis does to each wave: with the correction if `is_corrected`.
    #[doc(hidden)]
    pub fn fitted_waves(&self, is_corrected: bool) -> Option<FittedWaves<'_>> {
        let Operator { lattice, model, fitted_basis, .. } = self.operator();
        let warp = self.fitted_warp().filter(|_| is_corrected).unwrap_or_default();
        Some(FittedWaves {
            conditions: Conditions::euler(lattice, &model.u0, model.cs2.sqrt()),
            sound_speed: model.cs2.sqrt(),
            unknowns: [rows(fitted_basis.as_ref()?).concat(), warp.into()].concat(),
        })
    }

    #[doc(hidden)]
    pub fn phase_errors(&self) -> Option<PhaseErrors> {
        phase_errors(self.operator(), 0.0)
    }

    /// The errors that are left once the time dispersion is removed, if it has an `alpha`.
    #[doc(hidden)]
    pub fn corrected_phase_errors(&self) -> Option<PhaseErrors> {
        phase_errors(self.operator(), self.alpha()?)
    }

    /// The map that removes the time dispersion. A scheme that was not made for that gets the best `alpha`.
    #[doc(hidden)]
    pub fn warp(&self) -> Warp {
        let of_weights = || {
            Warp::new(
                self.alpha().or_else(|| best_alpha(self.operator())).unwrap_or(0.0),
                self.cs2(),
            )
        };
        let fitted = |constants| {
            Warp::fitted(constants, self.cs2()).for_band(self.band().unwrap_or(f64::MAX))
        };
        self.fitted_warp().map_or_else(of_weights, fitted)
    }

    /// The error of the frequency of sound along `direction` at each of `wavenumbers`, after `warp` if there is one.
    /// Waves that are too short to follow have none.
    #[doc(hidden)]
    pub fn frequency_errors(
        &self,
        direction: [f64; 3],
        wavenumbers: &[f64],
        warp: Option<Warp>,
    ) -> Vec<Option<f64>> {
        let Operator { moments, weights, lattice, .. } = self.operator();
        let branch = Branch::new(moments, weights, lattice, direction);
        wavenumbers
            .iter()
            .map(|&wavenumber| Some(branch.as_ref()?.error(wavenumber, warp)?.0))
            .collect()
    }

    /// The cells that a wavelength of sound needs in its worst direction, after `warp`, for its
    /// frequency and its amplitude to be wrong by no more than the share `error`.
    #[doc(hidden)]
    pub fn cells_for(&self, error: f64, warp: Warp) -> f64 {
        let Operator { moments, weights, lattice, .. } = self.operator();
        let branch = |direction| Branch::new(moments, weights, lattice, direction);
        let branches: Vec<_> =
            directions(lattice.dimension, 100).into_iter().filter_map(branch).collect();
        let is_accurate = |k: &f64| {
            let fits = |(wrong, gain): (f64, f64)| {
                wrong.abs() <= error * k * self.cs2().sqrt() && 1.0 - gain <= error
            };
            branches.iter().all(|branch| branch.error(*k, Some(warp)).is_some_and(fits))
        };
        let wavenumbers = (1..=150).map(|step| 0.01 * f64::from(step));
        std::f64::consts::TAU / wavenumbers.take_while(is_accurate).last().unwrap_or(0.01)
    }
}
