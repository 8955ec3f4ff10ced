//! A family of bases, as the operator file holds it.

use serde::{Deserialize, Serialize};
use stablb_fit::family::Family;
use stablb_fit::family::polynomial::Terms;
use stablb_fit::family::range::Range;
use stablb_input::{Result, reject};
use stablb_lattice::Lattice;

use super::report::Verification;

/// The most terms that a polynomial may have, and the highest power.
const TERMS: usize = 500;
const POWER: u8 = 8;
/// The states at which `check` looks for a basis, besides the corners of the range.
const STATES: usize = 200;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stored {
    /// The ends of the sound speed, and then of the flow along each axis.
    pub range: Vec<[f64; 2]>,
    pub fastest_flow: f64,
    /// For each term, those of each part of the state.
    pub powers: Vec<Vec<u8>>,
    /// The rows of one term's basis after another's.
    pub coefficients: Vec<Vec<f64>>,
}

impl Stored {
    pub fn of(family: &Family) -> Self {
        Self {
            range: family.range.ends.clone(),
            fastest_flow: family.range.fastest_flow,
            powers: family.terms.0.clone(),
            coefficients: family
                .coefficients
                .chunks(family.range.ends.len())
                .map(<[f64]>::to_vec)
                .collect(),
        }
    }

    pub fn family(&self) -> Family {
        Family {
            range: Range { ends: self.range.clone(), fastest_flow: self.fastest_flow },
            terms: Terms(self.powers.clone()),
            coefficients: self.coefficients.concat(),
        }
    }

    /// Refuses one that is not for `q` velocities and so many `fields`.
    pub fn check_shape(&self, q: usize, fields: usize) -> Result<()> {
        let is_term =
            |powers: &Vec<u8>| powers.len() == fields && powers.iter().all(|&power| power <= POWER);
        let is_whole = self.range.len() == fields
            && self.range.iter().all(|[low, high]| low <= high)
            && self.range[0][0] > 0.0
            && self.fastest_flow >= 0.0
            && (1..=TERMS).contains(&self.powers.len())
            && self.powers.iter().all(is_term)
            && self.coefficients.len() == self.powers.len() * q
            && self.coefficients.iter().all(|row| row.len() == fields);
        if !is_whole {
            reject!(
                "`family` needs a `range` with the ends of the sound speed and of each part of the flow, and {q} rows of `coefficients` \
                 for each term in `powers`; write the file again with `stablb gen`"
            );
        }
        Ok(())
    }

    /// Adds to `report` whether it has bases on `lattice`, if the reference has this sound `speed`.
    pub fn check(&self, lattice: &Lattice, speed: f64, report: &mut Verification) {
        let family = self.family();
        let states = [family.range.corners(), family.range.spread(STATES)].concat();
        let found =
            states.iter().filter(|state| family.basis(lattice, speed, state).is_some()).count();
        report.add(
            "bases of the range",
            found == states.len(),
            format!(
                "found at {found} of {} states, in floating point; stability does not rest on that",
                states.len()
            ),
        );
    }
}
