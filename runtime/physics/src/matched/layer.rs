//! The collisions of a block with matched layers.

use std::ops::Range;
use std::sync::RwLockWriteGuard;

use stablb_base::ranks::Ranks;
use stablb_kernels::{Isa, STAGED, Vectorised};
use stablb_lattice::Collision;
use stablb_stepper::domain::Domain;
use stablb_stepper::hooks::{Collisions, Streamed, Stretch};
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;
use stablb_stepper::tuning::Tuning;

use super::halo;
use super::integral::{EARLIER, Integral, Opened, Row, array_for};
use super::profile::{Depth, axes, beta, depths};
use super::terms::{
    Absorption, Affine, BodyTerms, Factors, FirstIntegral, Flow, Known, SecondIntegral, Solve,
};
use crate::hooks::{Kept, Matching, Material};
use crate::layers::Layers;
use crate::stages::Stages;

/// The values that a cell keeps in the layers of so many axes, on a grid of `dimension`: the first
/// integral, `w` in the step before, and the second integral. Each is nothing where no term uses it.
pub fn kept_values(layers: usize, dimension: usize) -> usize {
    [0, 2, 3][layers.min(dimension - 1)] * (dimension + 1)
}

/// The values in memory for a cell of the whole grid, on average.
pub fn values_a_cell(layers: Layers, cells: [usize; 3], dimension: usize) -> f64 {
    let of_region = |(region, count): (stablb_base::partition::Block, usize)| {
        let share: f64 =
            (0..3).map(|axis| region[axis].len() as f64 / cells[axis] as f64).product();
        share * ([0, 3, 5][count.min(dimension - 1)] * (dimension + 1)) as f64
    };
    layers.regions(cells).map(of_region).sum()
}

/// A grid with `M − 1` axes.
pub struct Matched<T, const M: usize> {
    stages: Stages<T>,
    collision: Collision,
    domain: Domain,
    depths: [Vec<Depth>; 3],
    axes: [usize; 3],
    beta: f64,
    /// The first integral and, in three dimensions, the second.
    integrals: Vec<Integral<T, M>>,
    isa: Isa,
}

/// The step of one row.
#[derive(Clone, Copy)]
struct Site {
    at: [isize; 2],
    /// Its depths along y and z.
    depths: [Depth; 2],
    time: u64,
}

/// The integrals of a row during its step. Only a row in the edges has the second.
struct Integrals<'a, T> {
    first: Opened<'a, T>,
    earlier: RwLockWriteGuard<'a, Lines<T>>,
    second: Option<Opened<'a, T>>,
}

impl<T: Vectorised, const M: usize> Matched<T, M> {
    pub fn new(
        collision: &Collision,
        layers: Layers,
        domain: &Domain,
        ring: Ring,
        tuning: &Tuning,
    ) -> Self {
        let (depths, axes) = (depths(layers, domain.partition.cells, collision), axes(collision));
        let integrals = (1..=M.max(3) - 2)
            .map(|order| Integral::new(order, &depths, domain, ring, axes))
            .collect();
        Self {
            stages: Stages::new(collision, tuning),
            collision: collision.clone(),
            domain: domain.clone(),
            depths,
            axes,
            beta: beta(collision),
            integrals,
            isa: tuning.isa,
        }
    }

    fn site(&self, row: usize, time: u64) -> Site {
        let ([_, y, z], ny) = (self.domain.start_of(row), self.domain.size[1]);
        Site {
            at: [row % ny, row / ny].map(|own| own as isize),
            depths: [self.depths[1][y], self.depths[2][z]],
            time,
        }
    }

    fn flow(&self, site: Site) -> Flow<T> {
        let (speed, cs2) = (
            self.collision.basis.scaling.means[self.axes[0]],
            self.collision.basis.scaling.deviation.powi(2),
        );
        let beta = self.beta;
        let [y, z] = site.depths.map(|own| own.rate);
        let shift = affine([[0.0, beta], [beta * y, 0.0], [beta * z, 0.0]][self.axes[0]]);
        Flow { axis: self.axes[0], speed: T::from_f64(speed), cs2: T::from_f64(cs2), shift }
    }

    #[inline(always)]
    fn factors(&self, site: Site, integral: usize) -> Factors<T> {
        let [y, z] = site.depths.map(|own| own.rate);
        let [a, b] = site.depths.map(|own| own.smoothing);
        // For each axis, the sum of the rates along the other two.
        let others = [[y + z, 0.0], [z, 1.0], [y, 1.0]];
        // The first integral is smoothed as the deepest axis says, and the second as the next one does.
        let (across, change, local, smoothing) = match integral {
            0 => (others, [y + z, 1.0], [y * z, y + z], [a.max(b), 1.0]),
            _ => (
                [[y * z, 0.0], [0.0, z], [0.0, y]],
                [y * z, y + z],
                [0.0, y * z],
                [a.min(b), a.max(b)],
            ),
        };
        Factors {
            across: [0, 1, 2].map(|k| affine(across[self.axes[k]])),
            local: affine(local),
            change: affine(change),
            shifted: affine(if integral == 0 { [1.0, 0.0] } else { others[self.axes[0]] }),
            smoothing: smoothing.map(T::from_f64),
        }
    }

    /// Starts the step of `row`. Returns what is left of `scratch` too.
    #[inline(always)]
    fn open<'a>(
        &'a self,
        site: Site,
        row: Row,
        scratch: &'a mut [T],
    ) -> (Integrals<'a, T>, &'a mut [T]) {
        let (first, room) = (&self.integrals[0], self.integrals[0].room());
        let (own, rest) = scratch.split_at_mut(2 * room);
        let (for_first, for_second) = own.split_at_mut(room);
        let earlier = first.write(row, EARLIER);
        let second = (self.integrals.get(1))
            .and_then(|own| Some(own.open(own.row(site.at)?, site.at, site.time, for_second)));
        (Integrals { first: first.open(row, site.at, site.time, for_first), earlier, second }, rest)
    }

    /// Sets `known` to half of the terms of one integral, and starts its next values.
    fn known(
        &self,
        site: Site,
        number: usize,
        integral: &mut Opened<T>,
        body: Option<&[T]>,
        known: &mut [T],
        scratch: &mut [T],
    ) {
        let (flow, factors, (integral, next)) =
            (self.flow(site), self.factors(site, number), integral.parts());
        T::on(self.isa, Known::<T, M> { flow, factors, integral, known, next });
        if let Some(whole) = body {
            let (span, body) = (integral.span, &mut scratch[..known.len()]);
            body.fill(T::default());
            span.gather::<M>(whole, body);
            let (along_x, integral) = (&span.along_x, integral.own);
            T::on(
                self.isa,
                BodyTerms::<T, M> { cs2: flow.cs2, factors, along_x, integral, body, known },
            );
        }
    }

    /// Sets `known` to half of the terms of both integrals, on the span of the first.
    fn all_known(
        &self,
        site: Site,
        integrals: &mut Integrals<T>,
        body: Option<&[T]>,
        known: &mut [T],
        scratch: &mut [T],
    ) {
        self.known(site, 0, &mut integrals.first, body, known, scratch);
        let Some(second) = &mut integrals.second else { return };
        let (more, scratch) = scratch.split_at_mut(second.span.length(M));
        self.known(site, 1, second, body, more, scratch);
        match second.row.is_whole {
            true => known.iter_mut().zip(more).for_each(|(sum, term)| *sum = *sum + *term),
            false => second.span.scatter::<M>(more, known, |sum, term| sum + term),
        }
    }

    /// Adds to `next`, the second integral in `row`, the step that the `first` has taken.
    fn integrate_second(&self, first: [&[T]; 2], row: Row, next: &mut [T]) {
        match row.is_whole {
            true => T::on(self.isa, SecondIntegral { first, next }),
            false => self.integrals[1].span(row).add_mean::<M>(first, next),
        }
    }

    /// Changes the `staged` lines of a row.
    fn change(
        &self,
        site: Site,
        integrals: &mut Integrals<T>,
        staged: &mut [T],
        scratch: &mut [T],
    ) {
        let (span, is_whole) = (integrals.first.span, integrals.first.row.is_whole);
        let (known, scratch) = scratch.split_at_mut(span.length(M));
        // A single axis needs no integral.
        if M > 2 {
            self.all_known(site, integrals, None, known, scratch);
        }
        let [y, z] = site.depths;
        let absorption = Absorption {
            rate: T::from_f64(y.rate + z.rate),
            relaxation: T::from_f64(y.relaxation.max(z.relaxation)),
            tau: T::from_f64(self.collision.tau),
            staged: [0, 1 + self.axes[0], 1 + self.axes[1], 1 + self.axes[2]],
        };
        let (flow, along_x) = (self.flow(site), &span.along_x);
        let mut solve = |staged: &mut [T]| {
            let (earlier, next) = (&mut integrals.earlier, &mut integrals.first.next);
            T::on(
                self.isa,
                Solve::<T, M> { flow, absorption, along_x, staged, known, earlier, next },
            )
        };
        if is_whole {
            solve(staged);
        } else {
            let own = &mut scratch[..span.length(STAGED)];
            if span.cells.len() < span.length(1) {
                own.fill(T::default());
            }
            span.gather::<STAGED>(staged, own);
            solve(own);
            span.scatter::<STAGED>(own, staged, |_, value| value);
        }
        if let Integrals { first, second: Some(second), .. } = integrals {
            self.integrate_second([&first.now, &first.next], second.row, &mut second.next);
        }
    }

    /// Calls `visit` with each array that a checkpoint holds of `xs`, and the index there of each value.
    fn visit(
        &self,
        time: u64,
        row: usize,
        xs: Range<usize>,
        mut visit: impl FnMut(&mut [T], usize),
    ) {
        let (site, array) = (self.site(row, time), array_for(time + 1));
        for (number, array) in [(0, array), (0, EARLIER), (1, array)] {
            let Some((integral, row)) =
                self.integrals.get(number).and_then(|own| Some((own, own.row(site.at)?)))
            else {
                continue;
            };
            let span = integral.span(row);
            let Ok(first) = span.cells.binary_search(&xs.start) else { continue };
            let mut values = integral.write(row, array);
            for component in 0..M {
                span.places[first..][..xs.len()].iter().for_each(|[own, _]| {
                    visit(&mut values, own.index::<T>(M) + component * T::LINE)
                });
            }
        }
    }
}

fn affine<T: Vectorised>([constant, slope]: [f64; 2]) -> Affine<T> {
    Affine { constant: T::from_f64(constant), slope: T::from_f64(slope) }
}

impl<T: Vectorised, const M: usize> Collisions<T> for Matched<T, M> {
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, scratch: &mut Lines<T>) {
        let site = self.site(cells.row(), cells.time());
        let Some(row) = self.integrals[0].row(site.at) else {
            return cells.run(&self.stages.plain, Stretch::of(cells.lines()));
        };
        let length = self.integrals[0].spans[1].length(STAGED);
        let (staged, scratch) = scratch.room(length + self.room()).split_at_mut(length);
        let (mut integrals, scratch) = self.open(site, row, scratch);
        self.stages.collide(cells, &integrals.first.span.in_ring, staged, |staged| {
            self.change(site, &mut integrals, staged, scratch)
        });
    }

    fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        halo::exchange(&self.integrals, &self.domain, time, ranks);
    }
}

impl<T: Vectorised, const M: usize> Material<T> for Matched<T, M> {
    fn matching(&self) -> Option<&dyn Matching<T>> {
        Some(self)
    }
}

impl<T: Vectorised, const M: usize> Matched<T, M> {
    /// The place of each of its components among the moments, and the speed that those are convected with.
    fn as_moments(&self, is_relative: bool) -> ([usize; M], T) {
        let speed =
            if is_relative { 0.0 } else { self.collision.basis.scaling.means[self.axes[0]] };
        (
            std::array::from_fn(|k| k.checked_sub(1).map_or(0, |own| 1 + self.axes[own]) * T::LINE),
            T::from_f64(speed),
        )
    }
}

impl<T: Vectorised, const M: usize> Matching<T> for Matched<T, M> {
    fn reaches(&self, row: usize) -> bool {
        let is_in_layer = |own: &Depth| own.rate > 0.0;
        let ends = [self.depths[0].first(), self.depths[0].last()];
        ends.into_iter().flatten().chain(&self.site(row, 0).depths).any(is_in_layer)
    }

    fn depths(&self, row: usize) -> Vec<[Depth; 3]> {
        let [y, z] = self.site(row, 0).depths;
        self.depths[0][self.domain.block[0].clone()].iter().map(|&x| [x, y, z]).collect()
    }

    /// What opens both integrals, their terms, and a body's or the staged lines.
    fn room(&self) -> usize {
        2 * self.integrals[0].room() + self.integrals[0].spans[1].length(2 * M + STAGED)
    }

    fn subtract_known(
        &self,
        row: usize,
        time: u64,
        body: Option<&[T]>,
        is_relative: bool,
        half: &mut [T],
        scratch: &mut [T],
    ) {
        let site = self.site(row, time);
        let Some(row) = self.integrals[0].row(site.at).filter(|_| M > 2) else { return };
        let (span, (places, speed)) = (self.integrals[0].span(row), self.as_moments(is_relative));
        let (mut integrals, scratch) = self.open(site, row, scratch);
        let (known, scratch) = scratch.split_at_mut(span.length(M));
        self.all_known(site, &mut integrals, body, known, scratch);
        for [own, in_row] in &span.places {
            let (known, half) = (&known[own.index::<T>(M)..], &mut half[in_row.index::<T>(M)..]);
            (0..M).for_each(|k| half[places[k]] = half[places[k]] - known[k * T::LINE]);
            half[places[1]] = half[places[1]] - speed * known[0];
        }
    }

    fn integrate_observed(
        &self,
        row: usize,
        time: u64,
        is_relative: bool,
        observed: &[T],
        scratch: &mut [T],
    ) {
        let site = self.site(row, time);
        let Some(row) = self.integrals[0].row(site.at).filter(|_| M > 2) else { return };
        let (span, (places, speed)) = (self.integrals[0].span(row), self.as_moments(is_relative));
        let w = &mut scratch[..span.length(M)];
        w.fill(T::default());
        for [own, in_row] in &span.places {
            let (w, observed) = (&mut w[own.index::<T>(M)..], &observed[in_row.index::<T>(M)..]);
            (0..M).for_each(|k| w[k * T::LINE] = observed[places[k]]);
            w[T::LINE] = w[T::LINE] - speed * w[0];
        }
        let (first, array) = (&self.integrals[0], array_for(time));
        let (mut earlier, mut next) = (first.write(row, EARLIER), first.write(row, 1 - array));
        T::on(self.isa, FirstIntegral { w, earlier: &mut earlier, next: &mut next });
        if let Some(second) = self.integrals.get(1)
            && let Some(own) = second.row(site.at)
        {
            self.integrate_second(
                [&first.read(row, array), &next],
                own,
                &mut second.write(own, 1 - array),
            );
        }
    }
}

impl<T: Vectorised, const M: usize> Kept for Matched<T, M> {
    fn get(&self, time: u64, row: usize, xs: Range<usize>) -> Vec<f64> {
        let mut found = Vec::new();
        self.visit(time, row, xs, |values, index| found.push(values[index].to_f64()));
        found
    }

    fn set(&self, time: u64, row: usize, xs: Range<usize>, given: &[f64]) {
        let mut given = given.iter().copied().map(T::from_f64);
        self.visit(time, row, xs, |values, index| values[index] = given.next().unwrap_or_default());
    }
}
