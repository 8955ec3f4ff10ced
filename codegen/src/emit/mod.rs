//! From an operator to the text of its kernel files, with one printer for each language.

mod blocks;
mod c;
pub mod context;
mod family;
pub mod files;
mod header;
mod lanes;
mod rust;
