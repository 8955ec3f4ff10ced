//! Charts and colour maps as PNG and SVG, with a font of their own.
//!
//! This crate is internal to stablb: its items change without notice.
#![forbid(unsafe_code)]

mod axis;
mod draw;
mod figure;
mod panel;

pub use axis::Axis;
pub use figure::{DrawError, Figure};
pub use panel::{Chart, Map, Palette, Panel, Polar, Series, Stroke};
