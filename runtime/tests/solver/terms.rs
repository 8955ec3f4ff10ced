//! Terms with random coefficients, for any number of fields.

use fastrand::Rng;
use nalgebra::DMatrix;
use stablb_base::error::Result;
use stablb_kernels::Real;
use stablb_physics::sources::Sources;
use stablb_physics::term::{Local, Part, Site, Start, State, Term};
use stablb_pml::surroundings::{Contents, Surroundings};

/// A number from −1/2 to 1/2 that depends only on its arguments.
pub fn noise(cell: [usize; 3], index: usize) -> f64 {
    Rng::with_seed((((cell[2] * 999 + cell[1]) * 999 + cell[0]) * 999 + index) as u64).f64() - 0.5
}

#[derive(Clone, Debug, Default)]
pub struct Random {
    pub damping: Option<[Vec<Vec<f64>>; 3]>,
    /// Whether two rows in three have a part of `D`.
    pub is_local: bool,
    /// Whether every other row has a source.
    pub is_driven: bool,
}

impl Random {
    /// `D` in `cell`, if its row has one. It is antisymmetric, but for a positive diagonal.
    pub fn d(&self, cell: [usize; 3], fields: usize) -> Option<DMatrix<f64>> {
        self.part_in([cell[1], cell[2]])?;
        let any = DMatrix::from_fn(fields, fields, |i, j| noise(cell, 400 + 20 * i + j));
        Some(&any - any.transpose() + DMatrix::from_diagonal(&any.diagonal().abs()))
    }

    pub fn shape(&self, cell: [usize; 3]) -> Option<f64> {
        (self.is_driven && (cell[1] + cell[2]).is_multiple_of(2)).then(|| noise(cell, 399))
    }

    pub fn strength(time: u64, field: usize) -> f64 {
        noise([time as usize, 0, 0], field)
    }
}

impl Term for Random {
    fn part_in(&self, [y, z]: [usize; 2]) -> Option<Part> {
        (self.is_local && (y + z) % 3 != 1).then_some(Part {
            varies: true,
            key: None,
            is_reported: true,
        })
    }

    fn add_to(&self, cell: [usize; 3], local: &mut Local) {
        local.d += self.d(cell, local.d.nrows()).unwrap();
    }

    fn damping(&self) -> Option<[Vec<Vec<f64>>; 3]> {
        self.damping.clone()
    }
}

impl<T: Real> Start<T> for Random {
    fn start(&self, site: &Site) -> Result<Option<Box<dyn State<T> + '_>>> {
        let (domain, fields) = (site.domain, site.basis.fields());
        let of_step = move |time| (0..fields).map(move |field| Self::strength(time, field));
        let mut sources =
            Sources::new(site, Box::new(move |steps| Ok(steps.flat_map(of_step).collect())), true);
        let along = |row: usize| {
            let [_, y, z] = domain.start_of(row);
            let shape = domain.block[0].clone().map(|x| self.shape([x, y, z]));
            Some(Ok((row, shape.collect::<Option<_>>()?)))
        };
        sources.add((0..domain.rows()).filter_map(along))?;
        Ok(Some(Box::new(sources)))
    }
}

/// Nothing runs through a matched layer.
pub struct Plain;

impl Surroundings for Plain {
    fn are_plain(&self, _: [usize; 2]) -> bool {
        true
    }

    fn at(&self, _: [usize; 3]) -> Contents {
        unreachable!("every row is plain")
    }
}
