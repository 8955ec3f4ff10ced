//! Measures the stepper, and beside it the memory bandwidth that bounds a plain one.

use std::time::Instant;

use serde::Serialize;
use stablb_runtime::tools::{Ranks, Setup, check_memory, peak_memory};
use stablb_runtime::{Precision, Result, Scheme, Stepper};

use super::bandwidth::{Array, PATTERNS};

/// The least time that a sample of the stepper should take.
const SAMPLE_SECONDS: f64 = 0.4;
/// The bandwidth is measured on an array of the grid's size, up to this.
const MOST_BANDWIDTH_BYTES: usize = 2 << 30;

/// Medians, with the samples they come from.
#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    pub lattice: String,
    pub precision: Precision,
    pub cells: Vec<usize>,
    pub ranks: usize,
    #[serde(flatten)]
    pub setup: Setup,
    /// Bytes that a step without blocking reads and writes for a cell.
    pub bytes_per_cell: usize,
    pub steps_per_sample: usize,
    pub mlups: f64,
    pub mlups_samples: Vec<f64>,
    /// Bytes read plus bytes written, by the best of the read-modify-write loops.
    pub bandwidth_gbs: f64,
    pub bandwidth_samples: Vec<f64>,
    pub roofline_fraction: f64,
    /// The peak of the largest rank, before the array for the bandwidth is allocated.
    pub peak_memory_bytes: Option<u64>,
}

/// Steps a periodic grid of `size` cells along each axis, alternating with the bandwidth loops.
pub fn measure(
    scheme: &Scheme,
    precision: Precision,
    size: usize,
    threads: Option<usize>,
    samples: usize,
    ranks: &dyn Ranks,
) -> Result<Measurement> {
    let lattice = scheme.lattice();
    let cells = vec![size; lattice.dimension];
    let mut stepper = Stepper::among(ranks, scheme, &cells, precision, threads)?;
    stepper.set_moments(|[x, y, z], moments| {
        moments[0] = 1.0 + ((x + 3 * y + 7 * z) % 17) as f64 / 17.0
    });
    let count: usize = cells.iter().product();
    let bytes_per_cell = 2 * lattice.q() * precision.bytes();

    // The time of the slowest rank, from a common start.
    let timed = |work: &mut dyn FnMut()| {
        ranks.share(&());
        let start = Instant::now();
        work();
        ranks.slowest(start.elapsed().as_secs_f64()).max(1e-9)
    };
    // The warm-up is the first trial of tile sizes.
    let warm_up = stepper.setup().schedule.trial_steps;
    let seconds_a_step = timed(&mut || stepper.step_among(ranks, warm_up)) / warm_up as f64;
    let sweep = stepper.setup().schedule.tile_steps;
    let steps = ((SAMPLE_SECONDS / seconds_a_step).ceil() as usize).next_multiple_of(sweep);
    let peak_memory_bytes = ranks.share(&peak_memory()).into_iter().max().flatten();

    let array_bytes =
        (count * bytes_per_cell / 2 / ranks.count()).clamp(1 << 12, MOST_BANDWIDTH_BYTES);
    ranks.agree(check_memory((array_bytes * ranks.share_of_machine().processes) as f64))?;
    let mut array = ranks.agree(Array::new(array_bytes, stepper.setup().threads))?;
    let passes = ((1 << 28) / array_bytes).clamp(1, 1000);

    let mut speeds = Vec::new();
    let mut bandwidths = vec![Vec::new(); PATTERNS.len()];
    for _ in 0..samples {
        let seconds = timed(&mut || stepper.step_among(ranks, steps));
        speeds.push((count * steps) as f64 / 1e6 / seconds);
        for (&pattern, found) in PATTERNS.iter().zip(&mut bandwidths) {
            let seconds = timed(&mut || array.modify(pattern, passes));
            found.push((2 * array_bytes * passes * ranks.count()) as f64 / 1e9 / seconds);
        }
    }
    let best =
        bandwidths.into_iter().max_by(|a, b| median(a).total_cmp(&median(b))).unwrap_or_default();
    Ok(Measurement {
        lattice: lattice.name.clone(),
        precision,
        cells,
        ranks: ranks.count(),
        setup: stepper.setup(),
        bytes_per_cell,
        steps_per_sample: steps,
        mlups: median(&speeds),
        bandwidth_gbs: median(&best),
        roofline_fraction: median(&speeds) * bytes_per_cell as f64 / 1e3 / median(&best),
        mlups_samples: speeds,
        bandwidth_samples: best,
        peak_memory_bytes,
    })
}

fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    (sorted[sorted.len() / 2] + sorted[(sorted.len() - 1) / 2]) / 2.0
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use stablb_runtime::Request;
    use stablb_runtime::tools::{Finished, Inbox, Meanwhile, Message};

    use super::*;

    /// Rank 0 of two. The other says that everything timed took it 1000 seconds, and counts the steps.
    #[derive(Default)]
    struct WithSlowPeer {
        steps: Cell<usize>,
    }

    impl Ranks for WithSlowPeer {
        fn rank(&self) -> usize {
            0
        }
        fn count(&self) -> usize {
            2
        }
        fn machine(&self) -> usize {
            0
        }
        fn gather(&self, bytes: Vec<u8>, _: bool) -> Vec<Vec<u8>> {
            let is_time =
                serde_json::from_slice::<serde_json::Number>(&bytes).is_ok_and(|n| n.is_f64());
            vec![if is_time { b"1000.0".into() } else { bytes.clone() }, bytes]
        }
        fn exchange<'w>(
            &self,
            _: &[Message],
            _: Vec<Inbox>,
            meanwhile: Meanwhile<'w>,
        ) -> Finished<'w> {
            self.steps.set(self.steps.get() + 1);
            meanwhile.run(&mut || true)
        }
    }

    #[test]
    fn the_figures_follow_from_the_work_done_and_the_slowest_clock() {
        let scheme = Request::from_u0(&[0.0; 3]).derive().unwrap();
        let [(once, _), (thrice, found)] = [1, 3].map(|samples| {
            let ranks = WithSlowPeer::default();
            let found = measure(&scheme, Precision::F32, 64, Some(1), samples, &ranks).unwrap();
            (ranks.steps.get() - samples * found.steps_per_sample, found)
        });
        assert_eq!(once, thrice, "besides the samples, only the warm-up takes steps");
        let updates = 262_144.0 * found.steps_per_sample as f64;
        assert!(
            (found.mlups * 1e9 / updates - 1.0).abs() < 1e-12 && found.mlups_samples.len() == 3
        );
        // Each rank reads and writes its half of 64³ × 19 × 4 bytes 26 times.
        let bytes = 2.0 * 26.0 * 19_922_944.0;
        assert!((found.bandwidth_gbs * 1e12 / bytes - 1.0).abs() < 1e-12);
        assert!(
            (found.roofline_fraction * 26.0 / found.steps_per_sample as f64 - 1.0).abs() < 1e-12
        );
    }
}
