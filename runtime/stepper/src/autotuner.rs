//! Finding the fastest of a few sweeps by timing them on the run's own steps. All give the same
//! bits, so no work is thrown away.

/// A trial times each sweep once. Each trial comes after this many times the steps of the one
/// before, so later ones outweigh a noisy first one, yet take an ever smaller share of the run.
const SPACING: usize = 8;

/// The times of one sweep.
struct Timing {
    steps: usize,
    trials: u32,
    seconds: f64,
}

/// Which sweep to take next, and for how many steps.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// The sweep's number.
    pub sweep: usize,
    /// The steps to take: at least one, and at most the sweep's own number.
    pub steps: usize,
    is_timed: bool,
}

/// The times of all sweeps so far.
pub struct Autotuner {
    timings: Vec<Timing>,
    steps_taken: usize,
}

impl Autotuner {
    /// A tuner for sweeps of these numbers of steps.
    pub fn new(lengths: impl IntoIterator<Item = usize>) -> Self {
        let timing = |steps| Timing { steps, trials: 0, seconds: 0.0 };
        Self { timings: lengths.into_iter().map(timing).collect(), steps_taken: 0 }
    }

    /// The steps that one trial takes.
    pub fn trial_steps(&self) -> usize {
        self.timings.iter().map(|timing| timing.steps).sum()
    }

    /// The fastest sweep so far, or the first if none has been timed.
    pub fn fastest(&self) -> usize {
        let per_step =
            |timing: &Timing| timing.seconds / (f64::from(timing.trials) * timing.steps as f64);
        let timed = self.timings.iter().enumerate().filter(|(_, timing)| timing.trials > 0);
        timed.min_by(|a, b| per_step(a.1).total_cmp(&per_step(b.1))).map_or(0, |(index, _)| index)
    }

    /// What to do next, with `left` steps to go. A sweep is timed only at its full length.
    pub fn next(&self, left: usize) -> Choice {
        let trials_due = 1 + (self.steps_taken / self.trial_steps()).max(1).ilog(SPACING);
        let due = self
            .timings
            .iter()
            .position(|timing| timing.trials < trials_due && timing.steps <= left);
        let sweep = due.unwrap_or_else(|| self.fastest());
        let full = self.timings[sweep].steps;
        // The steps are shared out evenly, since a short last sweep costs a whole pass through memory.
        let steps = if due.is_some() { full } else { left.div_ceil(left.div_ceil(full)) };
        Choice { sweep, steps, is_timed: due.is_some() }
    }

    /// Notes that `choice` was taken. `seconds` is called only if it was part of a trial.
    pub fn record(&mut self, choice: Choice, seconds: impl FnOnce() -> f64) {
        self.steps_taken += choice.steps;
        if choice.is_timed {
            let timing = &mut self.timings[choice.sweep];
            timing.trials += 1;
            timing.seconds += seconds();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps that each sweep gets of `calls` times `steps`, if `pace` gives its seconds a step.
    fn shares(calls: usize, steps: usize, pace: impl Fn(usize, usize) -> f64) -> [usize; 3] {
        let mut tuner = Autotuner::new([4, 9, 22]);
        let mut shares = [0; 3];
        for call in 0..calls {
            let mut left = steps;
            while left > 0 {
                let choice = tuner.next(left);
                tuner.record(choice, || choice.steps as f64 * pace(choice.sweep, call));
                shares[choice.sweep] += choice.steps;
                left -= choice.steps;
            }
        }
        shares
    }

    #[test]
    fn the_fastest_sweep_takes_nearly_all_steps() {
        for fastest in 0..3 {
            let shares = shares(100, 50, |sweep, _| if sweep == fastest { 1.0 } else { 1.1 });
            assert!(shares[fastest] > 4900, "{shares:?}");
        }
    }

    #[test]
    fn a_noisy_first_trial_is_outvoted() {
        let pace = |sweep, call| [1.3, if call == 0 { 1.5 } else { 1.0 }, 1.4][sweep];
        assert!(shares(100, 50, pace)[1] > 4500);
    }

    #[test]
    fn a_sweep_longer_than_the_calls_holds_nothing_up() {
        let [_, second, third] = shares(500, 10, |sweep, _| [3.0, 2.0, 1.0][sweep]);
        assert!(second > 4900 && third == 0);
    }
}
