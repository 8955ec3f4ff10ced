//! The three stages of every kernel: `m = C f`, `b = (C Λ Cᵀ)⁻¹ m`, `f_i ← keep·f_i + gain_i (Cᵀ b)_i`.
//!
//! Opposite velocities are taken in pairs: even moments need only their sum, odd ones their difference.

use stablb_lattice::Lattice;
use stablb_number::Number;

use crate::program::{Program, Statement};
use crate::value::Operation::{Add, Multiply, Subtract};
use crate::value::Value;

/// A coefficient.
#[derive(Clone)]
pub enum Factor<T> {
    /// Known now, so that zeros and ones cost nothing.
    Known(T),
    /// Known when the program runs.
    Given(Value),
}

/// A velocity with its opposite, if it has another one, and the parts of each moment on them.
struct Pair<T> {
    plus: usize,
    minus: Option<usize>,
    even: Vec<T>,
    odd: Vec<T>,
}

/// A program under construction.
pub struct Builder<'a, T> {
    /// The statements so far.
    pub program: Program<T>,
    /// The variables that hold the conserved moments.
    pub moments: Vec<Value>,
    lattice: &'a Lattice,
    names: &'a [String],
    matrix: Vec<Vec<T>>,
    /// Whether opposite velocities are paired only where each moment is even or odd on them.
    is_dense: bool,
}

fn population(index: usize) -> Value {
    Value::Element("f", index)
}

impl<'a, T: Number> Builder<'a, T> {
    /// An empty program for the conserved moments with the rows `matrix`. Their variables are called
    /// `names` with `prefix` before them, which keeps a user's names apart from keywords and ours.
    pub fn new(
        lattice: &'a Lattice,
        matrix: Vec<Vec<T>>,
        names: &'a [String],
        prefix: &str,
    ) -> Self {
        let moments = names.iter().map(|name| Value::name(format!("{prefix}{name}"))).collect();
        Self {
            program: Program { constants: vec![], statements: vec![] },
            moments,
            lattice,
            names,
            matrix,
            is_dense: false,
        }
    }

    /// The same for a dense `matrix`, on which most pairs would save nothing.
    pub fn dense(lattice: &'a Lattice, matrix: Vec<Vec<T>>, names: &'a [String]) -> Self {
        Self { is_dense: true, ..Self::new(lattice, matrix, names, "") }
    }

    /// From now on works with the rows `matrix`.
    pub fn replace_matrix(&mut self, matrix: Vec<Vec<T>>) {
        self.matrix = matrix;
    }

    /// Adds the statement `target = value`, and returns the target.
    pub fn assign(&mut self, target: Value, value: Value) -> Value {
        self.program.statements.push(Statement { target: target.clone(), value, comment: None });
        target
    }

    /// Names `value` unless it is as short as a name already.
    fn shorten(&mut self, name: String, value: Value) -> Value {
        if matches!(value, Value::Binary(..)) {
            self.assign(Value::Name(name), value)
        } else {
            value
        }
    }

    /// Adds `value` to the constants, and returns a reference to it.
    pub fn constant(&mut self, value: T) -> Value {
        self.program.constants.push(value);
        Value::Constant(self.program.constants.len() - 1)
    }

    /// `Σ factor·value`, or nothing if every factor is zero.
    fn combine(&mut self, terms: impl IntoIterator<Item = (Factor<T>, Value)>) -> Option<Value> {
        let mut signed = Vec::new();
        for (factor, value) in terms {
            match factor {
                Factor::Known(number) if number.is_zero() => {}
                Factor::Known(number) if number.magnitude() == T::one() => {
                    signed.push((number.is_below(0.0), value))
                }
                Factor::Known(number) => {
                    signed.push((
                        number.is_below(0.0),
                        self.constant(number.magnitude()).with(Multiply, value),
                    ));
                }
                Factor::Given(factor) => signed.push((false, factor.with(Multiply, value))),
            }
        }
        // `-a + b` is written `b - a`, which saves a negation. Moving later terms would change the rounding.
        if matches!(signed.as_slice(), [(true, _), (false, _), ..]) {
            signed.swap(0, 1);
        }
        signed.into_iter().fold(None, |total: Option<Value>, (negative, term)| {
            Some(match (total, negative) {
                (None, false) => term,
                (None, true) => Value::Negated(term.into()),
                (Some(total), _) => total.with(if negative { Subtract } else { Add }, term),
            })
        })
    }

    /// `Σ factor·value`.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Factor<T>, Value)>) -> Value {
        self.combine(terms).unwrap_or_else(|| self.constant(T::zero()))
    }

    fn pairs(&self) -> Vec<Pair<T>> {
        let two = T::integer(2);
        let mut pairs = Vec::new();
        for index in 0..self.lattice.q() {
            let other = self.lattice.opposite(index).unwrap_or(index);
            if other < index {
                continue;
            }
            let ahead = self.lattice.velocities[index] > self.lattice.velocities[other];
            let (plus, minus) = if ahead { (index, other) } else { (other, index) };
            let rows = || self.matrix.iter();
            let pair = Pair {
                plus,
                minus: (minus != plus).then_some(minus),
                even: rows().map(|row| (row[plus].clone() + &row[minus]) / &two).collect(),
                odd: rows().map(|row| (row[plus].clone() - &row[minus]) / &two).collect(),
            };
            let alone = |plus: usize| Pair {
                plus,
                minus: None,
                even: rows().map(|row| row[plus].clone()).collect(),
                odd: vec![T::zero(); self.matrix.len()],
            };
            let has_parity =
                pair.even.iter().zip(&pair.odd).all(|(even, odd)| even.is_zero() || odd.is_zero());
            if self.is_dense && !has_parity {
                pairs.extend([alone(index), alone(other)]);
            } else {
                pairs.push(pair);
            }
        }
        pairs
    }

    /// `m = C f`. Each pair is used up at once, so few values are alive at a time.
    pub fn take_moments(&mut self) {
        self.take_moments_of(population);
    }

    /// The same for populations that are given as values.
    pub(crate) fn take_moments_of(&mut self, population: impl Fn(usize) -> Value) {
        let mut started = vec![false; self.moments.len()];
        for Pair { plus, minus, even, odd } in self.pairs() {
            let mut part = |letter: char, operation, factors: &[T]| {
                let Some(minus) = minus else { return population(plus) };
                let value = population(plus).with(operation, population(minus));
                let uses = factors.iter().filter(|factor| !factor.is_zero()).count();
                if uses > 1 { self.shorten(format!("{letter}{plus}"), value) } else { value }
            };
            let sum = part('s', Add, &even);
            let difference = part('d', Subtract, &odd);
            for (row, (even, odd)) in even.into_iter().zip(odd).enumerate() {
                if even.is_zero() && odd.is_zero() {
                    continue;
                }
                let moment = self.moments[row].clone();
                let so_far = (Factor::Known(T::integer(started[row].into())), moment.clone());
                let value = self.sum([
                    so_far,
                    (Factor::Known(even), sum.clone()),
                    (Factor::Known(odd), difference.clone()),
                ]);
                self.assign(moment, value);
                started[row] = true;
            }
        }
    }

    /// `b = scale · (C Λ Cᵀ)⁻¹ m`.
    pub fn solve(
        &mut self,
        inverse: impl Fn(usize, usize) -> Factor<T>,
        scale: Option<Value>,
    ) -> Vec<Value> {
        let moments = self.moments.clone();
        let row = |row: usize| {
            let mut value = self.sum(
                moments.iter().enumerate().map(|(column, m)| (inverse(row, column), m.clone())),
            );
            if let Some(scale) = &scale {
                value = scale.clone().with(Multiply, value);
            }
            self.assign(Value::name(format!("b_{}", self.names[row])), value)
        };
        (0..moments.len()).map(row).collect()
    }

    /// `f_i ← keep·f_i + (Cᵀ b)_i`. A population without a partner is one chain of fused products.
    pub fn expand_dense(&mut self, b: &[Value], keep: &Factor<T>) {
        for Pair { plus, minus, even, odd } in self.pairs() {
            let terms =
                |factors: Vec<T>| factors.into_iter().map(Factor::Known).zip(b.iter().cloned());
            let Some(minus) = minus else {
                self.update(plus, keep, terms(even).collect());
                continue;
            };
            let [even, odd] = [('e', even), ('o', odd)].map(|(letter, factors)| {
                self.combine(terms(factors))
                    .map(|value| self.shorten(format!("{letter}{plus}"), value))
            });
            for (index, sign) in [(plus, 1), (minus, -1)] {
                let parts = [(1, even.clone()), (sign, odd.clone())].into_iter();
                self.update(
                    index,
                    keep,
                    parts
                        .filter_map(|(sign, part)| Some((Factor::Known(T::integer(sign)), part?)))
                        .collect(),
                );
            }
        }
    }

    /// `f_i ← keep·f_i + Σ factor·value`. The kept part comes second, so that a `keep` of −1 costs nothing.
    pub(crate) fn update(
        &mut self,
        index: usize,
        keep: &Factor<T>,
        mut terms: Vec<(Factor<T>, Value)>,
    ) {
        terms.retain(|(factor, _)| !matches!(factor, Factor::Known(number) if number.is_zero()));
        terms.insert(terms.len().min(1), (keep.clone(), population(index)));
        let (value, comment) = (self.sum(terms), Some(self.lattice.label(index)));
        self.program.statements.push(Statement { target: population(index), value, comment });
    }

    /// `f_i ← gain_i (Cᵀ b)_i + keep·f_i`, one line a population.
    pub fn expand(&mut self, b: &[Value], gain: impl Fn(usize) -> Factor<T>, keep: &Factor<T>) {
        let mut known: Vec<(Vec<T>, Option<Value>)> = Vec::new();
        for Pair { plus, minus, even, odd } in self.pairs() {
            let mut part = |letter: char, factors: Vec<T>| {
                if let Some((_, value)) = known.iter().find(|(earlier, _)| *earlier == factors) {
                    return value.clone();
                }
                let value =
                    self.combine(factors.iter().cloned().map(Factor::Known).zip(b.iter().cloned()));
                let value = value.map(|value| self.shorten(format!("{letter}{plus}"), value));
                known.push((factors, value.clone()));
                value
            };
            let even = part('e', even);
            let odd = part('o', odd);
            let mut members: Vec<_> =
                [(plus, 1)].into_iter().chain(minus.map(|minus| (minus, -1))).collect();
            members.sort_unstable();
            for (index, sign) in members {
                let parts = [(1, &even), (sign, &odd)].into_iter();
                let shape = self.sum(parts.filter_map(|(sign, part)| {
                    Some((Factor::Known(T::integer(sign)), part.clone()?))
                }));
                let value = self.sum([(gain(index), shape), (keep.clone(), population(index))]);
                let comment = Some(self.lattice.label(index));
                self.program.statements.push(Statement {
                    target: population(index),
                    value,
                    comment,
                });
            }
        }
    }
}
