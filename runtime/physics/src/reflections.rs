//! Carries the populations that blocked sides turn aside.
//!
//! The stepper streams as if nothing were blocked. So each such population is copied after its collision, and
//! takes the place of what has streamed to its partner before the next one. The copies are not state: they can be made again.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use stablb_base::ranks::{Message, Ranks};
use stablb_kernels::Real;
use stablb_lattice::Basis;
use stablb_stepper::hooks::Streamed;

use crate::halo::FREE_TAG;
use crate::links::{Link, Sides};
use crate::term::{Blocked, Site};

/// A link of this block. Its place in the list is that of its copy.
struct Turned {
    line: u32,
    lane: u8,
    /// The population that leaves by it, the one that arrives by it, and the one that leaves by its partner.
    leaving: u8,
    arriving: u8,
    sent: u8,
    /// The place of its partner's copy.
    partner: usize,
}

/// Another rank, the places of the copies that it needs, and the first place of those that it sends in return.
struct Neighbour {
    rank: usize,
    places: Vec<usize>,
    first: usize,
}

pub struct Reflections<T> {
    /// Row after row, and within a row by lines.
    links: Vec<Turned>,
    /// Where each row starts among them.
    starts: Vec<usize>,
    /// The bits of the copies after even steps and after odd ones. They are atomic so that threads may write them.
    copies: [Vec<AtomicU64>; 2],
    neighbours: Vec<Neighbour>,
    /// For each population that arrives and each that it was: the ratio of the roots of their weights.
    factors: Vec<Vec<T>>,
}

impl<T: Real> Reflections<T> {
    /// Those of the populations that are `stored` with the weights of this basis, if there are any. Each velocity must have its opposite.
    pub fn new(blocked: &dyn Blocked, stored: &Basis, site: &Site) -> Option<Self> {
        let (Site { domain, ring, pool, .. }, lattice) = (*site, &stored.lattice);
        let opposites: Vec<usize> =
            (0..lattice.q()).map(|i| lattice.opposite(i)).collect::<Option<_>>()?;
        let order = |(cell, velocity): Link| {
            let x = cell[0] - domain.block[0].start;
            (x % ring.lines, x / ring.lines, velocity)
        };
        // The links of all rows are held at once, so each is packed into less than half of its room.
        let [nx, ny, _] = domain.partition.cells;
        let pack = |([x, y, z], velocity): Link| ((z * ny + y) * nx + x, velocity.map(|c| c as i8));
        let unpack = |(cell, velocity): (usize, [i8; 3])| {
            ([cell % nx, cell / nx % ny, cell / nx / ny], velocity.map(i32::from))
        };
        let rows: Vec<Vec<_>> = pool.install(|| {
            let sides = Sides::new(blocked, domain, lattice);
            let of_row = |row| {
                let mut pairs = sides.turned(row);
                pairs.sort_unstable_by_key(|pair| order(pair[0]));
                pairs.iter().map(|pair| pair.map(pack)).collect()
            };
            (0..domain.rows()).into_par_iter().map(of_row).collect()
        });
        let mut starts = vec![0];
        rows.iter().for_each(|pairs| starts.push(starts[starts.len() - 1] + pairs.len()));
        let (mut links, mut foreign) =
            (Vec::with_capacity(starts[rows.len()]), BTreeMap::<_, Vec<_>>::new());
        for [link, partner] in rows.iter().flatten().map(|pair| pair.map(unpack)) {
            let ((line, lane, _), leaving) = (order(link), lattice.index_of(link.1)?);
            let place = domain.locate(partner.0).map(|(row, _)| {
                starts[row]
                    + rows[row].partition_point(|pair| order(unpack(pair[0])) < order(partner))
            });
            if place.is_none() {
                // Both ranks sort a pair alike.
                let pair = (link.min(partner), link.max(partner));
                foreign
                    .entry(domain.partition.owner(partner.0))
                    .or_default()
                    .push((pair, links.len()));
            }
            links.push(Turned {
                line: line as u32,
                lane: lane as u8,
                leaving: leaving as u8,
                arriving: opposites[leaving] as u8,
                sent: lattice.index_of(partner.1)? as u8,
                partner: place.unwrap_or_default(),
            });
        }
        let (mut count, mut neighbours) = (links.len(), Vec::new());
        for (rank, mut pairs) in foreign {
            pairs.sort_unstable();
            let places: Vec<usize> = pairs.into_iter().map(|(_, place)| place).collect();
            places.iter().zip(count..).for_each(|(&place, partner)| links[place].partner = partner);
            neighbours.push(Neighbour { rank, first: count, places });
            count += neighbours[neighbours.len() - 1].places.len();
        }
        let ratios =
            |to: &f64| stored.weights.iter().map(|from| T::from_f64((to / from).sqrt())).collect();
        (count > 0).then(|| Self {
            links,
            starts,
            copies: [(); 2].map(|()| (0..count).map(|_| AtomicU64::new(0)).collect()),
            neighbours,
            factors: stored.weights.iter().map(ratios).collect(),
        })
    }

    fn copies(&self, time: u64) -> &[AtomicU64] {
        &self.copies[(time % 2) as usize]
    }

    /// The places of the links of `cells`.
    #[inline(always)]
    pub fn of(&self, cells: &Streamed<T>) -> Range<usize> {
        let (first, lines) = (self.starts[cells.row()], cells.lines());
        let links = &self.links[first..self.starts[cells.row() + 1]];
        let place = |line: usize| first + links.partition_point(|link| (link.line as usize) < line);
        place(lines.start)..place(lines.end)
    }

    /// Puts in what arrives by the links at these `places`.
    pub fn arrive(&self, cells: &mut Streamed<T>, places: Range<usize>) {
        let copies = self.copies(cells.time() - 1);
        for link in &self.links[places] {
            let value = T::from_f64(f64::from_bits(copies[link.partner].load(Relaxed)));
            *cells.value(link.arriving.into(), link.line as usize, link.lane.into()) =
                value * self.factors[usize::from(link.arriving)][usize::from(link.sent)];
        }
    }

    /// Copies what is to leave by them.
    pub fn leave(&self, cells: &mut Streamed<T>, places: Range<usize>) {
        for (link, copy) in
            self.links[places.clone()].iter().zip(&self.copies(cells.time())[places])
        {
            let value = cells.value(link.leaving.into(), link.line as usize, link.lane.into());
            copy.store(value.to_f64().to_bits(), Relaxed);
        }
    }

    /// Makes all copies of the state at `time`. `get` gives a population by its row, its number, and its cell's place in a row of so many `lines`.
    pub fn copy(&self, time: u64, lines: usize, get: impl Fn(usize, usize, usize) -> f64) {
        for (row, ends) in self.starts.windows(2).enumerate() {
            for (link, copy) in
                self.links[ends[0]..ends[1]].iter().zip(&self.copies(time)[ends[0]..])
            {
                let x = usize::from(link.lane) * lines + link.line as usize;
                copy.store(get(row, link.leaving.into(), x).to_bits(), Relaxed);
            }
        }
    }

    /// Trades with the other ranks the copies that the step to `time` reads.
    pub fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        let copies = self.copies(time - 1);
        let message = |Neighbour { rank, places, .. }: &Neighbour| Message {
            rank: *rank,
            tag: FREE_TAG,
            bytes: places
                .iter()
                .flat_map(|&place| copies[place].load(Relaxed).to_ne_bytes())
                .collect(),
        };
        let sent: Vec<_> = self.neighbours.iter().map(message).collect();
        let mut received = sent.clone();
        ranks.trade(&sent, &mut received, |_| {});
        for (neighbour, message) in self.neighbours.iter().zip(received) {
            for (copy, &bytes) in copies[neighbour.first..].iter().zip(message.bytes.as_chunks().0)
            {
                copy.store(u64::from_ne_bytes(bytes), Relaxed);
            }
        }
    }
}
