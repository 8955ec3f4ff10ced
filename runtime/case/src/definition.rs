//! A case as a value.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_base::team::Rows;
use stablb_codegen::{Precision, Scheme};
use stablb_geometry::places::Places;
use stablb_impedance::material::Material;
use stablb_number::dot;
use stablb_signal::waveform::Signal;
use stablb_space::bodies::all::Bodies;
use stablb_space::grid::Grid;
use stablb_space::medium::varying::Varying;
use stablb_space::model::form::Model;
use stablb_space::model::parameters::Parameters;
use stablb_space::stated::Stated;
use stablb_stepper::face::{Face, Faces};

use crate::field::{Field, lasting};
use crate::identity::Identity;
use crate::parts::{Initial, Output, Probe, ProbeArray, Side, Source, Spread};
use crate::quantity::{Property, Quantity};
use crate::requests::Requests;

/// With more sources than this, they are worked out together, and the survey looks only at some.
const FEW_SOURCES: usize = 256;

/// A case that has been read and checked, with its scheme derived.
#[derive(Clone, Debug)]
pub struct Case {
    /// Those of its equations, in the order of all output.
    pub fields: Vec<Field>,
    /// Nothing for sound, whose model is built in, and whose parameters are the medium.
    pub model: Option<Arc<Model>>,
    /// Those of the medium. If it varies, they and the scheme are a reference within its range. A model has the speed of its fastest wave, and one.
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
    pub arrays: Vec<ProbeArray>,
    pub output: Output,
    pub requests: Requests,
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

    /// The same case with another `scheme` for its equations.
    pub fn with_scheme(self, scheme: Scheme) -> Result<Self> {
        let Some((model, equations)) = self.model.as_ref().zip(scheme.equations()) else {
            return Ok(Self { scheme, ..self });
        };
        let model = Some(Arc::new(Model::new(model.parameters.clone(), equations)?));
        let sound_speed = self.grid.spacing * scheme.cs2().sqrt() / equations.dt;
        Ok(Self { model, sound_speed, step: Some(equations.dt), scheme, ..self })
    }

    /// The speed of its slowest wave that travels, in cells a step.
    pub fn slowest_speed(&self) -> f64 {
        let (sound_speed, flow) =
            (self.scheme.cs2().sqrt(), dot(self.scheme.u0(), self.scheme.u0()).sqrt());
        match (&self.model, &self.medium) {
            (Some(model), _) => sound_speed * model.slowest / self.sound_speed,
            (_, Some(medium)) => medium.ranges.upstream[0] * sound_speed,
            _ if flow < sound_speed => sound_speed - flow,
            _ => sound_speed,
        }
    }

    /// The same case in layers whose cells have these `places`.
    pub fn through(self, places: &Arc<Places>) -> Self {
        let bodies = self.bodies.as_ref().map(|bodies| Arc::new(bodies.through(places)));
        let medium =
            self.medium.as_ref().map(|medium| Arc::new(medium.through(places, bodies.clone())));
        Self { medium, bodies, ..self }
    }

    pub fn has_sharp_walls(&self) -> bool {
        self.bodies.as_ref().is_some_and(|bodies| bodies.are_sharp())
    }

    pub fn with_smooth_walls(self) -> Self {
        Self { bodies: self.bodies.as_ref().map(|bodies| Arc::new(bodies.smoothed())), ..self }
    }

    pub fn has_many_sources(&self) -> bool {
        self.sources.len() > FEW_SOURCES
    }

    /// The normal, the signal and the gain of each plane wave.
    pub fn plane_waves(&self) -> impl Iterator<Item = ([f64; 3], &Stated<Signal>, f64)> {
        self.sources.iter().filter_map(|source| match (&source.spread, &source.signals[0]) {
            (Spread::PlaneWave(normal), Some((signal, gain))) => Some((*normal, signal, *gain)),
            _ => None,
        })
    }

    pub fn has_plane_waves(&self) -> bool {
        self.plane_waves().next().is_some()
    }

    /// Whether a run writes any of the files of arrays, spectra and the like.
    pub fn has_answers(&self) -> bool {
        let Requests { frequencies, duct, .. } = &self.requests;
        !self.arrays.is_empty()
            || !frequencies.value.is_empty()
            || duct.is_some()
            || self.requests.are_for_probes()
            || (self.has_plane_waves() && !self.probes.is_empty())
    }

    /// The positions of all probes, those of arrays too.
    pub fn probe_positions(&self) -> impl Iterator<Item = [f64; 3]> {
        let of_arrays = self.arrays.iter().flat_map(|array| array.positions.iter().copied());
        self.probes.iter().map(|probe| probe.position).chain(of_arrays)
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

    /// What a frame holds: the fields, and what there is of scattered sound, of bodies, of a medium that varies and of such parameters.
    pub fn in_frames(&self) -> Vec<Quantity> {
        let properties = Property::all(self.grid.dimension).filter(|_| self.medium.is_some());
        let fields = self.fields.iter().copied().map(Quantity::Field);
        fields
            .chain(self.has_plane_waves().then_some(Quantity::Scattered))
            .chain(self.bodies.as_ref().map(|_| Quantity::Fluid))
            .chain(properties.map(Quantity::Medium))
            .chain(self.model.iter().flat_map(|model| varying(&model.parameters)))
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

/// Those of `parameters` that vary.
pub fn varying(parameters: &Parameters) -> Vec<Quantity> {
    let quantity = |number: usize| {
        Quantity::Parameter(number, lasting(&parameters.system.definition.parameters[number].key))
    };
    parameters.numbers().into_iter().map(quantity).collect()
}
