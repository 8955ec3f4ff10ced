//! Estimates the echo of absorbing layers.
//!
//! Each layer is a mirror that reflects as it would a plane wave, which follows from the equations in
//! the layer. The flow through the layer is left out. The estimate is good to a factor of about two.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex;
use stablb_number::{dot, significant};
use stablb_physics::layers::Layers;
use stablb_stepper::face::Face;

use super::profile;
use crate::boundary::pml;
use crate::grid::face_name;
use crate::layout::Layout;
use crate::survey::findings::{Findings, Sound};

/// An echo above this share of the direct sound gets a warning.
const LARGE: f64 = 0.03;
/// The echo that the advised width would leave.
const SMALL: f64 = 0.01;
/// The mirror lies this share of a layer's width into it.
const MIRROR: f64 = 0.5;
/// A layer is taken as so many uniform slices.
const SLICES: usize = 24;
/// The most sounds and probes that are looked at.
const FEW: usize = 16;

/// An axis, and its lower or upper side.
type Side = (usize, usize);

/// The size of the reflection of a plane wave of `wavenumber`, at an angle with this `cosine` to the normal.
fn reflection(layers: Layers, width: f64, wavenumber: f64, cosine: f64) -> f64 {
    let wave = Complex::new(0.0, -wavenumber);
    // Pressure over normal velocity, from the open face inwards.
    let mut impedance = Complex::from(1.0);
    for slice in (0..SLICES).rev() {
        let rate = profile::rate((slice as f64 + 0.5) / SLICES as f64, width, 1.0);
        let (on_velocity, on_density) =
            (wave + rate, wave * cosine * cosine + profile::density_share(layers) * rate);
        let decay = (on_velocity * on_density).sqrt();
        let characteristic = on_velocity / decay;
        let returned = (impedance - characteristic) / (impedance + characteristic)
            * (-2.0 * decay * width / SLICES as f64).exp();
        impedance = characteristic * (1.0 + returned) / (1.0 - returned);
    }
    ((impedance * cosine - 1.0) / (impedance * cosine + 1.0)).norm()
}

struct Scene<'a> {
    layout: &'a Layout,
    /// The absorbing ones.
    layers: Layers,
    mach: [f64; 3],
    /// The cells that sound travels in the run, in the medium at rest.
    travel: f64,
}

impl Scene<'_> {
    /// Sound spreads along the axes that have a layer, and is guided along the others.
    fn is_open(&self, axis: usize) -> bool {
        self.layout.layers.0[axis] != [0, 0]
    }

    /// The normal of the wave whose ray follows `path`, and how far it would get meanwhile at rest.
    fn wave_along(&self, path: [f64; 3]) -> ([f64; 3], f64) {
        let (length, along) = (dot(&path, &path), dot(&path, &self.mach));
        let slack = (1.0 - dot(&self.mach, &self.mach)).max(1e-3);
        let travel = ((along * along + slack * length).sqrt() - along) / slack;
        (std::array::from_fn(|axis| path[axis] / travel - self.mach[axis]), travel)
    }

    /// The echo of `sound` at `point` from one layer of `width`, over the direct sound.
    fn mirrored(&self, sound: &Sound, point: [f64; 3], (axis, side): Side, width: f64) -> f64 {
        let cells = self.layout.case.grid.cells[axis] as f64;
        let mirror = [-MIRROR * width, cells + MIRROR * width][side] - 0.5;
        let spreads =
            |along: usize| along == axis || (self.is_open(along) && sound.variation[along] > 0.01);
        let direct: [f64; 3] = std::array::from_fn(|along| {
            f64::from(spreads(along)) * (point[along] - sound.centre[along])
        });
        let mut path = direct;
        path[axis] = 2.0 * mirror - point[axis] - sound.centre[axis];
        let (normal, travel) = self.wave_along(path);
        if travel > self.travel {
            return 0.0;
        }
        let power = (0..3).filter(|&along| spreads(along)).count() as i32 - 1;
        let doppler = if sound.is_driven { 1.0 + dot(&normal, &self.mach) } else { 1.0 };
        let (mut returned, mut sent) = (0.0, f64::MIN_POSITIVE);
        for &wavenumber in &sound.wavenumbers {
            let of =
                |cosine: f64| reflection(self.layers, width, wavenumber / doppler, cosine).powi(2);
            let guided = self.cross_modes(sound, wavenumber).filter(|_| power == 0);
            // A small source sends out short waves better than long ones.
            let weight = wavenumber.powi(power);
            returned += weight
                * guided
                    .map(|(share, cosine)| share * of(cosine))
                    .fold(of(normal[axis].abs()), f64::max);
            sent += weight;
        }
        let spreading = (self.wave_along(direct).1 / travel).min(1.0).powi(power);
        (spreading * returned / sent).sqrt()
    }

    /// For each axis across a duct, the share of `sound` that can go into its first cross mode, and the
    /// cosine of that mode's angle to the duct.
    fn cross_modes(&self, sound: &Sound, wavenumber: f64) -> impl Iterator<Item = (f64, f64)> {
        let case = &self.layout.case;
        (0..case.grid.dimension).filter(|&axis| !self.is_open(axis)).filter_map(move |axis| {
            let across = if case.faces[axis][0] == Face::Periodic { TAU } else { PI }
                / case.grid.cells[axis] as f64;
            let sine = across * (1.0 - dot(&self.mach, &self.mach)).abs().sqrt() / wavenumber;
            (sine < 1.0).then(|| (sound.variation[axis], (1.0 - sine * sine).sqrt()))
        })
    }

    /// The probes, or else the point of the face that `sound` meets at 45°.
    fn listeners(&self, sound: &Sound, (axis, side): Side) -> Vec<[f64; 3]> {
        let (grid, probes) = (&self.layout.case.grid, &self.layout.case.probes);
        if !probes.is_empty() {
            let some = probes.iter().step_by(probes.len().div_ceil(FEW));
            return some
                .map(|probe| {
                    std::array::from_fn(|along| grid.index_at(along, probe.position[along]))
                })
                .collect();
        }
        let mut point = sound.centre;
        point[axis] = (side * (grid.cells[axis] - 1)) as f64;
        if let Some(other) = (0..3).find(|&other| other != axis && self.is_open(other)) {
            let (distance, last) =
                ((point[axis] - sound.centre[axis]).abs(), grid.cells[other] as f64 - 1.0);
            point[other] =
                (point[other] + distance.copysign(last / 2.0 - point[other])).clamp(0.0, last);
        }
        vec![point]
    }

    /// The largest echo and its face, if no layer were thinner than `least` cells.
    fn worst(&self, sounds: &[Sound], least: f64) -> (f64, Side) {
        let mut worst = (0.0, (0, 0));
        for face in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let width = self.layers.0[face.0][face.1] as f64;
            for sound in
                sounds.iter().step_by(sounds.len().div_ceil(FEW).max(1)).filter(|_| width > 0.0)
            {
                for point in self.listeners(sound, face) {
                    let echo = self.mirrored(sound, point, face, width.max(least));
                    worst = if echo > worst.0 { (echo, face) } else { worst };
                }
            }
        }
        worst
    }
}

/// Notes what the layers are, and warns if they would echo much.
pub fn survey(layout: &Layout, layers: Layers, findings: &mut Findings) {
    let case = &layout.case;
    let widths = layers.0.into_iter().flatten().filter(|&width| width > 0);
    let Some(thinnest) = widths.min().map(|width| width as f64) else { return };
    let sound_speed = case.scheme.cs2().sqrt();
    let mach = std::array::from_fn(|axis| {
        case.scheme.u0().get(axis).map_or(0.0, |speed| speed / sound_speed)
    });
    let scene = Scene { layout, layers, mach, travel: sound_speed * layout.steps as f64 };
    let (echo, (axis, side)) = scene.worst(&findings.sounds, 0.0);
    let share = format!("roughly {}% of the direct sound", significant(100.0 * echo, 2));
    let note = if echo > 0.0 {
        format!("their echo is {share}")
    } else {
        "no echo is expected in time".into()
    };
    findings.notes.push(("layers", format!("absorbing, which is proven; {note}")));
    if echo > LARGE {
        let mut widths = (1..200).map(|times| (thinnest * 1.1f64.powi(times)).ceil());
        let width = widths
            .find(|&width| scene.worst(&findings.sounds, width).0 < SMALL)
            .unwrap_or(thinnest);
        let has_pml = case.medium.is_none() && pml::objection(&case.scheme).is_none();
        findings.warnings.push(format!(
            "the absorbing layer at {} is too thin for this sound, and will send back {share}; {}give the layers width = {}",
            face_name(axis, side),
            if has_pml { "use \"pml\", or " } else { "" },
            significant(1.05 * width * case.grid.spacing, 2)
        ));
    }
    findings.echo = Some(echo);
}
