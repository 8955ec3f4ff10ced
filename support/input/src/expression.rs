//! Expressions as numbers or polynomials, in floating-point or exact arithmetic.

use std::cell::Cell;

use stablb_number::{Number, Polynomial};

use crate::error::{Locate, Result};
use crate::limits::{DEGREE, EXPANSION_WORK, EXPONENT, NUMBER_BITS};
use crate::parser::{Syntax, parse};
use crate::text::{excerpt, suggestion};
use crate::{formula, reject};

/// The value of an expression without names.
pub fn constant<T: Number>(text: &str) -> Result<T> {
    Ok(polynomial(text, &[], &[])?.coefficient(&[]))
}

/// An expression as a polynomial in `variables`, with `parameters` put in.
pub fn polynomial<T: Number>(
    text: &str,
    variables: &[&str],
    parameters: &[(String, T)],
) -> Result<Polynomial<T>> {
    let scope = Scope { variables, parameters, work: Cell::new(0) };
    parse(text)
        .and_then(|syntax| scope.expand(&syntax))
        .map_err(|error| error.at(format!("in {}", excerpt(text))))
}

/// Refuses `text` unless it is one whole expression.
pub fn check_syntax(text: &str) -> Result<()> {
    parse(text).map(drop).map_err(|error| error.at(format!("in {}", excerpt(text))))
}

/// The parts of a list like `0.1, max(1, 2)/4`, split at commas outside brackets.
pub fn split_list(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let separates = |character| {
        depth += i64::from(character == '(') - i64::from(character == ')');
        character == ',' && depth == 0
    };
    text.split(separates).map(str::trim).collect()
}

struct Scope<'a, T> {
    variables: &'a [&'a str],
    parameters: &'a [(String, T)],
    work: Cell<u64>,
}

impl<T: Number> Scope<'_, T> {
    fn expand(&self, syntax: &Syntax) -> Result<Polynomial<T>> {
        self.checked(match syntax {
            Syntax::Literal(text) => Polynomial::constant(T::decimal(text)),
            Syntax::Name(name) => self.look_up(name)?,
            Syntax::Call(name, arguments) => {
                let values = arguments.iter().map(|part| self.number(part, "inside a function"));
                Polynomial::constant(match values.collect::<Result<Vec<_>>>()?.as_slice() {
                    [value] if name == "sqrt" => value.root(),
                    values => inexact(name, formula::call(name, &stablb_number::rounded(values))?)?,
                })
            }
            Syntax::Sum(terms) => {
                terms.iter().try_fold(Polynomial::constant(T::zero()), |total, (minus, term)| {
                    self.checked(
                        total.plus(&T::integer(if *minus { -1 } else { 1 }), &self.expand(term)?),
                    )
                })?
            }
            Syntax::Product(factors) => factors.iter().try_fold(
                Polynomial::constant(T::one()),
                |total, (divides, factor)| {
                    if *divides {
                        self.checked(total.over(&self.divisor(factor)?))
                    } else {
                        self.times(&total, &self.expand(factor)?)
                    }
                },
            )?,
            Syntax::Power(base, exponent) => {
                self.power(base, &self.number(exponent, "in an exponent")?)?
            }
        })
    }

    fn look_up(&self, name: &str) -> Result<Polynomial<T>> {
        if let Some(index) = self.variables.iter().position(|known| *known == name) {
            return Ok(Polynomial::variable(index));
        }
        if let Some((_, value)) = self.parameters.iter().find(|(known, _)| known == name) {
            return Ok(Polynomial::constant(value.clone()));
        }
        if name == "pi" {
            return Ok(Polynomial::constant(inexact(name, std::f64::consts::PI)?));
        }
        let known: Vec<_> = self
            .parameters
            .iter()
            .map(|(known, _)| known.as_str())
            .chain(self.variables.iter().copied())
            .collect();
        if known.is_empty() {
            reject!(
                "{} is not a finite number; write one like 0.1, -1/4 or 3/20/sqrt(3)",
                excerpt(name)
            );
        }
        reject!("unknown name {}; {}", excerpt(name), suggestion(name, &known))
    }

    fn number(&self, syntax: &Syntax, place: &str) -> Result<T> {
        let value = self.expand(syntax)?;
        if value.degree() > 0 {
            reject!(
                "this must be a polynomial, so {} may not appear {place}",
                self.variables.join(", ")
            );
        }
        Ok(value.coefficient(&[]))
    }

    fn divisor(&self, syntax: &Syntax) -> Result<T> {
        let value = self.number(syntax, "in a divisor")?;
        if value.is_zero() {
            reject!("this divides by zero, so it is not a finite number");
        }
        Ok(value)
    }

    fn power(&self, base: &Syntax, exponent: &T) -> Result<Polynomial<T>> {
        let estimate = exponent.to_f64();
        if estimate.abs() > f64::from(EXPONENT) {
            reject!("a power is larger than the limit of {EXPONENT}; rescale the number");
        }
        let whole = estimate as i64;
        if *exponent != T::integer(whole) {
            let base = self.number(base, "under a fractional power")?;
            return Ok(Polynomial::constant(if *exponent == T::decimal("0.5") {
                base.root()
            } else {
                inexact("a fractional power", libm::pow(base.to_f64(), estimate))?
            }));
        }
        let one = Polynomial::constant(T::one());
        let factor =
            if whole < 0 { Polynomial::constant(self.divisor(base)?) } else { self.expand(base)? };
        let power =
            (0..whole.abs()).try_fold(one.clone(), |total, _| self.times(&total, &factor))?;
        Ok(if whole < 0 { one.over(&power.coefficient(&[])) } else { power })
    }

    fn times(&self, left: &Polynomial<T>, right: &Polynomial<T>) -> Result<Polynomial<T>> {
        if left.degree() + right.degree() > DEGREE {
            reject!("the degree is above the limit of {DEGREE}; use lower moments");
        }
        self.spend(cost(left) * cost(right))?;
        self.checked(left.times(right))
    }

    fn spend(&self, work: u64) -> Result<()> {
        self.work.set(self.work.get() + work);
        if self.work.get() > EXPANSION_WORK {
            reject!(
                "expanding this takes more than the limit of {EXPANSION_WORK} operations; simplify it"
            );
        }
        Ok(())
    }

    fn checked(&self, value: Polynomial<T>) -> Result<Polynomial<T>> {
        if !value.coefficients().all(T::is_valid) {
            reject!("{}", T::INVALID);
        }
        if value.coefficients().any(|number| number.bits() > NUMBER_BITS) {
            reject!("a number grows past the limit of {NUMBER_BITS} bits; use fewer digits");
        }
        self.spend(cost(&value))?;
        Ok(value)
    }
}

/// A measure of the work to go through a polynomial: long numbers count as several terms.
fn cost<T: Number>(value: &Polynomial<T>) -> u64 {
    value.coefficients().map(|number| 1 + number.bits() / 1024).sum()
}

fn inexact<T: Number>(what: &str, value: f64) -> Result<T> {
    if T::EXACT {
        reject!(
            "{what} has no exact value; use decimals, + - * /, whole powers and sqrt, or drop --exact"
        );
    }
    Ok(T::from_f64(value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::Formula;

    #[test]
    fn precedence_and_spellings_are_those_of_mathematics() {
        let cases = [
            ("-2^2", -4.0),
            ("2^3^2", 512.0),
            ("2**-1", 0.5),
            ("3/20/4", 0.0375),
            ("3/10", 0.3),
            ("1 - 2 - 3", -4.0),
            ("\u{2212}1D\u{2212}3", -0.001),
            (".5E+1 × 2.", 10.0),
            ("SQRT(16) + max(1, 2)", 6.0),
            ("9^0.5", 3.0),
        ];
        for (text, value) in cases {
            assert_eq!(constant::<f64>(text).unwrap(), value, "{text}");
            assert_eq!(Formula::parse(text, &[]).unwrap().at(&[]), value, "{text}");
        }
    }

    #[test]
    fn limits_are_named() {
        let cases = [
            ("(".repeat(5000), "nests"),
            ("-".repeat(5000), "nests"),
            ("1".repeat(20_000), "digits"),
            ("1+".repeat(40_000), "characters"),
            ("1e999999999999".into(), "exponent"),
            ("9^9^9".into(), "power"),
            ("x^19".into(), "degree"),
            (["(1+x+y+z)^18"; 99].join("+"), "operations"),
        ];
        for (text, cause) in cases {
            let error = polynomial::<f64>(&text, &["x", "y", "z"], &[]).unwrap_err().to_string();
            assert!(error.contains(cause) && error.contains("limit"), "{error}");
        }
    }

    #[test]
    fn random_text_is_refused_or_means_the_same_to_both_evaluators() {
        let tokens = [
            "x", "2", "0.5", "3", "+", "-", "*", "/", "^", "(", ")", "sqrt(", "1e", ",", ".", "é",
            " ",
        ];
        let mut random = fastrand::Rng::with_seed(2);
        let mut accepted = 0;
        for _ in 0..100_000 {
            let text: String =
                (0..random.usize(..9)).map(|_| random.choice(tokens).unwrap()).collect();
            let formula = Formula::parse(&text, &["x"]);
            if let Ok(expanded) = polynomial::<f64>(&text, &["x"], &[]) {
                let a = expanded.at(&[3]);
                let b = formula.unwrap().at(&[3.0]);
                assert!(a == b || (a - b).abs() <= 1e-9 * (1.0 + a.abs()), "{text}: {a} and {b}");
                accepted += 1;
            }
        }
        assert!(accepted > 3000);
    }
}
