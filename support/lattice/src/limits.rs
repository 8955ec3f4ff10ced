//! Bounds that kernels size their arrays by. `docs/input.md` lists them for users.

/// Velocities in a lattice.
pub const VELOCITIES: usize = 343;
/// The size of a velocity component.
pub const REACH: usize = 7;
/// Conserved moments in a model.
pub const CONSERVED: usize = 16;
/// Fields of a dense basis that the fast loops take, and of one that varies in space.
pub const DENSE_FIELDS: usize = 12;
