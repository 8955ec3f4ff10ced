//! A range of flows and sound speeds, as the flags of `stablb gen` give it.

use stablb_fit::family::range::Range;
use stablb_input::expression::{constant, split_list};
use stablb_input::{Locate, Result, reject};
use stablb_number::Number;

/// The largest size of a part of the state, in units of the reference sound speed.
const LARGEST: f64 = 100.0;

/// The ends of `LOW:HIGH`, or a single number twice.
fn ends<T: Number>(text: &str) -> Result<[T; 2]> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let ends: [T; 2] = [constant(low)?, constant(high)?];
    if ends[0] > ends[1] {
        reject!("the range {text} ends before it begins; write it as LOW:HIGH");
    }
    Ok(ends)
}

/// A number, or the middle of a range.
pub fn middle<T: Number>(text: &str) -> Result<T> {
    let [low, high] = ends::<T>(text)?;
    Ok(if low == high { low } else { (low + &high) / &T::integer(2) })
}

/// The range that the texts of `--mach` and `--sound-speed` give, unless they give a single state.
pub fn range(mach: &str, sound_speed: Option<&str>) -> Result<Option<Range>> {
    if sound_speed.is_none() && !mach.contains(':') {
        return Ok(None);
    }
    let [slowest, fastest] =
        ends(sound_speed.unwrap_or("1")).map_err(|error| error.at("--sound-speed"))?;
    if !(LARGEST.recip()..=1.0).contains(&slowest) || !(1.0..=LARGEST).contains(&fastest) {
        reject!(
            "--sound-speed is in units of a reference that lies in its range, such as 0.9:1.1; divide it by a typical sound speed, and keep it from {} to {LARGEST}",
            LARGEST.recip()
        );
    }
    let flows = split_list(mach)
        .into_iter()
        .map(ends::<f64>)
        .collect::<Result<Vec<_>>>()
        .map_err(|error| error.at("--mach"))?;
    let squares = flows.iter().map(|[low, high]| (low * low).max(high * high));
    Ok(Some(Range {
        fastest_flow: squares.sum::<f64>().sqrt(),
        ends: [&[[slowest, fastest]], &flows[..]].concat(),
    }))
}
