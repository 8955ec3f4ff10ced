//! The state of the matched layers on one rank: their integrals, and a step of them.

use rayon::prelude::*;
use stablb_base::ranks::Ranks;
use stablb_kernels::{Isa, Vectorised};
use stablb_physics::term::{Saved, Site, State};
use stablb_physics::visit::Visit;
use stablb_stepper::domain::Domain;

use crate::arithmetic::{
    Affine, BodyTerms, Conversion, Factors, FirstIntegral, Flow, Known, SecondIntegral, Subtract,
};
use crate::halo;
use crate::integral::{EARLIER, Integral, StoredRow, array_for};
use crate::profile::{Depth, Medium};
use crate::surroundings::{Contents, RowContents, Surroundings};

/// On a grid with `M − 1` axes.
pub struct Integrals<'a, T, const M: usize> {
    medium: &'a Medium,
    depths: &'a [Vec<Depth>; 3],
    axes: [usize; 3],
    fading: T,
    domain: Domain,
    /// The first integral and, in three dimensions, the second.
    integrals: Vec<Integral<T, M>>,
    /// For each row, unless it is `plain`.
    contents: Vec<Option<RowContents<T>>>,
    plain: RowContents<T>,
    isa: Isa,
}

/// One step of one row.
#[derive(Clone, Copy)]
struct RowStep {
    /// The row's place along y and z in the block, and its depths there.
    place: [isize; 2],
    depths: [Depth; 2],
    time: u64,
}

impl<'a, T: Vectorised, const M: usize> Integrals<'a, T, M> {
    pub fn new(
        medium: &'a Medium,
        depths: &'a [Vec<Depth>; 3],
        around: &dyn Surroundings,
        site: &Site,
    ) -> Self {
        let (domain, ring, axes) = (site.domain, site.ring, medium.axes());
        let integrals: Vec<_> =
            (1..=M - 2).map(|order| Integral::new(order, depths, domain, ring, axes)).collect();
        let of_cells =
            |cells: &[Contents], span| RowContents::new(cells, span, ring, &axes[..M - 1]);
        let of_row = |row: usize| {
            let [first, y, z] = domain.start_of(row);
            let stored =
                integrals[0].row(place_of(row, domain)).filter(|_| !around.are_plain([y, z]))?;
            let span = integrals[0].span(stored);
            let cells: Vec<_> = span.cells.iter().map(|x| around.at([first + x, y, z])).collect();
            Some(of_cells(&cells, span))
        };
        let plain = Contents { sound_speed: medium.cs2.sqrt(), resistance: 0.0, wall: [0.0; 3] };
        Self {
            contents: site
                .pool
                .install(|| (0..domain.rows()).into_par_iter().map(of_row).collect()),
            plain: of_cells(&[plain], &integrals[0].spans[1]),
            medium,
            depths,
            axes,
            fading: T::from_f64(medium.fading()),
            domain: domain.clone(),
            integrals,
            isa: site.isa,
        }
    }

    fn row_step(&self, row: usize, time: u64) -> RowStep {
        let [_, y, z] = self.domain.start_of(row);
        RowStep {
            place: place_of(row, &self.domain),
            depths: [self.depths[1][y], self.depths[2][z]],
            time,
        }
    }

    /// Integral `number` and where it keeps the row, if it has any cell of that.
    fn stored(&self, number: usize, at: RowStep) -> Option<(&Integral<T, M>, StoredRow)> {
        let integral = self.integrals.get(number)?;
        Some((integral, integral.row(at.place)?))
    }

    fn contents(&self, row: usize) -> &RowContents<T> {
        self.contents[row].as_ref().unwrap_or(&self.plain)
    }

    fn conversion(&self, row: usize) -> Conversion<'_, T, M> {
        let field = |k: usize| k.checked_sub(1).map_or(0, |axis| 1 + self.axes[axis]);
        Conversion { fields: std::array::from_fn(field), speeds: &self.contents(row).speeds }
    }

    fn flow(&self, at: RowStep) -> Flow<T> {
        let (beta, [y, z]) = (self.medium.beta(), at.depths.map(|depth| depth.rate));
        Flow {
            axis: self.axes[0],
            speed: T::from_f64(self.medium.speed()),
            cs2: T::from_f64(self.medium.cs2),
            fading: self.fading,
            shift: affine([[0.0, beta], [beta * y, 0.0], [beta * z, 0.0]][self.axes[0]]),
        }
    }

    #[inline(always)]
    fn factors(&self, at: RowStep, integral: usize) -> Factors<T> {
        let [y, z] = at.depths.map(|depth| depth.rate);
        let [a, b] = at.depths.map(|depth| depth.smoothing);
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

    /// Sets `known` to half of the terms of integral `number`, on its span, and starts its next values.
    fn known(
        &self,
        number: usize,
        at: RowStep,
        body: Option<&[T]>,
        known: &mut [T],
        scratch: &mut [T],
    ) {
        let Some((integral, row)) = self.stored(number, at) else { return };
        let (for_opening, scratch) = scratch.split_at_mut(integral.room());
        let mut opened = integral.open(row, at.place, at.time, for_opening);
        let (flow, factors, (stencil, next)) =
            (self.flow(at), self.factors(at, number), opened.parts());
        T::on(self.isa, Known::<T, M> { flow, factors, integral: stencil, known, next });
        if let Some(whole) = body {
            let (span, body) = (stencil.span, &mut scratch[..known.len()]);
            body.fill(T::default());
            span.gather::<M>(whole, body);
            let (along_x, integral) = (&span.along_x, stencil.centre);
            T::on(
                self.isa,
                BodyTerms::<T, M> { cs2: flow.cs2, factors, along_x, integral, body, known },
            );
        }
    }

    /// Calls `visit` with each array that a checkpoint holds of some cells, and the index there of each value.
    fn for_each_saved(&self, saved: &Saved, mut visit: impl FnMut(&mut [T], usize)) {
        let (at, array) = (self.row_step(saved.row, saved.time), array_for(saved.time + 1));
        for (number, array) in [(0, array), (0, EARLIER), (1, array)] {
            let Some((integral, row)) = self.stored(number, at) else { continue };
            let span = integral.span(row);
            let Ok(first) = span.cells.binary_search(&saved.xs.start) else { continue };
            let mut values = integral.write(row, array);
            for component in 0..M {
                for [in_span, _] in &span.places[first..][..saved.xs.len()] {
                    visit(&mut values, in_span.index::<T>(M) + component * T::LINE);
                }
            }
        }
    }
}

fn place_of(row: usize, domain: &Domain) -> [isize; 2] {
    [row % domain.size[1], row / domain.size[1]].map(|index| index as isize)
}

fn affine<T: Vectorised>([constant, slope]: [f64; 2]) -> Affine<T> {
    Affine { constant: T::from_f64(constant), slope: T::from_f64(slope) }
}

impl<T: Vectorised, const M: usize> State<T> for Integrals<'_, T, M> {
    /// A row that crosses a layer only on other ranks has tables here too, and a right-hand side of
    /// zero changes none of its bits. So it need not count.
    fn reaches(&self, row: usize) -> bool {
        self.integrals[0].row(place_of(row, &self.domain)).is_some()
    }

    fn add_right_side(&self, visit: &Visit, right: &mut [T], scratch: &mut [T]) {
        let (at, body) =
            (self.row_step(visit.row, visit.time), self.contents(visit.row).body.as_deref());
        let Some((first, row)) = self.stored(0, at) else { return };
        let span = first.span(row);
        let (known, scratch) = scratch.split_at_mut(span.length(M));
        self.known(0, at, body, known, scratch);
        if let Some((second, row)) = self.stored(1, at) {
            let (more, scratch) = scratch.split_at_mut(second.span(row).length(M));
            self.known(1, at, body, more, scratch);
            match row.is_whole {
                true => known.iter_mut().zip(more).for_each(|(sum, term)| *sum = *sum + *term),
                false => second.span(row).scatter::<M>(more, known, |sum, term| sum + term),
            }
        }
        let conversion = self.conversion(visit.row);
        if row.is_whole {
            return T::on(self.isa, Subtract { conversion, known, right });
        }
        let on_span = &mut scratch[..known.len()];
        on_span.fill(T::default());
        T::on(self.isa, Subtract { conversion, known, right: on_span });
        span.scatter::<M>(on_span, right, |sum, term| sum + term);
    }

    fn advance(&self, visit: &Visit, fields: &[T], scratch: &mut [T]) {
        let (at, array) = (self.row_step(visit.row, visit.time), array_for(visit.time));
        let Some((first, row)) = self.stored(0, at) else { return };
        let on_span = &mut scratch[..first.span(row).length(M)];
        if !row.is_whole {
            on_span.fill(T::default());
            first.span(row).gather::<M>(fields, on_span);
        }
        let fields = if row.is_whole { fields } else { on_span };
        let (mut earlier, mut next) = (first.write(row, EARLIER), first.write(row, 1 - array));
        let conversion = self.conversion(visit.row);
        T::on(
            self.isa,
            FirstIntegral { conversion, fields, earlier: &mut earlier, next: &mut next },
        );
        let Some((second, second_row)) = self.stored(1, at) else { return };
        let (both, next) =
            ([&first.read(row, array)[..], &next], &mut second.write(second_row, 1 - array));
        match second_row.is_whole {
            true => T::on(self.isa, SecondIntegral { first: both, next }),
            false => second.span(second_row).add_mean::<M>(both, next),
        }
    }

    /// The terms of both integrals, what opens one, and a body's.
    fn scratch(&self) -> usize {
        self.integrals[0].room() + self.integrals[0].spans[1].length(3 * M)
    }

    fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        halo::exchange(&self.integrals, &self.domain, time, ranks);
    }

    fn save(&self, saved: &Saved) -> Vec<f64> {
        let mut found = Vec::new();
        self.for_each_saved(saved, |values, index| found.push(values[index].to_f64()));
        found
    }

    fn restore(&self, saved: &Saved, given: &[f64]) {
        let mut given = given.iter().copied().map(T::from_f64);
        self.for_each_saved(saved, |values, index| {
            values[index] = given.next().unwrap_or_default()
        });
    }
}
