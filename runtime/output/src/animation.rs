//! The animation that is made of the frames' pictures.

use std::path::Path;

use stablb_base::error::{Result, writing};

use crate::draft::Draft;
use crate::names::{ANIMATION, frame_stem};

const FRAME_CENTISECONDS: u16 = 10;

/// Joins the pictures of `frames` frames, reading one at a time, and tells whether `goes_on` let it.
pub fn write(
    folder: &Path,
    frames: u64,
    goes_on: &mut dyn FnMut(u64, u64) -> bool,
) -> Result<bool> {
    let path = folder.join(ANIMATION);
    let mut encode = || -> std::result::Result<Option<Draft>, Box<dyn std::error::Error>> {
        let mut encoder = None;
        for frame in 0..frames {
            if !goes_on(frame, frames) {
                return Ok(None);
            }
            let source = folder.join(format!("{}.png", frame_stem(frame)));
            let file = std::fs::File::open(&source)
                .map_err(|error| format!("{}: {error}", source.display()))?;
            let mut reader = png::Decoder::new(std::io::BufReader::new(file)).read_info()?;
            let mut pixels =
                vec![0; reader.output_buffer_size().filter(|&size| size < 1 << 26).unwrap_or(0)];
            let info = reader.next_frame(&mut pixels)?;
            let width = u16::try_from(info.width)?;
            let height = u16::try_from(info.height)?;
            if pixels.len() != 3 * usize::from(width) * usize::from(height) {
                return Err(format!("{} has been changed", source.display()).into());
            }
            if encoder.is_none() {
                encoder
                    .insert(gif::Encoder::new(Draft::new(&path), width, height, &[])?)
                    .set_repeat(gif::Repeat::Infinite)?;
            }
            let picture = gif::Frame {
                delay: FRAME_CENTISECONDS,
                ..gif::Frame::from_rgb_speed(width, height, &pixels, 10)
            };
            encoder.iter_mut().try_for_each(|encoder| encoder.write_frame(&picture))?;
        }
        Ok(encoder.map(gif::Encoder::into_inner).transpose()?)
    };
    encode()
        .map_err(|error| writing(&path)(error.to_string()))?
        .map_or(Ok(false), |draft| draft.finish().map(|()| true))
}
