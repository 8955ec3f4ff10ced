//! What a run reports of each cell.

use stablb_codegen::Background;

use crate::field::Field;

/// A measure of the pressure in each cell over time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Map {
    Rms,
    Peak,
}

/// A property of the medium.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Property {
    SoundSpeed,
    Density,
    Flow(usize),
    Mach,
}

impl Property {
    /// Those that make up a medium with this many axes.
    pub fn all(dimension: usize) -> impl Iterator<Item = Self> {
        [Self::SoundSpeed, Self::Density].into_iter().chain((0..dimension).map(Self::Flow))
    }

    pub fn of(self, medium: &Background) -> f64 {
        match self {
            Self::SoundSpeed => medium.sound_speed,
            Self::Density => medium.density,
            Self::Flow(axis) => medium.flow[axis],
            Self::Mach => medium.mach(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Field(Field),
    Map(Map),
    /// The pressure less that of the plane waves.
    Scattered,
    /// A part of the transform of the first field, or of the scattered pressure. Each frequency has a real and an imaginary one.
    Transform {
        part: usize,
        is_scattered: bool,
    },
    /// One outside rigid and soft bodies, and zero within.
    Fluid,
    Medium(Property),
    /// One of a model, with its number and its name.
    Parameter(usize, &'static str),
}

impl From<Field> for Quantity {
    fn from(field: Field) -> Self {
        Self::Field(field)
    }
}

impl Quantity {
    /// The name of its array and of its picture.
    pub fn name(self) -> &'static str {
        match self {
            Self::Field(field) => field.name(),
            Self::Map(map) => ["p_rms", "p_peak"][map as usize],
            Self::Scattered => "p_scattered",
            Self::Transform { is_scattered, .. } => {
                ["p_hat", "p_hat_scattered"][usize::from(is_scattered)]
            }
            Self::Fluid => "fluid",
            Self::Parameter(_, name) => name,
            Self::Medium(Property::SoundSpeed) => "sound_speed",
            Self::Medium(Property::Density) => "density",
            Self::Medium(Property::Flow(axis)) => ["flow_x", "flow_y", "flow_z"][axis],
            Self::Medium(Property::Mach) => "mach",
        }
    }
}
