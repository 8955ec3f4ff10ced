//! The names of the files that a run writes.

pub const FINAL: &str = "final.npz";
pub const PROBES: &str = "probes.csv";
pub const RAW_PROBES: &str = "probes-uncorrected.bin";
pub const PROBE_PICTURE: &str = "probes.png";
pub const ARRAYS: &str = "probes.npz";
pub const RAW_ARRAYS: &str = "arrays-uncorrected.bin";
/// Each answer has a file of values, and a picture with the same stem.
pub const SPECTRA: &str = "spectra.npz";
pub const BANDS: &str = "bands.csv";
pub const FAR_FIELD: &str = "far_field.npz";
pub const TRANSMISSION: &str = "transmission_loss.csv";
pub const SERIES: &str = "series.pvd";
pub const ANIMATION: &str = "animation.gif";
const FRAME_PREFIX: &str = "frame_";
const TRANSFORM_PREFIX: &str = "frequency_";

pub fn wav_name(probe: &str) -> String {
    format!("{probe}.wav")
}

/// The picture that goes with the file `name`.
pub fn picture_of(name: &str) -> String {
    format!("{}.png", name.split('.').next().unwrap_or(name))
}

/// The picture of the transform at the frequency with this `number`.
pub fn transform_picture(number: usize) -> String {
    format!("{TRANSFORM_PREFIX}{number:04}.png")
}

pub fn frame_stem(frame: u64) -> String {
    format!("{FRAME_PREFIX}{frame:05}")
}

/// The number of the frame that a file of this name belongs to.
pub fn frame_of(name: &str) -> Option<u64> {
    let (stem, ending) = name.strip_prefix(FRAME_PREFIX)?.split_once('.')?;
    let is_ours = stem.len() >= 5
        && stem.chars().all(|c| c.is_ascii_digit() || c == '_')
        && ["vti", "pvti", "npz", "png"].contains(&ending);
    stem.split('_').next()?.parse().ok().filter(|_| is_ours)
}

/// Whether any run could have written a file of this name.
pub fn is_output(name: &str) -> bool {
    [FINAL, PROBES, RAW_PROBES, PROBE_PICTURE, SERIES, ANIMATION, "p_rms.png", "p_peak.png"]
        .contains(&name)
        || frame_of(name).is_some()
}

/// The same for a run that asks for answers.
pub fn is_answer(name: &str) -> bool {
    let number = name
        .strip_prefix(TRANSFORM_PREFIX)
        .and_then(|rest| rest.strip_suffix(".png")?.parse().ok());
    [ARRAYS, RAW_ARRAYS].contains(&name)
        || [SPECTRA, BANDS, FAR_FIELD, TRANSMISSION]
            .iter()
            .any(|file| name == *file || name == picture_of(file))
        || number.is_some_and(|number| name == transform_picture(number))
}
