//! Choosing the fastest compiled collision for an operator, and calling it.

use std::fmt;
use std::sync::OnceLock;

use stablb_lattice::{Coefficients, Collision};

use crate::cells::{
    BY_ROW, Constants, DAMPED, MOMENTS, MOMENTS_BY_CELL, MOMENTS_BY_ROW, REFLECTING, RELAXING,
    UPDATE, UPDATE_BY_CELL, UPDATE_BY_ROW, is_weighted,
};
use crate::compiled::{Compiled, Kind};
use crate::general::GENERAL;
use crate::isa::Isa;
use crate::loops::Loop;
use crate::real::Real;
use crate::row::{KEEP, Row, STAGED};
use crate::unrolled::{MOST_UNROLLED, UNROLLED};

static BAKED: OnceLock<&[Compiled]> = OnceLock::new();

/// Makes a program's baked collisions known. They are compiled in the program itself, so that a
/// new one rebuilds nothing else. Only the first call counts.
pub fn register_baked(baked: &'static [Compiled]) {
    BAKED.get_or_init(|| baked);
}

/// What a kernel does to a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// The collision alone.
    Plain,
    /// For the Euler equations: the collision, and then `u′` along each axis times the varying
    /// coefficient `1 + axis`, and everything else times the coefficient 0. Where all four are one,
    /// it gives the bits of `Plain`.
    Damped,
    /// For the Euler equations, the first of two stages: it writes the moments and `1 − ω` to the staged lines.
    Moments,
    /// The second stage: `f ← ω f_eq(m) + keep·f`, with `m` and `keep` from the staged lines. If they
    /// are as `Moments` left them, it gives the bits of a `Plain` kernel of the same kind.
    Update,
    /// The first stage for weights that vary: it stages `Σ a_i (1, c_i) f_i`, where `a` are the roots.
    WeightedMoments(Weights),
    /// Their second stage: `f_i ← a_i (1, c_i)·b + keep·f_i`, with `b` and `keep` from the staged lines.
    WeightedUpdate(Weights),
    /// Both stages at once for weights by row, with `b` and `keep` from `Roots::matrix`. It gives
    /// their bits, if each `b` between them is summed from its first term on, with fused products.
    Weighted,
}

/// Which of the `Roots` a form reads. For the same values, both give the same bits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Weights {
    ByRow,
    ByCell,
}

/// One form of one operator's collision, in one precision on one instruction set.
pub struct Kernel<T> {
    compiled: &'static Compiled,
    form: Form,
    along_row: Loop<T>,
    /// In the loop's order of the populations.
    constants: Constants<T>,
    /// The operator's population for each of the loop's, unless they are the same.
    order: Option<Vec<usize>>,
    speeds: Vec<i32>,
}

impl<T: Real> Kernel<T> {
    /// The most specialised kernel for `collision`, but no more so than `at_most`.
    ///
    /// # Panics
    /// If the tables of `collision` differ in size, or more than four fields are to have another form than `Plain`.
    pub fn new(collision: &Collision, form: Form, isa: Isa, at_most: Kind) -> Self {
        assert!(form == Form::Plain || collision.basis.fields() <= KEEP, "too many fields");
        let code = match form {
            Form::Plain if collision.tau == 0.5 => REFLECTING,
            Form::Plain => RELAXING,
            Form::Damped => DAMPED,
            Form::Moments => MOMENTS,
            Form::Update => UPDATE,
            Form::WeightedMoments(Weights::ByRow) => MOMENTS_BY_ROW,
            Form::WeightedUpdate(Weights::ByRow) => UPDATE_BY_ROW,
            Form::WeightedMoments(Weights::ByCell) => MOMENTS_BY_CELL,
            Form::WeightedUpdate(Weights::ByCell) => UPDATE_BY_CELL,
            Form::Weighted => BY_ROW,
        };
        let baked = BAKED.get().copied().unwrap_or_default();
        let with = |compiled: &'static Compiled| {
            // The roots come in the operator's order.
            let order = compiled
                .order_for(collision)
                .filter(|order| order.is_sorted() || !is_weighted(code))?;
            let constants =
                constants(&Collision { basis: collision.basis.reordered(&order), ..*collision });
            let along_row = compiled.loops()?.pick(code, isa, &constants)?;
            let order = Some(order).filter(|order| !order.is_sorted());
            Some(Self {
                compiled,
                form,
                along_row,
                constants,
                order,
                speeds: collision.basis.lattice.speeds(),
            })
        };
        (baked.iter().chain(UNROLLED).chain([&GENERAL]))
            .filter(|compiled| compiled.kind() >= at_most)
            .find_map(with)
            .expect("the general loop serves every operator")
    }

    /// How specialised it is.
    pub fn kind(&self) -> Kind {
        self.compiled.kind()
    }

    /// The x velocity of each population.
    pub fn speeds(&self) -> &[i32] {
        &self.speeds
    }

    /// Collides the cells of `row` in place.
    ///
    /// # Safety
    /// `populations` and `next` hold a pointer for each of `speeds`. The former point to rings that
    /// are aligned to 64 bytes, and whose cells at `positions` nothing else uses during the call.
    /// The length, the shifts and the ends of `positions` are multiples of `T::LINE`, and at most
    /// the length.
    ///
    /// # Panics
    /// If the form has varying coefficients, roots or staged lines, and the row lacks them for any of its positions.
    #[inline(always)]
    pub unsafe fn collide(&self, row: &Row<T>) {
        if self.form == Form::Damped {
            let covers = |factors: &Vec<T>| factors.len() >= row.positions.end;
            let covered = row.varying.is_some_and(|varying| varying.by_cell.iter().all(covers));
            assert!(covered, "the varying coefficients do not cover the row");
        }
        if let Form::WeightedMoments(weights) | Form::WeightedUpdate(weights) = self.form {
            let covered = match weights {
                Weights::ByRow => row.roots.by_row.len() >= self.speeds.len(),
                Weights::ByCell => row.roots.by_cell.len() >= self.speeds.len() * row.positions.end,
            };
            assert!(covered, "the roots do not cover the row");
        }
        if self.form == Form::Weighted {
            let covered = row.roots.by_row.len() >= self.speeds.len()
                && row.roots.matrix.len() > self.constants.conserved.pow(2);
            assert!(covered, "the roots or their matrix are too short");
        }
        if !matches!(self.form, Form::Plain | Form::Damped | Form::Weighted) {
            assert!(
                row.staged.len() >= STAGED * row.positions.len(),
                "the staged lines do not cover the row"
            );
        }
        // SAFETY: `new` picked the loop for these constants, and for an instruction set whose token
        // it was given. The caller vouches for the row.
        unsafe {
            match &self.order {
                None => (self.along_row)(row, &self.constants),
                Some(order) => self.collide_in_order(row, order),
            }
        }
    }

    /// # Safety
    /// As for `collide`, whose checks have passed, and `order` is this kernel's.
    #[inline(never)]
    unsafe fn collide_in_order(&self, row: &Row<T>, order: &[usize]) {
        let sorted = |pointers: &[*mut T]| {
            let mut sorted = [std::ptr::null_mut(); MOST_UNROLLED];
            sorted[..order.len()]
                .iter_mut()
                .zip(order)
                .for_each(|(own, &index)| *own = pointers[index]);
            sorted
        };
        let (populations, next) = (sorted(row.populations), row.next.map(sorted));
        let row = Row {
            populations: &populations[..order.len()],
            next: next.as_ref().map(|next| &next[..order.len()]),
            positions: row.positions.clone(),
            ..*row
        };
        // SAFETY: these are the same rings, in the order of the constants.
        unsafe { (self.along_row)(&row, &self.constants) }
    }
}

fn constants<T: Real>(collision: &Collision) -> Constants<T> {
    let coefficients: Vec<T> =
        Coefficients::of(collision, size_of::<T>()).into_iter().map(T::from_f64).collect();
    let layout = Coefficients { fields: collision.basis.fields(), q: collision.basis.lattice.q() };
    assert_eq!(coefficients.len(), layout.count(), "the tables differ in size");
    let opposite = |i: usize| collision.basis.partner(i);
    Constants {
        coefficients,
        conserved: layout.fields,
        speeds: collision.basis.lattice.speeds(),
        pairs: (0..layout.q)
            .filter_map(|i| Some([i, opposite(i).filter(|&other| other > i)?]))
            .collect(),
        singles: (0..layout.q).filter(|&i| opposite(i).is_none()).collect(),
    }
}

impl<T: Real> fmt::Display for Kernel<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.compiled.name;
        match self.kind() {
            Kind::Baked => write!(out, "baked coefficients ({name})"),
            Kind::Unrolled => write!(out, "unrolled with run-time coefficients ({name})"),
            Kind::General => write!(out, "general loop"),
        }
    }
}
