//! What the output cannot hold.

use std::f64::consts::TAU;

use stablb_number::{dot, significant};
use stablb_space::limits::SAMPLE_RATE;

use super::findings::Findings;
use crate::layout::Layout;

/// A WAV file keeps the frequencies below this share of its rate.
const KEPT: f64 = 0.39;
/// A run that gives fewer samples is too short for its rate, whatever it holds.
const FEW_SAMPLES: f64 = 16.0;

/// Call it after the survey of the sources and the initial fields.
pub fn survey(layout: &Layout, findings: &mut Findings) {
    let (case, scheme) = (&layout.case, &layout.case.scheme);
    let Some(rate) = case.output.sample_rate.map(f64::from).filter(|_| layout.steps > 0) else {
        return;
    };
    let (sound_speed, flow) = (scheme.cs2().sqrt(), dot(scheme.u0(), scheme.u0()).sqrt());
    let frequencies = findings.sounds.iter().filter_map(|sound| {
        let speed = if sound.is_driven { sound_speed } else { sound_speed + flow };
        Some(sound.wavenumbers.last()? * speed / TAU / layout.dt)
    });
    let highest = frequencies.fold(0.0, f64::max);
    let needed = (highest / KEPT).max(FEW_SAMPLES / layout.time(layout.steps));
    if needed > rate {
        let remedy = match 1.2 * needed {
            enough if enough <= SAMPLE_RATE => {
                format!("set sample_rate = {} in [output]", significant(enough, 2))
            }
            _ => "no sample_rate is high enough, so read probes.csv".into(),
        };
        findings.warnings.push(format!(
            "the WAV files will lose sound: at {rate} samples a second they keep only frequencies up to {}; {remedy}",
            significant(KEPT * rate, 2)
        ));
    }
}
