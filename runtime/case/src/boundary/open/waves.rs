//! The plane waves that stand for the sound of a case at an open face. They depend neither on its probes nor on its end.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use nalgebra::Vector3;
use stablb_number::dot;

use crate::survey::echo::Side;
use crate::survey::findings::Sound;
use crate::survey::scene::Scene;

/// A band is cut into parts that span this factor at least, and into so many at most.
const PART: f64 = 1.8;
const PARTS: f64 = 5.0;
/// A band that spans this factor is that of a pulse.
const BROAD: f64 = 10.0;
/// Every signal starts and stops, so these wavelengths in cells have this share whatever the band.
const ALWAYS: [f64; 2] = [16.0, 48.0];
const LEAST_SHARE: f64 = 0.04;
/// Below about this wavenumber, the echoes of all faces add up.
const NEAR: f64 = 0.1;
/// The grid carries no shorter waves, in radians a cell.
const SHORTEST: f64 = 0.9;
/// The steepest ray that is fitted for lies between these angles to the normal, in radians. Bodies scatter to the middle one at least.
const STEEPEST: [f64; 3] = [0.65, 0.9, 1.3];
/// Sound turns round about so many cells of space behind the face.
const TURNS: f64 = 16.0;
/// No layer takes in a mode that is nearer to its cut-off than this cosine, so none is fitted for.
const LEAST_COSINE: f64 = 0.3;

/// A wavenumber in the medium at rest, and whether it is that of a source, with its share of the pressure.
type Tone = (f64, bool, f64);

/// Some tones that stand for the band of `sounds`, which spread along so many `axes`.
fn band(sounds: &[Sound], axes: usize) -> Vec<Tone> {
    let mut tones = Vec::new();
    for is_driven in [false, true] {
        let mut all: Vec<[f64; 2]> = Vec::new();
        for sound in sounds.iter().filter(|sound| sound.is_driven == is_driven) {
            // A small source sends out short waves better than long ones, but the faces are in the near field of the longest.
            let energy = |wavenumber: f64| (wavenumber + NEAR).powi(axes as i32 - 1);
            let carried =
                || sound.wavenumbers.iter().copied().filter(|k| (1e-6..SHORTEST).contains(k));
            let total: f64 = carried().map(energy).sum();
            all.extend(carried().map(|wavenumber| [wavenumber, energy(wavenumber) / total]));
        }
        all.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (Some(&[lowest, _]), Some(&[highest, _])) = (all.first(), all.last()) else { continue };
        let (span, total) = (
            libm::log(highest / lowest) * 1.001,
            all.iter().map(|[_, energy]| energy).sum::<f64>(),
        );
        let part = |[wavenumber, _]: &[f64; 2]| {
            (libm::log(wavenumber / lowest) / libm::log(PART).max(span / PARTS)) as usize
        };
        for part in all.chunk_by(|a, b| part(a) == part(b)) {
            let energy: f64 = part.iter().map(|[_, energy]| energy).sum();
            let mean: f64 = part.iter().map(|[k, share]| libm::log(*k) * share / energy).sum();
            tones.push((libm::exp(mean), is_driven, (energy / total).sqrt()));
        }
        // The tails of the spectrum. That of a pulse reaches down to zero.
        tones.push(((1.4 * highest).min(SHORTEST), is_driven, 0.25));
        tones.extend((highest > BROAD * lowest).then_some((lowest / PART, is_driven, 0.2)));
    }
    for wavenumber in ALWAYS.map(|cells| TAU / cells) {
        let is_near = |(other, ..): &Tone| (PART.recip()..PART).contains(&(other / wavenumber));
        tones.extend((!tones.iter().any(is_near)).then_some((wavenumber, true, LEAST_SHARE)));
    }
    let total = tones.iter().map(|(.., share)| share * share).sum::<f64>().sqrt();
    tones
        .into_iter()
        .map(|(wavenumber, is_driven, share)| (wavenumber, is_driven, share / total))
        .collect()
}

/// The angle of the steepest ray from any of `sounds` to `face`, which spread along the axes `across` it.
fn steepest(scene: &Scene, sounds: &[Sound], (axis, side): Side, across: &[usize]) -> f64 {
    let last = scene.case.grid.cells.map(|cells| (cells - 1) as f64);
    let angle = |sound: &Sound| {
        let aside =
            across.iter().map(|&other| sound.centre[other].max(last[other] - sound.centre[other]));
        let ahead = (side as f64 * last[axis] - sound.centre[axis]).abs() + 2.0 * TURNS;
        libm::atan(aside.fold(0.0, f64::max) / ahead)
    };
    let least = STEEPEST[usize::from(scene.case.bodies.is_some() || scene.case.medium.is_some())];
    // Steps of a twentieth keep it from turning on which of two cells has the peak.
    (20.0 * sounds.iter().map(angle).fold(least, f64::max).min(STEEPEST[2])).round() / 20.0
}

/// Rays to `face` up to this `angle`, which lean along the axes `across` it. Along a flow they lean both ways.
fn rays(scene: &Scene, (axis, side): Side, across: &[usize], angle: f64) -> Vec<Vector3<f64>> {
    let out = Vector3::ith(axis, [-1.0, 1.0][side]);
    let Some(&first) = across.first() else { return vec![out] };
    let flow: Vector3<f64> =
        across.iter().map(|&other| Vector3::ith(other, scene.mach[other])).sum();
    let mut leans = match flow.try_normalize(1e-9) {
        Some(along) => vec![(along, 0.6), (along, 1.0), (-along, 0.6), (-along, 1.0)],
        None => vec![(Vector3::ith(first, 1.0), 0.6), (Vector3::ith(first, 1.0), 1.0)],
    };
    if let [_, second] = *across {
        let diagonal = (Vector3::ith(first, 1.0) + Vector3::ith(second, 1.0)) * FRAC_1_SQRT_2;
        match flow.cross(&out).try_normalize(1e-9) {
            Some(aside) => leans.extend([(aside, 0.9), (-aside, 0.9)]),
            None => leans.push((diagonal, 0.9)),
        }
    }
    let ray = |(lean, share): (Vector3<f64>, f64)| {
        out * libm::cos(share * angle) + lean * libm::sin(share * angle)
    };
    [out].into_iter().chain(leans.into_iter().map(ray)).collect()
}

/// Wave vectors, each with its share of the pressure.
pub type Waves = Vec<([f64; 3], f64)>;

/// Those that meet `face`.
pub fn waves(scene: &Scene, sounds: &[Sound], face @ (axis, side): Side) -> Waves {
    let case = scene.case;
    let varies = |other: usize| {
        sounds.is_empty()
            || case.medium.is_some()
            || sounds.iter().any(|sound| scene.varies(sound, other))
    };
    let others = (0..case.grid.dimension).filter(|&other| other != axis && varies(other));
    let (open, walled): (Vec<usize>, Vec<usize>) = others.partition(|&other| scene.is_open(other));
    let slopes = case.bodies.iter().flat_map(|bodies| bodies.all()).any(|body| body.slopes());
    let mut waves = Vec::new();
    for (wavenumber, is_driven, share) in band(sounds, open.len() + 1) {
        // A duct has plane waves up to its first cut-off, and waves at all angles well above that. One that is made of a body may be narrower than the grid.
        let modes: Vec<_> = walled
            .iter()
            .filter_map(|&other| Some((other, scene.cross_mode(wavenumber, other, face)?)))
            .collect();
        let is_filled =
            |(_, (_, cosine)): &&(usize, ([f64; 3], f64))| *cosine > 0.85 || case.bodies.is_some();
        let mut across: Vec<usize> =
            modes.iter().filter(is_filled).map(|(other, _)| *other).chain(open.clone()).collect();
        if slopes && across.is_empty() {
            across.clone_from(&walled);
        }
        let angle = steepest(scene, sounds, face, &open).max(if across == open {
            0.0
        } else {
            STEEPEST[2]
        });
        let rays = rays(scene, face, &across, angle);
        let total = rays.iter().map(|ray| ray[axis].powi(4)).sum::<f64>().sqrt();
        for ray in rays {
            let (mut normal, travel) = scene.wave_along(ray.into());
            if across.is_empty() {
                normal = Vector3::ith(axis, [-1.0, 1.0][side]).into();
            }
            let local = wavenumber / if is_driven { 1.0 + dot(&normal, &scene.mach) } else { 1.0 };
            let spreading = libm::pow(travel.max(1.0), -0.5 * open.len() as f64);
            waves.push((
                normal.map(|part| part * local.min(SHORTEST)),
                share * spreading * ray[axis].powi(2) / total,
            ));
        }
        let near_cut_off = modes.iter().filter(|mode| !is_filled(mode) && mode.1.1 > LEAST_COSINE);
        waves.extend(near_cut_off.map(|(_, (vector, cosine))| (*vector, share * cosine)));
    }
    waves
}
