//! Watches the energy of a run that has no proof, for growth that no source feeds.

use stablb_base::error::Error;
use stablb_case::layout::Layout;
use stablb_physics::solver::Solver;

/// Steps between two looks. A look costs about as much as a few steps.
const STEPS: u64 = 200;

/// How much energy may appear from nowhere: so many times what there was, and this share of the most that there has been.
#[derive(Clone, Copy)]
struct Allowance {
    times: f64,
    floor: f64,
}

/// Any run must keep within this. Its floor is rounding.
const FOR_ANY: Allowance = Allowance { times: 100.0, floor: 1e-10 };
/// A layer stores the near field of a long wave, and gives it back within a period. It must keep within the first
/// of these meanwhile, and then within the second. Sound below their floor changes no result.
const FOR_LAYERS: [Allowance; 2] =
    [Allowance { times: 10.0, floor: 1e-5 }, Allowance { times: 0.2, floor: 1e-5 }];

/// What may make the energy grow.
#[derive(Clone, Copy)]
pub enum Suspect {
    /// The flow, which may rightly feed the sound.
    Flow,
    /// A layer, round sound whose longest period is so many steps.
    Layer { period: u64 },
}

/// The energy's books.
pub struct Watch {
    /// The energy at the last look that found no gain, plus what the sources have added since.
    accounted: f64,
    /// The most that was accounted for since that look, and in the whole run.
    recent: f64,
    highest: f64,
    /// The step of that look.
    calm: u64,
    suspect: Suspect,
}

impl Watch {
    /// For a run that has this `energy` at `step`.
    pub fn new(energy: f64, step: u64, suspect: Suspect) -> Self {
        Self { accounted: energy, recent: energy, highest: energy, calm: step, suspect }
    }

    /// Allows for the `work` of the sources.
    pub fn feed(&mut self, work: f64) {
        self.accounted += work;
        self.recent = self.recent.max(self.accounted);
    }

    /// The step of the first look after `step`.
    pub fn next_look(step: u64) -> u64 {
        (step + 1).next_multiple_of(STEPS)
    }

    /// If the `energy` at `step` has outgrown the sources, the step at which that began.
    pub fn look(&mut self, energy: f64, step: u64) -> Option<u64> {
        if energy <= self.accounted {
            (self.accounted, self.recent, self.calm) = (energy, energy, step);
        }
        self.highest = self.highest.max(self.recent);
        let exceeds = |allowed: Allowance| {
            energy - self.accounted > allowed.times * self.recent + allowed.floor * self.highest
        };
        let is_layer_active = match self.suspect {
            Suspect::Flow => false,
            Suspect::Layer { period } => {
                exceeds(FOR_LAYERS[usize::from(step - self.calm > period)])
            }
        };
        (!energy.is_finite() || exceeds(FOR_ANY) || is_layer_active).then_some(self.calm)
    }
}

/// By how much the squares of the fields in the layers outweigh those in the stated grid, within the block of `solver`.
pub fn excess_in_layers(layout: &Layout, solver: &dyn Solver) -> f64 {
    let of_row = |(row, field): (usize, usize)| {
        let [first, y, z] = solver.domain().start_of(row);
        let signed = |(value, x): (f64, usize)| {
            if layout.is_stated([x, y, z]) { -value * value } else { value * value }
        };
        solver.field(row, field).into_iter().zip(first..).map(signed).sum::<f64>()
    };
    let fields = layout.case.scheme.basis().fields();
    (0..solver.domain().rows())
        .flat_map(|row| (0..fields).map(move |field| (row, field)))
        .map(of_row)
        .sum()
}

/// How the error below starts.
pub const GROWN: &str = "the energy has grown";

/// The error for a `kind` of boundary that has let the energy grow between two times.
pub fn grown(since: f64, now: f64, kind: &str) -> Error {
    let [since, now] = [since, now].map(|time| stablb_number::significant(time, 4));
    Error::Failed(format!(
        "{GROWN} from t = {since} to {now}, and no source feeds that: the {kind}, which has no \
         proof, is unstable in this case, unless the fields overflow the precision. Use \"open\" faces, which are \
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
        let mut watch = Watch::new(1.0, 0, Suspect::Layer { period: 1 });
        assert_eq!([watch.look(0.01, 1), watch.look(0.011, 2)], [None; 2]);
        watch.feed(5.0);
        assert_eq!([watch.look(4.0, 3), watch.look(9.0, 4)], [None; 2]);
        assert_eq!([watch.look(9.0, 5), watch.look(f64::NAN, 6)], [Some(3); 2]);
    }

    #[test]
    fn a_flow_may_feed_the_sound_up_to_a_hundredfold() {
        let mut watch = Watch::new(1.0, 0, Suspect::Flow);
        assert_eq!([watch.look(90.0, 1), watch.look(110.0, 2)], [None, Some(0)]);
    }
}
