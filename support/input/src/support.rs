//! Where an expression is largest, and where it is not negligible, by branch and bound. Sampling
//! would miss a narrow pulse on a large grid or in a long run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::formula::Formula;
use crate::interval::Interval;

/// The boxes that one search may look at. If they do not suffice, a support comes out too large.
const BOXES: usize = 1500;

/// An interval for each variable.
pub type Region = Vec<Interval>;

/// The largest size of a finite value that was found, and where.
#[derive(Clone, Debug)]
pub struct Peak {
    /// The size. The true one is at least this.
    pub size: f64,
    /// The values of the variables.
    pub place: Vec<f64>,
}

/// Boxes that wait to be looked at: the most promising first, and of equals the oldest.
struct Search {
    boxes: Vec<Region>,
    queue: BinaryHeap<(u64, Reverse<usize>)>,
}

impl Search {
    fn of(region: &[Interval]) -> Self {
        Self { boxes: vec![region.into()], queue: [(f64::INFINITY.to_bits(), Reverse(0))].into() }
    }

    /// A `promise` is not negative, so its bits are in the order of its values.
    fn push(&mut self, region: Region, promise: f64) {
        self.queue.push((promise.abs().to_bits(), Reverse(self.boxes.len())));
        self.boxes.push(region);
    }

    fn pop(&mut self) -> Option<(Region, f64)> {
        let (promise, Reverse(index)) = self.queue.pop()?;
        Some((std::mem::take(&mut self.boxes[index]), f64::from_bits(promise)))
    }

    fn is_spent(&self) -> bool {
        self.boxes.len() > BOXES
    }
}

/// `region`, cut across its longest side.
fn halves(region: &[Interval]) -> [Region; 2] {
    let axis = (0..region.len())
        .max_by(|&a, &b| region[a].width().total_cmp(&region[b].width()))
        .unwrap_or(0);
    [region[axis].low, region[axis].high].map(|end| {
        let mut half = region.to_vec();
        half[axis] = Interval::around([end, region[axis].middle()]);
        half
    })
}

fn middle(region: &[Interval]) -> Vec<f64> {
    region.iter().map(|range| range.middle()).collect()
}

/// The peak of `formula` in `region`, usually to within a tenth.
pub fn peak(formula: &Formula, region: &[Interval]) -> Peak {
    let mut best = Peak { size: 0.0, place: middle(region) };
    let mut search = Search::of(region);
    while let Some((part, _)) =
        search.pop().filter(|(_, bound)| *bound > 1.1 * best.size && !search.is_spent())
    {
        for half in halves(&part) {
            let place = middle(&half);
            let size = formula.at(&place).abs();
            if size.is_finite() && size > best.size {
                best = Peak { size, place };
            }
            let bound = formula.bounds(&half).magnitude();
            search.push(half, bound);
        }
    }
    best
}

/// A part of `region` outside which `formula` is no larger than `share` of its `peak`, unless it is
/// zero everywhere.
pub fn support(formula: &Formula, region: &[Interval], peak: &Peak, share: f64) -> Option<Region> {
    let mut found = region.to_vec();
    for (axis, sign) in (0..region.len()).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let end = peak.place[axis] + sign * reach(formula, &found, peak, share, (axis, sign))?;
        // Rounding must not move an end that is the region's own.
        let range = &mut found[axis];
        let slack = 1e-12 * range.magnitude();
        if sign < 0.0 && end > range.low + slack {
            range.low = end;
        } else if sign > 0.0 && end < range.high - slack {
            range.high = end;
        }
    }
    Some(found)
}

/// How far the support reaches from the peak in one direction.
fn reach(
    formula: &Formula,
    region: &[Interval],
    peak: &Peak,
    share: f64,
    (axis, sign): (usize, f64),
) -> Option<f64> {
    let distance = |coordinate: f64| (sign * (coordinate - peak.place[axis])).max(0.0);
    let farthest = |part: &Region| distance(part[axis].low).max(distance(part[axis].high));
    let cut = share * peak.size;
    // The support reaches at least this far.
    let mut certain = 0.0;
    let mut search = Search::of(region);
    loop {
        let (part, _) = search.pop()?;
        if farthest(&part) <= 1.05 * certain || search.is_spent() {
            return Some(farthest(&part));
        }
        for half in halves(&part).into_iter().filter(|half| formula.bounds(half).magnitude() > cut)
        {
            let place = middle(&half);
            if formula.at(&place).abs() > cut {
                certain = distance(place[axis]).max(certain);
            }
            let promise = farthest(&half);
            search.push(half, promise);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_pulse_is_found_anywhere_in_a_wide_box() {
        let mut random = fastrand::Rng::with_seed(5);
        let region = [Interval::around([0.0, 1000.0]); 3];
        for _ in 0..50 {
            let [x, y, z] = [(); 3].map(|()| 100.0 + 800.0 * random.f64());
            let width = 10f64.powf(3.0 * random.f64() - 2.0);
            let text = format!("-3*exp(-((x - {x})^2 + (y - {y})^2 + (z - {z})^2) / {width}^2)");
            let formula = Formula::parse(&text, &["x", "y", "z"]).unwrap();
            let top = peak(&formula, &region);
            assert!((2.7..=3.0).contains(&top.size), "{text}");
            // It falls to exp(-9) at three widths.
            for (found, centre) in
                support(&formula, &region, &top, (-9f64).exp()).unwrap().iter().zip([x, y, z])
            {
                assert!(
                    found.holds(centre - 2.999 * width) && found.holds(centre + 2.999 * width),
                    "{text}"
                );
                assert!(found.width() < 7.0 * width, "{text}: {found:?}");
            }
        }
        let elsewhere = Formula::parse("step(x - 1001)", &["x", "y", "z"]).unwrap();
        assert!(support(&elsewhere, &region, &peak(&elsewhere, &region), 0.1).is_none());
    }
}
