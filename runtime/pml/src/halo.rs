//! Sends the integrals next to each cut to the rank beyond it.

use stablb_base::ranks::Ranks;
use stablb_kernels::Real;
use stablb_physics::halo::{self, Cut};
use stablb_stepper::domain::Domain;

use crate::integral::{Integral, array_for};

/// The rows that touch a face of the block, or those `beyond` it.
fn rows(
    domain: &Domain,
    axis: usize,
    side: usize,
    beyond: bool,
) -> impl Iterator<Item = [isize; 2]> {
    let range = |along: usize| {
        let cells = domain.size[along] as isize;
        let at = if side == 0 { -isize::from(beyond) } else { cells - 1 + isize::from(beyond) };
        if along == axis { at..at + 1 } else { 0..cells }
    };
    let ys = range(1);
    range(2).flat_map(move |z| ys.clone().map(move |y| [y, z]))
}

/// The values of `integral` next to a cut.
fn pack<T: Real, const M: usize>(
    integral: &Integral<T, M>,
    domain: &Domain,
    [axis, side]: Cut,
    array: usize,
) -> Vec<f64> {
    let mut values = Vec::new();
    for at in rows(domain, axis, side, false) {
        match integral.row(at) {
            // A row may have the integral on only one side of a cut across x.
            None if axis == 0 => values.extend([T::default(); M]),
            Some(row) if axis == 0 => {
                values.extend(integral.span(row).end::<M>(&integral.read(row, array), side))
            }
            Some(row) => values.extend_from_slice(&integral.read(row, array)),
            None => {}
        }
    }
    values.into_iter().map(T::to_f64).collect()
}

/// The number of its values that arrive from beyond that cut.
fn arriving<T: Real, const M: usize>(
    integral: &Integral<T, M>,
    domain: &Domain,
    [axis, side]: Cut,
) -> usize {
    let length = |at| match axis {
        0 => M,
        _ => integral.row(at).map_or(0, |row| integral.span(row).length(M)),
    };
    rows(domain, axis, side, true).map(length).sum()
}

/// Trades what the step to `time` reads of `integrals`.
pub fn exchange<T: Real, const M: usize>(
    integrals: &[Integral<T, M>],
    domain: &Domain,
    time: u64,
    ranks: &dyn Ranks,
) {
    let array = array_for(time);
    let outgoing =
        |cut| integrals.iter().flat_map(|integral| pack(integral, domain, cut, array)).collect();
    let incoming = |cut| integrals.iter().map(|integral| arriving(integral, domain, cut)).sum();
    for ([axis, side], values) in halo::exchange(domain, ranks, outgoing, incoming) {
        let mut values = values.into_iter().map(T::from_f64);
        let mut fill = |into: &mut [T]| {
            into.iter_mut().zip(&mut values).for_each(|(slot, value)| *slot = value)
        };
        for integral in integrals {
            for at in rows(domain, axis, side, true) {
                match integral.row(at) {
                    None if axis == 0 => fill(&mut [T::default(); M]),
                    Some(row) if axis == 0 => fill(&mut integral.received(row)[side]),
                    Some(row) => fill(&mut integral.write(row, array)),
                    None => {}
                }
            }
        }
    }
}
