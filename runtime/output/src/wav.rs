//! The pressure at each probe as a WAV file of 16 bits.

use std::collections::VecDeque;
use std::f64::consts::PI;
use std::path::Path;

use stablb_base::error::Result;
use stablb_case::layout::Layout;
use stablb_signal::low_pass::windowed_sinc;

use crate::draft::Draft;
use crate::names::{PROBES, wav_name};
use crate::probe_file::read_back;

/// Files that are open at once.
const GROUP: usize = 128;
/// The zeros of the interpolating sinc on each side.
const ZEROS: f64 = 24.0;

/// The pressure that full scale stands for, given the loudest `peak`. It is the same for all probes,
/// and leaves room for peaks between the steps.
pub fn full_scale(peak: f64) -> f64 {
    if peak > 0.0 {
        stablb_number::significant(1.25 * peak, 2).parse().unwrap_or(peak)
    } else {
        1.0
    }
}

fn header(rate: u32, samples: u64, full_scale: f64) -> Vec<u8> {
    let chunk = |name: &[u8], size: usize| [name, &(size as u32).to_le_bytes()].concat();
    let mut comment = format!("stablb: full scale is a pressure of {full_scale:e}\0").into_bytes();
    comment.resize(comment.len().next_multiple_of(2), 0);
    let info = [b"INFO".to_vec(), chunk(b"ICMT", comment.len()), comment].concat();
    // PCM in one channel, then the rates of samples and of bytes, then 2 bytes and 16 bits a sample.
    let format =
        [[1, 0, 1, 0], rate.to_le_bytes(), (2 * rate).to_le_bytes(), [2, 0, 16, 0]].concat();
    let size = 2 * samples as usize;
    let body = [
        b"WAVE".to_vec(),
        chunk(b"fmt ", 16),
        format,
        chunk(b"LIST", info.len()),
        info,
        chunk(b"data", size),
    ]
    .concat();
    [chunk(b"RIFF", body.len() + size), body].concat()
}

/// Writes the files from `probes.csv`, holding only the steps round one sample at a time.
pub fn write(folder: &Path, layout: &Layout, rate: u32, full_scale: f64) -> Result<()> {
    let steps_a_sample = 1.0 / (f64::from(rate) * layout.dt);
    let samples = (layout.steps as f64 / steps_a_sample) as u64 + 1;
    let cutoff = 0.9 * PI / steps_a_sample.max(1.0);
    let (reach, last) = (ZEROS * PI / cutoff, layout.steps as i64);
    let fields = layout.case.fields.len();
    for (number, group) in layout.case.probes.chunks(GROUP).enumerate() {
        let mut files: Vec<_> =
            group.iter().map(|probe| Draft::new(&folder.join(wav_name(&probe.name)))).collect();
        files.iter_mut().for_each(|file| file.put(&header(rate, samples, full_scale)));
        let (mut held, mut first, mut sample) = (VecDeque::<Vec<f64>>::new(), 0, 0);
        read_back(&folder.join(PROBES), &mut |row| {
            held.push_back(
                row.iter()
                    .step_by(fields)
                    .skip(number * GROUP)
                    .take(group.len())
                    .copied()
                    .collect(),
            );
            let newest = first + held.len() as i64 - 1;
            while sample < samples
                && (newest == last || sample as f64 * steps_a_sample + reach <= newest as f64)
            {
                let centre = sample as f64 * steps_a_sample;
                let mut sums = vec![0.0; group.len()];
                for step in (centre - reach).ceil() as i64..=(centre + reach) as i64 {
                    // The signal is mirrored at both ends, which keeps them from ringing.
                    let mirrored = (last - (last - step.abs()).abs()).clamp(first, newest);
                    let weight = windowed_sinc(step as f64 - centre, cutoff, reach, 11.0);
                    sums.iter_mut()
                        .zip(&held[(mirrored - first) as usize])
                        .for_each(|(sum, value)| *sum += weight * value);
                }
                files.iter_mut().zip(sums).for_each(|(file, sum)| {
                    file.put(&((sum / full_scale * 32768.0).round() as i16).to_le_bytes())
                });
                sample += 1;
                while (first as f64) < centre - reach - 1.0 && held.len() > 1 {
                    held.pop_front();
                    first += 1;
                }
            }
        })?;
        files.into_iter().try_for_each(Draft::finish)?;
    }
    Ok(())
}
