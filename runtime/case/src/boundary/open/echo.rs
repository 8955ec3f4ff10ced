//! The echo that open layers are likely to return, for the plan.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use nalgebra::Vector3;
use stablb_number::tidy;
use stablb_open::face::Face;
use stablb_open::profile::Profile;
use stablb_open::wave::Wave;
use stablb_physics::layers::Layers;
use stablb_space::grid::face_name;

use super::design::face;
use crate::layout::Layout;
use crate::stretch::Stretch;
use crate::survey::echo::{Estimate, Incident, LARGE, Reflecting, SMALL, Side};
use crate::survey::findings::Findings;

/// Many waves are nearly alike. So their normals are rounded to so many steps in a unit, and the logarithms of their wavenumbers to so many.
const STEPS: [f64; 2] = [128.0, 6.0];

/// About what the rounding of the bases to 16 bits adds to an echo.
const ROUNDING: f64 = 3e-4;

/// The face, the width and the rounded wave.
type Key = (Side, usize, [i64; 4]);

struct Reflections {
    faces: HashMap<Side, (Face, Profile)>,
    known: Mutex<HashMap<Key, f64>>,
}

impl Reflecting for Reflections {
    const MIRROR: f64 = 0.25;

    fn reflection(&self, side: Side, width: f64, wave: Incident) -> f64 {
        let (vector, Some((face, profile))) = (Vector3::from(wave.vector), self.faces.get(&side))
        else {
            return 1.0;
        };
        let normal = (vector.normalize() * STEPS[0]).map(f64::round);
        let size = (vector.norm().ln() * STEPS[1]).round();
        let key =
            (side, width as usize, [normal.x, normal.y, normal.z, size].map(|part| part as i64));
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&found) = known().get(&key) {
            return found;
        }
        let wave = Wave::new(face, (normal.normalize() * (size / STEPS[1]).exp()).into());
        let found =
            wave.map_or(1.0, |wave| wave.echo(&face.layer(*profile, width as usize)).min(1.0));
        known().insert(key, found);
        found
    }
}

/// Adds the lines and the warning of the open `layers` to the plan.
pub fn survey(layout: &Layout, stretch: &Stretch, layers: Layers, findings: &mut Findings) {
    let case = &layout.case;
    let with_profile = |side @ (axis, end): Side| {
        Some((side, (face(case, side).ok()?, stretch.profiles[axis][end]?)))
    };
    let sides =
        (0..6).map(|face| (face / 2, face % 2)).filter(|&(axis, end)| layers.0[axis][end] > 0);
    let reflections =
        Reflections { faces: sides.filter_map(with_profile).collect(), known: Mutex::default() };
    let estimate = Estimate::new(layout, layers, reflections);
    let mut echo = estimate.worst(&findings.sounds, 0.0);
    echo.size = if echo.size > 0.0 { echo.size.hypot(ROUNDING) } else { 0.0 };
    findings.notes.push(("layers", format!("open, which is proven; {}", echo.note())));
    if case.medium.as_ref().is_some_and(|medium| medium.has_arrays()) {
        findings
            .notes
            .push(("layers", "a medium that has arrays runs straight on from an open face".into()));
    }
    // The estimate may be half the truth.
    if echo.size > 0.5 * LARGE {
        let width = layers.0[echo.face.0][echo.face.1] as f64;
        let mut wider = [1.5, 2.0, 3.0, 4.0, 6.0].into_iter().map(|times| (times * width).round());
        let cure = wider.find(|&width| estimate.worst(&findings.sounds, width).size < SMALL);
        let (angle, remedy) = match echo.is_grazing {
            true => {
                (" at grazing incidence", "move that face further from the sources and the probes")
            }
            false => (
                "",
                "keep the sound away from a duct's cut-off, and use larger cells for very long waves",
            ),
        };
        let cure = cure.map(|cells| {
            format!(", or give the layers width = {}", tidy(cells * case.grid.spacing))
        });
        findings.warnings.push(format!(
            "the open face {} will send back an echo of {}{angle}; {remedy}{}",
            face_name(echo.face.0, echo.face.1),
            echo.share(),
            cure.unwrap_or_default()
        ));
    }
    findings.echo = Some(findings.echo.map_or(echo.size, |other| other.max(echo.size)));
}
