//! The time signal of a source: an expression, or samples.

use std::sync::Arc;

use stablb_input::formula::Formula;
use stablb_input::interval::Interval;
use stablb_input::support::{Peak, peak, support};

/// A signal is taken to begin and end where it passes this share of its peak.
const FAINT: f64 = 1e-4;

#[derive(Debug)]
pub enum Waveform {
    Formula(Formula),
    /// Times, rising, each with its value. Straight lines join them.
    Points(Vec<[f64; 2]>),
    /// A recording that starts at time zero, and has nothing above half its `rate`.
    Audio {
        rate: f64,
        values: Vec<f32>,
    },
}

impl Waveform {
    /// The number of samples. An expression has none.
    pub fn count(&self) -> usize {
        match self {
            Self::Formula(_) => 0,
            Self::Points(points) => points.len(),
            Self::Audio { values, .. } => values.len(),
        }
    }

    /// The time and the value of a sample.
    pub fn sample(&self, index: usize) -> [f64; 2] {
        match self {
            Self::Formula(_) => [0.0; 2],
            Self::Points(points) => points[index],
            Self::Audio { rate, values } => [index as f64 / rate, values[index].into()],
        }
    }

    /// The number of samples before `time`.
    pub fn before(&self, time: f64) -> usize {
        match self {
            Self::Formula(_) => 0,
            Self::Points(points) => points.partition_point(|point| point[0] < time),
            Self::Audio { rate, values } => ((time * rate).ceil() as usize).min(values.len()),
        }
    }

    /// The bytes that its samples take.
    pub fn bytes(&self) -> usize {
        self.count() * if matches!(self, Self::Audio { .. }) { 4 } else { 16 }
    }

    /// The time between the rows of a table, if that is the same throughout.
    pub fn even_spacing(&self) -> Option<f64> {
        let Self::Points(points) = self else { return None };
        let first = points[0][0];
        let spacing = (points[points.len() - 1][0] - first) / (points.len() - 1) as f64;
        // Printed times are rounded.
        let is_in_step = |(index, point): (usize, &[f64; 2])| {
            (point[0] - first - index as f64 * spacing).abs() < 0.1 * spacing
        };
        points.iter().enumerate().all(is_in_step).then_some(spacing)
    }

    /// The value at `time`. It is zero before the first sample and after the last.
    fn at(&self, time: f64) -> f64 {
        if let Self::Formula(formula) = self {
            return formula.at(&[time]);
        }
        let next = self.before(time).clamp(1, self.count() - 1);
        let ([start, first], [end, second]) = (self.sample(next - 1), self.sample(next));
        let share = (time - start) / (end - start);
        if (0.0..=1.0).contains(&share) { first + share * (second - first) } else { 0.0 }
    }
}

/// A waveform, which sources may share, at a time of its own.
#[derive(Clone, Debug)]
pub struct Signal {
    pub waveform: Arc<Waveform>,
    /// How much later it comes. An expression is zero until then.
    pub delay: f64,
    /// The file that it came from, and how that was understood.
    pub origin: Option<String>,
    /// Whether the case asks for straight lines between its samples.
    pub is_meant_linear: bool,
}

/// When a signal sounds.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The largest size of its value.
    pub peak: f64,
    /// The time of that.
    pub loudest: f64,
    /// The times outside which it is faint.
    pub span: Interval,
}

impl Signal {
    /// Whether both have the same values, as far as is known without looking at them.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.waveform, &other.waveform) && self.delay == other.delay
    }

    /// The value at `time`.
    pub fn at(&self, time: f64) -> f64 {
        let waits = time < self.delay && matches!(*self.waveform, Waveform::Formula(_));
        if waits { 0.0 } else { self.waveform.at(time - self.delay) }
    }

    /// The same, or zero if that is not finite.
    pub fn finite_at(&self, time: f64) -> f64 {
        Some(self.at(time)).filter(|value| value.is_finite()).unwrap_or(0.0)
    }

    /// The time and the value of each sample in `times`.
    pub fn samples(&self, times: Interval) -> impl Iterator<Item = [f64; 2]> + Clone {
        let [first, end] =
            [times.low, times.high].map(|time| self.waveform.before(time - self.delay));
        (first..end)
            .map(|index| self.waveform.sample(index))
            .map(|[time, value]| [time + self.delay, value])
    }

    /// The times of the first and the last sample, if it has samples.
    pub fn recorded(&self) -> Option<Interval> {
        let last = self.waveform.count().checked_sub(1)?;
        Some(Interval::around([0, last].map(|index| self.waveform.sample(index)[0] + self.delay)))
    }

    /// The part of `times` in which an expression has started, in its own time.
    fn started(&self, times: Interval) -> [Interval; 1] {
        [Interval { low: (times.low - self.delay).max(0.0), high: times.high - self.delay }]
    }

    /// The ends of `times` and the samples between them.
    fn corners(&self, times: Interval) -> impl Iterator<Item = [f64; 2]> + Clone {
        let end = |time: f64| [time, self.at(time)];
        [end(times.low)].into_iter().chain(self.samples(times)).chain([end(times.high)])
    }

    /// The time and the size of its peak within `times`, unless it is silent there.
    pub fn loudest(&self, times: Interval) -> Option<[f64; 2]> {
        let found = match &*self.waveform {
            Waveform::Formula(_) if self.started(times)[0].width() <= 0.0 => return None,
            Waveform::Formula(formula) => {
                let top = peak(formula, &self.started(times));
                [top.place[0] + self.delay, top.size]
            }
            _ => self
                .corners(times)
                .map(|[time, value]| [time, value.abs()])
                .max_by(|a, b| a[1].total_cmp(&b[1]))?,
        };
        (found[1] > 0.0).then_some(found)
    }

    /// When it sounds within `times`, unless it is silent there.
    pub fn extent(&self, times: Interval) -> Option<Extent> {
        let [loudest, size] = self.loudest(times)?;
        let span = if let Waveform::Formula(formula) = &*self.waveform {
            let top = Peak { size, place: vec![loudest - self.delay] };
            let Interval { low, high } = support(formula, &self.started(times), &top, FAINT)?[0];
            Interval::around([low + self.delay, high + self.delay])
        } else {
            let pairs = self.corners(times).zip(self.corners(times).skip(1));
            let sounding = pairs.filter(|(a, b)| a[1].abs().max(b[1].abs()) > FAINT * size);
            let Interval { low, high } =
                sounding.map(|(a, b)| Interval::around([a[0], b[0]])).reduce(Interval::hull)?;
            let recorded = self.recorded()?;
            Interval { low: low.max(recorded.low), high: high.min(recorded.high) }
        };
        (span.width() > 0.0).then_some(Extent { peak: size, loudest, span })
    }
}
