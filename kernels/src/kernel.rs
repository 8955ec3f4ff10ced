//! Choosing the fastest compiled collision for an operator, and calling it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

use stablb_lattice::limits::CONSERVED;
use stablb_lattice::{Coefficients, Collision, Form, Packed};

use crate::cells::{Constants, Shape};
use crate::compiled::{Compiled, Kind};
use crate::dense::{DENSE, WIDE};
use crate::entries::Entries;
use crate::general::GENERAL;
use crate::isa::Isa;
use crate::loops::Loop;
use crate::packed::PACKED;
use crate::real::Real;
use crate::sparse::SPARSE;
use crate::stretch::{Operands, SPEEDS, Stretch};
use crate::unrolled::{MOST_UNROLLED, UNROLLED};

static BAKED: OnceLock<&[Compiled]> = OnceLock::new();

/// Makes a program's baked collisions known. They are compiled in the program itself, so that a
/// new one rebuilds nothing else. Only the first call counts.
pub fn register_baked(baked: &'static [Compiled]) {
    BAKED.get_or_init(|| baked);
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
    /// The most specialised kernel of `form` for `collision`, but no more so than `at_most`. Every
    /// basis has `Relaxation` and the stages. The other forms are compiled only where they pay, and the packed ones in only one kind.
    ///
    /// # Panics
    /// If the tables of `collision` differ in size, or it has no fields or more than `CONSERVED`.
    pub fn find(collision: &Collision, form: Form, isa: Isa, at_most: Kind) -> Option<Self> {
        let basis = &collision.basis;
        let with = |compiled: &'static Compiled| {
            // The roots come in the operator's order.
            let order = compiled
                .order_for(collision)
                .filter(|order| order.is_sorted() || !form.is_weighted())?;
            let basis = basis.reordered(&order);
            let shape = Shape { speeds: &basis.lattice.speeds(), fields: basis.fields() };
            let pick = |form| Some((form, compiled.loops()?.pick(form, isa, shape)?));
            let reflects = form == Form::Relaxation && collision.tau == 0.5;
            let (form, along_row) = pick(Form::Reflection).filter(|_| reflects).or(pick(form))?;
            let constants = constants(&Collision { basis, term: Vec::new(), ..*collision });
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
        let baked = BAKED.get().copied().unwrap_or_default();
        (baked.iter().chain(UNROLLED).chain([&DENSE, &WIDE, &SPARSE, &PACKED, &GENERAL]))
            .filter(|compiled| compiled.kind() >= at_most || form.is_packed())
            .find_map(with)
    }

    /// The same for a form that every basis has.
    pub fn new(collision: &Collision, form: Form, isa: Isa, at_most: Kind) -> Self {
        Self::find(collision, form, isa, at_most).expect("the general loop has this form")
    }

    /// How specialised it is.
    pub fn kind(&self) -> Kind {
        self.compiled.kind()
    }

    /// The x velocity of each population.
    pub fn speeds(&self) -> &[i32] {
        &self.speeds
    }

    /// The operand `coefficients` that makes it take another dense basis, whose entry for a population and a field `entry`
    /// gives. The rate `ω` is then one.
    pub fn coefficients_for(&self, entry: impl Fn(usize, usize) -> f64) -> Vec<T> {
        let layout = Coefficients { fields: self.constants.fields, q: self.speeds.len() };
        let mut coefficients = self.constants.coefficients.clone();
        for i in 0..layout.q {
            let population = self.order.as_ref().map_or(i, |order| order[i]);
            coefficients[layout.gain(i)] = T::from_f64(1.0);
            for k in 0..layout.fields {
                coefficients[layout.moment(k, i)] = T::from_f64(entry(population, k));
            }
        }
        coefficients
    }

    /// Sets each line of `solved` to the operand of `Form::Solved` for that line of `packed` cells.
    ///
    /// # Panics
    /// If its form is not `PackedMoments`.
    pub fn solve(&self, packed: &[i16], solved: &mut [T]) {
        assert_eq!(self.form, Form::PackedMoments);
        let layout @ Packed { fields, q } =
            Packed { fields: self.constants.fields, q: self.speeds.len() };
        let [mut ring, mut staged] =
            [2, fields + 1].map(|lines| vec![T::default(); lines * T::LINE]);
        let skipped = ring.as_ptr().addr().wrapping_neg() % 64 / size_of::<T>();
        let populations = vec![ring[skipped..].as_mut_ptr(); q];
        let of_line = layout.count() * T::LINE;
        for (packed, solved) in packed.chunks_exact(of_line).zip(solved.chunks_exact_mut(of_line)) {
            let (basis, matrices) = solved.split_at_mut(layout.term(0, 0) * T::LINE);
            basis
                .iter_mut()
                .zip(packed)
                .for_each(|(entry, &whole)| *entry = T::from_f64(whole.into()));
            let operands = Operands { packed, ..Operands::default() }
                .with_staged(&mut staged)
                .with_matrices(matrices);
            let row = Stretch {
                populations: &populations,
                next: None,
                shifts: &[0; SPEEDS],
                length: T::LINE,
                positions: 0..T::LINE,
                operands,
            };
            // SAFETY: the ring is one aligned line, and is this call's own. This form only reads it, so all populations may share it.
            unsafe { self.collide(&row) }
        }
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
    /// If the operands of the form do not cover the stretch.
    #[inline(always)]
    pub unsafe fn collide(&self, row: &Stretch<T>) {
        assert!(self.is_covered(row), "the operands are too short for the stretch");
        // SAFETY: `find` picked the loop for the shape of these constants, and for an instruction set whose token
        // it was given. The caller vouches for the row.
        unsafe {
            match &self.order {
                None => (self.along_row)(row, &self.constants),
                Some(order) => self.collide_in_order(row, order),
            }
        }
    }

    /// Whether `row` has all that the form reads and writes. The loop was picked for this very shape,
    /// so its own indices have the same bounds.
    #[inline(always)]
    fn is_covered(&self, row: &Stretch<T>) -> bool {
        let Shape { speeds, fields } = self.constants.shape();
        let Operands {
            staged,
            damping,
            roots,
            row_roots,
            matrix,
            coefficients,
            packed,
            matrices,
            solved,
        } = &row.operands;
        if !coefficients.is_empty() && coefficients.len() < self.constants.coefficients.len() {
            return false;
        }
        let has_staged = || staged.len() >= (fields + 1) * row.positions.len();
        let of_cells = Packed { fields, q: speeds.len() }.count() * row.positions.end;
        let has_packed = || packed.len() >= of_cells;
        match self.form {
            Form::Reflection | Form::Relaxation => true,
            Form::Damped => {
                damping.by_row.len() >= fields
                    && damping.by_cell.len() >= fields * row.positions.end
            }
            Form::Moments | Form::Update => has_staged(),
            Form::WeightedMoments | Form::WeightedUpdate => {
                let cells = if roots.vary { row.positions.end } else { T::LINE };
                has_staged() && roots.values.len() >= speeds.len() * cells
            }
            Form::Weighted => row_roots.len() >= speeds.len() && matrix.len() > fields * fields,
            Form::Matrix => matrix.len() > fields * fields,
            Form::PackedMoments => {
                has_packed()
                    && has_staged()
                    && matrices.len() >= (fields * fields + 1) * row.positions.len()
            }
            Form::PackedUpdate => has_packed() && has_staged(),
            Form::Packed => has_packed(),
            Form::Solved => solved.len() >= of_cells,
        }
    }

    /// # Safety
    /// As for `collide`, whose checks have passed, and `order` is this kernel's.
    #[inline(never)]
    unsafe fn collide_in_order(&self, row: &Stretch<T>, order: &[usize]) {
        let sorted = |pointers: &[*mut T]| {
            let mut sorted = [std::ptr::null_mut(); MOST_UNROLLED];
            sorted[..order.len()]
                .iter_mut()
                .zip(order)
                .for_each(|(slot, &index)| *slot = pointers[index]);
            sorted
        };
        let (populations, next) = (sorted(row.populations), row.next.map(sorted));
        let row = Stretch {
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
    assert!((1..=CONSERVED).contains(&collision.basis.fields()), "too many fields, or none");
    let coefficients: Vec<T> =
        Coefficients::of(collision, size_of::<T>()).into_iter().map(T::from_f64).collect();
    let layout = Coefficients { fields: collision.basis.fields(), q: collision.basis.lattice.q() };
    assert_eq!(coefficients.len(), layout.count(), "the tables differ in size");
    let opposite = |i: usize| collision.basis.partner(i);
    let speeds = collision.basis.lattice.speeds();
    let mut by_speed = BTreeMap::<i32, Vec<usize>>::new();
    speeds.iter().enumerate().for_each(|(i, &speed)| by_speed.entry(speed).or_default().push(i));
    Constants {
        entries: [Entries::new(layout, |place| coefficients[place].to_f64()), Entries::all(layout)],
        coefficients,
        fields: layout.fields,
        speeds,
        by_speed: by_speed.into_iter().collect(),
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
            _ if name == DENSE.name => write!(out, "loop for a dense basis"),
            Kind::Unrolled => write!(out, "unrolled with run-time coefficients ({name})"),
            Kind::General => write!(out, "general loop"),
        }
    }
}
