//! Compiles each emitted `NAME.rs` in `kernels/local` into the stepper.
//!
//! A file that is stale or broken is skipped with a warning. An error would also stop the build of
//! the generator, which is needed to replace the file.

use std::path::{Path, PathBuf};

use stablb_lattice::hash;
use stablb_program::Stamp;

const FOLDER: &str = "kernels/local";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A package has no such folder, and watching a missing one would rebuild every time.
    let watched = if Path::new(FOLDER).exists() { FOLDER } else { "build.rs" };
    println!("cargo::rerun-if-changed={watched}");
    let mut modules = String::new();
    let mut entries = String::new();
    for name in names() {
        match read(&name) {
            Ok((source, stamp)) => {
                modules += &module(&name, &source, &stamp);
                entries += &entry(&name, &stamp);
            }
            Err(cause) => println!(
                "cargo::warning=skipping a local kernel: {FOLDER}/{name}.rs {cause}; write it again \
                 with `cargo xtask gen --name {name}` and its other flags, or delete {FOLDER}/{name}.*"
            ),
        }
    }
    let path = PathBuf::from(std::env::var("OUT_DIR")?).join("baked.rs");
    Ok(std::fs::write(path, format!("{modules}pub static BAKED: &[Compiled] = &[\n{entries}];\n"))?)
}

/// The names of the operators in the folder. They go into code, so only identifiers count.
fn names() -> std::collections::BTreeSet<String> {
    let name = |entry: std::fs::DirEntry| {
        let file = entry.file_name().into_string().ok()?;
        let stem = file.strip_suffix(".json").or(file.strip_suffix(".rs"))?;
        stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '_').then(|| stem.to_string())
    };
    std::fs::read_dir(FOLDER).into_iter().flatten().flatten().filter_map(name).collect()
}

fn read(name: &str) -> Result<(String, Stamp), String> {
    let text = |ending| std::fs::read_to_string(format!("{FOLDER}/{name}.{ending}"));
    let source = text("rs").map_err(|error| format!("cannot be read ({error})"))?;
    let stamp = Stamp::read(&source)?;
    if !text("json").is_ok_and(|json| hash(json.bytes()) == stamp.json) {
        return Err(format!("is stale: {name}.json is missing, or is not the one written with it"));
    }
    Ok((source, stamp))
}

/// The emitted file in a module, with what connects it to the stepper.
fn module(name: &str, source: &str, stamp: &Stamp) -> String {
    // The stepper runs an operator with a run-time τ at the 1/2 that its file states.
    let omega = if stamp.has("omega") { ", 2.0" } else { "" };
    let collision = |real: &str| {
        let populations = format!("f: &mut [Vector<{real}, S>; Q]");
        let plain = format!(
            "impl Emitted<{real}, Q, M> for Collision {{
                const SPEEDS: &[i32; Q] = &speeds(&VELOCITIES);
                #[inline(always)]
                fn collide<S: Simd<{real}>>({populations}) {{ collide_lanes_{real}(f{omega}) }}
            }}\n"
        );
        let damped = format!(
            "impl EmittedDamped<{real}, Q, M> for Collision {{
                #[inline(always)]
                fn collide_damped<S: Simd<{real}>>({populations}, damping: &[Vector<{real}, S>; M]) {{
                    collide_damped_lanes_{real}(f, damping{omega})
                }}
            }}\n"
        );
        if stamp.has("damped") { plain + &damped } else { plain }
    };
    let collisions: String =
        ["f64", "f32"].into_iter().filter(|real| stamp.has(real)).map(collision).collect();
    format!(
        "#[allow(warnings, clippy::all)]
        mod kernel_{name} {{
            use stablb_kernels::baked::{{Emitted, EmittedDamped, speeds}};
            use stablb_kernels::{{Real, Simd, Vector}};
            {source}
            impl<T: Real, S: Simd<T>> Lanes<T> for Vector<T, S> {{
                #[inline(always)]
                fn splat(self, value: T) -> Self {{ Vector::splat(self, value) }}
                #[inline(always)]
                fn mul_add(self, factor: Self, term: Self) -> Self {{ self.fused(factor, term) }}
            }}
            pub struct Collision;
            pub type Baked = stablb_kernels::baked::Baked<Collision, Q, M>;
            {collisions}
        }}\n"
    )
}

fn entry(name: &str, stamp: &Stamp) -> String {
    let forms = if stamp.has("damped") { &["Relaxation", "Damped"][..] } else { &["Relaxation"] };
    let with = |form| format!(".with::<kernel_{name}::Baked, stablb_kernels::forms::{form}>()");
    let [double, single] = ["f64", "f32"].map(|real| {
        let forms: String = forms.iter().filter(|_| stamp.has(real)).map(with).collect();
        format!("stablb_kernels::Loops::<{real}>::NONE{forms}")
    });
    let scope = format!("stablb_kernels::Scope::Operator({})", stamp.operator);
    format!("Compiled {{ name: {name:?}, scope: {scope}, f64: {double}, f32: {single} }},\n")
}
