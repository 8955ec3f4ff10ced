//! What the search makes small: the error of a pulse, and the residuals of the conditions as an augmented Lagrangian.

use std::cell::Cell;

use super::bfgs::Descent;
use super::pattern::Pattern;
use super::pulse::Pulse;
use crate::conditions::Conditions;
use crate::family::polynomial::combine;
use crate::objective::{BETA, HALF_WIDTHS, Purpose, USUAL_BETA};
use crate::vectors::{dot, subtract};
use crate::waves::WARP;

/// What a squared residual counts beside a squared error.
const PENALTY: f64 = 4.0;
/// A warp within these bounds does not fold over.
const MILD: [f64; WARP] = [0.1, 1.0, 0.3];

/// One state of the medium.
pub struct State<'a> {
    pub conditions: Conditions<'a>,
    pub pulse: Pulse,
    /// That of each term of the family there.
    pub values: Vec<f64>,
    /// What the multipliers add to each residual.
    pub shifts: Vec<f64>,
}

/// Its unknowns are those of a pattern for each term of the family, and then the warp.
pub struct Cost<'a> {
    pub states: Vec<State<'a>>,
    pub purpose: Purpose,
    /// The products that have been spent on it, roughly.
    pub spent: &'a Cell<usize>,
}

impl Cost<'_> {
    /// The products of one step with so many `unknowns`.
    pub fn work(&self, unknowns: usize) -> usize {
        let of_state = |state: &State| {
            let (fields, lattice) = (state.conditions.fields(), state.conditions.lattice);
            state.pulse.work() + 3 * lattice.q() * fields * fields * (lattice.dimension + 1)
        };
        self.states.iter().map(of_state).sum::<usize>() + 4 * unknowns * unknowns
    }

    /// The basis of `state`, and then the warp.
    pub fn member(&self, pattern: &Pattern, unknowns: &[f64], state: &State) -> Vec<f64> {
        let (coefficients, warp) = unknowns.split_at(unknowns.len() - WARP);
        [&pattern.expanded(&combine(&state.values, coefficients)), warp].concat()
    }

    /// Its value and its gradient. Unless it is to be `whole`, only the conditions count.
    fn at(
        &self,
        pattern: &Pattern,
        unknowns: &[f64],
        whole: bool,
        penalty: f64,
    ) -> (f64, Vec<f64>) {
        let (count, share) = (unknowns.len() - WARP, 1.0 / self.states.len() as f64);
        let (mut value, mut gradient) = (0.0, vec![0.0; unknowns.len()]);
        for state in &self.states {
            let member = self.member(pattern, unknowns, state);
            let (square, mut slopes) =
                if whole { state.pulse.square(&member) } else { (0.0, vec![0.0; member.len()]) };
            let basis = &member[..member.len() - WARP];
            let mut residuals = state.conditions.residuals(basis);
            subtract(&mut residuals, -1.0, &state.shifts);
            value += share * (square + penalty * dot(&residuals, &residuals));
            state.conditions.add_gradients(basis, 2.0 * penalty, &residuals, &mut slopes);
            let reduced = pattern.reduced(&slopes);
            for (of_term, value) in gradient.chunks_mut(reduced.len()).zip(&state.values) {
                subtract(of_term, -share * value, &reduced);
            }
            subtract(
                &mut gradient[count..],
                -share * f64::from(self.purpose.is_corrected),
                &slopes[basis.len()..],
            );
        }
        let weight = f64::from(self.purpose.is_corrected)
            * BETA
            * (HALF_WIDTHS / self.purpose.cells).powi(2);
        let warp = &unknowns[count..];
        let beyond = |k: usize| warp[k] - warp[k].clamp(-MILD[k], MILD[k]);
        for (k, (weight, excess)) in
            [(1.0, beyond(0)), (weight, warp[1] - USUAL_BETA), (1.0, beyond(2))]
                .into_iter()
                .enumerate()
        {
            value += weight * weight * excess * excess;
            gradient[count + k] += 2.0 * weight * weight * excess;
        }
        self.spent.set(self.spent.get() + self.work(unknowns.len()) / if whole { 1 } else { 8 });
        (value, gradient)
    }

    /// Takes `unknowns` towards the conditions, and returns the size of the residuals that are left.
    pub fn approach(&self, pattern: &Pattern, unknowns: &mut Vec<f64>, calls: usize) -> f64 {
        Descent::new().minimise(unknowns, calls, |at| self.at(pattern, at, false, 1.0)).sqrt()
    }

    /// Lowers it in so many `calls`, and returns its root.
    pub fn lower(&self, pattern: &Pattern, unknowns: &mut Vec<f64>, calls: usize) -> f64 {
        Descent::new().minimise(unknowns, calls, |at| self.at(pattern, at, true, PENALTY)).sqrt()
    }

    /// The same in some `rounds`, between which the multipliers take the residuals to zero.
    pub fn settle(
        &mut self,
        pattern: &Pattern,
        unknowns: &mut Vec<f64>,
        descent: &mut Descent,
        calls: usize,
        rounds: usize,
    ) {
        for _ in 0..rounds {
            descent.minimise(unknowns, calls / rounds, |at| self.at(pattern, at, true, PENALTY));
            for number in 0..self.states.len() {
                let member = self.member(pattern, unknowns, &self.states[number]);
                let State { conditions, shifts, .. } = &mut self.states[number];
                subtract(shifts, -1.0, &conditions.residuals(&member[..member.len() - WARP]));
            }
        }
    }
}
