//! What weights are wanted for: a flow, a model and the lattices to try.

use stablb_input::{Result, reject};
use stablb_lattice::Lattice;
use stablb_number::{Number, rounded};

use crate::limits::{LEAST_CS2, SPEED};
use crate::method::conditions::Conditions;
use crate::method::definition::Definition;
use crate::method::model::{Model, check_parameters};
use crate::method::orientation::{Orientation, is_cubic};
use crate::method::weights::paper::{Verdict, solve};

/// What weights are wanted for.
#[derive(Clone, Debug)]
pub struct Problem<T> {
    /// The flow, in lattice units or as a Mach number.
    pub flow: Vec<T>,
    /// Which of the two.
    pub flow_is_mach: bool,
    /// The squared sound speed, unless the lattice may choose it.
    pub cs2: Option<T>,
    /// The user's model.
    pub definition: Option<Definition>,
    /// The lattice, unless it is to be chosen.
    pub lattice: Option<Lattice>,
}

/// The outcome of the paper's program on one lattice.
pub struct Attempt<T: Number> {
    /// The lattice tried.
    pub lattice: Lattice,
    /// The model at the flow.
    pub model: Model<T>,
    /// Its conditions on the lattice.
    pub conditions: Conditions<T>,
    /// Whether they can be met.
    pub verdict: Verdict<T>,
}

impl<T: Number> Problem<T> {
    /// The same problem in floating point.
    pub fn rounded(&self) -> Problem<f64> {
        let Self { flow, flow_is_mach, cs2, definition, lattice } = self.clone();
        Problem {
            flow: rounded(&flow),
            flow_is_mach,
            cs2: cs2.map(|cs2| cs2.to_f64()),
            definition,
            lattice,
        }
    }

    /// The same problem on `lattice`.
    pub fn on(&self, lattice: &Lattice) -> Self {
        Self { lattice: Some(lattice.clone()), ..self.clone() }
    }

    /// The number of flow components other than zero.
    pub fn moving_axes(&self) -> usize {
        self.flow.iter().filter(|component| !component.is_zero()).count()
    }

    /// The square of each flow component other than zero, if they all have the same: the flow is then along an axis or a diagonal.
    pub fn common_square(&self) -> Option<T> {
        let mut squares =
            self.flow.iter().filter(|part| !part.is_zero()).map(|part| part.clone() * part);
        let first = squares.next()?;
        squares
            .all(|square| (square - &first).significance() <= 1e-14 * first.to_f64())
            .then_some(first)
    }

    /// Whether `cs2` is tuned for `lattice`. With speeds of one, `c³ = c`, which a flow meets only if
    /// `cs² = 1/(3 + M²)` for each of its components `M` other than zero.
    pub fn tunes(&self, lattice: &Lattice) -> bool {
        let free = self.flow_is_mach && self.cs2.is_none() && self.definition.is_none();
        free && self.common_square().is_some() && (0..3).all(|axis| lattice.reach(axis) <= 1)
    }

    /// Solves the paper's program on `lattice`.
    pub fn attempt(&self, lattice: &Lattice) -> Result<Attempt<T>> {
        let mach_squared =
            self.common_square().filter(|_| self.tunes(lattice)).unwrap_or_else(T::zero);
        let cs2 = self.cs2.clone().unwrap_or_else(|| T::one() / &(T::integer(3) + &mach_squared));
        let in_lattice_units = |value: &T| {
            if self.flow_is_mach && !value.is_zero() { cs2.root() * value } else { value.clone() }
        };
        let model = Model::new(
            self.definition.as_ref(),
            self.flow.iter().map(in_lattice_units).collect(),
            cs2.clone(),
        )?;
        model.check_independent(lattice)?;
        let conditions = Conditions::new(&model, lattice);
        Ok(Attempt { lattice: lattice.clone(), verdict: solve(&conditions), model, conditions })
    }

    /// The lattices to try, cheapest first.
    pub fn candidates(&self) -> Vec<Lattice> {
        if let Some(lattice) = &self.lattice {
            return vec![lattice.clone()];
        }
        let ladder = match self.flow.len() {
            1 => ["D1Q3", "D1Q5"].as_slice(),
            2 => &["D2Q9", "D2Q13", "D2Q25"],
            // D3Q19 has no velocity along a diagonal of the cube.
            _ if self.definition.is_none() && self.moving_axes() == 3 => {
                &["D3Q27", "D3Q33", "D3Q45"]
            }
            _ => &["D3Q19", "D3Q33", "D3Q45"],
        };
        let mut lattices: Vec<_> =
            ladder.iter().filter_map(|name| Lattice::builtin(name)).collect();
        // The smallest misses other Euler flows by a term in u³, which rounding hides for a slow one.
        let may_be_tuned =
            self.common_square().is_some() && (self.flow_is_mach || self.cs2.is_some());
        if self.definition.is_none()
            && self.flow.len() > 1
            && self.moving_axes() > 0
            && !may_be_tuned
        {
            lattices.remove(0);
        }
        lattices
    }
}

impl Problem<f64> {
    /// The problem in its standard orientation, and the map to that. A model or a lattice may single out a direction, and then stays.
    pub fn standard(&self) -> (Self, Orientation) {
        let can_turn = self.definition.is_none() && self.lattice.as_ref().is_none_or(is_cubic);
        let orientation = if can_turn { Orientation::of(&self.flow) } else { Orientation::SAME };
        (Self { flow: orientation.turned(&self.flow), ..self.clone() }, orientation)
    }
}

/// Refuses a flow or a sound speed outside the limits.
pub fn check_ranges<T: Number>(flow: &[T], cs2: Option<&T>) -> Result<()> {
    flow.iter().chain(cs2).try_for_each(|value| check_parameters([value]))?;
    if flow.iter().any(|component| component.to_f64().abs() > SPEED) {
        reject!(
            "a flow component is past the limit of {SPEED}; give the flow in lattice units or as a Mach number"
        );
    }
    if let Some(cs2) = cs2.map(T::to_f64).filter(|cs2| !(LEAST_CS2..=SPEED).contains(cs2)) {
        reject!(
            "cs2 = {cs2} is outside the limits of {LEAST_CS2} to {SPEED}; it is in lattice units, usually 1/3"
        );
    }
    Ok(())
}
