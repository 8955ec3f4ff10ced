//! What the command line reports and draws about schemes. It changes without notice.

mod accuracy;
mod equations;
mod facts;
mod feasibility;
mod spectrum;

pub use equations::SLOW_TERM;
pub use facts::{Facts, waves_along};
pub use feasibility::Feasibility;
pub use spectrum::{Spectrum, WaveError};

pub use crate::limits::BAND_CELLS;
pub use crate::method::waves::{Direction, directions};
pub use stablb_fit::warp::Warp;
