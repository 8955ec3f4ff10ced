//! The names of the files that a run writes.

pub const FINAL: &str = "final.npz";
pub const PROBES: &str = "probes.csv";
pub const RAW_PROBES: &str = "probes-uncorrected.bin";
pub const PROBE_PICTURE: &str = "probes.png";
pub const SERIES: &str = "series.pvd";
pub const ANIMATION: &str = "animation.gif";
const FRAME_PREFIX: &str = "frame_";

pub fn wav_name(probe: &str) -> String {
    format!("{probe}.wav")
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

/// Whether a run could have written a file of this name.
pub fn is_output(name: &str) -> bool {
    [FINAL, PROBES, RAW_PROBES, PROBE_PICTURE, SERIES, ANIMATION, "p_rms.png", "p_peak.png"]
        .contains(&name)
        || frame_of(name).is_some()
}
