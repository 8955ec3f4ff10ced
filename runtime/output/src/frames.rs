//! Writes the fields of a step in each format that the case asks for.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::ranks::Ranks;
use stablb_case::layout::Layout;
use stablb_case::parts::Format;
use stablb_case::quantity::Quantity;

use crate::fields::Fields;
use crate::names::{FINAL, frame_stem};
use crate::{animation, npz, pictures, vtk};

/// Of more frequencies than this, only some get a picture.
const DRAWN_FREQUENCIES: usize = 16;

/// Writes frame number `frame` in each of the case's formats.
pub fn write_frame(folder: &Path, fields: &Fields, frame: u64) -> Result<()> {
    let formats = &fields.layout.case.output.formats;
    let stem = frame_stem(frame);
    if formats.contains(&Format::Vti) {
        vtk::write_frame(folder, fields, frame)?;
    }
    if formats.contains(&Format::Npz) {
        npz::write(&folder.join(format!("{stem}.npz")), fields, &fields.layout.case.in_frames())?;
    }
    if formats.contains(&Format::Png) {
        pictures::write(folder, &stem, fields, fields.layout.case.output.field)?;
    }
    Ok(())
}

/// Writes the last state, the maps and the transforms.
pub fn write_final(folder: &Path, fields: &Fields) -> Result<()> {
    let case = &fields.layout.case;
    npz::write(&folder.join(FINAL), fields, &case.in_results())?;
    let count = case.requests.frequencies.value.len();
    (0..count)
        .step_by(count.div_ceil(DRAWN_FREQUENCIES).max(1))
        .try_for_each(|number| pictures::write_transform(folder, fields, number))?;
    case.output.maps.iter().try_for_each(|&map| {
        pictures::write(folder, Quantity::Map(map).name(), fields, Quantity::Map(map))
    })
}

/// Joins `frames` pictures if the case asks for that, and tells whether it did all that is asked.
/// `goes_on` is told the frames done and all, and can stop it.
pub fn animate(
    folder: &Path,
    layout: &Layout,
    frames: u64,
    goes_on: &mut dyn FnMut(u64, u64) -> bool,
    ranks: &dyn Ranks,
) -> Result<bool> {
    let animates = ranks.leads() && layout.case.output.formats.contains(&Format::Gif);
    let is_whole =
        ranks.agree(if animates { animation::write(folder, frames, goes_on) } else { Ok(true) })?;
    Ok(ranks.share(&is_whole)[0])
}
