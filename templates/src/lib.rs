//! The files around stablb's kernels, as tera templates. They hold no mathematics: function bodies
//! and tables arrive as text. This crate is internal to stablb.
#![no_std]

/// Each template with its name, which for a whole file is the file's extension.
#[doc(hidden)]
pub const ALL: [(&str, &str); 6] = [
    ("cell", include_str!("../cell.h.tera")),
    ("h", include_str!("../kernel.h.tera")),
    ("c", include_str!("../kernel.c.tera")),
    ("cuh", include_str!("../kernel.cuh.tera")),
    ("f90", include_str!("../kernel.f90.tera")),
    ("rs", include_str!("../kernel.rs.tera")),
];
