//! Whether a fitted basis carries the vortices of a case. It is fitted for sound, and they come second.

use stablb_base::error::Result;
use stablb_number::{dot, significant};
use stablb_stepper::face::Face;

use super::findings::{Findings, Sound, refinement};
use super::scene::Scene;
use crate::definition::Case;
use crate::field::Field;
use crate::layout::Layout;
use crate::parts::Initial;

/// Vortices that make the velocity wrong by more than this share get a warning.
const LARGE: f64 = 0.05;
/// The largest error in a vortex is about so many times the root of the mean square over its waves.
const PEAK: f64 = 1.3;
/// An initial velocity is looked at this many cells round its peak.
const REACH: isize = 16;
/// A probe is in the wake of a force if it is within so many cells of the streamline through that.
const WAKE: f64 = 8.0;

/// Call it after the survey of the sources and the initial fields.
pub fn survey(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let (case, scene) = (&layout.case, Scene::new(&layout.case, layout.steps));
    let Some(waves) =
        case.scheme.fitted_waves(layout.warp.is_some()).filter(|_| case.grid.dimension > 1)
    else {
        return Ok(());
    };
    let mut worst = None;
    for Vortices { place, share, wavenumbers, steps } in
        initial(&scene, findings)?.into_iter().chain(shed(&scene, findings))
    {
        let error = |times: f64| {
            let errors: Vec<f64> =
                wavenumbers.iter().map(|k| waves.vortex_error(k / times, steps * times)).collect();
            PEAK * share * (dot(&errors, &errors) / errors.len().max(1) as f64).sqrt()
        };
        let found = error(1.0);
        if found > LARGE && worst.is_none_or(|worst| worst <= LARGE) {
            let times =
                (0..100).map(|step| 1.05f64.powi(step)).find(|&times| error(times) <= LARGE);
            findings.warn(&place, format!(
                "a fitted basis carries vortices less well than sound, and the velocity of these will be roughly {:.0}% wrong; if that matters, {}",
                100.0 * found,
                refinement(times.unwrap_or(1.0))
            ));
        }
        worst = Some(found.max(worst.unwrap_or(0.0)));
    }
    findings.vortex_error = worst;
    findings.notes.extend(worst.map(|error| {
        (
            "vortices",
            format!("their velocity is wrong by roughly {}%", significant(100.0 * error, 1)),
        )
    }));
    Ok(())
}

struct Vortices {
    /// Where the case states what makes them.
    place: String,
    /// Their part of the velocity.
    share: f64,
    /// Radians a cell. Each stands for the same share of the energy.
    wavenumbers: Vec<f64>,
    /// For how long they are carried.
    steps: f64,
}

/// Those of the initial velocity, if it has any.
fn initial(scene: &Scene, findings: &Findings) -> Result<Option<Vortices>> {
    let (case, Some(velocity)) = (scene.case, &findings.initial_velocity) else {
        return Ok(None);
    };
    let [squares, curl, divergence] = Patch::round(case, velocity.centre)?.sums();
    let share = (curl / (curl + divergence).max(f64::MIN_POSITIVE)).sqrt();
    // A field varies along several axes, so its waves are shorter than they are along one.
    let along_one =
        dot(&velocity.wavenumbers, &velocity.wavenumbers) / velocity.wavenumbers.len() as f64;
    let scale = ((curl + divergence) / squares / along_one).sqrt();
    let leaving = (0..case.grid.dimension).filter(|&axis| case.faces[axis] != [Face::Periodic; 2]);
    let crossings = leaving
        .map(|axis| case.grid.cells[axis] as f64 / (scene.mach[axis].abs() * scene.sound_speed));
    // Differences find a little curl in any field.
    Ok((share > 0.1 && scale.is_finite()).then(|| Vortices {
        place: velocity.place.clone(),
        share,
        wavenumbers: velocity.wavenumbers.iter().map(|wavenumber| scale * wavenumber).collect(),
        steps: crossings.fold(scene.steps as f64, f64::min),
    }))
}

/// Those that a force sheds into the flow, where a probe sees them.
fn shed(scene: &Scene, findings: &Findings) -> Vec<Vortices> {
    let mach = dot(&scene.mach, &scene.mach).sqrt();
    let of_force = |(sound, highest): &(Sound, f64)| {
        let downstream = |probe: [f64; 3]| {
            let offset: [f64; 3] = std::array::from_fn(|axis| probe[axis] - sound.centre[axis]);
            let along = dot(&offset, &scene.mach) / mach;
            (along > 0.0 && dot(&offset, &offset) - along * along < WAKE * WAKE).then_some(along)
        };
        let steps = scene.probes().into_iter().filter_map(downstream).reduce(f64::max)?
            / (mach * scene.sound_speed);
        // The flow carries them more slowly than sound goes, so they are shorter. A wide force sheds none that are too short.
        let wavenumbers: Vec<f64> =
            sound.wavenumbers.iter().map(|k| k / mach).filter(|k| k < highest).collect();
        let share = (wavenumbers.len() as f64 / sound.wavenumbers.len() as f64).sqrt();
        (share > 0.0 && steps < scene.steps as f64).then(|| Vortices {
            place: sound.place.clone(),
            share,
            wavenumbers,
            steps,
        })
    };
    findings.forces.iter().filter_map(of_force).collect()
}

/// The initial velocity in a box of cells.
struct Patch {
    first: [usize; 3],
    cells: [usize; 3],
    /// With x running fastest.
    values: Vec<[f64; 3]>,
}

impl Patch {
    fn round(case: &Case, centre: [f64; 3]) -> Result<Self> {
        let first = centre.map(|at| (at as isize - REACH).max(0) as usize);
        let cells: [usize; 3] = std::array::from_fn(|axis| {
            case.grid.cells[axis].saturating_sub(first[axis]).min(2 * REACH as usize + 1)
        });
        let mut patch = Self { first, cells, values: vec![[0.0; 3]; cells.iter().product()] };
        for axis in 0..case.grid.dimension {
            let field = Field::all(case.grid.dimension)
                .find(|field| matches!(field, Field::Velocity(along) if *along as usize == axis));
            match (&case.initial, field) {
                (Initial::Fields(all), Some(field)) => {
                    for (_, stated) in all.iter().filter(|(other, _)| *other == field) {
                        for index in 0..patch.values.len() {
                            // It need not be finite inside a body.
                            patch.values[index][axis] =
                                stated.finite_at(&case.grid, patch.cell(index)).unwrap_or(0.0);
                        }
                    }
                }
                (Initial::File(archive), Some(field)) if archive.has(field.name()) => archive
                    .read(field.name(), |cell, value| {
                        patch
                            .index(cell)
                            .into_iter()
                            .for_each(|index| patch.values[index][axis] = value);
                        Ok(())
                    })?,
                _ => {}
            }
        }
        Ok(patch)
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.cells[0], self.cells[0] * self.cells[1]]
    }

    fn cell(&self, index: usize) -> [isize; 3] {
        std::array::from_fn(|axis| {
            (self.first[axis] + index / self.strides()[axis] % self.cells[axis]) as isize
        })
    }

    fn index(&self, cell: [usize; 3]) -> Option<usize> {
        let offset = |axis: usize| {
            cell[axis].checked_sub(self.first[axis]).filter(|&offset| offset < self.cells[axis])
        };
        (0..3).map(|axis| Some(offset(axis)? * self.strides()[axis])).sum()
    }

    /// The sums of the squares of the velocity, of its curl and of its divergence.
    fn sums(&self) -> [f64; 3] {
        let mut sums = [0.0; 3];
        for (index, value) in self.values.iter().enumerate() {
            let gradient = |axis: usize| {
                let (stride, offset) =
                    (self.strides()[axis], index / self.strides()[axis] % self.cells[axis]);
                let is_inside = offset > 0 && offset + 1 < self.cells[axis];
                let difference = |k: usize| {
                    0.5 * (self.values[index + stride][k] - self.values[index - stride][k])
                };
                if is_inside {
                    Some([0, 1, 2].map(difference))
                } else {
                    (self.cells[axis] < 3).then_some([0.0; 3])
                }
            };
            let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(gradient) else { continue };
            let curl = [y[2] - z[1], z[0] - x[2], x[1] - y[0]];
            let terms = [dot(value, value), dot(&curl, &curl), (x[0] + y[1] + z[2]).powi(2)];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        sums
    }
}
