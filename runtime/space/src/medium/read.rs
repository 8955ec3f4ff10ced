//! Reads the medium of a case, as functions of space.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_codegen::{Background, GradientTerms};
use stablb_input::document::Entry;
use stablb_input::formula::Formula;
use stablb_input::text::choose;
use stablb_input::{mistake, reject};
use stablb_signal::read::file_ending;

use stablb_stepper::face::Faces;

use super::potential;
use super::table::{Region, Table};
use crate::bodies::all::Bodies;
use crate::grid::{AXES, Grid};
use crate::npz::Archive;
use crate::shapes::{NO_ARRAY, check};
use crate::stated::Stated;
use crate::values::{positive, vector};

const FLOWS: [[&str; 3]; 2] = [["flow_x", "flow_y", "flow_z"], ["mach_x", "mach_y", "mach_z"]];

#[derive(Clone, Debug)]
enum Function {
    Constant(f64),
    Formula(Formula),
    Table(Table),
}

/// The medium as the case states it.
#[derive(Clone, Debug)]
pub struct Functions {
    /// The sound speed, the density, and the flow along each axis.
    parts: Vec<Stated<Function>>,
    flow_is_mach: bool,
    /// The velocity far away, if the flow is a potential one. It is at rest until it is taken `round` the bodies.
    pub potential: Option<Stated<[f64; 3]>>,
    pub terms: GradientTerms,
}

fn function(
    entry: &Entry,
    name: &str,
    grid: &Grid,
    folder: &Path,
    team: &Team,
) -> Result<Stated<Function>> {
    if let Some(values) = entry.array() {
        return check(entry, values, grid)
            .map(|()| Stated::at(entry, Function::Table(Table::on_grid(values, grid))));
    }
    let text = entry.text()?;
    let value = match file_ending(text).as_deref() {
        Some("npz" | "npy") => {
            let archive = Archive::unplaced(folder.join(text.trim()), entry.place(), *grid)?;
            Function::Table(Table::read(&archive, archive.name_for(name)?, grid, team)?)
        }
        Some(_) => mistake!(entry, "{NO_ARRAY}"),
        // TOML's `nan` and `inf` are meant as numbers, and get their message.
        _ if text.parse::<f64>().is_ok_and(|number| !number.is_finite()) => {
            Function::Constant(entry.number()?)
        }
        _ => match entry.blame(Formula::parse(text, &AXES[..grid.dimension]))? {
            formula if !formula.is_constant() => Function::Formula(formula),
            _ if ["sound_speed", "density"].contains(&name) => Function::Constant(positive(entry)?),
            _ => Function::Constant(entry.number()?),
        },
    };
    Ok(Stated::at(entry, value))
}

impl Functions {
    pub fn read(section: &Entry, grid: &Grid, folder: &Path, team: &Team) -> Result<Self> {
        section.allow(&["sound_speed", "density", "flow", "mach", "file", "gradient_terms"])?;
        let flows = FLOWS.each_ref().map(|names| &names[..grid.dimension]);
        let open = |entry: &Entry| {
            let archive =
                Archive::unplaced(folder.join(entry.text()?.trim()), entry.place(), *grid)?;
            archive
                .allow_names(&[&["sound_speed", "density"], flows[0], flows[1]].concat(), &[])
                .map(|()| archive)
        };
        let archive = section.get("file").map(open).transpose()?;
        let in_file = |name: &str| archive.as_ref().filter(|archive| archive.has(name));
        let from_file = |archive: &Archive, name| -> Result<_> {
            Ok(Stated {
                value: Function::Table(Table::read(archive, name, grid, team)?),
                place: format!("{}, array `{name}`", archive.place),
            })
        };
        let mut parts = Vec::new();
        for (name, example) in
            [("sound_speed", "sound_speed = 343.0"), ("density", "density = 1.2")]
        {
            parts.push(match (in_file(name), section.get(name)) {
                (Some(_), Some(entry)) => {
                    mistake!(entry, "the file gives this too; keep one of them")
                }
                (Some(archive), None) => from_file(archive, name)?,
                (None, _) => function(section.require(name, example)?, name, grid, folder, team)?,
            });
        }
        let (keys, arrays) = (
            ["flow", "mach"].map(|key| section.get(key)),
            flows.map(|names| names.iter().any(|name| in_file(name).is_some())),
        );
        if keys.iter().flatten().count() + arrays.iter().filter(|is_given| **is_given).count() > 1 {
            mistake!(
                keys[1].or(keys[0]).unwrap_or(section),
                "the flow is given twice; keep either `flow` or `mach`, in the case or in its file"
            );
        }
        let (key, flow_is_mach) = (keys[0].or(keys[1]), keys[1].is_some() || arrays[1]);
        let far = |table: &Entry| -> Result<_> {
            let entry = table.allow(&["potential"])?.require("potential", "potential = [34, 0]")?;
            if flow_is_mach && !matches!(parts[0].value, Function::Constant(_)) {
                mistake!(
                    table,
                    "where the sound speed varies, only the velocity has a potential; give it as `flow`"
                );
            }
            Ok(Stated::at(entry, vector(entry, grid.dimension)?))
        };
        let potential = key.filter(|entry| entry.is_table()).map(far).transpose()?;
        let key = key.filter(|_| potential.is_none());
        if let Some(entry) = key.filter(|entry| entry.items().len() != grid.dimension) {
            vector(entry, grid.dimension)?;
        }
        for (axis, name) in flows[usize::from(flow_is_mach)].iter().enumerate() {
            parts.push(match (key, in_file(name)) {
                (Some(entry), _) => function(&entry.items()[axis], name, grid, folder, team)?,
                (None, Some(archive)) => from_file(archive, name)?,
                (None, None) => Stated::at(section, Function::Constant(0.0)),
            });
        }
        let kinds = [("full", GradientTerms::Full), ("conserving", GradientTerms::Conserving)];
        let terms = section.get("gradient_terms").map_or(Ok(kinds[0].1), |entry| {
            entry.blame(choose("gradient terms", entry.text()?, &kinds))
        })?;
        Ok(Self { parts, flow_is_mach, potential, terms })
    }

    /// The same with any potential flow worked out round the `bodies`.
    pub fn round(mut self, bodies: Option<&Bodies>, grid: &Grid, faces: &Faces) -> Result<Self> {
        let Some(Stated { value: far, place }) = &self.potential else { return Ok(self) };
        let flow =
            potential::flow(*far, grid, faces, bodies).map_err(|error| error.at(place.clone()))?;
        for (part, values) in self.parts[2..].iter_mut().zip(flow) {
            *part = Stated {
                value: Function::Table(Table::on_grid(&values, grid)),
                place: place.clone(),
            };
        }
        Ok(self)
    }

    fn varies(part: &Stated<Function>, axis: usize) -> bool {
        match &part.value {
            Function::Constant(_) => false,
            Function::Formula(formula) => formula.has(axis),
            Function::Table(table) => table.varies_along(axis),
        }
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.parts.iter().filter_map(|part| {
            if let Function::Table(table) = &part.value { Some(table) } else { None }
        })
    }

    /// The bytes of their arrays.
    pub fn bytes(&self) -> usize {
        self.tables().map(Table::bytes).sum()
    }

    /// The same functions, to be used only in the `region`. That is worked out only if an array is held in part.
    pub fn part(&self, region: impl FnOnce() -> Region) -> Result<Self> {
        let mut part = self.clone();
        if !self.tables().all(Table::is_whole) {
            let region = region();
            for function in &mut part.parts {
                if let Function::Table(table) = &mut function.value {
                    *table = table.part(&region)?;
                }
            }
        }
        Ok(part)
    }

    /// Whether they are known only in the grid.
    pub fn has_arrays(&self) -> bool {
        self.tables().next().is_some()
    }

    pub fn varies_along(&self, axis: usize) -> bool {
        self.parts.iter().any(|part| Self::varies(part, axis))
    }

    /// Whether the flow has one direction everywhere because it is given so.
    pub fn has_uniform_flow(&self) -> bool {
        self.parts[2..].iter().all(|part| (0..3).all(|axis| !Self::varies(part, axis)))
    }

    fn values(&self, point: [f64; 3]) -> [f64; 5] {
        std::array::from_fn(|index| match self.parts.get(index).map(|part| &part.value) {
            None => 0.0,
            Some(Function::Constant(value)) => *value,
            Some(Function::Formula(formula)) => formula.at(&point),
            Some(Function::Table(table)) => table.at(point),
        })
    }

    /// The same at each of the places `xs` along the line through `place`. All are in cells.
    pub fn along_x(
        &self,
        grid: &Grid,
        place: [f64; 3],
        xs: impl Iterator<Item = f64>,
    ) -> Vec<[f64; 5]> {
        let (point, xs) =
            (grid.point(place), xs.map(|x| grid.coordinate(0, x)).collect::<Vec<_>>());
        let mut all = vec![[0.0; 5]; xs.len()];
        for (index, part) in self.parts.iter().enumerate() {
            let values = match &part.value {
                Function::Constant(value) => vec![*value],
                Function::Formula(formula) => formula.along(&xs, &point),
                Function::Table(table) => table.along(&xs, point),
            };
            all.iter_mut()
                .zip(values.iter().cycle())
                .for_each(|(cell, value)| cell[index] = *value);
        }
        all
    }

    /// The flow at `point`, in the units that it is given in. It may not be finite.
    pub fn flow(&self, point: [f64; 3]) -> [f64; 3] {
        let [_, _, flow @ ..] = self.values(point);
        flow
    }

    /// The Mach number at `point`, exactly as it is given.
    pub fn mach(&self, point: [f64; 3]) -> [f64; 3] {
        let [sound_speed, _, flow @ ..] = self.values(point);
        flow.map(|speed| if self.flow_is_mach { speed } else { speed / sound_speed })
    }

    /// The medium at a `place` in cells.
    pub fn at(&self, place: [f64; 3], grid: &Grid) -> Result<Background> {
        self.checked(self.values(grid.point(place)), place, grid)
    }

    /// The same, given the `values` there.
    pub fn checked(&self, values: [f64; 5], place: [f64; 3], grid: &Grid) -> Result<Background> {
        let [sound_speed, density, ..] = values;
        let least = |index: usize| if index < 2 { 1e-50 } else { -1e50 };
        if let Some(index) =
            (0..self.parts.len()).find(|&index| !(least(index)..=1e50).contains(&values[index]))
        {
            let kind = if index < 2 { "positive and finite" } else { "finite" };
            reject!(
                "{}: it is {} at {}; keep it {kind} throughout the fluid",
                self.parts[index].place,
                values[index],
                grid.name_of(place)
            );
        }
        let flow = [2, 3, 4]
            .map(|index| values[index] * if self.flow_is_mach { sound_speed } else { 1.0 });
        Ok(Background { flow, sound_speed, density })
    }
}
