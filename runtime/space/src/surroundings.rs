//! A shape beyond the faces of the grid. What crosses a periodic face comes back in at the other.

use stablb_input::formula::Formula;
use stablb_input::interval::Interval;
use stablb_input::support::{Peak, Region, peak, support};

use crate::grid::Grid;

/// A shape ends where it stays below this share of its peak.
const TAIL: f64 = 1e-3;
/// A part beyond a face that is below this share of the peak is not worth wrapping.
const NEGLIGIBLE: f64 = 1e-6;

/// A shape as it is in the grid and for one grid's length beyond both faces of an axis.
pub struct Surroundings<'a> {
    formula: &'a Formula,
    axis: usize,
    /// What the grid covers along the axis.
    pub inside: Interval,
    region: Region,
    pub peak: Peak,
}

impl<'a> Surroundings<'a> {
    pub fn new(formula: &'a Formula, grid: &Grid, axis: usize) -> Self {
        let mut region = grid.region();
        let inside = region[axis];
        region[axis] =
            Interval { low: inside.low - inside.width(), high: inside.high + inside.width() };
        Self { formula, axis, inside, peak: peak(formula, &region), region }
    }

    /// Where the shape is above `share` of its peak.
    pub fn support(&self, share: f64) -> Option<Region> {
        support(self.formula, &self.region, &self.peak, share)
    }

    /// Its support, if it ends on both sides along the axis, as a plane wave or a mode does not.
    pub fn blob(&self) -> Option<Region> {
        let (found, whole) = (self.support(TAIL)?, self.region[self.axis]);
        (found[self.axis].low > whole.low && found[self.axis].high < whole.high).then_some(found)
    }

    /// Points on lines along the axis that go through `part` of space, and through the peak.
    pub fn lines(&self, part: &[Interval]) -> Vec<Vec<f64>> {
        let mut points = vec![self.peak.place.clone()];
        for axis in (0..part.len()).filter(|&axis| axis != self.axis) {
            let moved = |(index, point): (u32, &Vec<f64>)| {
                let mut point = point.clone();
                point[axis] = part[axis].low + part[axis].width() * (f64::from(index) + 0.5) / 7.0;
                point
            };
            points = (0..7)
                .flat_map(|index| points.iter().map(move |point| (index, point)))
                .map(moved)
                .collect();
        }
        points.push(self.peak.place.clone());
        points
    }

    /// The value where the line through `point` has `coordinate`, or zero if that is not finite.
    pub fn at(&self, point: &[f64], coordinate: f64) -> f64 {
        let point: [f64; 3] = std::array::from_fn(|axis| {
            if axis == self.axis { coordinate } else { point.get(axis).copied().unwrap_or(0.0) }
        });
        Some(self.formula.at(&point)).filter(|value| value.is_finite()).unwrap_or(0.0)
    }

    /// The largest difference between the values at the coordinates of a pair, and the largest
    /// size of those values, on lines through `part`.
    pub fn compare(&self, part: &[Interval], pairs: &[[f64; 2]]) -> [f64; 2] {
        let lines = self.lines(part);
        let values = lines.iter().flat_map(|point| {
            pairs.iter().map(|pair| pair.map(|coordinate| self.at(point, coordinate)))
        });
        values.fold([0.0; 2], |[difference, size], [a, b]| {
            [difference.max((a - b).abs()), size.max(a.abs()).max(b.abs())]
        })
    }
}

/// `formula` with its parts beyond the faces of `axis` brought in, unless it has none to bring.
pub fn wrapped(formula: &Formula, grid: &Grid, axis: usize) -> Option<Formula> {
    let around = Surroundings::new(formula, grid, axis);
    let (blob, inside) = (around.blob()?, around.inside);
    let tails = around.support(NEGLIGIBLE)?[axis];
    let crossings = [
        (tails.low < inside.low, -inside.width()),
        (true, 0.0),
        (tails.high > inside.high, inside.width()),
    ];
    let offsets: Vec<f64> =
        crossings.iter().filter(|(crosses, _)| *crosses).map(|(_, offset)| *offset).collect();
    // Its author may have added the images already. One that misses the grid is a mistake, and gets a warning.
    let pairs = [-3.0, -1.0, -0.3, 0.3, 1.0, 3.0]
        .map(|cells| [inside.low, inside.high].map(|face| face + cells * grid.spacing));
    let [difference, size] = around.compare(&blob, &pairs);
    let is_outside = || peak(formula, &grid.region()).size < TAIL * around.peak.size;
    (offsets.len() > 1 && difference > 0.01 * size && !is_outside())
        .then(|| formula.repeated(axis, &offsets))
}
