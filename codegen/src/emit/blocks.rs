//! What the templates need to know for sweeps and faces: the lattice's geometry, and the words that
//! every language shares.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::method::operator::Operator;

const FACES: [(&str, &str); 6] = [
    ("Periodic", "What leaves enters through the opposite face."),
    ("Slip", "A mirror: a rigid wall along the flow."),
    (
        "BounceBack",
        "What leaves returns the way it came, scaled to keep its energy. It is a no-slip wall; for a rigid one use a mirror.",
    ),
    ("AntiBounceBack", "The same with the sign flipped: at rest, a wall of zero pressure."),
    ("Open", "Nothing enters."),
    ("Neighbour", "Another block; pack and unpack carry what crosses."),
];

const LAYOUTS: [(&str, &str); 3] =
    [("TwoArrays", "f[i][x]"), ("AfterEven", "f[opposite i][x]"), ("AfterOdd", "f[i][x + c_i]")];

const REFUSALS: [(&str, &str); 5] = [
    ("Unknown", "there is no such axis, side, layout or kind of face; count axes and sides from 0"),
    ("Unpaired", "only one face of an axis is periodic; make both periodic, or neither"),
    ("TooThin", "the box is empty, or thinner than its velocities reach; give it more cells"),
    (
        "NoMirror",
        "a slip wall needs a flow along it and symmetric weights; use bounce-back or an open face there",
    ),
    ("NoOpposite", "bounce-back needs the opposite of every velocity; use a built-in lattice"),
];

const FUNCTIONS: [(&str, &str); 7] = [
    (
        "sweep",
        "dst[i][x] = collide(src[i][x - c_i]) for each cell x of the box. The arrays must not overlap.",
    ),
    (
        "sweep_in_place",
        "The AA pattern. Even: f[opposite i][x] = collide(f[i][x]). Odd: f[i][x + c_i] = collide(f[opposite i][x - c_i]).",
    ),
    (
        "fill_face",
        "Sets what enters through the low (0) or high (1) side of an axis. Before a sweep, do both sides of x, then y, then z.",
    ),
    (
        "pack",
        "Copies out what leaves for a neighbour: at most CROSSING values for each cell of the face. Other faces have none.",
    ),
    (
        "unpack",
        "Sets what enters from a neighbour, which packed it at its opposite face. Do it in this axis's turn.",
    ),
    (
        "read_moments",
        "Writes the conserved moments of each cell to a field, which starts at the box's corner.",
    ),
    (
        "add_source",
        "Adds the equilibrium whose moment a is strength a times field a of the shape, which starts at the box's corner.",
    ),
];

const LOCAL: [(&str, &str); 4] = [
    (
        "local_coefficients",
        "Sets x for a cell with the term -D w, where w = (rho', rho0 u'/cs). Matrices go row after row. The energy cannot grow if D + D^T >= 0.",
    ),
    (
        "collide_local",
        "Collides a cell that has the coefficients x. Sets m to the conserved moments that are to be reported there.",
    ),
    (
        "weighted_coefficients",
        "Sets x for a cell with weights of its own, whose roots are a, and with the sound speed cs. keep is 1 - 1/tau.",
    ),
    (
        "collide_weighted",
        "Collides such a cell. Here f holds the populations over a; stream them as they are. Their energy is the sum of their squares.",
    ),
];

const MEDIUM: [(&str, &str); 9] = [
    (
        "medium_basis",
        "Sets cell to the basis of a medium: its sound speed and its flow, in units of the reference sound speed, and the logarithm of its density.",
    ),
    (
        "medium_term",
        "Sets term to D, row after row, and then tau. Unless it is full, D leaves out the exchange of energy with the flow, and nothing can grow.",
    ),
    (
        "layer_root",
        "The root of the factor by which an open face's layer slows the waves. Its depth runs from 0 at the grid to 1. A cell there stands for 1 / root^2 cells of space.",
    ),
    (
        "layer_basis",
        "Sets cell to the basis of a medium, as medium_basis does, at these depths in the layers of each axis. Outside a layer the depth is 0.",
    ),
    (
        "layer_term",
        "Sets term to that of medium_term for a cell at these depths. Its tau removes the waves. Let nothing enter at the outer face.",
    ),
    ("around", "For each axis, around has the cells at -2, -1, 1 and 2 from this one."),
    (
        "medium_coefficients",
        "Sets x to the coefficients of a cell with this term, to which you may have added your own.",
    ),
    ("medium_populations", "Sets f to the populations whose next collision reports the fields w."),
    (
        "collide_medium",
        "Collides such a cell. Sets w to its fields: p/(c sqrt(rho)), and sqrt(rho) times the velocity. The energy is the sum of the squares of f.",
    ),
];

const DAMP_EULER: &str = "Multiplies u' along each axis by field 1 + axis of the factors, and all else by field 0. They start at the box's corner, and lie from 0 to 1.";
const DAMP_OTHER: &str = "Multiplies each cell by its factor. The factors start at the box's corner, and lie from 0 to 1.";

/// This part of the templates' variables.
#[derive(Serialize)]
pub struct Blocks {
    links: Vec<Link>,
    reach: [usize; 3],
    most_reach: usize,
    crossing: i32,
    can_slip: [bool; 3],
    has_opposites: bool,
    faces: Vec<Choice>,
    layouts: Vec<Choice>,
    refusals: Vec<Choice>,
    about: BTreeMap<&'static str, &'static str>,
    box_functions: [BoxFunction; 3],
}

/// A population. One that lacks an opposite or a mirror image names itself; such faces are refused.
#[derive(Serialize)]
struct Link {
    velocity: [i32; 3],
    opposite: usize,
    mirrored: [usize; 3],
}

/// A member of an enumeration, as C and as Rust spell it.
#[derive(Serialize)]
struct Choice {
    name: String,
    variant: &'static str,
    text: &'static str,
}

/// A function of the populations in a box and of one field, with the qualifiers that each has in C.
#[derive(Serialize)]
struct BoxFunction {
    name: &'static str,
    populations_are: &'static str,
    field: &'static str,
    field_is: &'static str,
    has_strength: bool,
}

impl BoxFunction {
    fn new(name: &'static str, field: &'static str) -> Self {
        let (populations_are, field_is) =
            if field == "moments" { ("const ", "") } else { ("", "const ") };
        Self { name, populations_are, field, field_is, has_strength: field == "shape" }
    }
}

fn choices(list: &[(&'static str, &'static str)]) -> Vec<Choice> {
    let in_capitals = |variant: &str| {
        let letter =
            |c: char| if c.is_uppercase() { format!("_{c}") } else { c.to_uppercase().to_string() };
        variant.chars().map(letter).collect::<String>()[1..].to_string()
    };
    list.iter()
        .map(|&(variant, text)| Choice { name: in_capitals(variant), variant, text })
        .collect()
}

impl Blocks {
    /// The variables for `operator`.
    pub fn of(operator: &Operator<f64>) -> Self {
        let (lattice, model, basis) = (&operator.lattice, &operator.model, operator.basis());
        let link = |i: usize| Link {
            velocity: lattice.velocities[i],
            opposite: lattice.opposite(i).unwrap_or(i),
            mirrored: [0, 1, 2].map(|axis| lattice.mirrored(i, axis).unwrap_or(i)),
        };
        let crossing = |axis: usize| {
            [1, -1].map(|sign| lattice.velocities.iter().map(|c| (sign * c[axis]).max(0)).sum())
        };
        let has_opposites = (0..lattice.q()).all(|i| lattice.opposite(i).is_some());
        let damp = ("damp", if model.is_euler() { DAMP_EULER } else { DAMP_OTHER });
        Self {
            links: (0..lattice.q()).map(link).collect(),
            reach: lattice.reaches(),
            most_reach: lattice.reaches().into_iter().max().unwrap_or(0),
            crossing: (0..3).flat_map(crossing).max().unwrap_or(0),
            can_slip: [0, 1, 2]
                .map(|axis| model.u0.get(axis) == Some(&0.0) && basis.mirror_signs(axis).is_some()),
            has_opposites,
            faces: choices(&FACES),
            layouts: choices(&LAYOUTS[..if has_opposites { 3 } else { 1 }]),
            refusals: choices(&REFUSALS),
            about: FUNCTIONS.into_iter().chain(LOCAL).chain(MEDIUM).chain([damp]).collect(),
            box_functions: [
                BoxFunction::new("read_moments", "moments"),
                BoxFunction::new("add_source", "shape"),
                BoxFunction::new("damp", "factors"),
            ],
        }
    }
}
