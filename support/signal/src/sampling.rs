//! Samples a function as finely as it needs, so that nothing in it aliases unseen.

use stablb_input::interval::Interval;
use stablb_number::lagrange_weight;

/// Where more would be needed, only a part of the span is sampled.
const MOST_SAMPLES: usize = 4096;
/// Samples resolve a function if they predict it between them to this share of its size.
const MISMATCH: f64 = 0.02;
/// Each refinement divides the spacing by four.
const REFINEMENTS: usize = 12;
/// Its multiples fall evenly between the samples, and follow no period.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// Values at equal distances, each in the middle of its part of `span`.
pub struct Sampled {
    pub span: Interval,
    pub values: Vec<f64>,
}

impl Sampled {
    /// `count` values of `function`.
    pub fn new(function: &dyn Fn(f64) -> f64, span: Interval, count: usize) -> Self {
        let value = |index| function(span.low + (index as f64 + 0.5) * span.width() / count as f64);
        Self { span, values: (0..count).map(value).collect() }
    }

    /// The distance between two values.
    pub fn spacing(&self) -> f64 {
        self.span.width() / self.values.len() as f64
    }

    /// These samples, or else finer ones of the part round `focus`, that resolve `function`.
    pub fn refined(mut self, function: &dyn Fn(f64) -> f64, focus: f64) -> Self {
        for _ in 0..REFINEMENTS {
            if self.resolves(function, focus) {
                break;
            }
            let count = MOST_SAMPLES.min(4 * self.values.len());
            let width = self.spacing() / 4.0 * count as f64;
            if count < 4 * self.values.len() {
                let low = (focus - width / 2.0).min(self.span.high - width).max(self.span.low);
                self.span = Interval { low, high: low + width };
            }
            self = Self::new(function, self.span, count);
        }
        self
    }

    fn resolves(&self, function: &dyn Fn(f64) -> f64, focus: f64) -> bool {
        let largest = self.values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        if function(focus).abs() > 1.5 * largest {
            return false;
        }
        // The constant part is left out of the size, since it would hide a ripple.
        let mean = self.values.iter().sum::<f64>() / self.values.len() as f64;
        let size: f64 =
            self.values.iter().map(|value| ((value - mean) / largest).powi(2) + 1e-12).sum();
        let mismatch = |(first, six): (usize, &[f64])| {
            let at = 2.0 + (first as f64 * GOLDEN_RATIO).fract();
            let found = function(self.span.low + (first as f64 + at + 0.5) * self.spacing());
            ((found - lagrange(six, at)) / largest).powi(2)
        };
        largest == 0.0
            || self.values.windows(6).enumerate().map(mismatch).sum::<f64>()
                <= MISMATCH * MISMATCH * size
    }
}

/// The polynomial through `values` at 0, 1 and so on, taken `at` a place.
fn lagrange(values: &[f64], at: f64) -> f64 {
    let nodes = || (0..values.len()).map(|node| node as f64);
    values.iter().zip(nodes()).map(|(value, node)| value * lagrange_weight(node, nodes(), at)).sum()
}
