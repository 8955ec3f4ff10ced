//! The steps of a block that has such rows.

use std::ops::Range;

use stablb_base::ranks::Ranks;
use stablb_kernels::{Form, Kernel, Real, STAGED, Vectorised, Weights};
use stablb_lattice::Collision;
use stablb_stepper::hooks::{Action, Collided, Collisions, Streamed, Stretch};
use stablb_stepper::memory::Lines;
use stablb_stepper::tuning::Tuning;

use super::change::{Change, ChangeOf};
use super::row::Row;
use crate::hooks::Material;
use crate::samples::Recorder;
use crate::sources::Sources;
use crate::stages::unbaked;
use crate::totalling::Totalling;

/// So many populations' lines stay in the first-level cache from one stage to the next.
const CACHED_LINES: usize = 280;

/// The rows of a block that have coefficients of their own, and their kernels.
pub struct Local<T> {
    pub rows: Vec<Option<Row<T>>>,
    /// The two stages for uniform weights, for weights by row and for weights by cell.
    stages: [[Kernel<T>; 2]; 3],
    /// Both at once, for a row whose cells are alike and need nothing in between.
    whole: Kernel<T>,
}

impl<T: Real> Local<T> {
    /// No such rows yet.
    pub fn new(collision: &Collision, tuning: &Tuning) -> Self {
        let weighted = |weights| [Form::WeightedMoments(weights), Form::WeightedUpdate(weights)];
        let forms =
            [[Form::Moments, Form::Update], weighted(Weights::ByRow), weighted(Weights::ByCell)];
        let kernel = |form| Kernel::new(collision, form, tuning.isa, unbaked(tuning).kernel);
        Self {
            rows: Vec::new(),
            stages: forms.map(|pair| pair.map(kernel)),
            whole: kernel(Form::Weighted),
        }
    }

    pub fn row(&self, row: usize) -> Option<&Row<T>> {
        self.rows.get(row)?.as_ref()
    }
}

/// The collisions during a run of steps. Such rows take their sources and report their moments
/// between the stages, so the actions leave them alone.
pub struct Steps<'a, T> {
    pub local: &'a Local<T>,
    pub material: &'a dyn Material<T>,
    pub collision: &'a Collision,
    pub tuning: &'a Tuning,
    pub sources: &'a Sources<T>,
    pub strengths: &'a [f64],
    pub recorder: &'a Recorder<'a>,
    pub totalling: &'a Totalling<'a, T>,
    pub actions: &'a [&'a dyn Action<T>],
}

impl<T: Vectorised> Steps<'_, T> {
    fn change(&self, change: Change<T>) {
        let (isa, is_plain) = (
            self.tuning.isa,
            change.half.is_empty() && change.observed.is_empty() && change.damping.is_none(),
        );
        match (self.collision.basis.fields(), is_plain) {
            (2, _) => T::on(isa, ChangeOf::<T, 2, false>(change)),
            (3, false) => T::on(isa, ChangeOf::<T, 3, false>(change)),
            (3, true) => T::on(isa, ChangeOf::<T, 3, true>(change)),
            (_, false) => T::on(isa, ChangeOf::<T, 4, false>(change)),
            (_, true) => T::on(isa, ChangeOf::<T, 4, true>(change)),
        }
    }

    /// Sets `half` to half of what the sources add in `lines`.
    fn half_sources(&self, row: usize, step: usize, lines: Range<usize>, half: &mut [T]) {
        let size = self.collision.basis.fields();
        half.fill(T::default());
        for (first, shape) in self.sources.in_row(row) {
            let strengths =
                &self.strengths[step * self.sources.strengths_a_step() + first..][..size];
            let shapes = shape[lines.start * T::LINE..].chunks_exact(T::LINE);
            for (line, shape) in half.chunks_exact_mut(size * T::LINE).zip(shapes) {
                for (sums, strength) in line.chunks_exact_mut(T::LINE).zip(strengths) {
                    let factor = T::from_f64(0.5 * strength);
                    sums.iter_mut()
                        .zip(shape)
                        .for_each(|(sum, &value)| *sum = *sum + factor * value);
                }
            }
        }
    }
}

impl<T: Vectorised> Collisions<T> for Steps<'_, T> {
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, scratch: &mut Lines<T>) {
        let (number, step, time, all) = (cells.row(), cells.step(), cells.time(), cells.lines());
        let Some(row) = self.local.row(number) else {
            return self.material.collide(cells, scratch);
        };
        let [moments, update] = &self.local.stages[row.weights().map_or(0, |own| 1 + own as usize)];
        let matching = self.material.matching().filter(|own| own.reaches(number));
        let has_sources = matching.is_some() || self.sources.reach(number);
        let is_observed =
            matching.is_some() || self.recorder.reaches(number) || self.totalling.is_due(step);
        let (roots, damping) = (row.roots(), self.material.damping(number));
        if !(roots.matrix.is_empty() || has_sources || is_observed || damping.is_some()) {
            return cells.run(&self.local.whole, Stretch { roots, ..Stretch::of(all) });
        }
        let parts = if matching.is_some() {
            1
        } else {
            (all.len() * self.collision.basis.lattice.q()).div_ceil(CACHED_LINES)
        };
        let (most, size) = (all.len().div_ceil(parts), self.collision.basis.fields());
        let room = most * (STAGED + 2 * size) * T::LINE;
        let (own, scratch) =
            scratch.room(room + matching.map_or(0, |own| own.room())).split_at_mut(room);
        for first in all.clone().step_by(most) {
            let lines = first..all.end.min(first + most);
            let length = |components: usize, is_used: bool| {
                usize::from(is_used) * components * lines.len() * T::LINE
            };
            let (staged, rest) = own.split_at_mut(length(STAGED, true));
            let (half, rest) = rest.split_at_mut(length(size, has_sources));
            let observed = &mut rest[..length(size, is_observed)];
            cells.run(moments, Stretch { staged, roots, ..Stretch::of(lines.clone()) });
            if has_sources {
                self.half_sources(number, step, lines.clone(), half);
            }
            let is_relative = row.weights().is_some();
            if let Some(layers) = matching {
                layers.subtract_known(
                    number,
                    time,
                    row.body.as_deref(),
                    is_relative,
                    half,
                    scratch,
                );
            }
            self.change(Change {
                row,
                next: self.local.row(number + 1),
                lines: lines.clone(),
                tau: self.collision.tau,
                staged,
                half,
                observed,
                damping,
            });
            if let Some(layers) = matching {
                layers.integrate_observed(number, time, is_relative, observed, scratch);
            }
            if is_observed {
                self.recorder.take(number, step, lines.clone(), observed);
                self.totalling.take(number, step, lines.clone(), observed);
            }
            cells.run(update, Stretch { staged, roots, ..Stretch::of(lines) });
        }
    }

    fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        self.material.exchange(time, ranks);
    }
}

impl<T: Real> Action<T> for Steps<'_, T> {
    fn apply(&self, cells: &mut Collided<T>) {
        if self.local.row(cells.row()).is_none() {
            self.actions.iter().for_each(|action| action.apply(cells));
        }
    }
}
