//! Surveys the initial fields.

use stablb_base::error::Result;
use stablb_codegen::Method;
use stablb_input::interval::Interval;
use stablb_input::support::peak;
use stablb_number::significant;
use stablb_signal::spectrum::Spectrum;
use stablb_space::grid::{AXES, face_name};
use stablb_space::stated::Distribution;
use stablb_stepper::face::Face;

use super::edges;
use super::findings::{Findings, Sound, Wavelength};
use super::lines::{Continued, Lines, Outside, Wiggle, along, wiggle};
use crate::definition::Case;
use crate::field::Field;
use crate::parts::Initial;

/// A wiggle of this share of a field's range is a jump of a fifth of it.
const ROUGH: f64 = 0.03;
/// A field that is weaker than this share of the strongest is not judged. It may be rounding.
const WEAK: f64 = 0.01;
/// The share of its peak that a field may have at the face of a matched layer.
const AT_MATCHED_FACE: f64 = 0.05;
/// The cells over which an edge should be smoothed.
const SMOOTHING: f64 = 4.0;

/// An initial field that is not zero.
struct Given<'a> {
    place: String,
    field: Field,
    /// Nothing for an array of the initial file.
    distribution: Option<&'a Distribution>,
    lines: Lines,
}

impl Given<'_> {
    /// The peak, as a pressure.
    fn strength(&self, case: &Case) -> f64 {
        self.lines.peak.0
            * match self.field {
                Field::Model(number, _) => {
                    let unit = case.model.as_ref().map_or(1.0, |model| {
                        model.reference.to_solver.column(number.into()).norm()
                    });
                    unit * case.sound_speed * case.sound_speed
                }
                field => case.unit(Field::Pressure).1 / case.unit(field).1,
            }
    }
}

/// A model's field changes its sign in a wall that holds it at zero.
fn outside(case: &Case, field: Field) -> Outside {
    let is_odd = |axis: usize| match field {
        Field::Model(number, _) if axis < case.grid.dimension => case
            .scheme
            .basis()
            .mirror_signs(axis)
            .is_some_and(|signs| signs[usize::from(number)] < 0.0),
        _ => false,
    };
    Outside { ends_at_layers: true, is_odd: [0, 1, 2].map(is_odd) }
}

/// The fields that matter, of which none repeats another.
fn given<'a>(case: &'a Case, findings: &mut Findings) -> Result<Vec<Given<'a>>> {
    let mut all = Vec::new();
    match &case.initial {
        Initial::Fields(fields) => {
            for (field, stated) in fields {
                let lines = Lines::of(case, stated, outside(case, *field))?;
                if let Distribution::Formula(formula) = &stated.value
                    && let Some(warning) = edges::outside(
                        case,
                        formula,
                        lines.as_ref().map_or(0.0, |lines| lines.peak.0),
                    )
                {
                    findings.warn(&stated.place, warning);
                    continue;
                }
                all.extend(lines.map(|lines| Given {
                    place: stated.place.clone(),
                    field: *field,
                    distribution: Some(&stated.value),
                    lines,
                }));
            }
        }
        Initial::File(archive) => {
            let has = |field: Field| archive.fields().any(|name| name == field.name());
            for field in
                case.fields.iter().copied().filter(|&field| {
                    has(field) && !(field == Field::Density && has(Field::Pressure))
                })
            {
                let walk = |take: &mut dyn FnMut([usize; 3], f64)| {
                    archive.read(field.name(), |cell, value| {
                        take(cell, value);
                        Ok(())
                    })
                };
                let place = format!("{}, array `{}`", archive.place, field.name());
                all.extend(
                    Lines::of_array(case, &walk, outside(case, field))?.map(|lines| Given {
                        place,
                        field,
                        distribution: None,
                        lines,
                    }),
                );
            }
            let mut note = format!("{}, indexed {}", archive.path.display(), archive.indexing());
            if let Some(first) = all.first() {
                note += &format!(
                    "; {} is largest at {}",
                    first.field.name(),
                    case.grid.name_of(first.lines.peak.1)
                );
            }
            if let Some(time) = archive.time().filter(|time| *time != 0.0) {
                note += &format!("; its t = {} is this run's 0", significant(time, 6));
            }
            findings.notes.push(("initial", note));
        }
    }
    let strongest = all.iter().map(|initial| initial.strength(case)).fold(0.0, f64::max);
    findings.initial_peak = strongest;
    all.retain(|initial| initial.strength(case) >= WEAK * strongest);
    Ok(all)
}

pub fn survey(case: &Case, steps: u64, findings: &mut Findings) -> Result<()> {
    // A phase error takes a wavelength or so of travel to show.
    let travel = steps as f64 * case.scheme.cs2().sqrt();
    let mut fastest = 0.0;
    for initial in given(case, findings)? {
        let variation = initial.lines.variation();
        // The axis along which it changes most.
        let change =
            |axis: usize| (variation[axis] * initial.lines.spectra[axis].mean_square()).max(0.0);
        let axis = (0..case.grid.dimension).max_by(|&a, &b| change(a).total_cmp(&change(b)));
        let mut wavenumbers = initial.lines.spectra[axis.unwrap_or(0)].representatives();
        // A field may be rough inside a body, where it does not sound. That shows as a faint tail far above the rest.
        if let [.., before, last] = wavenumbers[..]
            && case.bodies.is_some()
            && last > 1.5 * before
        {
            wavenumbers.pop();
        }
        findings.sounds.push(Sound {
            place: initial.place.clone(),
            start: 0.0,
            centre: initial.lines.peak.1,
            variation,
            wavenumbers,
            is_driven: false,
        });
        if matches!(initial.field, Field::Velocity(_)) && initial.lines.peak.0 > fastest {
            (fastest, findings.initial_velocity) =
                (initial.lines.peak.0, findings.sounds.last().cloned());
        }
        // The corrected error is small up to its limit, and rises steeply past it, so the tail counts more.
        let share = match (case.is_corrected, case.scheme.method()) {
            (false, _) => 0.95,
            (true, Method::Paper) => 0.99,
            (true, _) => 0.9997,
        };
        let cells = wavelength(&initial.lines.spectra, share);
        if let Some(cells) = cells {
            findings.note(Wavelength { cells, meaning: "the shortest in the initial field" });
        }
        if let Some(warning) =
            roughness(case, &initial).or_else(|| in_matched_layer(case, &initial))
        {
            findings.warn(&initial.place, warning);
        } else if let Some(cells) = cells.filter(|&cells| cells < 4.0 || travel > cells) {
            findings.require(&initial.place, cells, 1.0);
        }
    }
    Ok(())
}

/// The wavelength above which lies `share` of the energy, given the spectrum along each axis.
fn wavelength(spectra: &[Spectrum], share: f64) -> Option<f64> {
    let variation = |spectrum: &Spectrum| spectrum.total() / (spectrum.total() + spectrum.constant);
    let most = spectra.iter().map(variation).fold(0.0, f64::max);
    let varying =
        || spectra.iter().filter(|spectrum| variation(spectrum) > (WEAK * most).max(1e-20));
    let along_one = varying().filter_map(|spectrum| spectrum.quantile(share)).reduce(f64::max)?;
    // An oblique wave is shorter than it seems along any axis.
    let along_all = varying().map(Spectrum::mean_square).sum::<f64>().sqrt();
    Some(1.0 / along_one.max(along_all))
}

/// A warning for an expression that runs on into a matched layer, which is matched only to sound that enters it.
fn in_matched_layer(case: &Case, initial: &Given) -> Option<String> {
    let Some(Distribution::Formula(formula)) = initial.distribution else { return None };
    let faces = (0..case.grid.dimension).flat_map(|axis| [(axis, 0), (axis, 1)]);
    faces.filter(|&(axis, side)| !case.sides[axis][side].continues_fields).find_map(|(axis, side)| {
        let mut face = case.grid.region();
        face[axis] = Interval::around([[face[axis].low, face[axis].high][side]]);
        (peak(formula, &face).size > AT_MATCHED_FACE * initial.lines.peak.0).then(|| format!(
            "the field reaches into the {} layer at {}, which will send part of it back; let it die away, enlarge the grid, or for a plane wave make the faces of {} periodic or slip",
            case.sides[axis][side].kind,
            face_name(axis, side),
            AXES[axis]
        ))
    })
}

/// A warning for what no refinement of the grid would cure.
fn roughness(case: &Case, initial: &Given) -> Option<String> {
    let Wiggle { size, place, axis } = initial.lines.roughest;
    let limit = ROUGH * initial.lines.range.width().max(1e-9 * initial.lines.peak.0);
    if size <= limit {
        return None;
    }
    let near = case.grid.name_of(place);
    let side = usize::from(place[axis] > 1.0);
    let at_face = (place[axis] < 1.0 || place[axis] > case.grid.cells[axis] as f64 - 2.0)
        .then(|| case.faces[axis][side]);
    let formula = if let Some(Distribution::Formula(formula)) = initial.distribution {
        Some(formula)
    } else {
        None
    };
    if let Some(formula) = formula {
        let continued = Continued::new(
            case,
            axis,
            Outside { ends_at_layers: false, ..outside(case, initial.field) },
        );
        let function = |at: f64| along(formula, case, place, axis, continued.fold(at));
        let fine = (-768..=768)
            .map(|step| wiggle(&function, place[axis] + f64::from(step) / 256.0, 1.0 / 256.0));
        if fine.fold(0.0, f64::max) <= limit {
            return None;
        }
    }
    let width = significant(SMOOTHING * case.grid.spacing, 3);
    Some(match (at_face, formula) {
        (Some(Face::Periodic), _) => format!(
            "the field differs at the two periodic faces of {}, near {near}, and that jump will ring; make it periodic, or move it inwards",
            AXES[axis]
        ),
        (Some(Face::Slip), _) if outside(case, initial.field).is_odd[axis] => format!(
            "the wall {} holds this field at zero, but it starts from another value there, near {near}, and that jump will ring; let it vanish at the wall, or name other fields in `zero`",
            face_name(axis, side)
        ),
        (Some(Face::Open), None) => format!(
            "the field drops to zero at the open face {}, and that jump will ring; let it die away, or enlarge the grid",
            face_name(axis, side)
        ),
        (_, Some(_)) => format!(
            "the field jumps near {near}, which no grid resolves, and it will ring; smooth the edge, with (1 + tanh(d/{width}))/2 in place of step(d) for a distance d"
        ),
        (_, None) => format!(
            "the field changes from cell to cell near {near}, faster than the grid resolves, and it will ring; smooth it, as scipy.ndimage.gaussian_filter does with sigma={SMOOTHING}"
        ),
    })
}
