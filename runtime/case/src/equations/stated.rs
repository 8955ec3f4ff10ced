//! What reading the equations of a case takes, and what it gives.

use std::path::Path;
use std::sync::Arc;

use stablb_base::team::Team;
use stablb_codegen::Scheme;
use stablb_input::document::Entry;
use stablb_space::bodies::all::Bodies;
use stablb_space::grid::Grid;
use stablb_space::medium::varying::Varying;
use stablb_space::model::form::Model;

use crate::boundary::read::Boundaries;
use crate::field::Field;
use crate::quantity::Quantity;
use crate::scheme::Asked;

pub struct Context<'a> {
    pub file: &'a Entry,
    pub grid: Grid,
    pub boundaries: &'a Boundaries<'a>,
    pub asked: Asked<'a>,
    pub folder: &'a Path,
    pub team: &'a Team,
}

/// These parts of a `Case`, and the names that its other sections may use.
pub struct Equations {
    pub fields: Vec<Field>,
    /// The keys of a source, one for each of the solver's fields.
    pub signals: Vec<String>,
    /// What a result may hold besides the fields.
    pub shown: Vec<Quantity>,
    pub model: Option<Arc<Model>>,
    pub sound_speed: f64,
    pub density: f64,
    pub medium: Option<Arc<Varying>>,
    pub bodies: Option<Arc<Bodies>>,
    pub scheme: Scheme,
}
