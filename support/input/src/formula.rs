//! Expressions as floating-point functions of a few variables: fields and signals.

use std::f64::consts::PI;

use crate::error::{Locate, Result};
use crate::interval::Course::{self, Monotone, Tangent, TurnsAtZero, Wave};
use crate::interval::Interval;
use crate::parser::{Syntax, parse, parse_spelled};
use crate::reject;
use crate::text::{excerpt, suggestion};

type Unary = (fn(f64) -> f64, Course);
type Binary = (fn(f64, f64) -> f64, fn(Interval, Interval) -> Interval);

// libm gives the same bits on every machine; the system's library does not.
const UNARY: [(&str, Unary); 17] = [
    ("sqrt", (f64::sqrt, Monotone)),
    ("exp", (libm::exp, Monotone)),
    ("ln", (libm::log, Monotone)),
    ("log10", (libm::log10, Monotone)),
    ("sin", (libm::sin, Wave)),
    ("cos", (libm::cos, Wave)),
    ("tan", (libm::tan, Tangent)),
    ("asin", (libm::asin, Monotone)),
    ("acos", (libm::acos, Monotone)),
    ("atan", (libm::atan, Monotone)),
    ("sinh", (libm::sinh, Monotone)),
    ("cosh", (libm::cosh, TurnsAtZero)),
    ("tanh", (libm::tanh, Monotone)),
    ("erf", (libm::erf, Monotone)),
    ("abs", (f64::abs, TurnsAtZero)),
    ("floor", (f64::floor, Monotone)),
    ("step", (|x| if x.is_nan() { x } else { f64::from(u8::from(x >= 0.0)) }, Monotone)),
];
// `f64::min` and `max` would hide a NaN.
const BINARY: [(&str, Binary); 3] = [
    ("atan2", (libm::atan2, |_, _| Interval::around([-PI, PI]))),
    ("min", (|a, b| if a < b || a.is_nan() { a } else { b }, |a, b| a.at_corners(b, f64::min))),
    ("max", (|a, b| if a > b || a.is_nan() { a } else { b }, |a, b| a.at_corners(b, f64::max))),
];

/// A real function, ready to be evaluated many times.
#[derive(Clone, Debug)]
pub struct Formula(Node);

#[derive(Clone, Debug)]
enum Node {
    Constant(f64),
    Variable(usize),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
    Sum(Vec<(bool, Node)>),
    Product(Vec<(bool, Node)>),
}

impl Formula {
    /// Parses a function of `variables`.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self> {
        let node = parse(text).and_then(|syntax| Node::new(&syntax, variables));
        node.map(Self).map_err(|error| error.at(format!("in {}", excerpt(text))))
    }

    /// The same for `variables` that may differ only in their letter case.
    pub fn parse_spelled(text: &str, variables: &[&str]) -> Result<Self> {
        parse_spelled(text)
            .and_then(|syntax| Self::of(&syntax, variables))
            .map_err(|error| error.at(format!("in {}", excerpt(text))))
    }

    pub(crate) fn of(syntax: &Syntax, variables: &[&str]) -> Result<Self> {
        Node::new(syntax, variables).map(Self)
    }

    /// The value for these values of the variables.
    pub fn at(&self, values: &[f64]) -> f64 {
        self.0.at(values)
    }

    /// What `at` gives if the first variable is each of `firsts`, and the others are as in `values`. The
    /// parts without that variable are worked out once. If that is all of it, there is one value.
    pub fn along(&self, firsts: &[f64], values: &[f64]) -> Vec<f64> {
        self.0.along(firsts, values)
    }

    /// Bounds on the values, while each variable is in its interval.
    pub fn bounds(&self, region: &[Interval]) -> Interval {
        self.0.bounds(region)
    }

    /// Whether it has no variable.
    pub fn is_constant(&self) -> bool {
        matches!(self.0, Node::Constant(_))
    }

    /// Whether it has `variable`.
    pub fn has(&self, variable: usize) -> bool {
        self.0.has(variable)
    }

    /// The sum of its copies, in each of which `variable` is greater by one of `offsets`.
    pub fn repeated(&self, variable: usize, offsets: &[f64]) -> Self {
        let copy = |&offset: &f64| {
            let mut node = self.0.clone();
            node.shift(variable, offset);
            (false, node)
        };
        Self(Node::Sum(offsets.iter().map(copy).collect()))
    }
}

/// The value of a named function at constant arguments.
pub(super) fn call(name: &str, arguments: &[f64]) -> Result<f64> {
    Ok(Node::call(name, arguments.iter().map(|&value| Node::Constant(value)).collect())?.at(&[]))
}

/// `function` of each value on the left and its partner on the right. A single value stands for all.
fn paired(left: Vec<f64>, right: Vec<f64>, function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    match (&left[..], &right[..]) {
        (_, &[b]) => left.into_iter().map(|a| function(a, b)).collect(),
        (&[a], _) => right.into_iter().map(|b| function(a, b)).collect(),
        _ => left.into_iter().zip(right).map(|(a, b)| function(a, b)).collect(),
    }
}

impl Node {
    fn new(syntax: &Syntax, variables: &[&str]) -> Result<Self> {
        let convert = |syntax| Self::new(syntax, variables);
        let convert_all = |parts: &[(bool, Syntax)]| -> Result<Vec<_>> {
            parts
                .iter()
                .map(|(inverted, part)| Ok((*inverted, Self::new(part, variables)?)))
                .collect()
        };
        let node = match syntax {
            Syntax::Literal(text) => Self::Constant(text.parse().unwrap_or(f64::NAN)),
            Syntax::Name(name) => match variables.iter().position(|known| known == name) {
                Some(index) => Self::Variable(index),
                None if name == "pi" => Self::Constant(PI),
                None => reject!(
                    "unknown name {}; {}",
                    excerpt(name),
                    suggestion(name, &[variables, &["pi"]].concat())
                ),
            },
            Syntax::Call(name, arguments) => {
                Self::call(name, arguments.iter().map(convert).collect::<Result<_>>()?)?
            }
            Syntax::Sum(terms) => Self::Sum(convert_all(terms)?),
            Syntax::Product(factors) => Self::Product(convert_all(factors)?),
            Syntax::Power(base, exponent) => match (convert(base)?, convert(exponent)?) {
                (base, Self::Constant(2.0)) => Self::Unary((|x| x * x, TurnsAtZero), base.into()),
                (base, exponent) => {
                    Self::Binary((libm::pow, Interval::power), [base, exponent].into())
                }
            },
        };
        Ok(if node.has_constant_operands() { Self::Constant(node.at(&[])) } else { node })
    }

    fn call(name: &str, mut arguments: Vec<Self>) -> Result<Self> {
        if let Some((_, function)) = UNARY.iter().find(|(known, _)| *known == name) {
            if arguments.len() != 1 {
                reject!("`{name}` takes one argument (decimals take a point, as in 0.5)");
            }
            return Ok(Self::Unary(*function, arguments.remove(0).into()));
        }
        if let Some((_, function)) = BINARY.iter().find(|(known, _)| *known == name) {
            let Ok(pair) = arguments.try_into() else { reject!("`{name}` takes two arguments") };
            return Ok(Self::Binary(*function, pair));
        }
        let known: Vec<_> =
            UNARY.map(|entry| entry.0).into_iter().chain(BINARY.map(|entry| entry.0)).collect();
        reject!("unknown function {}; {}", excerpt(name), suggestion(name, &known))
    }

    fn has_constant_operands(&self) -> bool {
        let constant = |node: &Self| matches!(node, Self::Constant(_));
        match self {
            Self::Constant(_) | Self::Variable(_) => false,
            Self::Unary(_, operand) => constant(operand),
            Self::Binary(_, pair) => pair.iter().all(constant),
            Self::Sum(parts) | Self::Product(parts) => parts.iter().all(|(_, part)| constant(part)),
        }
    }

    fn has(&self, variable: usize) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Variable(index) => *index == variable,
            Self::Unary(_, operand) => operand.has(variable),
            Self::Binary(_, pair) => pair.iter().any(|part| part.has(variable)),
            Self::Sum(parts) | Self::Product(parts) => {
                parts.iter().any(|(_, part)| part.has(variable))
            }
        }
    }

    fn at(&self, values: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => values[*index],
            Self::Unary((function, _), operand) => function(operand.at(values)),
            Self::Binary((function, _), pair) => function(pair[0].at(values), pair[1].at(values)),
            Self::Sum(terms) => terms.iter().fold(0.0, |total, (subtracted, term)| {
                if *subtracted { total - term.at(values) } else { total + term.at(values) }
            }),
            Self::Product(factors) => factors.iter().fold(1.0, |total, (divides, factor)| {
                if *divides { total / factor.at(values) } else { total * factor.at(values) }
            }),
        }
    }

    fn along(&self, firsts: &[f64], values: &[f64]) -> Vec<f64> {
        let of = |node: &Self| node.along(firsts, values);
        match self {
            Self::Variable(0) => firsts.to_vec(),
            Self::Constant(_) | Self::Variable(_) => vec![self.at(values)],
            Self::Unary((function, _), operand) => of(operand).into_iter().map(function).collect(),
            Self::Binary((function, _), pair) => paired(of(&pair[0]), of(&pair[1]), function),
            Self::Sum(terms) => terms.iter().fold(vec![0.0], |total, (subtracted, term)| {
                paired(total, of(term), |a, b| if *subtracted { a - b } else { a + b })
            }),
            Self::Product(factors) => factors.iter().fold(vec![1.0], |total, (divides, factor)| {
                paired(total, of(factor), |a, b| if *divides { a / b } else { a * b })
            }),
        }
    }

    fn bounds(&self, region: &[Interval]) -> Interval {
        match self {
            Self::Constant(value) => Interval::around([*value]),
            Self::Variable(index) => region[*index],
            Self::Unary((function, course), operand) => {
                operand.bounds(region).through(function, *course)
            }
            Self::Binary((_, rule), pair) => rule(pair[0].bounds(region), pair[1].bounds(region)),
            Self::Sum(terms) => {
                terms.iter().fold(Interval::around([0.0]), |total, (subtracted, term)| {
                    total.at_corners(
                        term.bounds(region),
                        |a, b| if *subtracted { a - b } else { a + b },
                    )
                })
            }
            Self::Product(factors) => {
                factors.iter().fold(Interval::around([1.0]), |total, (divides, factor)| {
                    let factor = factor.bounds(region);
                    if *divides {
                        total.over(factor)
                    } else {
                        total.at_corners(factor, |a, b| a * b)
                    }
                })
            }
        }
    }

    fn shift(&mut self, variable: usize, offset: f64) {
        match self {
            Self::Variable(index) if *index == variable => {
                *self = Self::Sum(vec![(false, self.clone()), (false, Self::Constant(offset))]);
            }
            Self::Constant(_) | Self::Variable(_) => {}
            Self::Unary(_, operand) => operand.shift(variable, offset),
            Self::Binary(_, pair) => pair.iter_mut().for_each(|part| part.shift(variable, offset)),
            Self::Sum(parts) | Self::Product(parts) => {
                parts.iter_mut().for_each(|(_, part)| part.shift(variable, offset))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_text(random: &mut fastrand::Rng, depth: usize) -> String {
        if depth == 0 {
            return random.choice(["x", "y", "x", "2", "3", "0.5", "(-2)"]).unwrap().into();
        }
        let [a, b] = [(); 2].map(|()| {
            let depth = random.usize(..depth);
            random_text(random, depth)
        });
        match random.u8(..4) {
            0 => format!("{}({a})", random.choice(UNARY).unwrap().0),
            1 => format!("{}({a}, {b})", random.choice(BINARY).unwrap().0),
            _ => format!("({a} {} {b})", random.choice(["+", "-", "*", "/", "^"]).unwrap()),
        }
    }

    #[test]
    fn a_row_has_the_bits_of_its_points() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..5_000 {
            let text = random_text(&mut random, 4);
            let formula = Formula::parse(&text, &["x", "y"]).unwrap();
            let [y, xs @ ..] = [(); 4].map(|()| 8.0 * random.f64() - 4.0);
            let row = formula.along(&xs, &[0.0, y]);
            assert_eq!(row.len(), if formula.has(0) { 3 } else { 1 }, "{text}");
            for (x, found) in xs.into_iter().zip(row.into_iter().cycle()) {
                let value = formula.at(&[x, y]);
                assert!(found == value || (found.is_nan() && value.is_nan()), "{text}");
            }
        }
    }

    #[test]
    fn bounds_hold_every_value_in_their_box() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut bounded = 0;
        for _ in 0..20_000 {
            let text = random_text(&mut random, 4);
            let formula = Formula::parse(&text, &["x", "y"]).unwrap();
            let region =
                [(); 2].map(|()| Interval::around([(); 2].map(|()| 8.0 * random.f64() - 4.0)));
            let Interval { low, high } = formula.bounds(&region);
            let value = formula.at(&region.map(|range| range.low + random.f64() * range.width()));
            let slack = 1e-9 * (1.0 + value.abs());
            assert!(
                !value.is_finite() || (low - slack..=high + slack).contains(&value),
                "{text} {region:?}"
            );
            bounded += usize::from((high - low).is_finite());
        }
        assert!(bounded > 14_000, "{bounded}");
    }
}
