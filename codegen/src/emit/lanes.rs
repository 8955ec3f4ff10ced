//! Prints the stepper's collision over SIMD lanes, for the build script of the `kernels` crate.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use crate::error::Result;
use crate::operator::Operator;
use crate::program::routines::{Coefficients, stepper};
use crate::program::{Operation, Program, Value};

/// One entry of the kernel table.
pub struct Entry {
    /// What runs report it as.
    pub name: String,
    /// The operator; if not `baked`, only its lattice and conserved moments matter.
    pub operator: Operator<f64>,
    /// Whether the coefficients are compiled in.
    pub baked: bool,
}

/// The source of the table `COMPILED` and of the collisions it points to.
pub fn table(entries: &[Entry]) -> Result<String> {
    let types: Vec<_> = (0..entries.len()).map(|index| format_ident!("Collision{index}")).collect();
    let bodies = entries.iter().map(|Entry { operator, baked, .. }| {
        let plain = body(&stepper(operator, *baked, false), operator);
        if !operator.model.is_euler() {
            return plain;
        }
        let damped = body(&stepper(operator, *baked, true), operator);
        quote!(if DAMPED { #damped } else { #plain })
    });
    let rows = entries.iter().zip(&types).map(|(Entry { name, operator, baked }, collision)| {
        let velocities = operator.lattice.velocities.iter().map(|[x, y, z]| quote!([#x, #y, #z]));
        let moments = operator.moments.iter();
        let coefficients = Coefficients::of(operator);
        let baked = if *baked { quote!(Some(&[#(#coefficients),*])) } else { quote!(None) };
        let euler = operator.model.is_euler();
        quote!(Compiled {
            name: #name,
            velocities: &[#(#velocities),*],
            moments: &[#(#moments),*],
            euler: #euler,
            baked: #baked,
            loops: Loops::of::<#collision>(),
        })
    });
    let file = quote! {
        #(
            struct #types;
            impl Collision for #types {
                #[inline(always)]
                fn collide<V: Lanes, const DAMPED: bool>(cells: &Cells<V>) { #bodies }
            }
        )*
        pub(crate) static COMPILED: &[Compiled] = &[#(#rows),*];
    };
    Ok(prettyplease::unparse(&syn::parse2(file).map_err(super::rust::fault)?))
}

fn body(program: &Program<f64>, operator: &Operator<f64>) -> TokenStream {
    let printer = Printer { program, operator };
    let statements = program.statements.iter().map(|statement| {
        let value = printer.expression(&statement.value);
        if let Value::Element(_, index) = statement.target {
            let place = printer.place(index);
            return quote!(cells.store(#place, #value););
        }
        let name = printer.expression(&statement.target);
        quote!(let #name = #value;)
    });
    quote!(#(#statements)*)
}

struct Printer<'a> {
    program: &'a Program<f64>,
    operator: &'a Operator<f64>,
}

impl Printer<'_> {
    /// A population's index and x velocity, which together give its address.
    fn place(&self, index: usize) -> TokenStream {
        let speed = self.operator.lattice.velocities[index][0];
        quote!(#index, #speed)
    }

    fn expression(&self, value: &Value) -> TokenStream {
        let call = |method: &str, operands: &[&Value]| {
            let (method, operands) =
                (format_ident!("{method}"), operands.iter().map(|value| self.expression(value)));
            quote!(V::#method(#(#operands),*))
        };
        match value {
            Value::Name(name) => {
                let name = format_ident!("{name}");
                quote!(#name)
            }
            Value::Element("k", index) => quote!(cells.coefficient(#index)),
            Value::Element("damping", index) => quote!(cells.damping(#index)),
            // Loading again at each use is cheaper than spilling the populations to the stack.
            Value::Element(_, index) => {
                let place = self.place(*index);
                quote!(cells.load(#place))
            }
            Value::Constant(index) => {
                let literal = Literal::f64_unsuffixed(self.program.constants[*index]);
                quote!(cells.constant(#literal))
            }
            Value::Negated(value) => {
                let value = self.expression(value);
                quote!(V::mul(cells.constant(-1.0), #value))
            }
            Value::Binary(operation, left, right) => {
                match (operation, left.factors(), right.factors()) {
                    (Operation::Add, Some((a, b)), _) => call("mul_add", &[a, b, right]),
                    (Operation::Add, _, Some((a, b))) => call("mul_add", &[a, b, left]),
                    (Operation::Add, ..) => call("add", &[left, right]),
                    (Operation::Subtract, Some((a, b)), _) => call("mul_sub", &[a, b, right]),
                    (Operation::Subtract, _, Some((a, b))) => call("neg_mul_add", &[a, b, left]),
                    (Operation::Subtract, ..) => call("sub", &[left, right]),
                    (Operation::Multiply, ..) => call("mul", &[left, right]),
                    (Operation::Divide, ..) => {
                        quote!(compile_error!("a collision does not divide"))
                    }
                }
            }
        }
    }
}
