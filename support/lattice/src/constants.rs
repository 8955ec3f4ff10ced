//! The numbers that a kernel multiplies by, and how they are rounded to single precision.
//!
//! A collision conserves its moments if `(C diag(gains) Cᵀ) G = (1 − keep) I`. With each number
//! rounded to the nearest `f32`, that is off by some 1e-8, in the same direction at every step, and a
//! long run loses percents of its mass. So the numbers are moved by a few units in the last place,
//! to where their errors cancel. That costs nothing at run time.

use stablb_number::closest_vector;

/// The relative change of a number that weighs as much as each of the two errors below.
pub(crate) const CHANGE: f64 = 1.2e-7;
/// The error in the first moment, which is the mass.
const MASS_ERROR: f64 = 2e-11;
/// The error in the other moments.
pub(crate) const OTHER_ERROR: f64 = 3e-10;
/// Moving more distinct numbers would take long, and is not needed.
const MOST_MOVED: usize = 64;

/// The collision `f_i ← keep·f_i + gains_i (Cᵀ G C f)_i`.
#[derive(Clone, Debug)]
pub struct Constants<T = f64> {
    /// `1 − ω`.
    pub keep: T,
    /// `ω λ`.
    pub gains: Vec<T>,
    /// The rows of `G`, which is `(C Λ Cᵀ)⁻¹`.
    pub gram_inverse: Vec<Vec<T>>,
}

/// Equal numbers move together, so that the collision keeps its symmetries.
#[derive(Clone, Copy, PartialEq)]
enum Group {
    Gains(f64),
    /// The entries of this magnitude.
    Gram(f64),
}

impl<T> Constants<T> {
    /// The same constants, each changed by `change`.
    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> Constants<U> {
        let all = |values: &Vec<T>| values.iter().map(&change).collect();
        Constants {
            keep: change(&self.keep),
            gains: all(&self.gains),
            gram_inverse: self.gram_inverse.iter().map(all).collect(),
        }
    }
}

impl Constants {
    /// Values of `f32` near these constants that conserve the `moments`, which are the rows of `C`
    /// as the kernel has them.
    pub fn in_single_precision(&self, moments: &[Vec<f64>]) -> Self {
        let single = |value: &f64| f64::from(*value as f32);
        let mut nearest = self.map(single);
        let mut fixed = Vec::new();
        if let Some(short) = short(nearest.gram_inverse[0][0]) {
            nearest.gram_inverse[0][0] = short;
            fixed.push(Group::Gram(short));
        }
        fixed.extend(
            nearest
                .gains
                .iter()
                .filter(|&&gain| short(gain) == Some(gain))
                .copied()
                .map(Group::Gains),
        );
        let gram = nearest.gram_inverse.iter().flatten().map(|entry| Group::Gram(entry.abs()));
        let mut groups = Vec::new();
        for group in
            gram.take(MOST_MOVED / 2).chain(nearest.gains.iter().copied().map(Group::Gains))
        {
            let can_move = (group.size() as f32).is_normal() && !fixed.contains(&group);
            if can_move && !groups.contains(&group) && groups.len() < MOST_MOVED {
                groups.push(group);
            }
        }
        let moved = |units: &dyn Fn(usize) -> f64| {
            let change = |group: Group| {
                groups
                    .iter()
                    .position(|&other| other == group)
                    .map_or(0.0, |k| units(k) * group.unit())
            };
            let entry = |&value: &f64| value + value.signum() * change(Group::Gram(value.abs()));
            Self {
                keep: nearest.keep,
                gains: nearest
                    .gains
                    .iter()
                    .map(|&gain| gain + change(Group::Gains(gain)))
                    .collect(),
                gram_inverse: nearest
                    .gram_inverse
                    .iter()
                    .map(|row| row.iter().map(entry).collect())
                    .collect(),
            }
        };
        // A vector of the basis says what one unit costs in its group, and what it does to the errors.
        let errors = nearest.errors(moments);
        let cost = |k: usize| groups[k].unit() / groups[k].size() / CHANGE;
        let vector = |k: usize| {
            let effect = moved(&|j| f64::from(j == k))
                .errors(moments)
                .into_iter()
                .zip(&errors)
                .map(|(new, old)| new - old);
            (0..groups.len()).map(|j| if j == k { cost(k) } else { 0.0 }).chain(effect).collect()
        };
        let target: Vec<f64> =
            groups.iter().map(|_| 0.0).chain(errors.iter().map(|error| -error)).collect();
        let found = closest_vector((0..groups.len()).map(vector).collect(), &target);
        let best = moved(&|k| (found[k] / cost(k)).round()).map(single);
        let size = |errors: &[f64]| errors.iter().map(|error| error * error).sum::<f64>();
        // Near the edge of the flows with weights, a number can be too large for any of this.
        if size(&best.errors(moments)) < size(&errors) { best } else { nearest }
    }

    /// What a collision adds to each moment for a unit of each, over the error that is aimed for.
    fn errors(&self, moments: &[Vec<f64>]) -> Vec<f64> {
        let count = moments.len();
        let weighted = |a: usize, b: usize| -> f64 {
            self.gains
                .iter()
                .zip(&moments[a])
                .zip(&moments[b])
                .map(|((gain, a), b)| gain * a * b)
                .sum()
        };
        let gram: Vec<Vec<f64>> =
            (0..count).map(|a| (0..count).map(|b| weighted(a, b)).collect()).collect();
        let error = |a: usize, c: usize| {
            let product: f64 = (0..count).map(|b| gram[a][b] * self.gram_inverse[b][c]).sum();
            let excess = product - if a == c { 1.0 - self.keep } else { 0.0 };
            // The root makes it independent of the units of the moments.
            excess * (gram[c][c] / gram[a][a]).sqrt()
                / if a == 0 { MASS_ERROR } else { OTHER_ERROR }
        };
        (0..count * count).map(|index| error(index / count, index % count)).collect()
    }
}

/// A number of few bits, such as 1 or 3, within rounding of `value`. Factors of the mass keep such
/// a value, since a product with one that is a few units off is rounded the same way for most operands.
fn short(value: f64) -> Option<f64> {
    let bits = (value as f32).to_bits();
    let short = bits.wrapping_add(1 << 15) & !0xffff;
    (bits.abs_diff(short) <= 4).then(|| f32::from_bits(short).into())
}

impl Group {
    fn size(self) -> f64 {
        let (Self::Gains(size) | Self::Gram(size)) = self;
        size
    }

    fn unit(self) -> f64 {
        unit(self.size())
    }
}

/// A unit in the last place of an `f32` of this `size`.
pub(crate) fn unit(size: f64) -> f64 {
    f64::from((size as f32).next_up()) - size
}
