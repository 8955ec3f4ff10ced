//! The entries of a fitted basis that a collision has to multiply by.
//!
//! Its mirrors make many zero, and give two populations the same ones but for their signs. Each field then takes
//! only the sum of such a pair, or only its difference.

use stablb_lattice::Coefficients;

/// A *slot* has the number of a population. It holds that, or for the first of a pair their sum and for the second their difference.
pub(crate) struct Entries {
    /// Each population, or each pair.
    pub(crate) groups: Vec<(usize, Option<usize>)>,
    /// For each field: the slots that it takes, each with the place of its entry among the coefficients.
    pub(crate) of_fields: Vec<Vec<[usize; 2]>>,
    /// For each slot: the fields that take it, with the same places.
    pub(crate) of_slots: Vec<Vec<[usize; 2]>>,
}

impl Entries {
    /// Those of a basis with this `layout`, whose entry at each place is its `value`.
    pub(crate) fn new(layout: Coefficients, value: impl Fn(usize) -> f64) -> Self {
        let Coefficients { fields, q } = layout;
        let entry = |k: usize, i: usize| value(layout.moment(k, i));
        let mut this = Self {
            groups: Vec::new(),
            of_fields: vec![Vec::new(); fields],
            of_slots: vec![Vec::new(); q],
        };
        let mut left: Vec<usize> = (0..q).rev().collect();
        while let Some(i) = left.pop() {
            let is_alike = |&j: &usize| (0..fields).all(|k| entry(k, i).abs() == entry(k, j).abs());
            let partner = left.iter().rposition(is_alike).map(|place| left.remove(place));
            this.groups.push((i, partner));
            for k in (0..fields).filter(|&k| entry(k, i) != 0.0) {
                let slot = partner.filter(|&j| entry(k, j) != entry(k, i)).unwrap_or(i);
                this.of_fields[k].push([slot, layout.moment(k, i)]);
                this.of_slots[slot].push([k, layout.moment(k, i)]);
            }
        }
        this
    }

    /// Those of a basis with no zero and no pair.
    pub(crate) fn all(layout: Coefficients) -> Self {
        Self::new(layout, |place| 1.0 + place as f64)
    }
}
