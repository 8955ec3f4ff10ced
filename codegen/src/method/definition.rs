//! A model for the paper's method as text: the Euler equations, or a user's file of format 1.

use std::path::Path;

use serde::{Deserialize, Serialize};
pub use stablb_equations::definition::Line;
use stablb_equations::definition::{has_equations, set};
use stablb_input::document::Entry;
use stablb_input::text::is_identifier;
use stablb_input::{Result, reject, velocities};
use stablb_lattice::Lattice;
use stablb_lattice::limits::CONSERVED;

use crate::limits::{MODEL_ENTRIES, NAME_LENGTH};

const RESERVED: [&str; 8] = ["cx", "cy", "cz", "u0x", "u0y", "u0z", "cs2", "pi"];

/// A model whose flow is still a symbol. Operator files carry it whole.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    /// A title.
    pub name: String,
    /// The number of space dimensions it is written for.
    pub dimension: usize,
    /// Named constants, each of which may use the flow and earlier ones.
    pub parameters: Vec<Line>,
    /// Named polynomials in the velocity components.
    pub conserved: Vec<Line>,
    /// Polynomials in the velocity components, each with a linear form in the conserved moments.
    pub equilibrium: Vec<Line>,
}

impl Definition {
    /// The isothermal linearized Euler equations, in `rho = ρ′` and `j = ρ0 u′ + u0 ρ′`.
    pub fn euler(dimension: usize) -> Self {
        let axes = &['x', 'y', 'z'][..dimension];
        let mut conserved = vec![Line::new("rho".into(), "1".into())];
        conserved.extend(axes.iter().map(|a| Line::new(format!("j{a}"), format!("c{a}"))));
        let mut equilibrium = Vec::new();
        for (index, a) in axes.iter().enumerate() {
            for b in &axes[index..] {
                let pressure = if a == b { " + cs2*rho" } else { "" };
                let flux = format!("u0{a}*j{b} + u0{b}*j{a} - u0{a}*u0{b}*rho{pressure}");
                equilibrium.push(Line::new(format!("c{a}*c{b}"), flux));
            }
        }
        Self { name: "euler".into(), dimension, parameters: vec![], conserved, equilibrium }
    }

    /// Checks sizes and names. Names end up in generated code, so they must be identifiers.
    pub(super) fn check(&self, dimension: usize) -> Result<()> {
        if self.dimension != dimension {
            reject!(
                "the model has dimension {} but the flow has {dimension} components; make them agree",
                self.dimension
            );
        }
        if !(1..=CONSERVED).contains(&self.conserved.len()) {
            reject!(
                "the model has {} conserved moments; give from one to the limit of {CONSERVED}",
                self.conserved.len()
            );
        }
        if self.parameters.len().max(self.equilibrium.len()) > MODEL_ENTRIES {
            reject!(
                "the model has more than the limit of {MODEL_ENTRIES} parameters or equilibrium moments"
            );
        }
        let mut taken = RESERVED.to_vec();
        for line in self.parameters.iter().chain(&self.conserved) {
            if !is_identifier(&line.key)
                || line.key.len() > NAME_LENGTH
                || line.key != line.key.to_lowercase()
            {
                reject!(
                    "{}: a name is a letter followed by letters, digits or _, {NAME_LENGTH} at most; rename it",
                    line.place()
                );
            }
            if taken.contains(&line.key.as_str()) {
                reject!(
                    "{}: the name `{}` is already in use; choose another",
                    line.place(),
                    line.key
                );
            }
            taken.push(&line.key);
        }
        Ok(())
    }

    /// Whether any of its lines names `cs2`.
    pub fn uses_cs2(&self) -> bool {
        let mut lines = self.parameters.iter().chain(&self.conserved).chain(&self.equilibrium);
        lines.any(|line| {
            [&line.key, &line.value].iter().any(|text| text.to_lowercase().contains("cs2"))
        })
    }

    /// Gives a parameter another value.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        set(&mut self.parameters, name, &value.to_lowercase(), format!("--param {name}")).map(drop)
    }
}

/// A model file: the definition, and the defaults it sets for flags.
#[derive(Clone, Debug)]
pub struct ModelFile {
    /// The model.
    pub definition: Definition,
    /// The lattice it is meant for.
    pub lattice: Option<Lattice>,
    /// The `cs2` it is meant for.
    pub cs2: Option<String>,
}

impl ModelFile {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        let file = Entry::read(path)?;
        if has_equations(&file) {
            // That refuses a later format still.
            stablb_equations::definition::Definition::read(&file)?;
            reject!(
                "{}: this is for the paper's method, which needs a model of format 1; a model of equations works with `stablb gen` and `stablb run`",
                path.display()
            );
        }
        file.allow(&[
            "format",
            "name",
            "dimension",
            "lattice",
            "cs2",
            "parameters",
            "conserved",
            "equilibrium",
        ])?;
        let lines = |section: Option<&Entry>| -> Result<Vec<Line>> {
            let entries = section.map_or(Ok(&[][..]), Entry::entries)?;
            let line = |entry: &Entry| {
                Ok(Line::at(entry.place(), entry.key(), entry.text()?.to_lowercase()))
            };
            entries.iter().map(line).collect()
        };
        let dimension = file.require("dimension", "dimension = 2")?;
        if ![1.0, 2.0, 3.0].contains(&dimension.number()?) {
            return Err(dimension.error("this must be 1, 2 or 3"));
        }
        let folder = path.parent().unwrap_or(Path::new(""));
        Ok(Self {
            definition: Definition {
                name: file.get("name").map_or(Ok("a custom model"), Entry::text)?.into(),
                dimension: dimension.number()? as usize,
                parameters: lines(file.get("parameters"))?,
                conserved: lines(Some(file.require("conserved", "[conserved]")?))?,
                equilibrium: lines(Some(file.require("equilibrium", "[equilibrium]")?))?,
            },
            lattice: file
                .get("lattice")
                .map(|entry| entry.blame(velocities::find(entry.text()?, folder)))
                .transpose()?,
            cs2: file
                .get("cs2")
                .map(|entry| entry.number().and(entry.text().map(String::from)))
                .transpose()?,
        })
    }
}
