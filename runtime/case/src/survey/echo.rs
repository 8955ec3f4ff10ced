//! Estimates the echo of layers.
//!
//! Each layer is a mirror that reflects as it would a plane wave, which follows from the equations in
//! the layer. The flow through the layer is left out. The estimate is good to a factor of about two.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex;
use stablb_number::{dot, significant};
use stablb_physics::layers::Layers;
use stablb_stepper::face::Face;

use super::findings::Sound;
use super::scene::{Scene, few};
use crate::layout::Layout;

/// An echo above this share of the direct sound gets a warning.
pub const LARGE: f64 = 0.03;
/// The echo that an advised width would leave.
pub const SMALL: f64 = 0.01;
/// A layer is taken as so many uniform slices.
const SLICES: usize = 24;

/// An axis, and its lower or upper side.
pub type Side = (usize, usize);

/// A plane wave in the medium at rest, as it meets a layer.
#[derive(Clone, Copy)]
pub struct Incident {
    pub wavenumber: f64,
    /// That of its angle to the layer's normal.
    pub cosine: f64,
}

/// What a layer does to sound.
pub trait Profile {
    /// The mirror lies this share of its width into it.
    const MIRROR: f64;

    /// With `n` the normal, `∂p/∂n = −a u_n` and `∂u_n/∂n = −b p` at the share `depth` of its `width`, along `axis`. These are `a` and `b`.
    fn rates(&self, axis: usize, width: f64, depth: f64, wave: Incident) -> [Complex<f64>; 2];
}

/// The echo that the layers of one kind are likely to return, over the direct sound.
#[derive(Clone, Copy, Default)]
pub struct Echo {
    pub size: f64,
    pub face: Side,
    /// Whether the sound meets that face at a shallow angle.
    pub is_grazing: bool,
}

impl Echo {
    pub fn share(&self) -> String {
        format!("roughly {}% of the direct sound", significant(100.0 * self.size, 2))
    }

    /// For the plan.
    pub fn note(&self) -> String {
        if self.size > 0.0 {
            format!("their echo is {}", self.share())
        } else {
            "no echo is expected in time".into()
        }
    }
}

pub struct Estimate<'a, P> {
    scene: Scene<'a>,
    layers: Layers,
    profile: P,
}

impl<'a, P: Profile> Estimate<'a, P> {
    pub fn new(layout: &'a Layout, layers: Layers, profile: P) -> Self {
        Self { scene: Scene::new(layout), layers, profile }
    }

    /// The size of the reflection of a plane `wave`.
    fn reflection(&self, axis: usize, width: f64, wave: Incident) -> f64 {
        // Pressure over normal velocity, from the open face inwards.
        let mut impedance = Complex::from(1.0);
        for slice in (0..SLICES).rev() {
            let [on_velocity, on_density] =
                self.profile.rates(axis, width, (slice as f64 + 0.5) / SLICES as f64, wave);
            let decay = (on_velocity * on_density).sqrt();
            let characteristic = on_velocity / decay;
            let returned = (impedance - characteristic) / (impedance + characteristic)
                * (-2.0 * decay * width / SLICES as f64).exp();
            impedance = characteristic * (1.0 + returned) / (1.0 - returned);
        }
        ((impedance * wave.cosine - 1.0) / (impedance * wave.cosine + 1.0)).norm()
    }

    /// The echo of `sound` at `point` from one layer of `width`.
    fn mirrored(
        &self,
        sound: &Sound,
        point: [f64; 3],
        face @ (axis, side): Side,
        width: f64,
    ) -> Echo {
        let (scene, case) = (&self.scene, &self.scene.layout.case);
        let mirror =
            [-P::MIRROR * width, case.grid.cells[axis] as f64 + P::MIRROR * width][side] - 0.5;
        let spreads =
            |along: usize| along == axis || (scene.is_open(along) && sound.variation[along] > 0.01);
        let direct: [f64; 3] = std::array::from_fn(|along| {
            f64::from(spreads(along)) * (point[along] - sound.centre[along])
        });
        let mut path = direct;
        path[axis] = 2.0 * mirror - point[axis] - sound.centre[axis];
        let (normal, travel) = scene.wave_along(path);
        let share = (mirror - sound.centre[axis]) / path[axis];
        let turning = std::array::from_fn(|along| sound.centre[along] + share * path[along]);
        if travel > scene.range(sound)
            || case.bodies.as_ref().is_some_and(|bodies| bodies.contain(turning))
        {
            return Echo::default();
        }
        let power = (0..3).filter(|&along| spreads(along)).count() as i32 - 1;
        let doppler = if sound.is_driven { 1.0 + dot(&normal, &scene.mach) } else { 1.0 };
        let (mut returned, mut sent) = (0.0, f64::MIN_POSITIVE);
        for &wavenumber in &sound.wavenumbers {
            let of = |cosine: f64| {
                self.reflection(axis, width, Incident { wavenumber: wavenumber / doppler, cosine })
                    .powi(2)
            };
            let guided = self.cross_modes(sound, wavenumber).filter(|_| power == 0);
            // A small source sends out short waves better than long ones.
            let weight = wavenumber.powi(power);
            returned += weight
                * guided
                    .map(|(share, cosine)| share * of(cosine))
                    .fold(of(normal[axis].abs()), f64::max);
            sent += weight;
        }
        let spreading = (scene.wave_along(direct).1 / travel).min(1.0).powi(power);
        Echo {
            size: (spreading * returned / sent).sqrt(),
            face,
            is_grazing: normal[axis].abs() < 0.5,
        }
    }

    /// For each axis across a duct, the share of `sound` that can go into its first cross mode, and the
    /// cosine of that mode's angle to the duct.
    fn cross_modes(&self, sound: &Sound, wavenumber: f64) -> impl Iterator<Item = (f64, f64)> {
        let (case, mach) = (&self.scene.layout.case, self.scene.mach);
        (0..case.grid.dimension).filter(|&axis| !self.scene.is_open(axis)).filter_map(move |axis| {
            let across = if case.faces[axis][0] == Face::Periodic { TAU } else { PI }
                / case.grid.cells[axis] as f64;
            let sine = across * (1.0 - dot(&mach, &mach)).abs().sqrt() / wavenumber;
            (sine < 1.0).then(|| (sound.variation[axis], (1.0 - sine * sine).sqrt()))
        })
    }

    /// The probes, or else the point of the face that `sound` meets at 45°.
    fn listeners(&self, sound: &Sound, (axis, side): Side) -> Vec<[f64; 3]> {
        let (grid, probes) = (&self.scene.layout.case.grid, self.scene.probes());
        if !probes.is_empty() {
            return probes;
        }
        let mut point = sound.centre;
        point[axis] = (side * (grid.cells[axis] - 1)) as f64;
        if let Some(other) = (0..3).find(|&other| other != axis && self.scene.is_open(other)) {
            let (distance, last) =
                ((point[axis] - sound.centre[axis]).abs(), grid.cells[other] as f64 - 1.0);
            point[other] =
                (point[other] + distance.copysign(last / 2.0 - point[other])).clamp(0.0, last);
        }
        vec![point]
    }

    /// The largest echo of `sounds`, if no layer were thinner than `least` cells.
    pub fn worst(&self, sounds: &[Sound], least: f64) -> Echo {
        let mut worst = Echo::default();
        for face @ (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let width = self.layers.0[axis][side] as f64;
            for sound in few(sounds).filter(|_| width > 0.0 && self.scene.is_exit(axis, side)) {
                for point in self.listeners(sound, face) {
                    let echo = self.mirrored(sound, point, face, width.max(least));
                    worst = if echo.size > worst.size { echo } else { worst };
                }
            }
        }
        worst
    }
}
