//! From a range of media to an operator that has a basis for each.

use stablb_fit::family::Family;
use stablb_fit::family::polynomial::Terms;
use stablb_fit::family::range::Range;
use stablb_fit::family::search::{Found, search};
use stablb_fit::family::threads::Threads;
use stablb_fit::family::wanted::Wanted;
use stablb_fit::objective::Purpose;
use stablb_input::Result;
use stablb_lattice::Lattice;
use stablb_number::{Number, significant};

use super::derive::{Fitted, candidates, check_model, operator, rows_back};
use crate::method::order::Order;
use crate::method::orientation::{Orientation, is_cubic};
use crate::method::problem::Problem;

/// The next larger lattice is tried while the error of a family is above this: without the correction, and with it.
const POOR: [f64; 2] = [0.05, 0.0125];

/// The family that is `wanted`. It is fitted in the standard orientation and with the velocities sorted, so that neither changes it.
fn fit(wanted: Wanted) -> Option<Found> {
    let Wanted { lattice, range, .. } = wanted;
    let (middle, radii) = (range.middle(), range.radii());
    // Of two axes with the same middle, the one with the wider range comes first.
    let sizes: Vec<f64> = (1..middle.len())
        .map(|k| middle[k] + (1e-6 * radii[k]).copysign(middle[k] + 0.0))
        .collect();
    let orientation = if is_cubic(lattice) { Orientation::of(&sizes) } else { Orientation::SAME };
    let [lows, highs] = [0, 1].map(|end| {
        orientation.turned(&range.ends[1..].iter().map(|ends| ends[end]).collect::<Vec<_>>())
    });
    let flows = lows.into_iter().zip(highs).map(|(a, b)| [a.min(b), a.max(b)]);
    let standard = Range { ends: [range.ends[0]].into_iter().chain(flows).collect(), ..*range };
    let mut sorted = lattice.clone();
    sorted.velocities.sort_unstable();
    let found = search(&Wanted { lattice: &sorted, range: &standard, ..wanted })?;

    let Family { terms, coefficients, .. } = &found.family;
    let (mut all_powers, mut turned) = (Vec::new(), Vec::new());
    for (powers, basis) in
        terms.0.iter().zip(coefficients.chunks(coefficients.len() / terms.count()))
    {
        // A power comes back negative along an axis that is reversed.
        let back = orientation.turned_back(std::array::from_fn(|axis| {
            powers.get(1 + axis).map_or(0.0, |&power| power.into())
        }));
        let sign: f64 =
            back.iter().map(|&power| if power % 2.0 == -1.0 { -1.0 } else { 1.0 }).product();
        all_powers.push(
            [powers[0]]
                .into_iter()
                .chain(back.map(|power| power.abs() as u8))
                .take(powers.len())
                .collect(),
        );
        turned.extend(
            rows_back(basis, &sorted, lattice, orientation)?
                .into_iter()
                .map(|entry| sign * entry + 0.0),
        );
    }
    let family = Family { range: range.clone(), terms: Terms(all_powers), coefficients: turned };
    Some(Found { family, ..found })
}

/// Fits a family for `range`, or says where none was found. The operator itself is that of `problem`, which reads as `in_floats` too.
/// Its flow is a Mach number, and lies in the range.
pub fn derive<T: Number>(
    problem: &Problem<T>,
    in_floats: &Problem<f64>,
    (range, threads): (&Range, Threads),
    order: Option<Order>,
    tau: T,
    purpose: Purpose,
) -> Result<std::result::Result<Fitted<T>, String>> {
    check_model(problem)?;
    let lattices = candidates(in_floats, order)?;
    let (reference, sound_speed) =
        ([&[1.0], &in_floats.flow[..]].concat(), in_floats.cs2.map(f64::sqrt));
    let mut all = lattices.iter().filter_map(|lattice| {
        let found = fit(Wanted { lattice, range, sound_speed, purpose, threads })?;
        Some((
            lattice,
            found.family.symmetric_basis(lattice, found.sound_speed, &reference)?,
            found,
        ))
    });
    if let Some(mut best) = all.next() {
        // The values that are updated for some error at second order, up to a common factor.
        let work = |(lattice, _, found): &(&Lattice, Vec<f64>, Found)| {
            lattice.q() as f64 * libm::pow(found.error, 0.5 * reference.len() as f64)
                / found.sound_speed
        };
        let is_poor = |error: f64| error > POOR[usize::from(purpose.is_corrected)];
        while let Some(larger) = is_poor(best.2.error).then(|| all.next()).flatten() {
            if work(&larger) < work(&best) {
                best = larger;
            }
        }
        let (lattice, basis, Found { family, sound_speed, warp, .. }) = best;
        return Ok(Ok(Fitted {
            operator: operator(problem, lattice, sound_speed, basis, Some(tau))?,
            warp: purpose.is_corrected.then_some(warp),
            family: Some(family),
        }));
    }
    let names: Vec<_> = lattices.iter().map(Lattice::to_string).collect();
    let [slowest, fastest] = range.ends[0];
    Ok(Err(format!(
        "no bases were found on {} for flows up to {} times the slowest sound speed, with sound speeds that span a factor of {}; slow the flow, narrow that span, or leave the lattice and the time step to be chosen",
        names.join(", "),
        significant(range.fastest_flow / slowest, 3),
        significant(fastest / slowest, 3)
    )))
}
