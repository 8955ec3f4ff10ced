//! Bounds on a request, past which it is refused. `docs/input.md` lists them for users.

/// Bytes in an operator file.
pub const OPERATOR_FILE_BYTES: u64 = 8 << 20;
/// Parameters, and prescribed moments, in a model.
pub const MODEL_ENTRIES: usize = 343;
/// Bits in an exact flow component, sound speed, relaxation time or model coefficient.
pub const PARAMETER_BITS: u64 = 4096;
/// The size of a flow component and of `cs2`, in lattice units.
pub const SPEED: f64 = 1000.0;
/// The least `cs2`.
pub const LEAST_CS2: f64 = 1e-6;
/// Characters in an operator's name; Fortran allows 63 for the longest symbol made from it.
pub const NAME_LENGTH: usize = 32;
/// The shortest wavelength that a basis is fitted for, in cells.
pub const BAND_CELLS: std::ops::RangeInclusive<f64> = 5.0..=1000.0;
