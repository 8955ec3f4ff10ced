//! `pml`: Hu's perfectly matched layer, and the cases in which it has stayed bounded.

use std::ops::RangeInclusive;

use rustfft::num_complex::Complex;
use stablb_base::error::Result;
use stablb_codegen::Scheme;
use stablb_input::mistake;
use stablb_lattice::Lattice;
use stablb_number::{significant, tidy};
use stablb_physics::term::Term;
use stablb_pml::profile::Medium;
use stablb_pml::surroundings::{Contents, Surroundings};
use stablb_space::grid::{Grid, face_name};
use stablb_stepper::face::Face;

use super::kind::{Kind, StatedFace};
use crate::definition::Case;
use crate::layout::Layout;
use crate::survey::echo::{Estimate, Incident, LARGE, Reflecting, SMALL, Side, reflection_at_rest};
use crate::survey::findings::Findings;
use crate::terms::bodies;

/// The width in cells unless the case states one.
const DEFAULT_WIDTH: usize = 24;
/// The widths in cells that have held. Wider layers along a fast flow let short waves grow.
const WIDTHS: RangeInclusive<usize> = 16..=48;
/// The longest wavelength in cells that comes out within a few percent: at rest, and in a flow.
const LONGEST: [f64; 2] = [6000.0, 400.0];
const FASTEST_MACH: f64 = 0.8;
/// The larger `cs²`, the more the static fields in the corners tend to grow.
const LARGEST_CS2: f64 = 0.55;
const LATTICES: [&str; 10] =
    ["D1Q3", "D1Q5", "D2Q9", "D2Q13", "D2Q25", "D3Q15", "D3Q19", "D3Q27", "D3Q33", "D3Q45"];

pub struct Pml;

impl Kind for Pml {
    fn name(&self) -> &'static str {
        "pml"
    }

    fn face(&self) -> Face {
        Face::Open
    }

    fn check(&self, stated: &StatedFace, grid: &Grid, scheme: &Scheme) -> Result<()> {
        let StatedFace { entry, axis, side, face } = stated;
        match face {
            _ if side.kind == self.name() => {}
            Face::Open => mistake!(
                entry,
                "{} layers and a pml cannot meet; use one kind on all open faces",
                side.kind
            ),
            Face::BounceBack | Face::AntiBounceBack if scheme.u0()[*axis] != 0.0 => mistake!(
                entry,
                "a pml is not known to stay bounded with a wall across the flow; make this face a pml too, or use \"open\" faces"
            ),
            _ => return Ok(()),
        }
        if let Some(reason) = objection(scheme) {
            mistake!(entry, "{reason}, or use \"open\", which is proven");
        }
        let cells = side.width.map(|width| (width / grid.spacing).round());
        if let Some((width, cells)) =
            entry.get("width").zip(cells).filter(|(_, cells)| !WIDTHS.contains(&(*cells as usize)))
        {
            let [least, most] =
                [WIDTHS.start(), WIDTHS.end()].map(|&cells| tidy(cells as f64 * grid.spacing));
            mistake!(
                width,
                "this is {cells} cells, but a pml is known to stay bounded only from {} to {}; give a width from {least} to {most}, or none",
                WIDTHS.start(),
                WIDTHS.end()
            );
        }
        Ok(())
    }

    fn default_widths(&self, _: &Case) -> Result<[usize; 3]> {
        Ok([DEFAULT_WIDTH; 3])
    }

    fn needs_wavelength(&self) -> bool {
        true
    }

    fn term<'a>(&self, layout: &'a Layout) -> Option<Box<dyn Term + 'a>> {
        let medium = fitted_medium(layout);
        Some(Box::new(stablb_pml::term::Pml::new(
            medium,
            layout.layers,
            layout.cells,
            Around(layout),
        )))
    }

    fn survey(&self, layout: &Layout, findings: &mut Findings) {
        let estimate = Estimate::new(layout, layout.layers, Stretching(fitted_medium(layout)));
        let echo = estimate.worst(&findings.sounds, 0.0);
        let note =
            "pml, which has no energy proof; the run stops if the energy grows without a source";
        findings.notes.push(("layers", format!("{note}; {}", echo.note())));
        if echo.size > LARGE {
            let (face, widest) = (face_name(echo.face.0, echo.face.1), *WIDTHS.end() as f64);
            let mut remedy = match echo.is_grazing {
                true => "move that face further from the sources and the probes".to_string(),
                false => "keep the sound away from a duct's cut-off, or use \"open\" faces".into(),
            };
            if estimate.worst(&findings.sounds, widest).size < SMALL {
                remedy += &format!(
                    ", or give the layers width = {}",
                    tidy(widest * layout.case.grid.spacing)
                );
            }
            let angle = if echo.is_grazing { " at grazing incidence" } else { "" };
            findings.warnings.push(format!(
                "the pml at {face} will send back an echo of {}{angle}; {remedy}",
                echo.share()
            ));
        }
        findings.warnings.extend(long_waves(layout));
        findings.echo = Some(echo.size);
    }

    fn is_proven(&self) -> bool {
        false
    }

    fn needs_uniform_medium(&self) -> bool {
        true
    }

    fn continues_fields(&self) -> bool {
        false
    }
}

/// The medium, with the wavelength that the layer is fitted to. In a flow the smoothing stays, and with less fading it would make waves beside a wall grow.
fn fitted_medium(layout: &Layout) -> Medium {
    let has_walls =
        layout.case.bodies.as_ref().is_some_and(|bodies| bodies.walls.iter().any(Option::is_some));
    let fitted = medium(&layout.case.scheme, layout.wavelength);
    if has_walls && fitted.mach() > 0.0 { Medium { wavelength: None, ..fitted } } else { fitted }
}

/// A warning if the sound is too long for the layers.
fn long_waves(layout: &Layout) -> Option<String> {
    let axes = layout.layers.0.iter().filter(|widths| **widths != [0, 0]).count();
    let is_plain_duct =
        layout.case.grid.dimension == 1 || (axes == 1 && layout.case.bodies.is_none());
    let longest = LONGEST[usize::from(fitted_medium(layout).mach() > 0.0)];
    let cells = layout.wavelength.filter(|&cells| cells > longest && !is_plain_duct)?;
    Some(format!(
        "the sound has {} cells a wavelength, but here a pml fails for long waves of over {longest}, and will make them wrong by 5% or far more; use \"open\" faces, or larger cells",
        significant(cells, 2)
    ))
}

fn medium(scheme: &Scheme, wavelength: Option<f64>) -> Medium {
    Medium { flow: scheme.u0().into(), cs2: scheme.cs2(), wavelength }
}

/// The layer as a plane wave meets it: a complex stretching of the normal, with the viscosity of its relaxation.
struct Stretching(Medium);

impl Reflecting for Stretching {
    const MIRROR: f64 = 1.0;

    fn reflection(&self, (axis, _): Side, width: f64, incident: Incident) -> f64 {
        let Incident { wavenumber, cosine, .. } = incident;
        let (sound_speed, wave) = (self.0.cs2.sqrt(), Complex::new(0.0, -wavenumber));
        reflection_at_rest(width, incident, |depth| {
            let [rate, relaxation] =
                self.0.outermost(axis).map(|outermost| outermost * depth * depth);
            let stretching = 1.0 + rate / (wave * sound_speed + self.0.fading());
            let damping =
                2.0 * sound_speed * (1.0 / (2.0 - relaxation) - 0.5) * wavenumber * wavenumber;
            [stretching * wave, stretching * (wave * cosine * cosine + damping)]
        })
    }
}

/// Why `scheme` cannot have matched layers, and what to do about it, if it cannot.
fn objection(scheme: &Scheme) -> Option<String> {
    let is_tried = |name: &&str| {
        Lattice::builtin(name).is_some_and(|tried| tried.has_the_velocities_of(scheme.lattice()))
    };
    let mach = medium(scheme, None).mach();
    Some(if scheme.u0().iter().filter(|&&speed| speed != 0.0).count() > 1 {
        "a pml needs a flow along one axis: in an oblique flow, it amplifies the vortices that cross it. Turn the grid to the flow".into()
    } else if mach > FASTEST_MACH + 1e-9 {
        format!(
            "a pml is known to stay bounded only up to Mach {FASTEST_MACH}, not at {}. Slow the flow",
            significant(mach, 4)
        )
    } else if scheme.cs2() > LARGEST_CS2 {
        format!("a pml is known to stay bounded only up to cs2 = {LARGEST_CS2}. Lower that")
    } else if !LATTICES.iter().any(is_tried) {
        format!("a pml is known to stay bounded only on {}. Take one of them", LATTICES.join(", "))
    } else {
        return None;
    })
}

/// The bodies and the medium of a case, as the layers see them.
struct Around<'a>(&'a Layout);

impl Surroundings for Around<'_> {
    fn are_plain(&self, row: [usize; 2]) -> bool {
        self.0.case.medium.is_none() && !bodies::reach(self.0, row)
    }

    fn at(&self, cell: [usize; 3]) -> Contents {
        let (effect, sound_speed, resistance) = bodies::in_cell(self.0, cell);
        Contents { sound_speed, resistance, wall: effect.wall }
    }
}
