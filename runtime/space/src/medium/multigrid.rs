//! Solves for the potentials in a box of cells that conductances join, by conjugate gradients with a multigrid cycle.
//!
//! Every sum has a fixed order, so the threads do not change the bits.

use rayon::prelude::*;

/// The residual falls by this factor, within so many rounds.
const TOLERANCE: f64 = 1e-8;
const ROUNDS: usize = 600;
/// The damping of Jacobi's method.
const DAMPING: f64 = 0.8;
/// Threads take about so many cells at a time.
const PIECE: usize = 1 << 13;

/// Values have x running fastest.
pub struct Network {
    /// Those of the cells along each axis.
    pub widths: [Vec<f64>; 3],
    /// The conductance from each cell to the next along each axis, and from the last to the first.
    pub links: [Vec<f32>; 3],
    /// That from each cell to a potential of zero.
    pub ground: Vec<f32>,
}

impl Network {
    pub fn cells(&self) -> [usize; 3] {
        self.widths.each_ref().map(Vec::len)
    }

    /// The indices of the cell with this `number`.
    pub fn cell(&self, number: usize) -> [usize; 3] {
        let [nx, ny, _] = self.cells();
        [number % nx, number / nx % ny, number / nx / ny]
    }

    /// The numbers of the cells before and after it along `axis`.
    pub fn neighbours(&self, number: usize, axis: usize) -> [usize; 2] {
        let cells = self.cells();
        let (stride, count) = (cells[..axis].iter().product::<usize>(), cells[axis]);
        let index = number / stride % count;
        [index + count - 1, index + 1].map(|other| number - index * stride + other % count * stride)
    }

    /// The distance from the centre of a cell to that of the next along `axis`.
    pub fn distance(&self, axis: usize, index: usize) -> f64 {
        0.5 * (self.widths[axis][index] + self.widths[axis][(index + 1) % self.widths[axis].len()])
    }

    /// Sets each of `out` to what `combine` makes of its number and of the current that leaves that cell.
    fn apply(
        &self,
        potentials: &[f64],
        out: &mut [f64],
        combine: impl Fn(usize, f64) -> f64 + Sync,
    ) {
        let nx = self.widths[0].len();
        out.par_chunks_mut(nx).with_min_len(PIECE.div_ceil(nx)).enumerate().for_each(
            |(row, out)| {
                let (first, here) = (row * nx, &potentials[row * nx..][..nx]);
                let (along, ground) = (&self.links[0][first..][..nx], &self.ground[first..][..nx]);
                out.iter_mut()
                    .zip(here)
                    .zip(ground)
                    .for_each(|((out, here), ground)| *out = f64::from(*ground) * here);
                let mut add = |start: usize, links: &[f32], others: &[f64]| {
                    for ((out, here), (link, other)) in
                        out[start..].iter_mut().zip(&here[start..]).zip(links.iter().zip(others))
                    {
                        *out += f64::from(*link) * (here - other);
                    }
                };
                add(0, along, &here[1..]);
                add(1, along, here);
                add(nx - 1, &along[nx - 1..], here);
                add(0, &along[nx - 1..], &here[nx - 1..]);
                for axis in (1..3).filter(|&axis| self.widths[axis].len() > 1) {
                    let [before, after] = self.neighbours(first, axis);
                    add(0, &self.links[axis][before..], &potentials[before..]);
                    add(0, &self.links[axis][first..], &potentials[after..]);
                }
                (first..).zip(out).for_each(|(number, out)| *out = combine(number, *out));
            },
        );
    }

    /// The step of Jacobi's method in each cell.
    fn steps(&self) -> Vec<f32> {
        let step = |number: usize| {
            let axes = (0..3).filter(|&axis| self.widths[axis].len() > 1);
            let sides = axes.map(|axis| {
                self.links[axis][number] + self.links[axis][self.neighbours(number, axis)[0]]
            });
            let diagonal = self.ground[number] + sides.sum::<f32>();
            if diagonal > 0.0 { DAMPING as f32 / diagonal } else { 0.0 }
        };
        (0..self.ground.len()).into_par_iter().map(step).collect()
    }

    /// The network whose cells are pairs of these along each axis, and the index of each cell's pair. Cells over this `width` wait for the others to catch up.
    fn coarser(&self, width: f64) -> (Self, [Vec<usize>; 3]) {
        let (mut widths, mut parents): ([Vec<f64>; 3], [Vec<usize>; 3]) = Default::default();
        for axis in 0..3 {
            let mut rest = &self.widths[axis][..];
            while !rest.is_empty() {
                let count = 1 + usize::from(rest.len() > 1 && rest[0] + rest[1] <= 2.0 * width);
                parents[axis].extend(std::iter::repeat_n(widths[axis].len(), count));
                widths[axis].push(rest[..count].iter().sum());
                rest = &rest[count..];
            }
        }
        let zeros = vec![0.0; widths.iter().map(Vec::len).product()];
        let mut coarse = Self { widths, links: [(); 3].map(|()| zeros.clone()), ground: zeros };
        let [nx, ny, _] = coarse.cells();
        for number in 0..self.ground.len() {
            let cell = self.cell(number);
            let pair = [0, 1, 2].map(|axis| parents[axis][cell[axis]]);
            let parent = (pair[2] * ny + pair[1]) * nx + pair[0];
            coarse.ground[parent] += self.ground[number];
            for axis in
                (0..3).filter(|&axis| parents[axis].get(cell[axis] + 1) != Some(&pair[axis]))
            {
                let shorter = self.distance(axis, cell[axis]) / coarse.distance(axis, pair[axis]);
                coarse.links[axis][parent] += self.links[axis][number] * shorter as f32;
            }
        }
        (coarse, parents)
    }
}

/// One network of a cycle, with room to work in.
struct Level<'a> {
    network: &'a Network,
    steps: Vec<f32>,
    /// Where its cells lie in the next.
    parents: &'a [Vec<usize>; 3],
    spare: Vec<f64>,
}

/// Sets `potentials` to about those that make these `currents` leave the cells of the first of `levels`.
fn cycle(levels: &mut [Level], currents: &[f64], potentials: &mut [f64]) {
    let [Level { network, steps, parents, spare }, coarser @ ..] = levels else { return };
    let smooth = |from: &[f64], to: &mut [f64]| {
        network.apply(from, to, |number, current| {
            from[number] + f64::from(steps[number]) * (currents[number] - current)
        });
    };
    update(spare, |number, _| f64::from(steps[number]) * currents[number]);
    smooth(spare, potentials);
    if let Some([coarse_x, coarse_y, coarse_z]) = coarser.first().map(|level| level.network.cells())
    {
        let [nx, ny, _] = network.cells();
        let first_parent =
            |row: usize| (parents[2][row / ny] * coarse_y + parents[1][row % ny]) * coarse_x;
        network.apply(potentials, spare, |number, current| currents[number] - current);
        let [mut missing, mut correction] =
            [(); 2].map(|()| vec![0.0; coarse_x * coarse_y * coarse_z]);
        for (row, residuals) in spare.chunks(nx).enumerate() {
            let sums = &mut missing[first_parent(row)..];
            parents[0].iter().zip(residuals).for_each(|(&x, residual)| sums[x] += residual);
        }
        cycle(coarser, &missing, &mut correction);
        potentials.par_chunks_mut(nx).with_min_len(PIECE.div_ceil(nx)).enumerate().for_each(
            |(row, values)| {
                let correction = &correction[first_parent(row)..];
                values.iter_mut().zip(&parents[0]).for_each(|(value, &x)| *value += correction[x]);
            },
        );
    }
    smooth(potentials, spare);
    smooth(spare, potentials);
}

/// Replaces each of `values`, given its number.
fn update(values: &mut [f64], new: impl Fn(usize, f64) -> f64 + Sync) {
    values.par_chunks_mut(PIECE).enumerate().for_each(|(piece, values)| {
        (piece * PIECE..).zip(values).for_each(|(number, value)| *value = new(number, *value));
    });
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    let of_piece = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| a * b).sum();
    first
        .par_chunks(PIECE)
        .zip(second.par_chunks(PIECE))
        .map(of_piece)
        .collect::<Vec<f64>>()
        .iter()
        .sum()
}

/// The potentials that make these `currents` leave the cells of `network`, unless none are found.
pub fn solve(network: &Network, currents: Vec<f64>) -> Option<Vec<f64>> {
    let (mut coarser, mut width): (Vec<(Network, _)>, f64) = (Vec::new(), 1.5);
    while let Some(last) =
        Some(coarser.last().map_or(network, |last| &last.0)).filter(|last| last.ground.len() > 1)
    {
        coarser.push(last.coarser(width));
        width *= 2.0;
    }
    let none = Default::default();
    let networks = [network].into_iter().chain(coarser.iter().map(|(network, _)| network));
    let parents = coarser.iter().map(|(_, parents)| parents).chain([&none]);
    let mut levels: Vec<_> = networks
        .zip(parents)
        .map(|(network, parents)| Level {
            network,
            steps: network.steps(),
            parents,
            spare: vec![0.0; network.ground.len()],
        })
        .collect();

    let [mut potentials, mut direction, mut other] = [(); 3].map(|()| vec![0.0; currents.len()]);
    let (mut residual, mut first, mut last) = (currents, None, f64::INFINITY);
    for _ in 0..ROUNDS {
        cycle(&mut levels, &residual, &mut other);
        let square = dot(&residual, &other);
        if square <= TOLERANCE * TOLERANCE * *first.get_or_insert(square) {
            return Some(potentials);
        }
        update(&mut direction, |number, value| other[number] + square / last * value);
        network.apply(&direction, &mut other, |_, current| current);
        let length = square / dot(&direction, &other);
        update(&mut potentials, |number, value| value + length * direction[number]);
        update(&mut residual, |number, value| value - length * other[number]);
        last = square;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_potentials_of_a_rough_network() {
        let mut random = fastrand::Rng::with_seed(5);
        for cells in [[40, 1, 1], [23, 18, 1], [9, 2, 14]] {
            let count: usize = cells.iter().product();
            let mut some =
                |share: f32| (0..count).map(|_| (random.f32() - 1.0 + share).max(0.0)).collect();
            let network = Network {
                widths: cells.map(|count| vec![1.0; count]),
                links: [0.9; 3].map(&mut some),
                ground: some(1.0),
            };
            let wanted: Vec<f64> = (0..count).map(|_| random.f64()).collect();
            let mut currents: Vec<f64> =
                wanted.iter().zip(&network.ground).map(|(a, b)| a * f64::from(*b)).collect();
            for (number, axis) in (0..count).flat_map(|number| [0, 1, 2].map(|axis| (number, axis)))
            {
                let next = network.neighbours(number, axis)[1];
                let current =
                    f64::from(network.links[axis][number]) * (wanted[number] - wanted[next]);
                currents[number] += current;
                currents[next] -= current;
            }
            let found = solve(&network, currents).unwrap();
            assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-5), "{cells:?}");
        }
    }
}
