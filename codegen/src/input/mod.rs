//! Everything that reads what people type: bytes to text, text to tables and expressions.

pub mod document;
pub mod expression;
pub mod formula;
pub mod limits;
mod parser;
pub mod table;
pub mod text;
