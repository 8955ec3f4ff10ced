//! Reads the model of a case, whose parameters may vary in space. Cells are counted from the start of the stated grid.

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use stablb_base::error::{Error, Result};
use stablb_equations::definition::{Definition, has_equations, set};
use stablb_equations::symmetric::Symmetric;
use stablb_equations::system::System;
use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::{Locate, mistake};
use stablb_signal::read::file_ending;
use stablb_stepper::face::{Face, Faces};

use crate::grid::{AXES, Grid};
use crate::shapes::distribution;
use crate::stated::Distribution;

/// The cells among which the states are chosen, besides those where a parameter is least or greatest.
const CANDIDATES: usize = 4096;
/// The states for one parameter that varies, and for several.
const STATES: [usize; 2] = [9, 20];

#[derive(Clone, Debug)]
enum Varying {
    /// Of the coordinates, and then of the earlier parameters.
    Formula(Formula),
    Cells(Arc<[f64]>),
}

#[derive(Clone, Debug)]
pub struct Parameters {
    /// Those that vary have the values of the reference in it.
    pub system: System,
    /// Each with its number.
    varying: Vec<(usize, Varying)>,
    /// The values of all, in some cells that stand for the rest. The first is the reference.
    pub states: Vec<Vec<f64>>,
    pub varies_along: [bool; 3],
    pub grid: Grid,
    faces: Faces,
    pub place: String,
}

/// The model that `section` names or holds.
fn definition(section: &Entry, folder: &Path) -> Result<Definition> {
    if section.get("equations").or(section.get("flux")).is_some() {
        return Ok(Definition::read(section)?);
    }
    let entry = section.allow(&["file", "parameters"])?.require("file", "file = \"water.toml\"")?;
    let file = entry.blame(Entry::read(&folder.join(entry.text()?)))?;
    if !has_equations(&file) {
        mistake!(
            entry,
            "this model has moments, as format 1 does, and a case needs its equations; write them under [equations] with format = 2, as `stablb init equations` shows"
        );
    }
    Ok(Definition::read(&file)?)
}

/// The parameter at `entry`, if it varies. An expression may use these `earlier` ones.
fn varying(entry: &Entry, earlier: &[&str], grid: &Grid, folder: &Path) -> Result<Option<Varying>> {
    if entry.array().is_some() || file_ending(entry.text()?).is_some() {
        let Distribution::Cells(values) = distribution(entry, grid, folder)?.value else {
            return Ok(None);
        };
        return Ok(Some(Varying::Cells(values)));
    }
    let formula = entry.blame(Formula::parse_spelled(
        entry.text()?,
        &[&AXES[..grid.dimension], earlier].concat(),
    ))?;
    Ok((0..grid.dimension).any(|axis| formula.has(axis)).then_some(Varying::Formula(formula)))
}

impl Parameters {
    pub fn read(section: &Entry, grid: &Grid, faces: &Faces, folder: &Path) -> Result<Self> {
        let (mut definition, mut all) = (definition(section, folder)?, Vec::new());
        if definition.dimension != grid.dimension {
            mistake!(
                section,
                "the model has dimension {}, but the grid has {} axes; make them agree",
                definition.dimension,
                grid.dimension
            );
        }
        for entry in section.get("parameters").map_or(Ok(&[][..]), Entry::entries)? {
            let number = set(&mut definition.parameters, entry.spelled(), "1", entry.place())?;
            let earlier: Vec<&str> =
                definition.parameters[..number].iter().map(|line| line.key.as_str()).collect();
            match varying(entry, &earlier, grid, folder)? {
                Some(varying) => all.push((number, varying)),
                None => definition.parameters[number].value = entry.text()?.into(),
            }
        }
        let varies = |axis: usize| {
            let along = |(_, varying): &(usize, Varying)| !matches!(varying, Varying::Formula(formula) if !formula.has(axis));
            axis < grid.dimension && all.iter().any(along)
        };
        let (varies_along, system) = ([0, 1, 2].map(varies), System::new(definition.clone())?);
        let mut this = Self {
            system,
            varying: all,
            states: Vec::new(),
            varies_along,
            grid: *grid,
            faces: *faces,
            place: section.place(),
        };
        let cells = this.typical_cells();
        this.states = cells.iter().map(|&cell| this.values(cell)).collect();
        for (cell, values) in cells.iter().zip(&this.states) {
            this.near(*cell, this.system.at(values))?;
        }
        this.varying.iter().for_each(|&(number, _)| {
            definition.parameters[number].value = format!("{:?}", this.states[0][number])
        });
        this.system = System::new(definition)?;
        let symmetric =
            this.near(cells[0], Symmetric::new(this.system.clone(), &this.states, None))?;
        cells
            .iter()
            .zip(&this.states)
            .try_for_each(|(&cell, values)| this.near(cell, symmetric.at(values)).map(drop))?;
        Ok(this)
    }

    /// Adds to an error that it is in `cell`, if cells differ.
    pub fn near<T>(&self, cell: [isize; 3], result: stablb_input::Result<T>) -> Result<T> {
        let place = || {
            format!("{}, near {}", self.place, self.grid.name_of(cell.map(|index| index as f64)))
        };
        result.map_err(|error| Error::from(if self.varies() { error.at(place()) } else { error }))
    }

    pub fn varies(&self) -> bool {
        !self.varying.is_empty()
    }

    /// The numbers of those that do.
    pub fn numbers(&self) -> Vec<usize> {
        self.varying.iter().map(|(number, _)| *number).collect()
    }

    /// The bytes of its arrays.
    pub fn bytes(&self) -> usize {
        self.varying
            .iter()
            .map(
                |(_, varying)| {
                    if let Varying::Cells(values) = varying { 8 * values.len() } else { 0 }
                },
            )
            .sum()
    }

    /// The cells along each axis that may differ.
    pub fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| if self.varies_along[axis] { self.grid.cells[axis] } else { 1 })
    }

    /// The one of those that stands for `index` along `axis`. A wall mirrors the parameters, and from an open face they run straight on.
    pub fn folded(&self, axis: usize, index: isize) -> usize {
        let count = self.counts()[axis] as isize;
        let index = match self.faces[axis][usize::from(index > 0)] {
            Face::Periodic => index.rem_euclid(count),
            Face::Open => index,
            _ => index.max(-1 - index).min(2 * count - 1 - index),
        };
        index.clamp(0, count - 1) as usize
    }

    /// The value of each parameter in `cell`.
    pub fn values(&self, cell: [isize; 3]) -> Vec<f64> {
        let cell = [0, 1, 2].map(|axis| self.folded(axis, cell[axis]) as isize);
        self.system.values(|number, earlier| {
            match &self.varying.iter().find(|(other, _)| *other == number)?.1 {
                Varying::Formula(formula) => Some(
                    formula.at(&[&self.grid.centre(cell)[..self.grid.dimension], earlier].concat()),
                ),
                Varying::Cells(values) => Some(values[self.grid.index(cell)?]),
            }
        })
    }

    /// Cells whose parameters are spread over all that there are. The first is in the middle, and has as many terms as any.
    fn typical_cells(&self) -> Vec<[isize; 3]> {
        let (distinct, numbers) = (Grid { cells: self.counts(), ..self.grid }, self.numbers());
        let key = |index: usize| {
            let values = self.values(distinct.cell(index));
            numbers.iter().map(|&number| values[number]).collect::<Vec<f64>>()
        };
        // For each parameter its least and its greatest value, each with the first cell that has it.
        let ends = |index: usize| {
            key(index)
                .into_iter()
                .flat_map(|value| [(value, index), (-value, index)])
                .collect::<Vec<_>>()
        };
        let lesser = |(a, b): ((f64, usize), (f64, usize))| {
            if a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)).is_le() { a } else { b }
        };
        let ends = (0..distinct.count())
            .into_par_iter()
            .map(ends)
            .reduce_with(|a, b| a.into_iter().zip(b).map(lesser).collect())
            .unwrap_or_default();
        // Steps of the golden ratio fall evenly on rows and planes alike.
        let spread = (0..CANDIDATES).map(|sample| {
            ((sample as f64 * 0.618_033_988_749_895).fract() * distinct.count() as f64) as usize
        });
        let scaled = |index: usize| {
            let share = |(value, ends): (f64, &[(f64, usize)])| {
                (value - ends[0].0) / (-ends[1].0 - ends[0].0).max(f64::MIN_POSITIVE)
            };
            (index, key(index).into_iter().zip(ends.chunks(2)).map(share).collect::<Vec<f64>>())
        };
        let distance =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let mut chosen: Vec<_> = ends.iter().map(|&(_, index)| scaled(index)).collect();
        let candidates: Vec<_> =
            spread.take(if self.varies() { CANDIDATES } else { 1 }).map(scaled).collect();
        while chosen.len() < STATES[usize::from(numbers.len() > 1)] {
            let apart = |(_, place): &&(usize, Vec<f64>)| {
                chosen.iter().map(|(_, other)| distance(place, other)).fold(f64::MAX, f64::min)
            };
            let Some(next) = candidates
                .iter()
                .max_by(|a, b| apart(a).total_cmp(&apart(b)))
                .filter(|next| apart(next) > 1e-12)
            else {
                break;
            };
            chosen.push(next.clone());
        }
        let zeros = |index: usize| {
            let matrices = self.system.at(&self.values(distinct.cell(index)));
            matrices.map_or(0, |found| {
                found
                    .fluxes
                    .iter()
                    .chain([&found.term])
                    .flatten()
                    .filter(|entry| **entry == 0.0)
                    .count()
            })
        };
        chosen.sort_by_cached_key(|(index, place)| {
            (zeros(*index), distance(place, &vec![0.5; place.len()]).to_bits(), *index)
        });
        chosen.dedup_by(|a, b| a.1 == b.1);
        chosen.into_iter().map(|(index, _)| distinct.cell(index)).collect()
    }
}
