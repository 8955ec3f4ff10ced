//! The faces of the grid, and where each population comes from near them.
//!
//! Every rule moves the values `f/√λ` one-to-one or drops them, so none raises the energy.

use stablb_lattice::Basis;

/// What a face does to the populations that reach it. It lies half a cell outside the last cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Face {
    /// They come back in through the opposite face.
    Periodic,
    /// They are mirrored.
    Slip,
    /// They are reversed, and multiplied by `√(λ_opposite/λ)`.
    BounceBack,
    /// The same with a change of sign.
    AntiBounceBack,
    /// They leave, and nothing comes in.
    Open,
}

impl Face {
    /// Whether `basis` lets this face bound `axis` without raising the energy.
    pub fn suits(self, basis: &Basis, axis: usize) -> bool {
        match self {
            Self::Periodic => true,
            Self::Slip => basis.mirror_signs(axis).is_some(),
            Self::BounceBack | Self::AntiBounceBack | Self::Open => {
                (0..basis.lattice.q()).all(|i| basis.lattice.opposite(i).is_some())
            }
        }
    }
}

/// The lower and upper face of each axis.
pub type Faces = [[Face; 2]; 3];

/// No boundary at all.
pub const PERIODIC: Faces = [[Face::Periodic; 2]; 3];

/// How a population gets from its origin to its cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrival {
    /// It streams, perhaps round a periodic face or off a mirror.
    Streamed,
    /// It bounces back with this factor, and moves only along the axes on which it bounces.
    Bounced(f64),
    /// It is zero, since it would come through an open face. Its origin is that of a bounce: the
    /// population that leaves there frees the storage that this one takes.
    Zero,
}

impl Arrival {
    /// How a population arrives that meets two faces at an edge. Neither comes first: an open face takes
    /// it, and otherwise a face of zero pressure changes its sign.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Streamed, only) | (only, Self::Streamed) => only,
            (Self::Bounced(a), Self::Bounced(b)) => Self::Bounced(a.min(b)),
            _ => Self::Zero,
        }
    }
}

/// Where a population was before streaming, as far as one axis tells.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The population that it was.
    pub population: usize,
    /// Its coordinate along the axis.
    pub coordinate: usize,
    /// How it arrives.
    pub arrival: Arrival,
}

/// The origin of `population` at `coordinate`, on an axis of `cells` cells with `faces`.
/// A walled axis is at least as long as the lattice's reach, so one reflection is enough.
pub fn origin(
    basis: &Basis,
    population: usize,
    axis: usize,
    coordinate: usize,
    cells: usize,
    faces: [Face; 2],
) -> Origin {
    let lattice = &basis.lattice;
    let from = coordinate as isize - lattice.velocities[population][axis] as isize;
    let cells = cells as isize;
    let mirrored = (-1 - from).rem_euclid(cells) as usize;
    let reversed = |arrival: fn(f64) -> Arrival| {
        let opposite = lattice.opposite(population).unwrap_or(population);
        let scale = basis.bounce_factor(population);
        Origin { population: opposite, coordinate: mirrored, arrival: arrival(scale) }
    };
    let crossed = (!(0..cells).contains(&from)).then(|| faces[usize::from(from >= cells)]);
    match crossed {
        None | Some(Face::Periodic) => Origin {
            population,
            coordinate: from.rem_euclid(cells) as usize,
            arrival: Arrival::Streamed,
        },
        Some(Face::Slip) => Origin {
            population: lattice.mirrored(population, axis).unwrap_or(population),
            coordinate: mirrored,
            arrival: Arrival::Streamed,
        },
        Some(Face::BounceBack) => reversed(Arrival::Bounced),
        Some(Face::AntiBounceBack) => reversed(|scale| Arrival::Bounced(-scale)),
        Some(Face::Open) => reversed(|_| Arrival::Zero),
    }
}
