//! The incident plane waves of a case, with their images in its rigid faces. Places are in cells of the whole grid.

use std::ops::Range;

use nalgebra::DMatrix;
use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_codegen::Background;
use stablb_input::reject;
use stablb_lattice::Packed;
use stablb_number::dot;
use stablb_physics::incident::wave::{Image, Profile, Stated, Wave};
use stablb_physics::solver::Solver;
use stablb_signal::waveform::Signal;
use stablb_space::medium::samples::{mean, on_sides};
use stablb_stepper::face::Face;

use crate::definition::Case;
use crate::layout::Layout;
use crate::terms::bases::Fitted;
use crate::track::Track;

pub struct Incident<'a> {
    layout: &'a Layout,
    pub waves: Vec<Wave<'a>>,
    /// The pressure of a unit of the solver's first field.
    unit: f64,
}

/// The pressure of all the waves at one step, or a weighted sum of that.
pub struct Pressure(Vec<(Profile, Vec<Image>)>);

impl Pressure {
    pub fn at(&self, place: [f64; 3]) -> f64 {
        self.0
            .iter()
            .flat_map(|(profile, images)| {
                images.iter().map(move |image| profile.at(image, place)(0))
            })
            .sum()
    }
}

/// The medium at the open faces of `case`, which the waves come through, and the share by which it varies there.
pub fn at_open_faces(case: &Case) -> Result<(Background, f64)> {
    let cells = on_sides(&case.grid.cells.map(|count| 0..count), |axis, side| {
        case.faces[axis][side] == Face::Open
    });
    Ok(mean(&case.look_up(&cells)?))
}

/// The wave with this `normal` that has gone `offset` cells at the first cell, and its images.
fn images(layout: &Layout, normal: [f64; 3], offset: f64) -> Vec<Image> {
    let lattice = layout.case.scheme.lattice();
    let mut all = vec![Image { normal, offset, populations: (0..lattice.q()).collect() }];
    for (axis, side, _) in layout.case.sides_of("slip").filter(|&(axis, ..)| normal[axis] != 0.0) {
        for mut image in all.clone() {
            image.offset += 2.0 * ((side * layout.cells[axis]) as f64 - 0.5) * image.normal[axis];
            image.normal[axis] *= -1.0;
            image
                .populations
                .iter_mut()
                .for_each(|i| *i = lattice.mirrored(*i, axis).unwrap_or(*i));
            all.push(image);
        }
    }
    all
}

/// The least and the greatest distance that `image` has gone in the stated grid, or within a `margin` of it.
fn distances(layout: &Layout, image: &Image, margin: f64) -> [f64; 2] {
    let along = |axis: usize| {
        let cells = &layout.stated()[axis];
        [cells.start as f64 - margin, (cells.end - 1) as f64 + margin]
            .map(|end| end * image.normal[axis])
    };
    [f64::min, f64::max]
        .map(|pick| image.offset + (0..3).map(along).map(|[a, b]| pick(a, b)).sum::<f64>())
}

impl<'a> Incident<'a> {
    /// Those of `layout`, which has some, and has passed their survey.
    pub fn new(layout: &'a Layout) -> Result<Self> {
        let (case, lattice) = (&layout.case, layout.case.scheme.lattice());
        let (medium, _) = at_open_faces(case)?;
        let relative = medium.scaled(case.sound_speed.recip());
        let unit = case.sound_speed * medium.sound_speed * (medium.density / case.density).sqrt();
        // The waves must be those of the basis as it is rounded.
        let Some(entries) = Fitted::new(layout).and_then(|bases| bases.in_medium(relative)) else {
            reject!(
                "the fitted bases do not reach the medium that the plane wave comes through; shorten the time step"
            );
        };
        let basis = DMatrix::from_row_iterator(
            lattice.q(),
            entries.len() / lattice.q(),
            entries.iter().map(|&entry| f64::from(entry) * Packed::BASIS_UNIT),
        );
        let first = case.grid.point(layout.in_grid([0; 3]).map(|index| index as f64));
        let mut waves = Vec::new();
        for (normal, signal, gain) in case.plane_waves() {
            let speed =
                (relative.sound_speed + dot(&relative.flow, &normal)) * case.scheme.cs2().sqrt();
            let mut images = images(layout, normal, dot(&normal, &first) / case.grid.spacing);
            // Up to the grid it is exact. Only there does it have the scheme's dispersion.
            let [least, most] = distances(layout, &images[0], 0.5);
            let before = 0f64.clamp(least, most);
            images.iter_mut().for_each(|image| image.offset -= before);
            let margin = lattice.reaches().into_iter().max().unwrap_or(1) as f64;
            let all = images.iter().map(|image| distances(layout, image, margin));
            let distances = all
                .fold([0.0f64; 2], |[least, most], [low, high]| [least.min(low), most.max(high)]);
            let delayed = Signal {
                delay: signal.value.delay + before / speed * layout.dt,
                ..signal.value.clone()
            };
            let mut track = Track::new(
                delayed,
                &signal.place,
                layout.warp.map(|warp| warp.without_gain()),
                layout,
            );
            // The correction of the output is to give the signal back.
            let restored = |theta: f64| {
                layout.warp.map_or(1.0, |warp| {
                    warp.slope(warp.omega(theta)) * warp.gain(warp.omega(theta))
                })
            };
            let stated = Stated { lattice, basis: basis.clone(), speed, images, distances };
            waves.push(Wave::new(stated, Box::new(move |step| Ok(track.at(step)?[0])), |theta| {
                gain / unit / restored(theta)
            }));
        }
        Ok(Self { layout, waves, unit })
    }

    /// The same, if `layout` has any.
    pub fn of(layout: &'a Layout) -> Result<Option<Self>> {
        layout.case.has_plane_waves().then(|| Self::new(layout)).transpose()
    }

    /// So many sums of the pressure over `steps`. `weights` gives those of a step.
    pub fn sums(
        &mut self,
        steps: Range<u64>,
        count: usize,
        mut weights: impl FnMut(u64) -> Vec<f64>,
    ) -> Result<Vec<Pressure>> {
        let mut sums = vec![vec![Vec::new(); self.waves.len()]; count];
        for step in steps {
            let all = self
                .waves
                .iter_mut()
                .map(|wave| wave.amplitudes(step))
                .collect::<Result<Vec<_>>>()?;
            for (sums, weight) in sums.iter_mut().zip(weights(step)) {
                for (sums, amplitudes) in sums.iter_mut().zip(&all) {
                    sums.resize(amplitudes.len(), Complex64::ZERO);
                    sums.iter_mut()
                        .zip(amplitudes)
                        .for_each(|(sum, amplitude)| *sum += amplitude * (weight * self.unit));
                }
            }
        }
        let pressure = |sums: &Vec<Vec<Complex64>>| {
            Pressure(
                self.waves
                    .iter()
                    .zip(sums)
                    .map(|(wave, sums)| (wave.field(sums), wave.images.clone()))
                    .collect(),
            )
        };
        Ok(sums.iter().map(pressure).collect())
    }

    /// The pressure at one `step`.
    pub fn at(&mut self, step: u64) -> Result<Pressure> {
        Ok(self.sums(step..step + 1, 1, |_| vec![1.0])?.remove(0))
    }

    /// Adds to `solver` what has come in by time zero.
    pub fn add_to(&mut self, solver: &mut dyn Solver) -> Result<()> {
        let profiles =
            self.waves.iter_mut().map(|wave| wave.leaving(0)).collect::<Result<Vec<_>>>()?;
        let (layout, cells, waves) = (self.layout, solver.domain().size[0], &self.waves);
        solver.update(layout.case.scheme.lattice().q(), &|[first, y, z], populations| {
            for (x, cell) in (0..cells)
                .map(|x| (x, [first + x, y, z]))
                .filter(|(_, cell)| layout.is_stated(*cell))
            {
                let amplitude = layout.case.amplitude(layout.in_grid(cell));
                for (profile, image) in profiles.iter().zip(waves).flat_map(|(profile, wave)| {
                    wave.images.iter().map(move |image| (profile, image))
                }) {
                    let incident = profile.at(image, cell.map(|index| index as f64));
                    (0..).zip(&image.populations).for_each(|(i, &of)| {
                        populations[i * cells + x] += amplitude * incident(of)
                    });
                }
            }
            Ok(())
        })
    }
}
