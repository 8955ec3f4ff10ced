//! Streaming across y and z. Rings never move in memory. A table says which ring holds each
//! population of each row, and a row streams by taking over its neighbours' entries.
//!
//! Population `i` of row `r` has the entry `r·q + i`.

use std::collections::{BTreeMap, BTreeSet};

use stablb_lattice::Basis;

use crate::domain::Domain;
use crate::face::{Arrival, origin};

/// Where a population of a row comes from.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    /// The entry of the previous step's table.
    pub entry: usize,
    /// How it arrives.
    pub arrival: Arrival,
}

/// A row whose routes are listed one by one.
#[derive(Clone, Copy)]
struct NearFace {
    /// Its number among such rows.
    number: u32,
    /// Whether any of its populations arrives otherwise than by streaming.
    bounces: bool,
}

/// The routes of every row. They use each entry exactly once, so no ring ever has two owners.
pub struct Routes {
    q: usize,
    /// Away from the faces, population `i` of row `r` comes from the entry `r·q + inner[i]`.
    inner: Vec<isize>,
    rows: Vec<Option<NearFace>>,
    near_faces: Vec<Route>,
    /// For each other rank, the entries whose rings it needs, in an order that both sides know.
    pub leaving: BTreeMap<usize, Vec<usize>>,
    /// The same entries, by the rank whose populations then fill their rings.
    pub arriving: BTreeMap<usize, Vec<usize>>,
}

/// Where a population comes from across y and z, in the whole grid.
struct Upstream {
    population: usize,
    cell: [usize; 3],
    arrival: Arrival,
}

fn upstream(basis: &Basis, domain: &Domain, population: usize, cell: [usize; 3]) -> Upstream {
    let along = |population, axis: usize| {
        let cells = domain.partition.cells[axis];
        origin(basis, population, axis, cell[axis], cells, domain.faces[axis])
    };
    let y = along(population, 1);
    let z = along(population, 2);
    let arrival = y.arrival.and(z.arrival);
    if arrival == Arrival::Streamed {
        let cell = [cell[0], y.coordinate, z.coordinate];
        return Upstream { population: along(y.population, 2).population, cell, arrival };
    }
    let mut from = Upstream { population, cell, arrival };
    for (axis, origin) in
        [(1, y), (2, z)].into_iter().filter(|(_, origin)| origin.arrival != Arrival::Streamed)
    {
        (from.population, from.cell[axis]) = (origin.population, origin.coordinate);
    }
    from
}

impl Routes {
    /// The routes of `domain`.
    pub fn new(basis: &Basis, domain: &Domain) -> Self {
        let lattice = &basis.lattice;
        let q = lattice.q();
        let [_, ny, nz] = domain.size;
        let [_, reach_y, reach_z] = lattice.reaches();
        let inner =
            lattice.velocities.iter().enumerate().map(|(i, c)| {
                i as isize - (c[1] as isize + c[2] as isize * ny as isize) * q as isize
            });
        let leaving = leaving(basis, domain);
        let mut freed = leaving.values().flatten().copied();
        let mut rows = Vec::new();
        let mut near_faces = Vec::new();
        let mut arriving = BTreeMap::<_, Vec<_>>::new();
        for row in 0..domain.rows() {
            if (reach_y..ny.saturating_sub(reach_y)).contains(&(row % ny))
                && (reach_z..nz.saturating_sub(reach_z)).contains(&(row / ny))
            {
                rows.push(None);
                continue;
            }
            let start = near_faces.len();
            for population in 0..q {
                let from = upstream(basis, domain, population, domain.start_of(row));
                let entry = match domain.locate(from.cell) {
                    Some((row, _)) => row * q + from.population,
                    None => {
                        let entry = freed.next().expect("as many rings leave a block as arrive");
                        arriving.entry(domain.partition.owner(from.cell)).or_default().push(entry);
                        entry
                    }
                };
                near_faces.push(Route { entry, arrival: from.arrival });
            }
            let bounces =
                near_faces[start..].iter().any(|route| route.arrival != Arrival::Streamed);
            rows.push(Some(NearFace { number: (start / q) as u32, bounces }));
        }
        drop(freed);
        let routes = Self { q, inner: inner.collect(), rows, near_faces, leaving, arriving };
        routes.assert_one_to_one();
        routes
    }

    /// Threads write to rings without locks, so this is checked rather than trusted.
    fn assert_one_to_one(&self) {
        let mut used = vec![false; self.rows.len() * self.q];
        for index in 0..used.len() {
            let entry = self.entry(index / self.q, index % self.q);
            assert!(!std::mem::replace(&mut used[entry], true), "two routes share a ring");
        }
    }

    /// The routes of `row`, if it is near a face.
    #[inline(always)]
    pub fn near_face(&self, row: usize) -> Option<&[Route]> {
        self.rows[row].map(|near| &self.near_faces[near.number as usize * self.q..][..self.q])
    }

    /// The routes of `row`, if any of them meets a wall that is not a mirror, or an open face.
    #[inline(always)]
    pub fn bouncing(&self, row: usize) -> Option<&[Route]> {
        self.near_face(row).filter(|_| self.rows[row].is_some_and(|near| near.bounces))
    }

    /// The entries that the populations of `row` come from, if it is near no face.
    #[inline(always)]
    pub fn inner(&self, row: usize) -> impl Iterator<Item = usize> {
        let first = row * self.q;
        self.inner.iter().map(move |&offset| first.wrapping_add_signed(offset))
    }

    /// The entry that `population` of `row` comes from.
    pub fn entry(&self, row: usize, population: usize) -> usize {
        match self.near_face(row) {
            Some(routes) => routes[population].entry,
            None => (row * self.q).wrapping_add_signed(self.inner[population]),
        }
    }
}

/// Goes through other ranks' nearby rows in their own order, and notes what they take from here.
fn leaving(basis: &Basis, domain: &Domain) -> BTreeMap<usize, Vec<usize>> {
    let q = basis.lattice.q();
    let nearby = |axis: usize| -> BTreeSet<usize> {
        let reach = basis.lattice.reach(axis) as isize;
        let block = &domain.block[axis];
        (block.start as isize - reach..block.end as isize + reach)
            .map(|at| at.rem_euclid(domain.partition.cells[axis] as isize) as usize)
            .collect()
    };
    let ys = nearby(1);
    let cells =
        nearby(2).into_iter().flat_map(|z| ys.iter().map(move |&y| [domain.block[0].start, y, z]));
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for cell in cells.filter(|&cell| domain.locate(cell).is_none()) {
        for population in 0..q {
            let from = upstream(basis, domain, population, cell);
            if let Some((row, _)) = domain.locate(from.cell) {
                all.entry(domain.partition.owner(cell))
                    .or_default()
                    .push(row * q + from.population);
            }
        }
    }
    all
}
