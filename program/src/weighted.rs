//! The two stages of a collision whose weights differ from cell to cell. The array `f` then holds the
//! populations over the roots `a` of their weights. The stepper and the emitted kernels share these.

use stablb_number::Number;

use crate::lower::Builder;
use crate::lower::Factor::Given;
use crate::value::Operation::Multiply;
use crate::value::Value;

fn root(index: usize) -> Value {
    Value::Element("a", index)
}

/// `m = Σ a_i (1, c_i) f_i`.
pub fn take_moments<T: Number>(code: &mut Builder<T>) {
    code.take_moments_of(|index| root(index).with(Multiply, Value::Element("f", index)));
}

/// `f_i ← a_i (1, c_i)·b + keep·f_i`.
pub fn update<T: Number>(code: &mut Builder<T>, b: &[Value], keep: Value) {
    code.expand(b, |index| Given(root(index)), &Given(keep));
}
