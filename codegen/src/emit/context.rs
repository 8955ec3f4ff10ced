//! The variables that the templates see.

use std::collections::BTreeMap;

use serde::Serialize;
use stablb_fit::family::Family;
use stablb_input::reject;
use stablb_lattice::hash;
use stablb_number::Number;
use stablb_program::Program;

use super::blocks::Blocks;
use super::{c, family, header, lanes, rust};
use crate::error::Result;
use crate::method::operator::Operator;
use crate::method::{local, routines};
use crate::options::{Language, Options, Precision};

/// The operator, for one language.
#[derive(Serialize)]
pub struct Context {
    name: String,
    /// The name of the Fortran module that holds the declarations.
    pub module: String,
    /// Tells operators of the same name apart, as a constant of the C preprocessor.
    fingerprint: String,
    /// The lines of the comment at the top.
    pub header: Vec<String>,
    d: usize,
    q: usize,
    m: usize,
    damping_factors: usize,
    euler: bool,
    local: bool,
    has_family: bool,
    runtime_tau: bool,
    /// The last argument of a call that collides, if it has one.
    omega: &'static str,
    /// The launch bound of CUDA kernels that take a box.
    bound: String,
    moment_names: String,
    /// Those of a model of equations, as they end a constant.
    fields: Vec<String>,
    /// Literals in double precision.
    cs2: String,
    u0: Vec<String>,
    dt: String,
    warp: Option<[String; 3]>,
    axes: [&'static str; 3],
    velocities: Vec<String>,
    opposites: Vec<i64>,
    /// The operator in each precision.
    pub precisions: Vec<Flavour>,
    #[serde(flatten)]
    dialect: Dialect,
    #[serde(flatten)]
    blocks: Blocks,
}

/// The words in which OpenCL differs from C and CUDA.
#[derive(Serialize)]
struct Dialect {
    opencl: bool,
    int64: &'static str,
    global: &'static str,
    local_table: &'static str,
    device_inline: &'static str,
    kernel: &'static str,
}

const C: Dialect = Dialect {
    opencl: false,
    int64: "int64_t",
    global: "",
    local_table: "static const",
    device_inline: "static __device__ __forceinline__",
    kernel: "STABLB_KERNEL void",
};
const OPENCL: Dialect = Dialect {
    opencl: true,
    int64: "long",
    global: "__global ",
    local_table: "const",
    device_inline: "static inline",
    kernel: "__kernel void",
};

/// The operator in one precision.
#[derive(Serialize)]
pub struct Flavour {
    suffix: String,
    real: &'static str,
    /// The last parameter of a function that collides, if it has one.
    omega: String,
    /// What comes before and after the code, for devices that may lack the precision.
    begin: &'static str,
    end: &'static str,
    /// The launch bound of the periodic step in CUDA.
    step_bound: String,
    /// The weights, as literals.
    pub weights: Vec<String>,
    bounce: Vec<String>,
    family: Option<family::Numbers>,
    /// The statements of each function.
    pub body: BTreeMap<&'static str, String>,
}

/// The programs of an operator in each precision. They are the same for every language.
pub struct Programs<'a, T: Number> {
    operator: &'a Operator<T>,
    options: &'a Options,
    rounded: &'a Operator<f64>,
    family: Option<&'a Family>,
    by_precision: Vec<Vec<(&'static str, Program<T>)>>,
}

impl<'a, T: Number> Programs<'a, T> {
    /// Lowers `operator`.
    pub fn new(
        operator: &'a Operator<T>,
        rounded: &'a Operator<f64>,
        family: Option<&'a Family>,
        options: &'a Options,
    ) -> Self {
        let programs = |&precision: &Precision| {
            let collide = routines::collision(operator, precision, false);
            let mut all = vec![
                ("collide_in_memory", collide.in_memory(&operator.lattice)),
                ("collide", collide),
                ("equilibrium", routines::equilibrium(operator)),
                ("moments", routines::moments(operator)),
                ("energy", routines::energy(operator)),
                ("damp", routines::damping(operator)),
            ];
            if operator.model.is_euler() {
                all.push(("collide_damped", routines::collision(operator, precision, true)));
                all.push(("to_primitive", routines::to_primitive(operator)));
                all.push(("from_primitive", routines::from_primitive(operator)));
            }
            if options.local {
                all.push(("local_coefficients", local::coefficients(operator)));
                all.push(("local_collision", local::collision(operator, precision)));
                all.push(("weighted_coefficients", local::weighted_coefficients(operator)));
                all.push(("weighted_collision", local::weighted_collision(operator)));
            }
            all
        };
        Self {
            operator,
            options,
            rounded,
            family,
            by_precision: options.precisions.iter().map(programs).collect(),
        }
    }

    /// The variables for `language`.
    pub fn context(&self, language: Language) -> Result<Context> {
        let Self { operator, options, rounded, .. } = self;
        let lattice = &operator.lattice;
        let local = if options.local { " local" } else { "" };
        let range = self.family.map(|family| format!(" {}", family.range)).unwrap_or_default();
        let identity = format!(
            "{} {} {:?}{local}{range}",
            rounded.fingerprint(),
            operator.runtime_tau,
            options.precisions
        );
        let flavours = options.precisions.iter().zip(&self.by_precision);
        Ok(Context {
            name: options.name.clone(),
            module: options.name.clone(),
            fingerprint: format!("{:#x}", hash(identity.bytes()) >> 1),
            header: header::lines(
                operator,
                &rounded.basis(),
                options,
                routines::collide(operator).operations(),
            ),
            d: lattice.dimension,
            q: lattice.q(),
            m: operator.moments.nrows(),
            damping_factors: routines::damping_factors(operator),
            euler: operator.model.is_euler(),
            local: options.local,
            has_family: self.family.is_some(),
            runtime_tau: operator.runtime_tau,
            omega: if operator.runtime_tau { ", omega" } else { "" },
            bound: launch_bound(language, format!("{}_MAX_THREADS", options.name)),
            cs2: format!("{:?}", rounded.model.cs2),
            u0: rounded.model.u0.iter().map(|speed| format!("{speed:?}")).collect(),
            dt: format!("{:?}", options.dt.unwrap_or(rounded.model.cs2.sqrt())),
            warp: options.warp.map(|warp| warp.map(|constant| format!("{constant:?}"))),
            axes: ["X", "Y", "Z"],
            fields: operator
                .model
                .equations
                .iter()
                .flat_map(|_| &operator.model.names)
                .map(|name| name.to_uppercase())
                .collect(),
            moment_names: operator.model.names.join(", "),
            velocities: (0..lattice.q())
                .map(|i| lattice.label(i).trim_matches(['(', ')']).into())
                .collect(),
            opposites: (0..lattice.q())
                .map(|i| lattice.opposite(i).map_or(-1, |other| other as i64))
                .collect(),
            precisions: flavours
                .map(|(&precision, programs)| self.flavour(language, precision, programs))
                .collect::<Result<_>>()?,
            dialect: if language == Language::OpenCl { OPENCL } else { C },
            blocks: Blocks::of(rounded),
        })
    }

    fn flavour(
        &self,
        language: Language,
        precision: Precision,
        programs: &[(&'static str, Program<T>)],
    ) -> Result<Flavour> {
        let (real, mark) = match (language, precision) {
            (Language::Rust, Precision::F64) => ("f64", ""),
            (Language::Rust, Precision::F32) => ("f32", ""),
            (_, Precision::F64) => ("double", ""),
            (_, Precision::F32) => ("float", "f"),
        };
        let literals = |values: &[T], mark: &str| -> Result<Vec<String>> {
            values.iter().map(|value| Ok(literal(precision, value)? + mark)).collect()
        };
        let mut body = BTreeMap::new();
        for (name, program) in programs {
            let constants = literals(&program.constants, mark)?;
            let text = match language {
                Language::Rust if name.starts_with("collide") => lanes::body(program, &constants)?,
                Language::Rust => rust::body(program, &constants)?,
                _ if *name == "collide_in_memory" => c::body(program, "vector", &constants),
                _ => c::body(program, real, &constants),
            };
            body.insert(*name, text);
            if *name == "collide" {
                body.insert("collide_vector", c::body(program, "vector", &constants));
            }
        }
        let q = self.operator.lattice.q();
        let basis = self.rounded.basis();
        let bounce: Vec<T> = (0..q).map(|i| T::from_f64(basis.bounce_factor(i))).collect();
        let is_optional = language == Language::OpenCl && precision == Precision::F64;
        Ok(Flavour {
            suffix: precision.to_string(),
            real,
            omega: match language {
                _ if !self.operator.runtime_tau => String::new(),
                Language::Rust => format!(", omega: {real}"),
                _ => format!(", {real} omega"),
            },
            begin: if is_optional { "\n#ifdef cl_khr_fp64" } else { "" },
            end: if is_optional { "#endif\n" } else { "" },
            step_bound: launch_bound(language, step_threads(q)),
            weights: literals(&self.operator.weights, "")?,
            bounce: literals(&bounce, mark)?,
            family: self
                .family
                .map(|family| family::Numbers::of(family, self.rounded, precision, mark)),
            body,
        })
    }
}

fn launch_bound(language: Language, threads: impl std::fmt::Display) -> String {
    if language == Language::Cuda {
        format!(" __launch_bounds__({threads}, 1)")
    } else {
        String::new()
    }
}

/// The most threads in a block of the periodic step: about as many as fit without a bound, since a
/// lower one would fail launches that hosts already make. A block has 65536 registers.
fn step_threads(q: usize) -> usize {
    match q {
        ..=9 => 1024,
        10..=19 => 896,
        20..=27 => 768,
        28..=45 => 512,
        _ => 384,
    }
}

/// The shortest decimal that reads back as the nearest value of `precision`.
fn literal<T: Number>(precision: Precision, value: &T) -> Result<String> {
    let (text, fits) = match precision {
        Precision::F64 => (format!("{:?}", value.to_f64()), value.to_f64().is_finite()),
        Precision::F32 => (format!("{:?}", value.to_f32()), value.to_f32().is_finite()),
    };
    if !fits {
        reject!(
            "a constant of this operator is too large for {precision}; use --precision f64, or a flow further from the edge"
        );
    }
    Ok(text)
}
