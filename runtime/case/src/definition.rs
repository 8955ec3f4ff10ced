//! A case as a value.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_base::team::Rows;
use stablb_codegen::{Precision, Scheme};
use stablb_geometry::places::Places;
use stablb_impedance::material::Material;
use stablb_space::bodies::all::Bodies;
use stablb_space::grid::Grid;
use stablb_space::medium::varying::Varying;
use stablb_space::stated::Stated;
use stablb_stepper::face::{Face, Faces};

use crate::field::Field;
use crate::identity::Identity;
use crate::parts::{Initial, Output, Probe, Side, Source};
use crate::quantity::{Property, Quantity};

/// A case that has been read and checked, with its scheme derived.
#[derive(Clone, Debug)]
pub struct Case {
    /// Those of the medium. If it varies, they and the scheme are a reference within its range.
    pub sound_speed: f64,
    pub density: f64,
    /// Nothing if the medium is uniform.
    pub medium: Option<Arc<Varying>>,
    pub bodies: Option<Arc<Bodies>>,
    pub grid: Grid,
    pub end: Stated<f64>,
    /// The time step, if the case fixes it.
    pub step: Option<f64>,
    pub scheme: Scheme,
    pub precision: Precision,
    /// Whether the time dispersion is removed.
    pub is_corrected: bool,
    pub initial: Initial,
    pub sides: [[Side; 2]; 3],
    /// What each of those does to the populations.
    pub faces: Faces,
    pub sources: Vec<Source>,
    pub probes: Vec<Probe>,
    pub output: Output,
    pub identity: Identity,
    /// The files that it was read from.
    pub inputs: Vec<std::path::PathBuf>,
}

impl Case {
    /// The same case for a rank that steps these `rows`. It holds the medium and the distances to the bodies only there.
    pub fn part(self, rows: &Rows) -> Result<Self> {
        let bodies = self.bodies.as_ref().map(|bodies| Arc::new(bodies.afresh()));
        let medium = self.medium.as_ref().map(|medium| medium.part(rows, bodies.clone()));
        Ok(Self { medium: medium.transpose()?.map(Arc::new), bodies, ..self })
    }

    /// The same case in layers whose cells have these `places`.
    pub fn through(self, places: &Arc<Places>) -> Self {
        let bodies = self.bodies.as_ref().map(|bodies| Arc::new(bodies.through(places)));
        let medium =
            self.medium.as_ref().map(|medium| Arc::new(medium.through(places, bodies.clone())));
        Self { medium, bodies, ..self }
    }

    /// Whether the medium moves anywhere.
    pub fn has_flow(&self) -> bool {
        self.scheme.u0().iter().any(|&speed| speed != 0.0)
            || self.medium.as_ref().is_some_and(|medium| medium.ranges.mach[1] > 0.0)
    }

    /// Whether sound can leave through a face: it has a layer, and no body hides all of it.
    pub fn is_exit(&self, axis: usize, side: usize) -> bool {
        self.faces[axis][side] == Face::Open
            && self.bodies.as_ref().is_none_or(|bodies| bodies.has_fluid_at[axis][side])
    }

    /// The faces whose boundary is of this `kind`, each with its axis and its end of that.
    pub fn sides_of(&self, kind: &str) -> impl Iterator<Item = (usize, usize, &Side)> {
        let all = (0..6).map(|face| (face / 2, face % 2, &self.sides[face / 2][face % 2]));
        all.filter(move |(.., side)| side.kind == kind)
    }

    /// The faces that have an impedance, each with its axis, its end of that, and its material.
    pub fn lined_faces(&self) -> impl Iterator<Item = (usize, usize, &Stated<Material>)> {
        (0..6).filter_map(|face| {
            Some((face / 2, face % 2, self.sides[face / 2][face % 2].settings.get()?))
        })
    }

    /// The materials of those and of the bodies.
    pub fn materials(&self) -> impl Iterator<Item = &Stated<Material>> {
        let of_bodies = self.bodies.iter().flat_map(|bodies| &bodies.materials);
        self.lined_faces().map(|(.., material)| material).chain(of_bodies)
    }

    /// The key under which the case first states `material`.
    pub fn key_of(&self, material: &Material) -> &str {
        let stated = self.materials().find(|stated| stated.value == *material);
        stated.and_then(|stated| stated.place.rsplit('`').nth(1)).unwrap_or_default()
    }

    /// Whether a run holds its part of a medium that varies. One without frames works it out again for the results.
    pub fn keeps_medium(&self) -> bool {
        self.output.every.is_some()
    }

    /// What a frame holds: the fields, and what there is of bodies and of a medium that varies.
    pub fn in_frames(&self) -> Vec<Quantity> {
        let properties = Property::all(self.grid.dimension).filter(|_| self.medium.is_some());
        let fields = Field::all(self.grid.dimension).map(Quantity::Field);
        fields
            .chain(self.bodies.as_ref().map(|_| Quantity::Fluid))
            .chain(properties.map(Quantity::Medium))
            .collect()
    }

    /// What the last state holds: that, and the maps.
    pub fn in_results(&self) -> Vec<Quantity> {
        self.in_frames()
            .into_iter()
            .chain(self.output.maps.iter().copied().map(Quantity::Map))
            .collect()
    }
}
