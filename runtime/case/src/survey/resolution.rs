//! Whether the grid resolves each sound. A phase error adds up along the way, so it is judged over the
//! distance that the sound travels to where it is recorded.

use std::f64::consts::PI;

use nalgebra::Vector3;
use stablb_base::error::Result;
use stablb_number::{dot, significant};
use stablb_stepper::face::Face;

use super::findings::{Findings, Sound, refinement};
use super::scene::{Scene, few};
use crate::layout::Layout;

/// A phase error that makes a signal wrong by more than this share gets a warning.
pub const LARGE: f64 = 0.1;

/// The way of a sound to one place.
struct Path<'a> {
    sound: &'a Sound,
    /// The sound speed where it starts, over that of the reference.
    at_rest: f64,
    normal: [f64; 3],
    /// In cells, as the medium sees it.
    length: f64,
    /// The axes along which it spreads.
    axes: usize,
}

impl Path<'_> {
    /// The error of the signal at its end, on a grid so many `times` finer.
    fn error(&self, layout: &Layout, scene: &Scene, times: f64) -> f64 {
        let (sound, at_rest) = (self.sound, self.at_rest);
        let steps = times * self.length / scene.sound_speed;
        let speed = at_rest + dot(&self.normal, &scene.mach);
        let scale = times * if sound.is_driven { speed.max(0.05) } else { 1.0 };
        let wavenumbers: Vec<f64> =
            sound.wavenumbers.iter().map(|wavenumber| wavenumber / scale).collect();
        let errors =
            layout.case.scheme.frequency_errors(self.normal, &wavenumbers, at_rest, layout.warp);
        let (mut wrong, mut all) = (0.0, f64::MIN_POSITIVE);
        for (wavenumber, error) in wavenumbers.iter().zip(errors) {
            // A small source sends out short waves better than long ones.
            let weight = wavenumber.powi(self.axes as i32 - 1);
            wrong +=
                weight * error.map_or(1.0, |error| (error.abs() * steps).min(0.5 * PI).powi(2));
            all += weight;
        }
        (wrong / all).sqrt()
    }
}

/// The probes, and the corners of the grid if its fields are what the run is for.
fn listeners(scene: &Scene) -> Vec<[f64; 3]> {
    let (case, mut places) = (scene.case, scene.probes());
    if places.is_empty() || !case.output.maps.is_empty() {
        let corner = |number: usize| {
            [0, 1, 2].map(|axis| ((number >> axis & 1) * (case.grid.cells[axis] - 1)) as f64)
        };
        places.extend((0..1 << case.grid.dimension).map(corner));
    }
    places
}

fn paths<'a>(scene: &Scene, sound: &'a Sound, at_rest: f64) -> Vec<Path<'a>> {
    let (case, range) = (scene.case, scene.range(sound));
    let varying = || (0..case.grid.dimension).filter(|&axis| scene.varies(sound, axis));
    let open: Vec<usize> = varying().filter(|&axis| scene.is_open(axis)).collect();
    if open.is_empty() {
        // It goes to and fro for as long as the run lasts.
        let normals =
            varying().flat_map(|axis| [-1.0, 1.0].map(|sign| Vector3::ith(axis, sign).into()));
        return normals
            .map(|normal| Path { sound, at_rest, normal, length: range, axes: varying().count() })
            .collect();
    }
    let leg = |from: [f64; 3], to: [f64; 3]| {
        scene.wave_along(std::array::from_fn(|axis| {
            if open.contains(&axis) { to[axis] - from[axis] } else { 0.0 }
        }))
    };
    // It may come by way of a wall: the nearest point of a body, or as from its image in a face.
    let walls = case
        .bodies
        .iter()
        .flat_map(|bodies| bodies.all())
        .filter_map(|body| body.foot(sound.centre));
    let faces = open
        .iter()
        .flat_map(|&axis| [(axis, 0), (axis, 1)])
        .filter(|&(axis, side)| case.faces[axis][side] != Face::Open);
    let image = |(axis, side): (usize, usize)| {
        let mut place = sound.centre;
        place[axis] = 2.0 * (side * case.grid.cells[axis]) as f64 - 1.0 - place[axis];
        (place, 0.0)
    };
    let starts = walls
        .map(|foot| (foot, leg(sound.centre, foot).1))
        .chain(faces.map(image))
        .chain([(sound.centre, 0.0)]);
    let ends = listeners(scene);
    let legs =
        starts.flat_map(|(start, before)| ends.iter().map(move |&end| (leg(start, end), before)));
    let path = |((normal, length), before): (([f64; 3], f64), f64)| {
        (length > 0.0).then(|| Path {
            sound,
            at_rest,
            normal,
            length: range.min(before + length),
            axes: open.len(),
        })
    };
    legs.filter_map(path).collect()
}

/// Call it after the survey of the sources and the initial fields. Its warnings come first.
pub fn survey(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let (scene, case) = (Scene::new(&layout.case, layout.steps), &layout.case);
    let cell = |sound: &Sound| sound.centre.map(|at| at.round() as isize);
    let media = case.look_up(&few(&findings.sounds).map(cell).collect::<Vec<_>>())?;
    let all = few(&findings.sounds)
        .zip(media)
        .flat_map(|(sound, medium)| paths(&scene, sound, medium.sound_speed / case.sound_speed));
    let mut worst: Vec<_> = all.map(|path| (path.error(layout, &scene, 1.0), path)).collect();
    findings.phase_error = worst.iter().map(|(error, _)| *error).reduce(f64::max);
    worst.retain(|_| layout.case.output.phase_matters);
    worst.sort_by(|a, b| a.1.sound.place.cmp(&b.1.sound.place).then(b.0.total_cmp(&a.0)));
    worst.dedup_by(|a, b| a.1.sound.place == b.1.sound.place);
    let times_for = |path: &Path| {
        (0..400)
            .map(|step| 1.02f64.powi(step))
            .find(|&times| path.error(layout, &scene, times) <= LARGE)
            .unwrap_or(1.0)
    };
    let can_correct = layout.warp.is_none();
    let mut warnings = Vec::new();
    for coarse in &findings.too_coarse {
        let path = worst.iter().map(|(_, path)| path).find(|path| path.sound.place == coarse.place);
        let remedy = refinement(path.map_or(1.0, times_for).max(coarse.times));
        warnings.push(format!(
            "{}: {} cells per wavelength are too few: a phase error of 1% needs {:.1}; {remedy}{}",
            coarse.place,
            significant(coarse.cells, 3),
            findings.cells_needed,
            if can_correct { ", or less with dispersion = \"corrected\" in [scheme]" } else { "" }
        ));
    }
    let is_new =
        |path: &Path| findings.too_coarse.iter().all(|coarse| coarse.place != path.sound.place);
    for (error, path) in worst.iter().filter(|(error, path)| *error > LARGE && is_new(path)) {
        warnings.push(format!(
            "{}: the cells per wavelength are too few for the {:.0} cells that this sound travels: its phase error adds up, and will make it roughly {:.0}% wrong; {}{}",
            path.sound.place,
            path.length,
            100.0 * error.min(1.0),
            if can_correct { "set dispersion = \"corrected\" in [scheme], or " } else { "" },
            refinement(times_for(path))
        ));
    }
    findings.warnings.splice(0..0, warnings);
    Ok(())
}
