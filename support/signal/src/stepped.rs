//! A signal's values at the time steps, with nothing aliased.

use std::f64::consts::PI;
use std::ops::Range;

use stablb_input::interval::Interval;

use crate::low_pass::{BINS, LowPass, windowed_sinc};
use crate::sampling::Sampled;
use crate::waveform::{Signal, Waveform};

/// Steps are worked out in blocks that do not depend on who asks, so neither do their bits.
pub const BLOCK: i64 = 256;
/// If any three points span this many steps, their corners are too few to alias.
const SPARSE: f64 = 16.0;
/// An expression is not sampled more often in a step than this.
const FINEST: f64 = 4096.0;
/// Audio whose samples are more steps apart than this has nothing that the filter would remove.
const SLOW_AUDIO: f64 = 2.2;

/// A signal and a time step.
pub struct Stepped {
    signal: Signal,
    dt: f64,
    /// Whether it consists of a few long straight lines.
    is_outline: bool,
}

impl Stepped {
    pub fn new(signal: Signal, dt: f64) -> Self {
        let is_outline = matches!(&*signal.waveform, Waveform::Points(points)
            if points.windows(points.len().min(3)).all(|near| near[near.len() - 1][0] - near[0][0] >= SPARSE * dt));
        Self { signal, dt, is_outline }
    }

    /// The values in block `number`. Those of an expression may not be finite.
    pub fn block(&self, number: i64) -> Vec<f64> {
        let steps = number * BLOCK..(number + 1) * BLOCK;
        let plain =
            || steps.clone().map(|step| self.signal.at(step as f64 * self.dt)).collect::<Vec<_>>();
        let mut filter = LowPass::new(steps.clone());
        let reach = filter.reach();
        let times = Interval::around([reach.start, reach.end].map(|step| step as f64 * self.dt));
        match *self.signal.waveform {
            Waveform::Points(_) if self.is_outline => return plain(),
            Waveform::Points(_) => self.add_lines(&mut filter, times),
            Waveform::Audio { rate, .. } if rate * self.dt * SLOW_AUDIO < 1.0 => {
                return steps
                    .map(|step| self.between_samples(step as f64 * self.dt, rate))
                    .collect();
            }
            Waveform::Audio { rate, .. } => {
                self.signal
                    .samples(times)
                    .for_each(|[time, value]| filter.add(time / self.dt, value / (rate * self.dt)));
            }
            Waveform::Formula(_) => {
                let values = plain();
                let Some(count) = self.samples_a_step(reach.clone(), times) else { return values };
                for node in reach.start * count..reach.end * count {
                    let time = (node as f64 + 0.5) / count as f64;
                    filter.add(time, self.signal.finite_at(time * self.dt) / count as f64);
                }
                let keeping_faults = |(plain, filtered): (f64, f64)| {
                    if plain.is_finite() { filtered } else { plain }
                };
                return values.into_iter().zip(filter.values()).map(keeping_faults).collect();
            }
        }
        filter.values()
    }

    /// How often an expression must be sampled in each of `steps`, unless once is enough.
    fn samples_a_step(&self, steps: Range<i64>, times: Interval) -> Option<i64> {
        let function = |step: f64| self.signal.finite_at(step * self.dt);
        let loudest = self.signal.loudest(times)?[0] / self.dt;
        let span = Interval::around([steps.start, steps.end].map(|step| step as f64 - 0.5));
        let spacing =
            Sampled::new(&function, span, steps.count()).refined(&function, loudest).spacing();
        (spacing < 0.5).then(|| (1.0 / spacing).clamp(BINS as f64, FINEST) as i64)
    }

    /// Adds the straight lines between the points, in pieces that lie within one bin each.
    fn add_lines(&self, filter: &mut LowPass, times: Interval) {
        let bins = filter.reach().start * BINS..=filter.reach().end * BINS;
        let mut cuts: Vec<f64> = bins.map(|bin| bin as f64 / BINS as f64).collect();
        cuts.extend(self.signal.samples(times).map(|[time, _]| time / self.dt));
        cuts.sort_by(f64::total_cmp);
        for piece in cuts.windows(2) {
            let middle = 0.5 * (piece[0] + piece[1]);
            filter.add(middle, (piece[1] - piece[0]) * self.signal.at(middle * self.dt));
        }
    }

    /// The band-limited value of audio at `time`, mirrored at zero as `LowPass` does.
    fn between_samples(&self, time: f64, rate: f64) -> f64 {
        const REACH: f64 = 32.0;
        let near = Interval::around([(time - REACH / rate).max(0.0), time + REACH / rate]);
        let kernel = |distance: f64| windowed_sinc(distance * rate, 0.95 * PI, REACH, 8.5);
        self.signal
            .samples(near)
            .map(|[at, value]| value * (kernel(time - at) + kernel(time + at)))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use stablb_input::formula::Formula;

    use super::*;

    fn values(waveform: Waveform, delay: f64) -> Vec<f64> {
        let stepped = Stepped::new(
            Signal { waveform: Arc::new(waveform), delay, origin: None, is_meant_linear: false },
            1.0,
        );
        (0..4).flat_map(|block| stepped.block(block)).collect()
    }

    fn expression(text: &str) -> Waveform {
        Waveform::Formula(Formula::parse(text, &["t"]).unwrap())
    }

    /// The same function as an expression, as points and as audio.
    fn each_kind(text: &str, rate: f64) -> [Waveform; 3] {
        let formula = Formula::parse(text, &["t"]).unwrap();
        let points: Vec<_> = (0..(1200.0 * rate) as u32)
            .map(|k| f64::from(k) / rate)
            .map(|t| [t, formula.at(&[t])])
            .collect();
        let values = points.iter().map(|point| point[1] as f32).collect();
        [expression(text), Waveform::Points(points), Waveform::Audio { rate, values }]
    }

    #[test]
    fn a_click_keeps_its_integral_wherever_it_falls() {
        let mut random = fastrand::Rng::with_seed(7);
        for trial in 0..40 {
            let width = 10f64.powf(2.7 * random.f64() - 2.0);
            let delay = [0.0, 250.0, 500.0, 3.0][trial % 4]
                + if trial > 3 { 9.0 * random.f64() } else { 0.0 };
            let narrow = width.min(0.3);
            for (waveform, integral) in [
                (
                    Waveform::Points(vec![
                        [0.0, 0.0],
                        [width, 1.0],
                        [2.0 * width, 0.0],
                        [900.0, 0.0],
                    ]),
                    width,
                ),
                (Waveform::Audio { rate: 1.0 / width, values: vec![1.0, 0.0] }, width),
                (expression(&format!("exp(-(t / {narrow} - 5)^2)")), narrow * PI.sqrt()),
            ] {
                let found = values(waveform, delay);
                let sum = found.iter().sum::<f64>() - found[0] / 2.0;
                assert!(
                    (sum / integral - 1.0).abs() < 5e-4,
                    "{width} {delay}: {sum} for {integral}"
                );
            }
        }
    }

    #[test]
    fn what_the_steps_can_carry_is_kept_and_the_rest_is_removed() {
        for (kind, waveform) in
            each_kind("cos(0.7*t) + cos(6.1*t) + cos(2.5*t)", 40.0).into_iter().enumerate()
        {
            let found = values(waveform, 0.0);
            assert!(
                (40..1024).all(|step| (found[step] - (0.7 * step as f64).cos()).abs() < 1e-3),
                "{kind}"
            );
        }
        let [plain, _, slow] = each_kind("sin(0.4*t)", 0.2).map(|waveform| values(waveform, 0.0));
        assert!((0..1024).all(|step| plain[step] == libm::sin(0.4 * step as f64)));
        assert!((200..1024).all(|step| (slow[step] - plain[step]).abs() < 1e-3));
    }
}
