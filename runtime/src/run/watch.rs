//! Watches the energy of a run that has no proof, for growth that no source feeds.

use stablb_base::error::Error;

/// Steps between two looks, at least. A look costs about as much as a few steps.
const STEPS: u64 = 200;
/// How far the norm may rise over what it is allowed. Layers give back some of what they have stored.
const GROWTH: f64 = 10.0;
/// A norm below this share of the highest so far is rounding.
const NOISE: f64 = 1e-5;

/// Its norms are square roots of energies, so that what sources add is bounded by a sum.
pub struct Watch {
    /// The least norm that has been seen, plus all that has been fed since.
    allowed: f64,
    highest: f64,
    /// The step of the last look, and that of the last one that found no growth.
    looked: u64,
    calm: u64,
}

impl Watch {
    /// For a run that has this `norm` at `step`.
    pub fn new(norm: f64, step: u64) -> Self {
        Self { allowed: norm, highest: norm, looked: step, calm: step }
    }

    /// Allows for sources that have added at most `norm`.
    pub fn feed(&mut self, norm: f64) {
        self.allowed += norm;
    }

    pub fn is_due(&self, step: u64) -> bool {
        step >= self.looked + STEPS
    }

    /// If the `norm` at `step` has outgrown the sources, the step at which that began.
    pub fn look(&mut self, norm: f64, step: u64) -> Option<u64> {
        self.looked = step;
        if norm <= self.allowed {
            (self.allowed, self.calm) = (norm, step);
            self.highest = self.highest.max(norm);
        }
        (!norm.is_finite() || norm > GROWTH * self.allowed + NOISE * self.highest)
            .then_some(self.calm)
    }
}

/// The error for a `kind` of boundary that has let the energy grow between two times.
pub fn grown(since: f64, now: f64, kind: &str) -> Error {
    let [since, now] = [since, now].map(|time| stablb_number::significant(time, 4));
    Error::Failed(format!(
        "the energy has grown a hundredfold from t = {since} to {now}, and no source feeds that: the {kind}, which has no \
         proof, is unstable in this case, unless the fields overflow the precision. Use \"absorbing\" layers, which are \
         proven. What was written is kept, but do not trust it after t = {since}"
    ))
}

/// The warning for a flow that has let the energy grow between two times, perhaps with an `unproven` kind of boundary.
pub fn unstable(since: f64, now: f64, unproven: Option<&str>) -> String {
    let [since, now] = [since, now].map(|time| stablb_number::significant(time, 4));
    format!(
        "the energy has grown a hundredfold from t = {since} to {now}, and no source feeds that: an instability of the flow{} has taken \
         over, and hides the sound. Set gradient_terms = \"conserving\" in [medium], or end the run sooner",
        unproven.map_or(String::new(), |kind| format!(", or of the {kind},"))
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_counts_from_the_lowest_level_unless_it_is_fed() {
        let mut watch = Watch::new(1.0, 0);
        assert_eq!([watch.look(0.01, 1), watch.look(0.09, 2)], [None; 2]);
        watch.feed(5.0);
        assert_eq!([watch.look(4.0, 3), watch.look(39.0, 4)], [None; 2]);
        assert_eq!([watch.look(41.0, 5), watch.look(f64::NAN, 6)], [Some(3); 2]);
    }
}
