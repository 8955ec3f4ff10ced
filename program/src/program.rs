//! A list of assignments, and how to run it.

use std::collections::HashMap;
use std::fmt;

use stablb_lattice::Lattice;
use stablb_number::Number;

use crate::value::{Operation, Value};

/// `target = value`.
#[derive(Clone, Debug)]
pub struct Statement {
    /// A name or an element.
    pub target: Value,
    /// What it becomes.
    pub value: Value,
    /// A remark for the reader: the velocity of a population.
    pub comment: Option<String>,
}

impl Statement {
    /// `code`, which is this statement in some language, as an indented line with the comment.
    pub fn line(&self, code: &str) -> String {
        match &self.comment {
            Some(comment) => format!("    {code} // {comment}"),
            None => format!("    {code}"),
        }
    }

    /// The operation and operand, if this has the form `x = x ∘ operand`.
    pub fn as_update(&self) -> Option<(Operation, &Value)> {
        match &self.value {
            Value::Binary(operation, left, right) if **left == self.target => {
                Some((*operation, right))
            }
            _ => None,
        }
    }
}

/// How a statement binds its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binding {
    /// It declares a name that never changes.
    Fixed,
    /// It declares a name that changes later.
    Mutable,
    /// The target exists.
    Assigned,
}

/// Statements without branches or loops. Constants stay in `T` until they are printed.
#[derive(Clone, Debug)]
pub struct Program<T> {
    /// The constants, all positive.
    pub constants: Vec<T>,
    /// The statements, in order.
    pub statements: Vec<Statement>,
}

impl<T: Number> Program<T> {
    /// Floating-point operations, counting a fused multiply-add as one.
    pub fn operations(&self) -> usize {
        self.statements.iter().map(|statement| statement.value.operations()).sum()
    }

    /// Each statement with the way it binds its target.
    pub fn bindings(&self) -> impl Iterator<Item = (&Statement, Binding)> {
        self.statements.iter().enumerate().map(|(index, statement)| {
            let assigned_in =
                |others: &[Statement]| others.iter().any(|other| other.target == statement.target);
            let binding = if !matches!(statement.target, Value::Name(_))
                || assigned_in(&self.statements[..index])
            {
                Binding::Assigned
            } else if assigned_in(&self.statements[index + 1..]) {
                Binding::Mutable
            } else {
                Binding::Fixed
            };
            (statement, binding)
        })
    }

    /// This collision on populations in memory. It calls `load` for the moments and `reload` for each result, which
    /// is cheaper than spilling registers. It calls `store` only after it has reloaded the opposite
    /// population too, so the two may swap places.
    pub fn in_memory(&self, lattice: &Lattice) -> Self {
        let mut statements = Vec::new();
        let mut is_computed = vec![false; lattice.q()];
        for Statement { target, value, comment } in &self.statements {
            let result = |index: usize| Value::name(format!("f{index}"));
            let Value::Element("f", index) = *target else {
                statements.push(Statement {
                    target: target.clone(),
                    value: value.loading("load"),
                    comment: None,
                });
                continue;
            };
            statements.push(Statement {
                target: result(index),
                value: value.loading("reload"),
                comment: comment.clone(),
            });
            is_computed[index] = true;
            let opposite = lattice.opposite(index).unwrap_or(index);
            if is_computed[opposite] {
                let pair = if opposite == index { &[index][..] } else { &[opposite, index] };
                statements.extend(pair.iter().map(|&member| Statement {
                    target: Value::Memory("store", member),
                    value: result(member),
                    comment: None,
                }));
            }
        }
        Self { constants: self.constants.clone(), statements }
    }

    /// Runs a collision on the populations of one cell.
    pub fn collide(&self, populations: &mut [T], omega: &T) {
        self.run(&mut [("f", populations)], &[("omega", omega.clone())]);
    }

    /// Runs it on these arguments. The populations in memory are the first array.
    pub fn run(&self, arrays: &mut [(&str, &mut [T])], scalars: &[(&str, T)]) {
        let mut names: HashMap<&str, T> = scalars.iter().cloned().collect();
        for statement in &self.statements {
            let result = self.evaluate(&statement.value, &names, arrays);
            match &statement.target {
                Value::Name(name) => drop(names.insert(name, result)),
                Value::Element(name, index) | Value::Memory(name, index) => {
                    arrays[number_of(name, arrays)].1[*index] = result
                }
                _ => {}
            }
        }
    }

    fn evaluate(&self, value: &Value, names: &HashMap<&str, T>, arrays: &[(&str, &mut [T])]) -> T {
        let inner = |value| self.evaluate(value, names, arrays);
        match value {
            Value::Name(name) => names[name.as_str()].clone(),
            Value::Element(name, index) | Value::Memory(name, index) => {
                arrays[number_of(name, arrays)].1[*index].clone()
            }
            Value::Constant(index) => self.constants[*index].clone(),
            Value::Negated(value) => -inner(value),
            Value::Binary(Operation::Add, left, right) => inner(left) + &inner(right),
            Value::Binary(Operation::Subtract, left, right) => inner(left) - &inner(right),
            Value::Binary(Operation::Multiply, left, right) => inner(left) * &inner(right),
            Value::Binary(Operation::Divide, left, right) => inner(left) / &inner(right),
        }
    }
}

fn number_of<T>(name: &str, arrays: &[(&str, &mut [T])]) -> usize {
    arrays.iter().position(|(array, _)| *array == name).unwrap_or(0)
}

impl<T: Number> fmt::Display for Program<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let literals: Vec<_> =
            self.constants.iter().map(|constant| format!("({constant})")).collect();
        self.statements.iter().try_for_each(|Statement { target, value, .. }| {
            writeln!(out, "{} = {}", target.infix(&literals), value.infix(&literals))
        })
    }
}
