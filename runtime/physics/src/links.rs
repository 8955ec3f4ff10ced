//! Where populations go if some sides between cells are blocked.
//!
//! A population leaves its cell by a *link*, and arrives by another, its *partner*. Partners are always mutual. So
//! streaming stays a permutation, which keeps the energy. And it never leads through a blocked side.

use rayon::prelude::*;
use stablb_lattice::Lattice;
use stablb_stepper::domain::Domain;
use stablb_stepper::face::Face;

use crate::term::Blocked;

/// A cell of the whole grid, and a velocity that points out of it.
pub type Link = ([usize; 3], [i32; 3]);

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [2, 1, 0], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1]];

/// The blocked sides in and round one block.
pub struct Sides<'a> {
    domain: &'a Domain,
    lattice: &'a Lattice,
    reach: [usize; 3],
    /// For each row of the whole grid, what `Blocked` gives. Those far from the block are left empty.
    rows: Vec<Vec<u8>>,
}

impl<'a> Sides<'a> {
    pub fn new(blocked: &dyn Blocked, domain: &'a Domain, lattice: &'a Lattice) -> Self {
        let ([_, ny, nz], reach) = (domain.partition.cells, lattice.reaches());
        let mut this = Self { domain, lattice, reach, rows: Vec::new() };
        // The way to a partner and back leads twice the reach from the block.
        let [ys, zs] = [1, 2].map(|axis| {
            let mut is_near = vec![false; domain.partition.cells[axis]];
            let near = domain.block[axis]
                .clone()
                .flat_map(|index| this.round(axis, index, 2 * reach[axis]));
            near.for_each(|index| is_near[index] = true);
            is_near
        });
        let row = |row: usize| match ys[row % ny] && zs[row / ny] {
            true => blocked.in_row([row % ny, row / ny]),
            false => Vec::new(),
        };
        this.rows = (0..ny * nz).into_par_iter().map(row).collect();
        this
    }

    /// The indices along `axis` that are within `reach` of `index`.
    fn round(
        &self,
        axis: usize,
        index: usize,
        reach: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let cells = self.domain.partition.cells[axis] as isize;
        let wraps = self.domain.faces[axis][0] == Face::Periodic;
        let all = index as isize - reach as isize..=(index + reach) as isize;
        all.filter(move |other| wraps || (0..cells).contains(other))
            .map(move |other| other.rem_euclid(cells) as usize)
    }

    fn row(&self, y: usize, z: usize) -> &[u8] {
        &self.rows[z * self.domain.partition.cells[1] + y]
    }

    /// Whether `cell` is cut off from the next along `axis`.
    fn is_blocked(&self, cell @ [x, y, z]: [usize; 3], axis: usize) -> bool {
        // A long link that ends at a bouncing or an open face is the stepper's, so nothing may turn it away.
        let from_ends = || [cell[axis] + 1, self.domain.partition.cells[axis] - 1 - cell[axis]];
        let is_kept_clear = |(face, cells): (Face, usize)| {
            cells < self.reach[axis] && !matches!(face, Face::Periodic | Face::Slip)
        };
        self.row(y, z).get(x).is_some_and(|bits| bits >> axis & 1 == 1)
            && !self.domain.faces[axis].into_iter().zip(from_ends()).any(is_kept_clear)
    }

    /// Where `link` leads if it moves along one of `axes` after another, and turns back along the others. It is mirrored at
    /// slip faces, and at the sides that are blocked if it `sees` them. At any other face but a periodic one it is lost.
    fn walk(&self, link: Link, axes: impl Iterator<Item = usize>, sees: bool) -> Option<Link> {
        let (mut cell, mut velocity) = link;
        for axis in axes {
            let cells = self.domain.partition.cells[axis];
            for _ in 0..velocity[axis].abs() {
                let side = usize::from(velocity[axis] > 0);
                let is_last = cell[axis] == side * (cells - 1);
                let mut next = cell;
                next[axis] =
                    if is_last { (1 - side) * (cells - 1) } else { cell[axis] + 2 * side - 1 };
                let is_mirrored = match self.domain.faces[axis][side] {
                    Face::Slip if is_last => true,
                    face if is_last && face != Face::Periodic => return None,
                    _ => sees && self.is_blocked([next, cell][side], axis),
                };
                if is_mirrored { velocity[axis] *= -1 } else { cell = next }
            }
            velocity[axis] *= -1;
        }
        Some((cell, velocity))
    }

    /// The link that `link` would choose, unless that is its `plain` partner. No axis comes first, so turning the grid turns the choice.
    fn choice(&self, link: Link, plain: Link) -> Option<Link> {
        let orders = &ORDERS[..[1, 1, 2, 6][link.1.iter().filter(|&&speed| speed != 0).count()]];
        let mut ends = [link; 6];
        for (end, order) in ends.iter_mut().zip(orders) {
            *end = self.walk(link, order.iter().copied(), true).filter(|&end| end != plain)?;
        }
        // At an edge the orders disagree, and it turns back along the axes on which they do.
        let ends = &ends[..orders.len()];
        let agree = |&axis: &usize| {
            ends.iter().all(|end| (end.0[axis], end.1[axis]) == (ends[0].0[axis], ends[0].1[axis]))
        };
        let along = |order: &[usize; 3]| self.walk(link, order.iter().copied().filter(agree), true);
        let first = along(&orders[0]).filter(|end| self.lattice.index_of(end.1).is_some());
        Some(first.filter(|_| orders.iter().all(|order| along(order) == first)).unwrap_or(link))
    }

    /// The partner of `link`, unless plain streaming leads there. One whose choice is not returned bounces back.
    fn partner(&self, link: Link) -> Option<Link> {
        let choice = |link: Link| self.choice(link, self.walk(link, 0..3, false)?);
        let chosen = choice(link)?;
        Some(if choice(chosen) == Some(link) { chosen } else { link })
    }

    /// The links in a `row` of the block that plain streaming does not serve, each with its partner.
    pub fn turned(&self, row: usize) -> Vec<[Link; 2]> {
        let ([_, y, z], mut is_near) = (self.domain.start_of(row), Vec::new());
        for z in self.round(2, z, self.reach[2]) {
            for row in self.round(1, y, self.reach[1]).map(|y| self.row(y, z)) {
                is_near.resize(is_near.len().max(row.len()), false);
                let blocked = (0..row.len()).filter(|&x| row[x] != 0);
                blocked
                    .flat_map(|x| self.round(0, x, self.reach[0]))
                    .for_each(|x| is_near[x] = true);
            }
        }
        let near = self.domain.block[0].clone().filter(|&x| is_near.get(x) == Some(&true));
        let links = near.flat_map(|x| {
            self.lattice.velocities.iter().map(move |&velocity| ([x, y, z], velocity))
        });
        links.filter_map(|link| Some([link, self.partner(link)?])).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use stablb_base::partition::Partition;

    use super::*;

    const CELLS: [usize; 3] = [7, 6, 6];

    /// Sides that are blocked at random, and all of those above `y = 2` and `y = 5`.
    struct Maze(u64);

    impl Blocked for Maze {
        fn in_row(&self, [y, z]: [usize; 2]) -> Vec<u8> {
            let mut random = fastrand::Rng::with_seed(self.0 + (8 * z + y) as u64);
            (0..CELLS[0])
                .map(|_| random.u8(..8) & random.u8(..8) | if y % 3 == 2 { 2 } else { 0 })
                .collect()
        }
    }

    #[test]
    fn partners_are_mutual_and_never_lie_across_a_wall() {
        let mut random = fastrand::Rng::with_seed(30);
        for name in ["D3Q15", "D3Q19", "D3Q27", "D3Q33", "D3Q45"].repeat(4) {
            let lattice = Lattice::builtin(name).unwrap();
            let kinds = [Face::Periodic, Face::Slip, Face::BounceBack, Face::Open];
            let faces = [0, 1, 2].map(|_| [kinds[random.usize(..4)]; 2]);
            let partition = Partition::choose(CELLS, lattice.reaches(), 1, None).unwrap();
            let domain = Domain::new(partition, faces, 0);
            let sides = Sides::new(&Maze(random.u32(..).into()), &domain, &lattice);
            let turned: HashMap<Link, Link> =
                (0..domain.rows()).flat_map(|row| sides.turned(row)).map(<(_, _)>::from).collect();
            assert!(turned.len() > 100);
            for (row, x) in (0..domain.rows()).flat_map(|row| (0..CELLS[0]).map(move |x| (row, x)))
            {
                let [_, y, z] = domain.start_of(row);
                for link in lattice.velocities.iter().map(|&velocity| ([x, y, z], velocity)) {
                    let partner =
                        |link| turned.get(&link).copied().or_else(|| sides.walk(link, 0..3, false));
                    let Some(other) = partner(link) else { continue };
                    assert_eq!(partner(other), Some(link), "{name} {faces:?}");
                    assert_eq!(other.0[1] / 3, y / 3, "{name} {faces:?} {link:?}");
                }
            }
        }
    }
}
