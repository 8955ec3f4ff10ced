//! What enters a row at its two ends when it streams along x.

use stablb_lattice::Basis;

use crate::domain::Domain;
use crate::face::{Arrival, origin};
use crate::ring::Ring;

/// One value of a row.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    /// Its population.
    pub population: usize,
    /// Its cell, or within `Offsets` its place in the ring.
    pub index: usize,
}

/// A value that goes from one element to another.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    /// Where it is before streaming.
    pub from: Element,
    /// Where it is afterwards.
    pub to: Element,
    /// What it is multiplied by.
    pub factor: f64,
}

/// The ends of a row. They are the same for all rows of a block.
#[derive(Clone, Debug, Default)]
pub struct Ends {
    /// Values that cross a periodic or a slip face. They also stream across y and z, so they move
    /// within the rings that the row has just taken over.
    pub moved: Vec<Transfer>,
    /// Values that bounce back. They stay in their row while its rings go on to other rows, so they
    /// are saved after each collision.
    pub bounced: Vec<Transfer>,
    /// Values that become zero at an open face.
    pub cleared: Vec<Element>,
    /// Values that come from the rank below and from the rank above.
    pub received: [Vec<Element>; 2],
    /// Values that go to those ranks.
    pub sent: [Vec<Element>; 2],
}

impl Ends {
    /// The ends of the rows of `domain`.
    pub fn new(basis: &Basis, domain: &Domain, ring: Ring) -> Self {
        let mut ends = Self::default();
        let cells = domain.size[0];
        let first = domain.block[0].start;
        let whole = domain.partition.cells[0];
        for (population, speed) in basis.lattice.speeds().into_iter().enumerate() {
            let distance = (speed.unsigned_abs() as usize).min(cells);
            let at_side = |side: usize| {
                let start = side * (cells - distance);
                (start..start + distance).map(move |index| Element { population, index })
            };
            let inlet = usize::from(speed < 0);
            let outlet = 1 - inlet;
            if domain.cuts(0)[outlet] {
                ends.sent[outlet].extend(at_side(outlet));
            }
            if domain.cuts(0)[inlet] {
                ends.received[inlet].extend(at_side(inlet));
                continue;
            }
            for to in at_side(inlet) {
                let origin = origin(basis, population, 0, first + to.index, whole, domain.faces[0]);
                let from =
                    Element { population: origin.population, index: origin.coordinate - first };
                match origin.arrival {
                    Arrival::Zero => ends.cleared.push(to),
                    Arrival::Bounced(factor) => ends.bounced.push(Transfer { from, to, factor }),
                    // A ring without padding is periodic by itself.
                    Arrival::Streamed
                        if from.population == population && cells == ring.length() => {}
                    Arrival::Streamed => ends.moved.push(Transfer { from, to, factor: 1.0 }),
                }
            }
        }
        ends
    }

    /// How many values each row saves between steps: the bounced ones, then the received ones.
    pub fn saved(&self) -> usize {
        self.bounced.len() + self.received[0].len() + self.received[1].len()
    }
}
