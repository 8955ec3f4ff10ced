//! The halo of a term: the values next to each cut, which the rank beyond it reads.

use stablb_base::ranks::{Message, Ranks};
use stablb_stepper::domain::Domain;

/// The first tag that the stepper leaves free. Terms take turns, so they can share those after it.
const FIRST_TAG: usize = 3;
/// The first after those.
pub(crate) const FREE_TAG: i32 = FIRST_TAG as i32 + 6;

/// An axis, and its lower or upper side.
pub type Cut = [usize; 2];

/// Sends `outgoing` values across each cut of `domain`, and returns the `incoming` number of values
/// that came back across it.
pub fn exchange(
    domain: &Domain,
    ranks: &dyn Ranks,
    outgoing: impl Fn(Cut) -> Vec<f64>,
    incoming: impl Fn(Cut) -> usize,
) -> Vec<(Cut, Vec<f64>)> {
    let faces = (0..6).map(|face| [face / 2, face % 2]);
    let cuts: Vec<Cut> = faces.filter(|&[axis, side]| domain.cuts(axis)[side]).collect();
    // The tag is that of the side which the message leaves by.
    let message = |[axis, side]: Cut, leaves_by: usize, bytes| Message {
        rank: domain.rank_beyond(axis, side),
        tag: (FIRST_TAG + 2 * axis + leaves_by) as i32,
        bytes,
    };
    let bytes = |cut| outgoing(cut).into_iter().flat_map(f64::to_ne_bytes).collect();
    let sent: Vec<_> = cuts.iter().map(|&cut| message(cut, cut[1], bytes(cut))).collect();
    let mut received: Vec<_> =
        cuts.iter().map(|&cut| message(cut, 1 - cut[1], vec![0; 8 * incoming(cut)])).collect();
    ranks.trade(&sent, &mut received, |_| {});
    let values = |message: &Message| {
        message.bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
    };
    cuts.into_iter().zip(received.iter().map(values)).collect()
}
