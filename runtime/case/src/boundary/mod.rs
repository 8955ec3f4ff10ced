//! The kinds of boundary. Each is one [`Kind`], and one line of [`KINDS`].

mod absorbing;
mod impedance;
pub mod kind;
mod open;
mod pml;
pub mod read;
#[cfg(feature = "example")]
mod selective;
mod walls;

use stablb_base::error::Result;
use stablb_physics::layers::Layers;
use stablb_stepper::face::Face;

use crate::definition::Case;
use crate::layout::Layout;
use crate::parts::Side;
use kind::Kind;

/// The first is the default.
const KINDS: &[&dyn Kind] = &[
    &walls::Bare("periodic", Face::Periodic),
    &walls::Bare("slip", Face::Slip),
    &walls::Bare("bounce-back", Face::BounceBack),
    &walls::Bare("anti-bounce-back", Face::AntiBounceBack),
    &impedance::Impedance,
    &open::Open,
    &absorbing::Absorbing,
    &pml::Pml,
    #[cfg(feature = "example")]
    &selective::Selective,
];

/// The kind of the boundary at one face.
pub fn kind_of(side: &Side) -> &'static dyn Kind {
    KINDS.iter().copied().find(|kind| kind.name() == side.kind).unwrap_or(KINDS[0])
}

/// The kinds among `sides`, each once.
pub fn kinds_of(sides: &[[Side; 2]; 3]) -> impl Iterator<Item = &'static dyn Kind> {
    let is_used = |kind: &&dyn Kind| sides.iter().flatten().any(|side| side.kind == kind.name());
    KINDS.iter().copied().filter(is_used)
}

/// The name of a kind in `case` that has no energy proof, if there is one.
pub fn unproven(case: &Case) -> Option<&'static str> {
    kinds_of(&case.sides).find(|kind| !kind.is_proven()).map(Kind::name)
}

/// The width of each layer: as `case` states it, or else as its kind chooses.
pub fn layers(case: &Case) -> Result<Layers> {
    let mut layers = Layers::default();
    for kind in kinds_of(&case.sides).filter(|kind| kind.face() == Face::Open) {
        let mut defaults = None;
        for (axis, end, side) in case.sides_of(kind.name()) {
            layers.0[axis][end] = match side.width {
                Some(width) => {
                    let least = case.scheme.lattice().reach(axis).max(1);
                    ((width / case.grid.spacing).round() as usize).max(least)
                }
                None => {
                    let widths = defaults.map_or_else(|| kind.default_widths(case), Ok)?;
                    defaults.insert(widths)[axis]
                }
            };
        }
    }
    Ok(layers)
}

/// `layout` with the stretch that any of its kinds has.
pub fn stretched(layout: Layout) -> Result<Layout> {
    let (case, layers) = (&layout.case, layout.layers);
    let stretch = kinds_of(&case.sides).find_map(|kind| kind.stretch(case, layers).transpose());
    Ok(match stretch.transpose()? {
        Some(stretch) => layout.stretched(stretch),
        None => layout,
    })
}
