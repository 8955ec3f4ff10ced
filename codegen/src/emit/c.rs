//! Prints a program as the body of a C, C++ or CUDA function.

use stablb_number::Number;
use stablb_program::{Binding, Program, Value};

/// The statements, with variables of type `real` and the constants spelled as `literals`.
pub fn body<T: Number>(program: &Program<T>, real: &str, literals: &[String]) -> String {
    let lines = program.bindings().map(|(statement, binding)| {
        let target = statement.target.infix(literals);
        let value = statement.value.infix(literals);
        if let Value::Memory(function, index) = statement.target {
            return statement.line(&format!("{function}({index}, {value});"));
        }
        let code = match (binding, statement.as_update()) {
            (Binding::Fixed, _) => format!("const {real} {target} = {value};"),
            (Binding::Mutable, _) => format!("{real} {target} = {value};"),
            (Binding::Assigned, Some((operation, operand))) => {
                format!("{target} {}= {};", operation.symbol(), operand.infix(literals))
            }
            (Binding::Assigned, None) => format!("{target} = {value};"),
        };
        statement.line(&code)
    });
    lines.collect::<Vec<_>>().join("\n")
}
