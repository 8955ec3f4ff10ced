//! How accurately the scheme for a model of equations carries its waves.

use stablb_equations::local::part;
use stablb_equations::structure::Structure;
use stablb_fit::system::pulse::{FINE, Pulse, Sampling, speeds};
use stablb_number::significant;

use crate::scheme::Scheme;

/// A pulse at the end of the band that is wrong by more gets a warning.
const POOR: f64 = 0.02;
/// A term without derivatives is followed closely if it turns a field by less in a step.
pub const SLOW_TERM: f64 = 0.5;

impl Scheme {
    /// For a model of equations, the speeds of the fastest wave and of the slowest that travels, in cells a step.
    #[doc(hidden)]
    pub fn wave_speeds(&self) -> Option<[f64; 2]> {
        Some(speeds(
            &self.equations()?.fluxes().iter().map(|flux| part(flux, 1.0)).collect::<Vec<_>>(),
        ))
    }

    /// The error of a pulse whose band ends at so many `cells` a wavelength, once its slowest wave has gone so many half-widths, or ten.
    #[doc(hidden)]
    pub fn pulse_error(&self, cells: f64, steps: Option<f64>, is_corrected: bool) -> Option<f64> {
        let (lattice, fluxes) = (self.lattice(), self.equations()?.fluxes::<f64>());
        let sampling = Sampling::new(lattice.dimension, FINE.0, &[], FINE.1);
        let mut pulse = Pulse::new(
            lattice,
            &fluxes,
            [self.cs2().sqrt(), self.wave_speeds()?[1]],
            cells,
            &sampling,
        );
        pulse.steps = steps.unwrap_or(pulse.steps);
        let warp = if is_corrected {
            self.fitted_warp().unwrap_or([self.warp().alpha(), 0.0, 0.0])
        } else {
            [0.0; 3]
        };
        Some(pulse.square(&[self.basis().matrix().concat(), warp.into()].concat()).0.sqrt())
    }

    /// What is likely to make its results other than was meant.
    #[doc(hidden)]
    pub fn equations_warnings(&self) -> Vec<String> {
        let Some((equations, cells)) = self.equations().zip(self.band()) else { return Vec::new() };
        let poor = self.pulse_error(cells, None, self.is_corrected()).filter(|&error| error > POOR).map(|error| {
            format!("the basis is poor: a pulse with {cells} cells a wavelength is {}% wrong after ten half-widths; use finer cells, the correction, or a lattice and a time step that are left to be chosen", significant(100.0 * error, 2))
        });
        let fast = Some(equations.term.amax()).filter(|&size| size > SLOW_TERM).map(|size| {
            format!("the terms without derivatives change a field {} times over in a step, and the scheme cannot follow that; use smaller cells, with --dx", significant(size, 2))
        });
        [poor, fast, self.sharing_warning()].into_iter().flatten().collect()
    }

    /// A warning if fields of unrelated sizes share populations.
    #[doc(hidden)]
    pub fn sharing_warning(&self) -> Option<String> {
        let equations = self.equations()?;
        let blocks = Structure::of(std::slice::from_ref(&equations.matrices))
            .blocks_under(&equations.scaling);
        let shares = |row: &Vec<f64>| {
            blocks.iter().filter(|block| block.iter().any(|&field| row[field] != 0.0)).count() > 1
        };
        let is_mixed = equations.system.definition.energy.is_none()
            && self.basis().matrix().iter().any(shares);
        is_mixed.then(|| {
            let [first, second] = [0, 1].map(|block| &self.moment_names()[blocks[block][0]]);
            format!("no derivative relates `{first}` to `{second}`, but on this lattice they share populations, so the error of the larger shows in the other; leave the lattice to be chosen, or give an `energy` in which they are of one size")
        })
    }
}
