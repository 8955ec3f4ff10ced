//! Reverberation times, by the backward integration of ISO 3382.

/// The levels, in decibels below the start, to which a line is fitted for the early decay time and for T20.
pub const EDT: [f64; 2] = [0.0, 10.0];
pub const T20: [f64; 2] = [5.0, 25.0];
/// The response must fall so much further than the range that is fitted.
const MARGIN: f64 = 10.0;

/// The first step at which `signal` is within 20 dB of its peak. The standard takes that as the start of a response.
pub fn onset(signal: &[f64]) -> usize {
    let peak = signal.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    signal.iter().position(|value| value.abs() >= 0.1 * peak).unwrap_or(0)
}

/// The steps in which `response` would fall by 60 dB, judged by a `range` of its decay, unless it ends too soon for that.
pub fn decay_time(response: &[f64], range: [f64; 2]) -> Option<f64> {
    let mut remaining: Vec<f64> = response.iter().map(|value| value * value).collect();
    (1..remaining.len()).rev().for_each(|step| remaining[step - 1] += remaining[step]);
    let last = (response.len() / 10).max(1);
    let late = remaining.get(response.len().checked_sub(last)?)?;
    // What is missing after the end is taken to go on decaying alike, which needs the answer.
    let (mut missing, mut steps) = (0.0, 0.0);
    for _ in 0..4 {
        steps = fitted(&remaining, missing, range)?;
        missing = late / (1e6f64.powf(last as f64 / steps) - 1.0);
    }
    let fall = 10.0 * ((remaining[0] + missing) / missing).log10();
    (fall >= range[1] + MARGIN).then_some(steps)
}

/// The same from the straight line that fits the level of the energy that is `remaining` and `missing`.
fn fitted(remaining: &[f64], missing: f64, [first, last]: [f64; 2]) -> Option<f64> {
    let fall = |energy: &f64| 10.0 * ((remaining[0] + missing) / (energy + missing)).log10();
    let falls = remaining.iter().map(fall).skip_while(|&fall| fall < first);
    let falls: Vec<f64> = falls.take_while(|&fall| fall <= last).collect();
    let count = falls.len() as f64;
    let moment: f64 = falls
        .iter()
        .enumerate()
        .map(|(step, fall)| (step as f64 - 0.5 * (count - 1.0)) * fall)
        .sum();
    (moment > 0.0).then(|| 60.0 * count * (count * count - 1.0) / (12.0 * moment))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decay_has_its_time_unless_it_is_cut_short() {
        let response = |length: u32| -> Vec<f64> {
            let value = |step: f64| 1e-3f64.powf(step / 5000.0) * (0.7 * step).sin();
            (0..length).map(f64::from).map(value).collect()
        };
        for (length, range) in [(9000, T20), (3100, T20), (9000, EDT), (1800, EDT)] {
            let found = decay_time(&response(length), range).unwrap();
            assert!((found / 5000.0 - 1.0).abs() < 3e-3, "{length}: {found}");
        }
        assert_eq!(decay_time(&response(2500), T20), None);
        assert_eq!(decay_time(&[0.0; 99], EDT), None);
        assert_eq!(decay_time(&[1.0; 999], T20), None);
    }
}
