//! The files around stablb's kernels, as tera templates. Function bodies and tables arrive as text.
//! This crate is internal to stablb.
#![no_std]

/// Each template with its name, which for a whole file is the file's extension.
#[doc(hidden)]
pub const ALL: &[(&str, &str)] = &[
    ("h", include_str!("../kernel.h.tera")),
    ("c", include_str!("../kernel.c.tera")),
    ("cuh", include_str!("../kernel.cuh.tera")),
    ("cl", include_str!("../kernel.cl.tera")),
    ("f90", include_str!("../kernel.f90.tera")),
    ("rs", include_str!("../kernel.rs.tera")),
    ("cell", include_str!("../cell.h.tera")),
    ("blocks", include_str!("../blocks.h.tera")),
    ("medium", include_str!("../medium.h.tera")),
    ("places", include_str!("../places.h.tera")),
    ("rows", include_str!("../rows.c.tera")),
    ("faces", include_str!("../faces.c.tera")),
    ("device", include_str!("../device.tera")),
    ("lanes.rs", include_str!("../lanes.rs.tera")),
    ("medium.rs", include_str!("../medium.rs.tera")),
    ("sweeps.rs", include_str!("../sweeps.rs.tera")),
    ("faces.rs", include_str!("../faces.rs.tera")),
];

/// Words that templates use for their commonest variables, so that they read like the code they make.
#[doc(hidden)]
pub const ABBREVIATIONS: [(&str, &str); 5] = [
    ("NAME_", "{{ name }}_"),
    ("SUFFIX", "{{ p.suffix }}"),
    ("REAL", "{{ p.real }}"),
    ("INT64", "{{ int64 }}"),
    ("GLOBAL ", "{{ global }}"),
];
