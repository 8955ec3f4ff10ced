//! Many point sources that drive the same field, as one term.

use std::collections::BTreeMap;

use stablb_base::error::Result;
use stablb_kernels::Real;
use stablb_physics::cloud::{self, Points};
use stablb_physics::term::{Site, Start, State, Term};

use super::drive::{Drive, Driven};
use crate::layout::Layout;
use crate::points;

pub struct Cloud<'a> {
    layout: &'a Layout,
    shapes: Vec<Driven<'a>>,
    points: Points<'a>,
    is_watched: bool,
}

impl<'a> Cloud<'a> {
    /// Those that some of `shapes` make, which it takes out.
    pub fn among(shapes: &mut Vec<Driven<'a>>, layout: &'a Layout, is_watched: bool) -> Vec<Self> {
        let (case, first) = (&layout.case, layout.in_grid([0; 3]));
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for shape in shapes.extract_if(.., |shape| points::in_a_cloud(case, shape.source).is_some())
        {
            groups.entry(shape.fields[0]).or_default().push(shape);
        }
        let cloud = |((field, _), shapes): ((usize, usize), Vec<Driven<'a>>)| {
            let places = shapes.iter().filter_map(|shape| points::in_a_cloud(case, shape.source));
            let points = Points {
                places: places
                    .map(|place| [0, 1, 2].map(|axis| place[axis] - first[axis] as f64))
                    .collect(),
                field,
                dimension: case.grid.dimension,
                filter: points::filter_for_splines(case.grid.spacing),
                fold: Box::new(move |axis, cell| points::folded(layout, axis, cell, field)),
            };
            Self { layout, shapes, points, is_watched }
        };
        groups.into_iter().map(cloud).collect()
    }
}

impl Term for Cloud<'_> {
    fn values_a_step(&self) -> usize {
        self.points.values_a_step() + self.shapes.len() * self.layout.case.scheme.basis().fields()
    }
}

impl<T: Real> Start<T> for Cloud<'_> {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let (layout, mut drive) = (self.layout, Drive::new(self.layout, &self.shapes));
        let scales = |[y, z]: [usize; 2], xs: &[usize]| {
            let [first, row @ ..] = layout.in_grid([0, y, z]);
            let scale = layout.case.source_scales(self.shapes[0].fields[0], row);
            xs.iter().map(|&x| scale(first + x as isize)).collect()
        };
        let strengths = Box::new(move |steps| drive.strengths(steps));
        Ok(Some(Box::new(cloud::Cloud::new(
            &self.points,
            strengths,
            scales,
            site,
            self.is_watched,
        ))))
    }
}
