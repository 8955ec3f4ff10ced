//! The parameters of a model that vary, as a term. It takes the place of the operator's own, and so comes first.

use stablb_physics::term::{AddTo, Local, Part, Start, Term};
use stablb_space::model::form::Model;

use crate::layout::Layout;

pub struct Parameters<'a> {
    layout: &'a Layout,
    model: &'a Model,
}

impl<'a> Parameters<'a> {
    /// Nothing unless some vary.
    pub fn new(layout: &'a Layout) -> Option<Self> {
        layout
            .case
            .model
            .as_deref()
            .filter(|model| model.parameters.varies())
            .map(|model| Self { layout, model })
    }
}

impl<T> Start<T> for Parameters<'_> {}

impl Term for Parameters<'_> {
    fn part_in(&self, row: [usize; 2]) -> Option<Part> {
        let [along_x, others @ ..] = self.model.parameters.varies_along;
        Some(Part {
            varies: along_x,
            key: Some([0, 1].map(|axis| if others[axis] { row[axis] } else { 0 })),
            is_reported: true,
        })
    }

    fn along(&self, [y, z]: [usize; 2]) -> AddTo<'_> {
        let [first, row @ ..] = self.layout.in_grid([0, y, z]);
        let round = self.model.round(row);
        Box::new(move |x, local: &mut Local| {
            local.d = round.term(
                first + x as isize,
                self.layout.factors([x, y, z].map(|index| index as isize)),
            ) * self.layout.dt;
            local.keeps_losses = true;
        })
    }
}
