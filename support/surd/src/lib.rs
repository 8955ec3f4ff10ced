//! Exact numbers `a + b·√d` with rational `a` and `b`.
//!
//! This crate is internal to stablb: its items change without notice.
#![cfg(feature = "exact")]
#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use rug::{Complete, Integer, Rational};
use stablb_number::Number;

/// An element of Q(√d). Mixing unrelated roots gives an invalid value, which spreads like NaN.
#[derive(Clone, Debug)]
pub struct Surd {
    rational: Rational,
    factor: Rational,
    /// Not a square. Zero when `factor` is zero; negative marks an invalid value.
    radicand: Integer,
}

impl Surd {
    fn new(rational: Rational, factor: Rational, radicand: Integer) -> Self {
        let radicand = if factor.is_zero() { Integer::new() } else { radicand };
        Self { rational, factor, radicand }
    }

    fn invalid() -> Self {
        Self { rational: Rational::new(), factor: Rational::new(), radicand: Integer::from(-1) }
    }

    fn from_rational(rational: Rational) -> Self {
        Self::new(rational, Rational::new(), Integer::new())
    }

    /// `factor·√radicand`, with small square factors taken out so that it prints as expected.
    fn pure_root(mut factor: Rational, mut radicand: Integer) -> Self {
        for divisor in 2..1000u32 {
            while !radicand.is_zero() && radicand.is_divisible_u(divisor * divisor) {
                radicand /= divisor * divisor;
                factor *= divisor;
            }
        }
        if radicand.is_perfect_square() {
            return Self::from_rational(factor * radicand.sqrt());
        }
        Self::new(Rational::new(), factor, radicand)
    }

    /// A radicand that serves both numbers, and `other`'s factor on it.
    fn shared_root(&self, other: &Self) -> Option<(Integer, Rational)> {
        if !self.is_valid() || !other.is_valid() {
            return None;
        }
        if self.radicand.is_zero() || self.radicand == other.radicand {
            return Some((other.radicand.clone(), other.factor.clone()));
        }
        // Radicands are not factorised, so related roots are recognised by their product.
        let product = (&self.radicand * &other.radicand).complete();
        product.is_perfect_square().then(|| {
            (self.radicand.clone(), other.factor.clone() * product.sqrt() / &self.radicand)
        })
    }

    /// The product with the conjugate, `a² − b²d`.
    fn norm(&self) -> Rational {
        self.rational.clone().square() - self.factor.clone().square() * &self.radicand
    }

    fn sign(&self) -> Ordering {
        match (self.rational.cmp0(), self.factor.cmp0()) {
            (sign, Ordering::Equal) | (Ordering::Equal, sign) => sign,
            (a, b) if a == b || self.norm().is_positive() => a,
            (_, b) => b,
        }
    }

    /// The value to within one unit in the last place.
    fn estimate(&self) -> f64 {
        const BITS: u32 = 128;
        let root = Rational::from((self.radicand.clone() << (2 * BITS)).sqrt()) >> BITS;
        let term = root * &self.factor;
        if self.rational.cmp0() == term.cmp0().reverse() && !term.is_zero() {
            // The terms cancel; the conjugate's do not.
            return (self.norm() / (self.rational.clone() - term)).to_f64();
        }
        (term + &self.rational).to_f64()
    }

    /// The nearest of three neighbouring floats, by exact comparison. `even` breaks a tie.
    fn nearest(&self, candidates: [f64; 3], even: impl Fn(f64) -> bool) -> f64 {
        if candidates.iter().any(|value| !value.is_finite()) {
            return f64::INFINITY.copysign(candidates[1]);
        }
        let distance = |value: f64| (Self::from_f64(value) - self).magnitude();
        let closer = |best: f64, next: f64| match distance(next).partial_cmp(&distance(best)) {
            Some(Ordering::Less) => next,
            Some(Ordering::Equal) if even(next) => next,
            _ => best,
        };
        closer(closer(candidates[1], candidates[0]), candidates[2])
    }
}

impl Number for Surd {
    const EXACT: bool = true;
    const INVALID: &'static str = "the value is not of the form a + b*sqrt(d): exact arithmetic \
        cannot divide by zero, take a negative or nested root, or mix two unrelated roots such as \
        sqrt(2) and sqrt(3); write all but one root as a decimal, or drop --exact";

    fn integer(value: i64) -> Self {
        Self::from_rational(value.into())
    }

    fn decimal(text: &str) -> Self {
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (Ok(digits), Ok(exponent)) =
            (format!("{whole}{fraction}").parse::<Integer>(), exponent.parse::<i32>())
        else {
            return Self::invalid();
        };
        let exponent = exponent - fraction.len() as i32;
        let scale = Integer::u_pow_u(10, exponent.unsigned_abs()).complete();
        Self::from_rational(if exponent < 0 {
            (digits, scale).into()
        } else {
            (digits * scale).into()
        })
    }

    fn from_f64(value: f64) -> Self {
        Rational::from_f64(value).map_or_else(Self::invalid, Self::from_rational)
    }

    fn root(&self) -> Self {
        if !self.radicand.is_zero() || self.rational.is_negative() {
            return Self::invalid();
        }
        let (numerator, denominator) = self.rational.clone().into_numer_denom();
        Self::pure_root(Rational::from((1, &denominator)), numerator * denominator)
    }

    fn to_f64(&self) -> f64 {
        if !self.is_valid() {
            return f64::NAN;
        }
        let guess = self.estimate();
        self.nearest([guess.next_down(), guess, guess.next_up()], |x| x.to_bits() % 2 == 0)
    }

    // Not by way of `to_f64`: rounding twice can miss the nearest value.
    fn to_f32(&self) -> f32 {
        if !self.is_valid() {
            return f32::NAN;
        }
        let guess = self.estimate() as f32;
        let candidates = [guess.next_down(), guess, guess.next_up()].map(f64::from);
        self.nearest(candidates, |x| (x as f32).to_bits().is_multiple_of(2)) as f32
    }

    fn is_valid(&self) -> bool {
        !self.radicand.is_negative()
    }

    fn has_root(&self) -> bool {
        !self.radicand.is_zero()
    }

    fn bits(&self) -> u64 {
        let (a, b) = (&self.rational, &self.factor);
        let parts = [a.numer(), a.denom(), b.numer(), b.denom(), &self.radicand];
        parts.iter().map(|part| u64::from(part.significant_bits())).sum()
    }

    fn significance(&self) -> f64 {
        if self.rational.is_zero() && self.radicand.is_zero() { 0.0 } else { f64::INFINITY }
    }
}

impl Add<&Surd> for Surd {
    type Output = Self;
    fn add(self, other: &Self) -> Self {
        let Some((radicand, factor)) = self.shared_root(other) else { return Self::invalid() };
        Self::new(self.rational + &other.rational, self.factor + factor, radicand)
    }
}

impl Sub<&Surd> for Surd {
    type Output = Self;
    fn sub(self, other: &Self) -> Self {
        -(-self + other)
    }
}

impl Mul<&Surd> for Surd {
    type Output = Self;
    fn mul(self, other: &Self) -> Self {
        if let Some((radicand, factor)) = self.shared_root(other) {
            let rational = (&self.rational * &other.rational).complete()
                + (&self.factor * &factor).complete() * &radicand;
            return Self::new(
                rational,
                self.rational * factor + self.factor * &other.rational,
                radicand,
            );
        }
        // A Mach number in √2 times a sound speed in √3 is still a single root.
        if self.is_valid()
            && other.is_valid()
            && self.rational.is_zero()
            && other.rational.is_zero()
        {
            return Self::pure_root(self.factor * &other.factor, self.radicand * &other.radicand);
        }
        Self::invalid()
    }
}

impl Div<&Surd> for Surd {
    type Output = Self;
    fn div(self, other: &Self) -> Self {
        let norm = other.norm();
        if norm.is_zero() {
            return Self::invalid();
        }
        let rational = other.rational.clone() / &norm;
        let factor = -other.factor.clone() / norm;
        self.mul(&Self::new(rational, factor, other.radicand.clone()))
    }
}

impl Neg for Surd {
    type Output = Self;
    fn neg(self) -> Self {
        Self { rational: -self.rational, factor: -self.factor, radicand: self.radicand }
    }
}

impl PartialEq for Surd {
    fn eq(&self, other: &Self) -> bool {
        (self.clone() - other).is_zero()
    }
}

impl PartialOrd for Surd {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let difference = self.clone() - other;
        difference.is_valid().then(|| difference.sign())
    }
}

impl fmt::Display for Surd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rational, factor, radicand } = self;
        if !self.is_valid() {
            write!(out, "invalid")
        } else if factor.is_zero() {
            write!(out, "{rational}")
        } else if rational.is_zero() {
            write!(out, "{factor}*sqrt({radicand})")
        } else {
            let sign = if factor.is_negative() { '-' } else { '+' };
            write!(out, "{rational} {sign} {}*sqrt({radicand})", factor.clone().abs())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use stablb_input::expression::constant;

    fn exact(text: &str) -> Surd {
        constant(text).unwrap()
    }

    #[test]
    fn decimals_and_roots_are_exact() {
        assert_eq!(exact("0.1").to_string(), "1/10");
        assert_eq!(exact("3/20/sqrt(3)").to_string(), "1/20*sqrt(3)");
        assert_eq!(exact("1/4 - 2/sqrt(27)").to_string(), "1/4 - 2/9*sqrt(3)");
        assert_eq!(exact("sqrt(2)*sqrt(3)"), exact("sqrt(24)/2"));
        assert_eq!(exact("sqrt(2*1009^2) - sqrt(2)"), exact("1008*sqrt(2)"));
        assert_eq!(exact("sqrt(0) + sqrt(0.25)"), exact("1/2"));
        for bad in ["sqrt(2) + sqrt(3)", "1/0", "sqrt(-1)", "sqrt(sqrt(2))", "pi", "sin(1)"] {
            assert!(constant::<Surd>(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn signs_survive_cancellation() {
        // (√2 − 1)^81 is about 1e-31, and the difference of two numbers near 5e30.
        let tiny = exact("(sqrt(2) - 1)^81");
        assert!(tiny.is_above(0.0) && (-tiny.clone()).is_below(0.0));
        assert!((tiny.to_f64() / (2f64.sqrt() + 1.0).powi(-81) - 1.0).abs() < 1e-13);
    }

    #[test]
    fn rounding_agrees_with_the_correctly_rounded_operations_of_ieee_754() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let text = format!("{}.{}e{}", random.u32(..), random.u64(..), random.i32(-50..25));
            assert_eq!(exact(&text).to_f64(), text.parse::<f64>().unwrap());
            assert_eq!(exact(&text).to_f32(), text.parse::<f32>().unwrap());
            let whole = random.u32(..1 << 24);
            assert_eq!(Surd::integer(whole.into()).root().to_f64(), f64::from(whole).sqrt());
            assert_eq!(Surd::integer(whole.into()).root().to_f32(), (whole as f32).sqrt());
        }
        assert_eq!(exact("1 + 2^-24").to_f32(), 1.0);
        assert_eq!(exact("1 + 2^-24 + 2^-80").to_f32(), 1f32.next_up());
    }
}
