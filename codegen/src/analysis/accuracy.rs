//! How accurately a scheme carries its waves.

use stablb_fit::band::{FittedWaves, WaveErrors};
use stablb_fit::conditions::Conditions;
use stablb_fit::family::range::conditions;
use stablb_fit::warp::Warp;

use crate::method::dispersion::Branch;
use crate::method::matrix::{Matrix, rows};
use crate::method::operator::Operator;
use crate::method::waves::{PhaseErrors, best_alpha, directions, phase_errors};
use crate::scheme::Scheme;

/// The states that stand for a range of media: in a plan, and besides its corners in a report.
const TYPICAL: usize = 6;
const REPORTED: usize = 12;

impl Scheme {
    /// The moments of the media that it is for, each with its sound speed over that of the reference.
    fn members(&self) -> Vec<(f64, Matrix<f64>)> {
        let Some(family) = self.family() else {
            return vec![(1.0, self.operator().moments.clone())];
        };
        let member = |state: Vec<f64>| {
            let basis = family.basis(self.lattice(), self.cs2().sqrt(), &state)?;
            Some((state[0], Matrix::from_vec(state.len(), self.lattice().q(), basis)))
        };
        family.range.spread(TYPICAL).into_iter().filter_map(member).collect()
    }

    /// The largest errors of sound and of vortices over the band of a fitted basis, and over its range of media.
    #[doc(hidden)]
    pub fn band_errors(&self) -> Option<[WaveErrors; 2]> {
        let (cells, reference) = (self.band()?, self.cs2().sqrt());
        let Some(family) = self.family() else {
            return Some(self.fitted_waves(true)?.worst(cells, 200));
        };
        let of_state = |state: &Vec<f64>| {
            let basis = family.basis(self.lattice(), reference, state)?;
            let waves = FittedWaves {
                conditions: conditions(self.lattice(), state, reference),
                sound_speed: state[0] * reference,
                reference,
                unknowns: [basis, self.fitted_warp().unwrap_or_default().into()].concat(),
            };
            Some(waves.worst(cells * state[0] / family.range.ends[0][0], 50))
        };
        let states = [family.range.corners(), family.range.spread(REPORTED)].concat();
        states.iter().filter_map(of_state).reduce(|a, b| [0, 1].map(|kind| a[kind].max(b[kind])))
    }

    /// What a fitted basis does to each wave: with the correction if `is_corrected`.
    #[doc(hidden)]
    pub fn fitted_waves(&self, is_corrected: bool) -> Option<FittedWaves<'_>> {
        let Operator { lattice, model, fitted_basis, .. } =
            Some(self.operator()).filter(|_| self.is_euler())?;
        let warp = self.fitted_warp().filter(|_| is_corrected).unwrap_or_default();
        Some(FittedWaves {
            conditions: Conditions::euler(lattice, &model.u0, model.cs2.sqrt()),
            sound_speed: model.cs2.sqrt(),
            reference: model.cs2.sqrt(),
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

    /// The error of the frequency of sound along `direction` at each of `wavenumbers`, after `warp` if there is one. Waves that are
    /// too short to follow have none. For a range of media it is a mean, and the wavenumbers are those at this `sound_speed` over the reference's.
    #[doc(hidden)]
    pub fn frequency_errors(
        &self,
        direction: [f64; 3],
        wavenumbers: &[f64],
        sound_speed: f64,
        warp: Option<Warp>,
    ) -> Vec<Option<f64>> {
        let (Operator { weights, lattice, .. }, members) = (self.operator(), self.members());
        let branch = |(speed, moments)| {
            (
                if members.len() > 1 { sound_speed / speed } else { 1.0 },
                Branch::new(moments, weights, lattice, direction),
            )
        };
        let branches: Vec<_> =
            members.iter().map(|(speed, moments)| branch((speed, moments))).collect();
        let error = |wavenumber: &f64| {
            let squares = branches.iter().map(|(shorter, branch)| {
                Some(branch.as_ref()?.error(shorter * wavenumber, warp)?.0.powi(2))
            });
            Some((squares.sum::<Option<f64>>()? / branches.len() as f64).sqrt())
        };
        wavenumbers.iter().map(error).collect()
    }

    /// The cells that a wavelength of sound needs in its worst direction, after `warp`, for its frequency and its amplitude
    /// to be wrong by no more than the share `error`. For a range of media, they are counted where it is slowest.
    #[doc(hidden)]
    pub fn cells_for(&self, error: f64, warp: Warp) -> f64 {
        let (Operator { weights, lattice, .. }, members) = (self.operator(), self.members());
        let slowest = self.family().map_or(1.0, |family| family.range.ends[0][0]);
        let of_member = |(speed, moments): &(f64, Matrix<f64>)| {
            let branch = |direction| Branch::new(moments, weights, lattice, direction);
            let count = if members.len() > 1 { 30 } else { 100 };
            let branches: Vec<_> =
                directions(lattice.dimension, count).into_iter().filter_map(branch).collect();
            let is_accurate = |k: &f64| {
                let fits = |(wrong, gain): (f64, f64)| {
                    wrong.abs() <= error * k * speed * self.cs2().sqrt() && 1.0 - gain <= error
                };
                branches.iter().all(|branch| branch.error(*k, Some(warp)).is_some_and(fits))
            };
            let wavenumbers = (1..=150).map(|step| 0.01 * f64::from(step));
            std::f64::consts::TAU / wavenumbers.take_while(is_accurate).last().unwrap_or(0.01)
                * slowest
                / speed
        };
        members.iter().map(of_member).fold(0.0, f64::max)
    }
}
