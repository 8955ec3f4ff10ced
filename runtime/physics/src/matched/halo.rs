//! Sends the integrals next to each cut to the rank beyond it.

use stablb_base::ranks::{Message, Ranks};
use stablb_kernels::Real;
use stablb_stepper::domain::Domain;

use super::integral::{Integral, array_for};

/// The first tag that the stepper leaves free. Each face has its own after it.
const FIRST_TAG: usize = 3;

/// The rows that touch a face of the block, or those `beyond` it.
fn rows(
    domain: &Domain,
    axis: usize,
    side: usize,
    beyond: bool,
) -> impl Iterator<Item = [isize; 2]> {
    let range = |own: usize| {
        let cells = domain.size[own] as isize;
        let at = if side == 0 { -isize::from(beyond) } else { cells - 1 + isize::from(beyond) };
        if own == axis { at..at + 1 } else { 0..cells }
    };
    let ys = range(1);
    range(2).flat_map(move |z| ys.clone().map(move |y| [y, z]))
}

/// The values next to a face, or as many zeros as will arrive from `beyond` it.
fn pack<T: Real, const M: usize>(
    integral: &Integral<T, M>,
    domain: &Domain,
    [axis, side]: [usize; 2],
    beyond: bool,
    array: usize,
    bytes: &mut Vec<u8>,
) {
    let mut add =
        |values: &[T]| bytes.extend(values.iter().flat_map(|value| value.to_f64().to_ne_bytes()));
    for at in rows(domain, axis, side, beyond) {
        match integral.row(at) {
            // A row may have the integral on only one side of a cut across x.
            None if axis == 0 => add(&[T::default(); M]),
            Some(row) if axis == 0 => {
                add(&integral.span(row).end::<M>(&integral.read(row, array), side))
            }
            Some(row) => add(&integral.read(row, array)),
            None => {}
        }
    }
}

/// Trades what the step to `time` reads of `integrals`.
pub fn exchange<T: Real, const M: usize>(
    integrals: &[Integral<T, M>],
    domain: &Domain,
    time: u64,
    ranks: &dyn Ranks,
) {
    let array = array_for(time);
    let cuts: Vec<[usize; 2]> = (0..6)
        .map(|face| [face / 2, face % 2])
        .filter(|&[axis, side]| domain.cuts(axis)[side])
        .collect();
    let message = |[axis, side]: [usize; 2], is_incoming: bool| {
        let mut bytes = Vec::new();
        integrals
            .iter()
            .for_each(|own| pack(own, domain, [axis, side], is_incoming, array, &mut bytes));
        Message {
            rank: domain.rank_beyond(axis, side),
            tag: (FIRST_TAG + 2 * axis + (side ^ usize::from(is_incoming))) as i32,
            bytes,
        }
    };
    let [outgoing, mut incoming] = [false, true]
        .map(|is_incoming| cuts.iter().map(|&cut| message(cut, is_incoming)).collect::<Vec<_>>());
    ranks.exchange(&outgoing, &mut incoming, &mut |_| {});
    for (message, &[axis, side]) in incoming.iter().zip(&cuts) {
        let mut values =
            message.bytes.as_chunks().0.iter().map(|&bytes| T::from_f64(f64::from_ne_bytes(bytes)));
        let mut fill =
            |into: &mut [T]| into.iter_mut().zip(&mut values).for_each(|(own, value)| *own = value);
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
