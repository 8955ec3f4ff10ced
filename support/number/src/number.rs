//! The trait that lets one piece of code round in `f64` and decide in exact arithmetic.

use std::fmt::{Debug, Display};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// An ordered field: `f64`, or exact numbers.
pub trait Number:
    Clone
    + Debug
    + Display
    + PartialOrd
    + 'static
    + Neg<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
{
    /// Whether arithmetic is free of rounding.
    const EXACT: bool;
    /// Why a result may not be valid.
    const INVALID: &'static str;

    /// The value of an integer.
    fn integer(value: i64) -> Self;
    /// The value of a literal like `12.5e-3`, which the parser has already checked.
    fn decimal(text: &str) -> Self;
    /// The value of a float.
    fn from_f64(value: f64) -> Self;
    /// The square root, or an invalid number.
    fn root(&self) -> Self;
    /// The nearest `f64`.
    fn to_f64(&self) -> f64;
    /// The nearest `f32`.
    fn to_f32(&self) -> f32;
    /// False once an operation has left the field: the analogue of NaN.
    fn is_valid(&self) -> bool;
    /// The storage it takes, so that input cannot make it grow without bound.
    fn bits(&self) -> u64;
    /// What to compare with a tolerance: the magnitude of a float, but infinity for any exact
    /// number other than zero. The same code then rounds in one field and decides in the other.
    fn significance(&self) -> f64;

    /// Whether it has an irrational part, or is invalid in a field that has such parts.
    fn has_root(&self) -> bool {
        false
    }
    /// Zero.
    fn zero() -> Self {
        Self::integer(0)
    }
    /// One.
    fn one() -> Self {
        Self::integer(1)
    }
    /// Whether it is exactly zero.
    fn is_zero(&self) -> bool {
        self.significance() == 0.0
    }
    /// Whether it is below zero by more than `tolerance`, which exact numbers ignore.
    fn is_below(&self, tolerance: f64) -> bool {
        self.significance() > tolerance && *self < Self::zero()
    }
    /// Whether it is above zero by more than `tolerance`, which exact numbers ignore.
    fn is_above(&self, tolerance: f64) -> bool {
        self.significance() > tolerance && *self > Self::zero()
    }
    /// The absolute value.
    fn magnitude(&self) -> Self {
        if self.is_below(0.0) { -self.clone() } else { self.clone() }
    }
}

impl Number for f64 {
    const EXACT: bool = false;
    const INVALID: &'static str = "the value is not a finite number";

    fn integer(value: i64) -> Self {
        value as f64
    }
    fn decimal(text: &str) -> Self {
        text.parse().unwrap_or(f64::NAN)
    }
    fn from_f64(value: f64) -> Self {
        value
    }
    fn root(&self) -> Self {
        self.sqrt()
    }
    fn to_f64(&self) -> f64 {
        *self
    }
    fn to_f32(&self) -> f32 {
        *self as f32
    }
    fn is_valid(&self) -> bool {
        self.is_finite()
    }
    fn bits(&self) -> u64 {
        64
    }
    fn significance(&self) -> f64 {
        if self.is_nan() { f64::INFINITY } else { self.abs() }
    }
}

/// The sum of `values`, in order.
pub fn sum<'a, T: Number>(values: impl IntoIterator<Item = &'a T>) -> T {
    values.into_iter().fold(T::zero(), |total, value| total + value)
}

/// The scalar product of two sequences.
pub fn dot<'a, T: Number>(
    left: impl IntoIterator<Item = &'a T>,
    right: impl IntoIterator<Item = &'a T>,
) -> T {
    let pairs = left.into_iter().zip(right).filter(|(a, b)| !a.is_zero() && !b.is_zero());
    pairs.fold(T::zero(), |total, (a, b)| total + &(a.clone() * b))
}

/// The least of `values`, or zero if there are none.
pub fn least<T: Number>(values: &[T]) -> T {
    values.iter().reduce(|a, b| if b < a { b } else { a }).cloned().unwrap_or_else(T::zero)
}

/// The largest significance among `values`.
pub fn largest<'a, T: Number>(values: impl IntoIterator<Item = &'a T>) -> f64 {
    values.into_iter().map(T::significance).fold(0.0, f64::max)
}

/// Each value rounded to `f64`.
pub fn rounded<T: Number>(values: &[T]) -> Vec<f64> {
    values.iter().map(T::to_f64).collect()
}

/// `(a, b, c)`.
pub fn tuple<T: Display>(values: &[T]) -> String {
    format!("({})", values.iter().map(T::to_string).collect::<Vec<_>>().join(", "))
}

/// A computed number without the last digits, which are rounding, for a message or a label.
pub fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value) + 0.0
}

/// `value` to this many significant digits, for people.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The shortest text for people that is within `tolerance` of `value`.
pub fn shortest_within(value: f64, tolerance: f64) -> String {
    let is_near =
        |text: &String| text.parse().is_ok_and(|read: f64| (read - value).abs() <= tolerance);
    let texts = (1..=17).map(|digits| significant(value, digits));
    std::iter::once("0".into()).chain(texts).find(is_near).unwrap_or_else(|| value.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_gets_no_more_digits_than_tell_it_from_its_neighbours() {
        for (value, tolerance, text) in [
            (20.004, 0.07, "20"),
            (20.14, 0.07, "20.1"),
            (0.0010014, 4e-6, "0.001"),
            (-3.02e-7, 5e-9, "-3e-7"),
            (1e-17, 0.1, "0"),
        ] {
            assert_eq!(shortest_within(value, tolerance), text);
        }
    }
}
