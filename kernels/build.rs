//! Prints an unrolled collision for each lattice in the list below.

use std::path::PathBuf;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use stablb_lattice::{Form, Lattice};
use stablb_program::{Operation, Program, Value, dense, stepper};

/// The lattices with an unrolled kernel. The others have weights only at rest, where D3Q19 does
/// better, and run on the general loop.
const UNROLLED: [&str; 10] =
    ["D1Q3", "D1Q5", "D2Q9", "D2Q13", "D2Q25", "D3Q15", "D3Q19", "D3Q27", "D3Q33", "D3Q45"];

/// Those that a non-uniform medium usually takes. Each more would slow the build.
const WEIGHTED: [&str; 6] = ["D2Q9", "D2Q13", "D2Q25", "D3Q19", "D3Q33", "D3Q45"];

/// The rarely used ones. They do without `Reflection`, which gains a few percent at most.
const RARE: [&str; 4] = ["D2Q25", "D3Q15", "D3Q27", "D3Q45"];

/// Those on which a dense basis fits in registers.
const DENSE: [&str; 1] = ["D2Q9"];

/// A store may alias anything, so the loads after it cannot be moved up. Storing a few results
/// together leaves the processor work to overlap, without running out of registers.
const STORES_AT_ONCE: usize = 5;
/// The same where there are few registers.
const PAIRS_AT_ONCE: usize = 2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let mut collisions = Vec::new();
    let mut entries = Vec::new();
    let mut most = 0;
    let (sparse, dense) = (UNROLLED.map(|name| (name, false)), DENSE.map(|name| (name, true)));
    for (name, is_dense) in sparse.into_iter().chain(dense) {
        let lattice = Lattice::builtin(name).ok_or(name)?;
        let module =
            format_ident!("{}{}", name.to_lowercase(), if is_dense { "_dense" } else { "" });
        let (speeds, fields) = (lattice.speeds(), lattice.dimension + 1);
        let takes_pairs = lattice.dimension == 3;
        most = lattice.q().max(most);
        collisions.push(quote!(mod #module { pub struct Collision; }));
        let mut loops = TokenStream::new();
        for form in Form::ALL {
            let program = match is_dense {
                _ if form == Form::Reflection && RARE.contains(&name) => None,
                true => dense::collide(&lattice, fields, form),
                false if form.is_weighted() && !WEIGHTED.contains(&name) => None,
                false => stepper::collide(&lattice, form),
            };
            let Some(body) = program.map(|program| body(&program, &speeds)) else { continue };
            let form = format_ident!("{}", format!("{form:?}"));
            // The program uses just these populations and fields, and unless it is dense, the coefficients before `C`.
            collisions.push(quote! {
                #[allow(clippy::undocumented_unsafe_blocks)]
                unsafe impl<T: Real> Collide<T, forms::#form> for #module::Collision {
                    const SHAPE: Option<Shape<'static>> =
                        Some(Shape { speeds: &[#(#speeds),*], fields: #fields });
                    const TAKES_PAIRS: bool = #takes_pairs;
                    const IS_DENSE: bool = #is_dense;
                    // Few processors lack both AVX2 and NEON, and those have the general loop. This saves a third
                    // of the crate's build. The tests still build what other processors get.
                    const IS_PORTABLE: bool =
                        cfg!(any(debug_assertions, not(any(target_arch = "x86_64", target_arch = "aarch64"))));
                    #[inline(always)]
                    unsafe fn collide<S: Simd<T>>(cells: &Cells<T, S>) {
                        #[allow(dead_code)]
                        type F = forms::#form;
                        let simd = cells.simd;
                        unsafe { #body }
                    }
                }
            });
            loops.extend(quote!(.with::<#module::Collision, forms::#form>()));
        }
        let velocities = lattice.velocities.iter().map(|[x, y, z]| quote!([#x, #y, #z]));
        let scope = if is_dense { quote!(Dense) } else { quote!(Lattice) };
        entries.push(quote!(Compiled {
            name: #name,
            scope: Scope::#scope(&[#(#velocities),*]),
            f64: Loops::<f64>::NONE #loops,
            f32: Loops::<f32>::NONE #loops,
        }));
    }
    let file = quote! {
        #(#collisions)*
        pub(crate) static UNROLLED: &[Compiled] = &[#(#entries),*];
        pub(crate) const MOST_UNROLLED: usize = #most;
    };
    let path = PathBuf::from(std::env::var("OUT_DIR")?).join("unrolled.rs");
    Ok(std::fs::write(path, file.to_string().replace("; ", ";\n").replace("} if ", "}\nif "))?)
}

fn body(program: &Program<f64>, speeds: &[i32]) -> TokenStream {
    let mut tokens = TokenStream::new();
    let mut pending = [
        (quote!(!S::HAS_FEW_REGISTERS), STORES_AT_ONCE),
        (quote!(S::HAS_FEW_REGISTERS), PAIRS_AT_ONCE),
    ]
    .map(|(condition, at_once)| (condition, at_once, Vec::new()));
    for (number, statement) in program.statements.iter().enumerate() {
        let value = expression(&statement.value, program, speeds);
        let name = match &statement.target {
            Value::Element("m", index) => {
                tokens.extend(quote!(cells.set_staged(#index, 0, #value);));
                continue;
            }
            Value::Element(_, index) => {
                pending.iter_mut().for_each(|(_, _, waiting)| waiting.push(*index));
                format_ident!("f{index}").into_token_stream()
            }
            other => expression(other, program, speeds),
        };
        tokens.extend(quote!(let #name = #value;));
        for (condition, at_once, waiting) in &mut pending {
            if waiting.len() == *at_once || number + 1 == program.statements.len() {
                let their_speeds = waiting.iter().map(|&index| speeds[index]);
                let names = waiting.iter().map(|index| format_ident!("f{index}"));
                tokens.extend(quote!(if const { #condition } {
                    cells.store::<F, _>([#((#waiting, #their_speeds)),*], [#(#names),*]);
                }));
                waiting.clear();
            }
        }
    }
    tokens
}

fn expression(value: &Value, program: &Program<f64>, speeds: &[i32]) -> TokenStream {
    let call = |method: &str, operands: &[&Value]| {
        let method = format_ident!("{method}");
        let operands = operands.iter().map(|value| expression(value, program, speeds));
        quote!(simd.#method(#(#operands),*))
    };
    match value {
        Value::Name(name) => format_ident!("{name}").into_token_stream(),
        Value::Element("k", index) => quote!(cells.coefficient(#index)),
        Value::Element("damping", index) => quote!(cells.damping(#index, 0)),
        Value::Element("a", index) => quote!(cells.root::<F>(#index, 0)),
        Value::Element("matrix", index) => quote!(cells.matrix(#index)),
        Value::Element("m", index) => quote!(cells.staged(#index, 0)),
        // Loading again at each use is cheaper than spilling the populations to the stack.
        Value::Element(_, index) | Value::Memory(_, index) => {
            let speed = speeds[*index];
            quote!(cells.load(#index, #speed))
        }
        Value::Constant(index) => {
            let constant = program.constants[*index];
            quote!(simd.splat(T::from_f64(#constant)))
        }
        Value::Negated(value) => {
            let value = expression(value, program, speeds);
            quote!(simd.mul(simd.splat(T::from_f64(-1.0)), #value))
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
                (Operation::Divide, ..) => quote!(compile_error!("a collision does not divide")),
            }
        }
    }
}
