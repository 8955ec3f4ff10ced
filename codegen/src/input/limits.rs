//! Bounds on input, past which it is refused. `docs/input.md` lists them for users.

/// Bytes in a case, model or velocity file.
pub const SMALL_FILE_BYTES: u64 = 1 << 20;
/// Bytes in an operator file.
pub const OPERATOR_FILE_BYTES: u64 = 8 << 20;
/// Velocities in a lattice.
pub const VELOCITIES: usize = 343;
/// The size of a velocity component.
pub const REACH: usize = 7;
/// Conserved moments in a model.
pub const CONSERVED: usize = 16;
/// Parameters, and prescribed moments, in a model.
pub const MODEL_ENTRIES: usize = 343;
/// The degree of a moment. `REACH` to this power fits an `i64`.
pub const DEGREE: usize = 18;
/// Products of coefficients spent on expanding one expression.
pub const EXPANSION_WORK: u64 = 200_000;
/// Characters in an expression.
pub const EXPRESSION_LENGTH: usize = 50_000;
/// Nesting of brackets, signs and powers.
pub const EXPRESSION_DEPTH: usize = 100;
/// Digits in a literal. Exact weights are far longer than the flow they come from.
pub const DIGITS: usize = 10_000;
/// The size of a decimal exponent, and of a power in a constant or polynomial.
pub const EXPONENT: i32 = 308;
/// Bits in an exact flow component, sound speed, relaxation time or model coefficient.
pub const PARAMETER_BITS: u64 = 4096;
/// Bits in any exact number while an expression is worked out.
pub const NUMBER_BITS: u64 = 140_000;
/// The size of a flow component and of `cs2`, in lattice units.
pub const SPEED: f64 = 1000.0;
/// The least `cs2`.
pub const LEAST_CS2: f64 = 1e-6;
/// Characters in an operator's name; Fortran allows 63 for the longest symbol made from it.
pub const NAME_LENGTH: usize = 32;
