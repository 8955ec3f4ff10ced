//! Prints a program as the body of a Rust function.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use stablb_number::Number;
use stablb_program::{Binding, Operation, Program, Value};

use crate::error::{Error, Result};

/// The statements, with the constants spelled as `literals`.
pub fn body<T: Number>(program: &Program<T>, literals: &[String]) -> Result<String> {
    let literals = parse_literals(literals)?;
    statements(program, |value| expression(value, &literals), true)
}

pub fn parse_literals(literals: &[String]) -> Result<Vec<Literal>> {
    literals.iter().map(|text| syn::parse_str(text).map_err(fault)).collect()
}

/// The statements, with their values as `print` gives them, and with `+=` and its like if `compound`.
pub fn statements<T: Number>(
    program: &Program<T>,
    print: impl Fn(&Value) -> TokenStream,
    compound: bool,
) -> Result<String> {
    let lines = program.bindings().map(|(statement, binding)| {
        let target = expression(&statement.target, &[]);
        let value = print(&statement.value);
        let update = statement.as_update().filter(|_| compound);
        let tokens = match (&statement.target, binding, update) {
            (&Value::Memory(function, index), ..) => {
                let (function, index) =
                    (format_ident!("{function}"), Literal::usize_unsuffixed(index));
                quote!(#function(#index, #value);)
            }
            (_, Binding::Fixed, _) => quote!(let #target = #value;),
            (_, Binding::Mutable, _) => quote!(let mut #target = #value;),
            (_, Binding::Assigned, Some((operation, operand))) => {
                let symbol = symbols(operation).1;
                let operand = print(operand);
                quote!(#target #symbol #operand;)
            }
            (_, Binding::Assigned, None) => quote!(#target = #value;),
        };
        // Tokens cannot carry comments, so each statement is laid out on its own.
        let function =
            prettyplease::unparse(&syn::parse2(quote!(fn f() { #tokens })).map_err(fault)?);
        let words: Vec<&str> = function.split_whitespace().collect();
        let code = words[3..words.len() - 1].join(" ");
        // Undo what the layout did to a statement that it broke over several lines.
        let code = code.replace("( ", "(").replace(", )", ")").replace(" .", ".");
        Ok(statement.line(&code))
    });
    Ok(lines.collect::<Result<Vec<_>>>()?.join("\n"))
}

fn fault(error: syn::Error) -> Error {
    Error::Undecided(format!(
        "the generated Rust does not parse ({error}); please report this fault"
    ))
}

/// The operator, and its assigning form.
fn symbols(operation: Operation) -> (TokenStream, TokenStream) {
    match operation {
        Operation::Add => (quote!(+), quote!(+=)),
        Operation::Subtract => (quote!(-), quote!(-=)),
        Operation::Multiply => (quote!(*), quote!(*=)),
        Operation::Divide => (quote!(/), quote!(/=)),
    }
}

pub fn expression(value: &Value, literals: &[Literal]) -> TokenStream {
    let operand = |value: &Value, outer, on_the_right| {
        let tokens = expression(value, literals);
        if value.needs_brackets(outer, on_the_right) { quote!((#tokens)) } else { tokens }
    };
    match value {
        Value::Name(name) => {
            let name = format_ident!("{name}");
            quote!(#name)
        }
        Value::Element(array, index) => {
            let array = format_ident!("{array}");
            let index = Literal::usize_unsuffixed(*index);
            quote!(#array[#index])
        }
        Value::Memory(function, index) => {
            let (function, index) =
                (format_ident!("{function}"), Literal::usize_unsuffixed(*index));
            quote!(#function(#index))
        }
        Value::Constant(index) => {
            let literal = &literals[*index];
            quote!(#literal)
        }
        Value::Negated(value) => {
            let value = operand(value, Operation::Multiply, true);
            quote!(-#value)
        }
        Value::Binary(operation, left, right) => {
            let left = operand(left, *operation, false);
            let right = operand(right, *operation, true);
            let symbol = symbols(*operation).0;
            quote!(#left #symbol #right)
        }
    }
}
