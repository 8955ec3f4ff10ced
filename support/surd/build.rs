//! Refuses a target that GMP cannot be built for, in plainer words than its own build has.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is_msvc = std::env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|name| name == "msvc");
    if is_msvc && cfg!(feature = "exact") {
        println!(
            "cargo::error=the feature `exact` needs GMP, which cannot be built with MSVC; leave it out, or prove operators under WSL"
        );
    }
}
