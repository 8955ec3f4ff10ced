//! Estimates the echo of layers.
//!
//! Each layer is a mirror that reflects as it would a plane wave. The estimate is good to a factor of about two.

use rayon::prelude::*;
use rustfft::num_complex::Complex;
use stablb_number::{dot, significant};
use stablb_physics::layers::Layers;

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

/// A plane wave as it meets a layer.
#[derive(Clone, Copy)]
pub struct Incident {
    /// In radians a cell.
    pub vector: [f64; 3],
    /// The wave in the medium at rest that stands for it: its wavenumber, and the cosine of its angle to the layer's normal.
    pub wavenumber: f64,
    pub cosine: f64,
}

/// What a layer does to sound.
pub trait Reflecting: Sync {
    /// The mirror lies this share of its width into it.
    const MIRROR: f64;

    /// The size of the reflection of `wave` from a layer of this `width` on `face`.
    fn reflection(&self, face: Side, width: f64, wave: Incident) -> f64;
}

/// That reflection by the equations in the layer, with the flow left out. With `n` the normal, `∂p/∂n = −a u_n` and `∂u_n/∂n = −b p`.
/// `rates` gives `a` and `b` at a share of the `width`.
pub fn reflection_at_rest(
    width: f64,
    wave: Incident,
    rates: impl Fn(f64) -> [Complex<f64>; 2],
) -> f64 {
    // Pressure over normal velocity, from the open face inwards.
    let mut impedance = Complex::from(1.0);
    for slice in (0..SLICES).rev() {
        let [on_velocity, on_density] = rates((slice as f64 + 0.5) / SLICES as f64);
        let decay = (on_velocity * on_density).sqrt();
        let characteristic = on_velocity / decay;
        let returned = (impedance - characteristic) / (impedance + characteristic)
            * (-2.0 * decay * width / SLICES as f64).exp();
        impedance = characteristic * (1.0 + returned) / (1.0 - returned);
    }
    ((impedance * wave.cosine - 1.0) / (impedance * wave.cosine + 1.0)).norm()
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

impl<'a, P: Reflecting> Estimate<'a, P> {
    pub fn new(layout: &'a Layout, layers: Layers, profile: P) -> Self {
        Self { scene: Scene::new(&layout.case, layout.steps), layers, profile }
    }

    /// The echo of `sound` at `point` from one layer of `width`.
    fn mirrored(
        &self,
        sound: &Sound,
        point: [f64; 3],
        face @ (axis, side): Side,
        width: f64,
    ) -> Echo {
        let (scene, case) = (&self.scene, self.scene.case);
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
            let local = wavenumber / doppler;
            let of = |(vector, cosine)| {
                self.profile
                    .reflection(face, width, Incident { vector, wavenumber: local, cosine })
                    .powi(2)
            };
            // In a duct, a share of the sound can go into the first cross mode of each other axis.
            let across =
                (0..case.grid.dimension).filter(|&other| power == 0 && !scene.is_open(other));
            let guided = across.filter_map(|other| {
                Some(sound.variation[other] * of(scene.cross_mode(wavenumber, other, face)?))
            });
            // A small source sends out short waves better than long ones.
            let weight = wavenumber.powi(power);
            returned += weight
                * guided.fold(of((normal.map(|part| part * local), normal[axis].abs())), f64::max);
            sent += weight;
        }
        let spreading = (scene.wave_along(direct).1 / travel).min(1.0).powi(power);
        Echo {
            size: (spreading * returned / sent).sqrt(),
            face,
            is_grazing: normal[axis].abs() < 0.5,
        }
    }

    /// What stands for the probes of a case that has none: the point of the face that `sound` meets at 45°.
    fn listener(&self, sound: &Sound, (axis, side): Side) -> [f64; 3] {
        let grid = &self.scene.case.grid;
        let mut point = sound.centre;
        point[axis] = (side * (grid.cells[axis] - 1)) as f64;
        if let Some(other) = (0..3).find(|&other| other != axis && self.scene.is_open(other)) {
            let (distance, last) =
                ((point[axis] - sound.centre[axis]).abs(), grid.cells[other] as f64 - 1.0);
            point[other] =
                (point[other] + distance.copysign(last / 2.0 - point[other])).clamp(0.0, last);
        }
        point
    }

    /// The largest echo of `sounds`, if no layer were thinner than `least` cells. At a probe, those of all faces add up.
    pub fn worst(&self, sounds: &[Sound], least: f64) -> Echo {
        let is_layer = |&(axis, side): &Side| {
            self.layers.0[axis][side] > 0 && self.scene.case.is_exit(axis, side)
        };
        let faces: Vec<Side> = (0..6).map(|face| (face / 2, face % 2)).filter(is_layer).collect();
        let (probes, mut heard) = (self.scene.probes(), Vec::new());
        for sound in few(sounds) {
            heard.extend(probes.iter().map(|&probe| (sound, probe, &faces[..])));
            let alone = faces.chunks(1).filter(|_| probes.is_empty());
            heard.extend(alone.map(|face| (sound, self.listener(sound, face[0]), face)));
        }
        let larger = |a: Echo, b: Echo| if b.size > a.size { b } else { a };
        let at = |(sound, point, faces): (&Sound, [f64; 3], &[Side])| {
            let of_face = |&face: &Side| {
                self.mirrored(sound, point, face, least.max(self.layers.0[face.0][face.1] as f64))
            };
            let echoes: Vec<Echo> = faces.iter().map(of_face).collect();
            let size = echoes.iter().map(|echo| echo.size * echo.size).sum::<f64>().sqrt();
            Echo { size, ..echoes.into_iter().fold(Echo::default(), larger) }
        };
        heard.into_par_iter().map(at).collect::<Vec<_>>().into_iter().fold(Echo::default(), larger)
    }
}
