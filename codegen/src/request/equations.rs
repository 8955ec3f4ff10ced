//! A request for a model of format 2, which has equations and needs no flow.

use std::path::{Path, PathBuf};

use stablb_equations::definition::{Definition, has_equations, set};
use stablb_equations::system::System;
use stablb_fit::objective::Purpose;
use stablb_input::document::{Data, Entry};
use stablb_input::{reject, velocities};
use stablb_lattice::Lattice;
use stablb_number::Number;

use super::{Request, number_within};
use crate::error::{Error, Result};
use crate::method::fitted::derive::Fitted;
use crate::method::fitted::equations::{InMedium, derive, usual_band};
use crate::method::kind::Method;
use crate::method::order::{Order, reorder};
use crate::proof::record::Record;
use crate::scheme::Scheme;

/// The lattices for which other codes may have an order.
const ORDERED: [&str; 4] = ["D2Q9", "D3Q15", "D3Q19", "D3Q27"];

impl Request {
    /// Any linear wave equation, from a model file of format 2, or from the operator file of one.
    pub fn equations(path: impl Into<PathBuf>) -> Self {
        Self::u0("").model(path)
    }

    /// A model of format 2 that a program has shaped like the file.
    #[doc(hidden)]
    pub fn model_data(self, data: &Data) -> Self {
        Self { given_model: Some(Entry::from_data(data, "model")), ..self }
    }

    /// Its model, if that is one of equations.
    pub(super) fn read_equations(&self) -> Result<Option<InMedium>> {
        let definition = match (&self.given_model, &self.model) {
            (Some(given), _) => Some(Definition::read(given)?),
            (_, Some(path)) if path.extension().is_some_and(|ending| ending == "json") => {
                match Record::read(path)?.equations {
                    Some(stored) => Some(stored.model),
                    None => reject!(
                        "{}: this operator has no model of equations; give the model's own file",
                        path.display()
                    ),
                }
            }
            (_, Some(path)) => Some(Entry::read(path)?)
                .filter(has_equations)
                .as_ref()
                .map(Definition::read)
                .transpose()?,
            _ => None,
        };
        let Some(mut definition) = definition else {
            if self.flow.is_empty() && self.model.is_some() {
                reject!(
                    "the model is not of format 2, which has [equations] or [flux]; add those, as `stablb init equations` shows, or for a model of moments give its flow with --u0 or --mach"
                );
            }
            return Ok(None);
        };
        for (name, value) in &self.parameters {
            set(&mut definition.parameters, name, value, format!("--param {name}"))?;
        }
        Ok(Some(InMedium::uniform(System::new(definition)?)))
    }

    /// Derives the operator of a `medium`, with this request's other flags.
    #[doc(hidden)]
    pub fn derive_equations(&self, medium: &InMedium) -> Result<Scheme> {
        let is_paper = self.method.is_some() && self.chosen_method()? == Method::Paper;
        let needless = [
            (!self.flow.is_empty(), self.flow_flag()),
            (self.sound_speed.is_some(), "--sound-speed"),
            (self.weights.is_some(), "--weights"),
            (self.local, "--local"),
            (is_paper, "--method paper"),
        ];
        if let Some((_, flag)) = needless.iter().find(|(is_given, _)| *is_given) {
            reject!(
                "{flag} does not apply to a model of equations, which gets a fitted basis and has its medium in its parameters; drop it, and set any of those with --param"
            );
        }
        if !self.exact {
            return self.derive_equations_in::<f64>(medium);
        }
        #[cfg(feature = "exact")]
        return self.derive_equations_in::<stablb_surd::Surd>(medium);
        #[cfg(not(feature = "exact"))]
        reject!("{}", crate::error::NO_EXACT)
    }

    /// The lattices that it allows, or none if they are to be chosen.
    fn lattices(&self, dimension: usize, order: Option<Order>) -> Result<Vec<Lattice>> {
        let Some(name) = self.lattice.as_deref().filter(|name| !name.eq_ignore_ascii_case("auto"))
        else {
            let usual = ORDERED
                .into_iter()
                .filter_map(Lattice::builtin)
                .filter(|lattice| lattice.dimension == dimension);
            let ordered: Vec<_> =
                usual.filter_map(|lattice| reorder(&lattice, order?).ok()).collect();
            if order.is_some() && ordered.is_empty() {
                reject!("other codes have no order in one dimension; drop --order");
            }
            return Ok(ordered);
        };
        let lattice = velocities::find(name, Path::new(""))?;
        if lattice.dimension != dimension {
            reject!(
                "the model has dimension {dimension}, but {lattice} has {}; make them agree",
                lattice.dimension
            );
        }
        Ok(vec![order.map_or(Ok(lattice.clone()), |host| reorder(&lattice, host))?])
    }

    fn derive_equations_in<T: Number>(&self, medium: &InMedium) -> Result<Scheme> {
        let (options, choices, is_corrected) =
            (self.options()?, self.choices::<T>()?, self.is_corrected()?);
        let lattices = self.lattices(medium.system.definition.dimension, choices.order)?;
        let purpose = Purpose {
            cells: self.band()?.unwrap_or(usual_band(is_corrected)),
            is_corrected,
            is_viscous: false,
        };
        let cs2 =
            self.cs2.as_deref().map(|text| number_within("cs2", text, 1e-6..=1e3)).transpose()?;
        let Some((operator, found)) = derive(
            medium,
            &lattices,
            (self.cell_size()?.unwrap_or(1.0), cs2),
            choices.tau,
            purpose,
        )?
        else {
            let names: Vec<_> = lattices.iter().map(Lattice::to_string).collect();
            let place = if names.is_empty() {
                "for this time step".into()
            } else {
                format!("on {}", names.join(", "))
            };
            return Err(Error::Undecided(format!(
                "no basis was found {place}, which does not prove that there is none; leave the lattice, its order and the time step to be chosen, which always works"
            )));
        };
        let fitted = Fitted { operator, warp: is_corrected.then_some(found.warp), family: None };
        Scheme::from_record(
            Record::of_equations(&fitted, found.family, purpose.cells, &options),
            None,
        )
    }
}
