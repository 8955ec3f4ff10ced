//! Bounds on a run, past which it is refused. `docs/input.md` lists them for users.

use stablb_base::error::Result;
use stablb_input::reject;

/// Cells along an axis.
pub const AXIS_CELLS: usize = 1 << 30;
/// Cells in a grid.
pub const CELLS: f64 = 1e14;
/// Steps in a run.
pub const STEPS: f64 = 1e12;
/// Sources in a case, with each point of an array.
pub const SOURCES: usize = 1 << 16;
/// Plane waves among those.
pub const PLANE_WAVES: usize = 16;
/// Bodies in a case.
pub const BODIES: usize = 4096;
/// Probes and arrays of them in a case.
pub const PROBES: usize = 4096;
/// Probes in all those arrays.
pub const ARRAY_PROBES: usize = 1 << 18;
/// Frequencies in a list, and directions of a far field.
pub const FREQUENCIES: usize = 1 << 16;
/// Frequencies of the transform over the grid.
pub const GRID_FREQUENCIES: usize = 1024;
/// Frames of output in a run.
pub const FRAMES: u64 = 100_000;
/// Samples a second in a WAV file that a run writes.
pub const SAMPLE_RATE: f64 = 1e7;
/// Samples in a WAV file that a run writes.
pub const WAV_SAMPLES: f64 = 1e9;

/// Refuses a grid with no cells or too many.
pub fn check_cells(cells: [usize; 3]) -> Result<()> {
    if cells.iter().any(|count| !(1..=AXIS_CELLS).contains(count))
        || cells.iter().map(|&count| count as f64).product::<f64>() > CELLS
    {
        reject!(
            "a grid needs from 1 to the limit of {AXIS_CELLS} cells along each axis, and {CELLS:e} at most in all; change their number"
        );
    }
    Ok(())
}
