//! The one way through a collision: moments → terms → observers → update.
//!
//! Where nothing has to happen in between, one fused kernel takes the place of both stages.

use std::ops::Range;

use stablb_base::ranks::Ranks;
use stablb_kernels::{Isa, Kind, Operands, Vectorised};
use stablb_lattice::Collision;
use stablb_stepper::hooks::{Collisions, Streamed};
use stablb_stepper::memory::Lines;
use stablb_stepper::ring::Ring;

use crate::damping::{Damping, RowFactors};
use crate::kernels::Kernels;
use crate::observers::observer::{Observe, Observer};
use crate::reflections::Reflections;
use crate::solve::Solve;
use crate::table::ByLines;
use crate::tables::{Coefficients, RowTables, Tables};
use crate::term::State;
use crate::visit::Visit;

/// So many populations' lines stay in the first-level cache from one stage to the next.
const CACHED_LINES: usize = 280;

/// The terms of a block, once they have started.
pub struct Started<'t, T> {
    pub collision: Collision,
    pub kernels: Kernels<T>,
    pub tables: Tables<T>,
    pub damping: Option<Damping<T>>,
    pub reflections: Option<Reflections<T>>,
    pub states: Vec<Box<dyn State<T> + 't>>,
    /// Whether a state reaches each row.
    pub is_driven: Vec<bool>,
    pub needs_whole_rows: bool,
    pub ring: Ring,
    /// The rows along y.
    pub depth: usize,
    pub isa: Isa,
}

/// The collisions during a run of steps.
pub struct Pipeline<'a, T> {
    pub terms: &'a Started<'a, T>,
    pub observers: &'a [&'a dyn Observer],
}

/// What acts on one row in one step.
struct Acting<'a, T> {
    tables: Option<&'a RowTables<T>>,
    damping: Option<(&'a Damping<T>, RowFactors<T>)>,
    is_driven: bool,
    is_observed: bool,
}

impl<T: Vectorised> Acting<'_, T> {
    fn damping(&self) -> Option<stablb_kernels::Damping<'_, T>> {
        let (damping, factors) = self.damping.as_ref()?;
        Some(stablb_kernels::Damping { by_cell: &damping.by_cell, by_row: &factors.by_row })
    }
}

impl<'a, T: Vectorised> Pipeline<'a, T>
where
    dyn Observer + 'a: Observe<T>,
{
    /// Collides `lines` with one fused kernel, if there is one that does all that the terms ask.
    #[inline(always)]
    fn fused<'p>(
        &'p self,
        cells: &mut Streamed<'_, 'p, T>,
        acting: &Acting<T>,
        lines: Range<usize>,
    ) -> bool {
        let Kernels { plain, damped, of_row, packed, .. } = &self.terms.kernels;
        match (acting.tables, &acting.damping) {
            _ if acting.is_driven => return false,
            (None, None) => cells.run(plain, lines, Operands::default()),
            (None, Some((damping, factors))) => {
                let Some(damped) = damped else { return false };
                let operands = Operands {
                    damping: acting.damping().unwrap_or_default(),
                    ..Operands::default()
                };
                damping.for_each_run(factors, lines, |is_damped, run| {
                    cells.run(if is_damped { damped } else { plain }, run, operands)
                });
            }
            (Some(tables), None) if tables.is_bare && plain.kind() == Kind::Baked => {
                cells.run(plain, lines, Operands::default())
            }
            (Some(tables), None) => {
                let operands = tables.operands();
                let of_row = of_row.as_ref().filter(|_| !operands.matrix.is_empty());
                let packed = packed.as_ref().filter(|_| !operands.packed.is_empty());
                let packed = packed.map(
                    |[.., both, solved]| if operands.solved.is_empty() { both } else { solved },
                );
                let Some(kernel) = of_row.or(packed) else { return false };
                cells.run(kernel, lines, operands);
            }
            (Some(_), Some(_)) => return false,
        }
        true
    }

    /// The lines of `cells` that the plain kernel can take though their row has tables. It rounds them like the stages.
    #[inline(always)]
    fn plain_lines(&self, cells: &Streamed<T>, acting: &Acting<T>) -> Option<Range<usize>> {
        let (plain, all, row) = (&acting.tables?.plain, cells.lines(), cells.row());
        let lines = plain.start.max(all.start)..plain.end.min(all.end);
        let is_idle = |state: &dyn State<T>| state.keeps_to_its_part() || !state.reaches(row);
        let is_left_alone = !lines.is_empty()
            && !acting.is_observed
            && acting.damping.is_none()
            && self.terms.kernels.plain.kind() != Kind::Baked
            && self.terms.states.iter().all(|state| is_idle(&**state));
        is_left_alone.then_some(lines)
    }

    /// Collides `cells` in two stages only where they are observed.
    fn observed<'p>(
        &'p self,
        cells: &mut Streamed<'_, 'p, T>,
        acting: &Acting<T>,
        scratch: &mut Lines<T>,
    ) {
        let (all, row, time) = (cells.lines(), cells.row(), cells.time());
        let wanting = self.observers.iter().filter(|observer| observer.wants(row, time));
        let [first, end] = wanting
            .map(|observer| observer.lines(row))
            .fold([all.end, 0], |[first, end], lines| [first.min(lines.start), end.max(lines.end)]);
        let first = first.max(all.start);
        let end = end.clamp(first, all.end);
        for (lines, is_seen) in
            [(all.start..first, false), (first..end, true), (end..all.end, false)]
        {
            if !lines.is_empty() && (is_seen || !self.fused(cells, acting, lines.clone())) {
                self.staged(cells, acting, lines, scratch);
            }
        }
    }

    /// Collides `all` these lines of `cells` in two stages.
    fn staged<'p>(
        &'p self,
        cells: &mut Streamed<'_, 'p, T>,
        acting: &Acting<T>,
        all: Range<usize>,
        scratch: &mut Lines<T>,
    ) {
        let Started { collision, kernels, ring, isa, .. } = self.terms;
        let (row, time) = (cells.row(), cells.time());
        let states =
            || self.terms.states.iter().filter(|state| acting.is_driven && state.reaches(row));
        let observers = || self.observers.iter().filter(|observer| observer.wants(row, time));
        let needs_fields = acting.is_observed || states().any(|state| state.reads_fields());
        // To be observed must not change a row, and these two kernels round otherwise than the stages.
        let prefers_fused = acting.tables.is_none_or(|tables| tables.is_bare)
            && (acting.damping.is_some() || kernels.plain.kind() == Kind::Baked);

        let (fields, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let operands = acting.tables.map(RowTables::operands).unwrap_or_default();
        let (stages, lines_a_line) = match &kernels.packed {
            Some([moments, update, ..]) if !operands.packed.is_empty() => {
                ([moments, update], 2 * q)
            }
            _ => ([&kernels.moments, &kernels.update], q),
        };
        let parts = match acting.is_driven && self.terms.needs_whole_rows {
            true => 1,
            false => (all.len() * lines_a_line).div_ceil(CACHED_LINES),
        };
        let (most, of_matrix) = (all.len().div_ceil(parts), (fields * fields + 1) * T::LINE);
        let for_arrays = most * (3 * fields + 1) * T::LINE;
        let for_matrices = usize::from(kernels.packed.is_some()) * most * of_matrix;
        let for_states = states().map(|state| state.scratch()).max().unwrap_or(0);
        let (arrays, scratch) =
            scratch.room(for_arrays + for_matrices + for_states).split_at_mut(for_arrays);
        let (worked_out, scratch) = scratch.split_at_mut(for_matrices);
        for (line, &entry) in worked_out.chunks_exact_mut(T::LINE).zip(operands.matrix) {
            line.fill(entry);
        }
        let next = self.terms.tables.of_row(row + 1);
        let next = next.filter(|&next| acting.tables.is_some_and(|this| !std::ptr::eq(this, next)));

        for first in all.clone().step_by(most) {
            let lines = first..all.end.min(first + most);
            let visit = Visit { row, time, lines: lines.clone(), ring: *ring, fields };
            let (staged, rest) = arrays.split_at_mut(visit.length() + lines.len() * T::LINE);
            let (right, rest) = rest.split_at_mut(usize::from(acting.is_driven) * visit.length());
            let w = &mut rest[..usize::from(needs_fields) * visit.length()];

            cells.run(
                stages[0],
                lines.clone(),
                operands.with_staged(staged).with_matrices(worked_out),
            );
            right.fill(T::default());
            states().for_each(|state| state.add_right_side(&visit, right, scratch));
            let (tables, damping) = (acting.tables, acting.damping());
            let matrices = tables.map(|tables| match &tables.coefficients {
                Coefficients::Matrices(table, _) => table.from_line(first),
                Coefficients::Dense(row) => ByLines {
                    values: worked_out,
                    stride: usize::from(row.alike.is_none()) * of_matrix,
                },
            });
            Solve {
                collision,
                tables,
                matrices,
                next,
                damping,
                lines: lines.clone(),
                staged,
                right,
                fields: w,
            }
            .on(*isa);
            states().for_each(|state| state.advance(&visit, w, scratch));
            observers().for_each(|observer| observer.observe(&visit, w));
            if !(prefers_fused && self.fused(cells, acting, lines.clone())) {
                cells.run(stages[1], lines, operands.with_staged(staged));
            }
        }
    }
}

impl<'a, T: Vectorised> Collisions<T> for Pipeline<'a, T>
where
    dyn Observer + 'a: Observe<T>,
{
    fn collide<'p>(&'p self, cells: &mut Streamed<'_, 'p, T>, scratch: &mut Lines<T>) {
        let Started { tables, damping, reflections, is_driven, depth, .. } = self.terms;
        let (row, time) = (cells.row(), cells.time());
        let acting = Acting {
            tables: tables.of_row(row),
            damping: damping
                .as_ref()
                .and_then(|damping| Some((damping, damping.of_row([row % depth, row / depth])?))),
            is_driven: is_driven[row],
            is_observed: self.observers.iter().any(|observer| observer.wants(row, time)),
        };
        let turned = reflections.as_ref().map(|all| (all, all.of(cells)));
        turned.iter().for_each(|(all, places)| all.arrive(cells, places.clone()));
        self.terms.states.iter().for_each(|state| state.arrive(cells));
        let all = cells.lines();
        if let Some(plain) = self.plain_lines(cells, &acting) {
            cells.run(&self.terms.kernels.plain, plain.clone(), Operands::default());
            for rest in [all.start..plain.start, plain.end..all.end]
                .into_iter()
                .filter(|rest| !rest.is_empty())
            {
                self.staged(cells, &acting, rest, scratch);
            }
        } else if acting.is_observed && !acting.is_driven && acting.tables.is_none() {
            self.observed(cells, &acting, scratch);
        } else if acting.is_observed || !self.fused(cells, &acting, all.clone()) {
            self.staged(cells, &acting, all, scratch);
        }
        turned.into_iter().for_each(|(all, places)| all.leave(cells, places));
    }

    fn exchange(&self, time: u64, ranks: &dyn Ranks) {
        self.terms.reflections.iter().for_each(|all| all.exchange(time, ranks));
        self.terms.states.iter().for_each(|state| state.exchange(time, ranks));
    }
}
