//! All that a case asks of a kind of boundary.

use std::path::Path;

use stablb_base::error::Result;
use stablb_codegen::Scheme;
use stablb_input::document::Entry;
use stablb_physics::layers::Layers;
use stablb_physics::term::Term;
use stablb_space::grid::Grid;
use stablb_stepper::face::Face;

use crate::definition::Case;
use crate::layout::Layout;
use crate::parts::{Settings, Side};
use crate::stretch::Stretch;
use crate::survey::findings::Findings;

/// A face as the case states it.
pub struct StatedFace<'a> {
    pub entry: &'a Entry,
    pub axis: usize,
    pub side: Side,
    pub face: Face,
}

/// A kind of boundary. Only the first two methods are required.
pub trait Kind: Sync {
    /// What a case calls it.
    fn name(&self) -> &'static str;

    /// What it does to the populations that reach it. Before an open face lies a layer.
    fn face(&self) -> Face;

    /// The keys that its table may have, besides `kind` and a layer's `width`.
    fn keys(&self) -> &'static [&'static str] {
        &[]
    }

    /// Reads those from the `entry` of one face. Paths are relative to `folder`.
    fn read(&self, _entry: &Entry, _folder: &Path) -> Result<Settings> {
        Ok(Settings::default())
    }

    /// Refuses a `face` that cannot be in a case with this kind. It is shown those of other kinds too.
    fn check(&self, _face: &StatedFace, _grid: &Grid, _scheme: &Scheme) -> Result<()> {
        Ok(())
    }

    /// The cells of its layers along each axis, where the case states no width.
    fn default_widths(&self, _case: &Case) -> Result<[usize; 3]> {
        Ok([16; 3])
    }

    /// Whether its layers stretch space. The scheme is then a fitted one, and bodies and media go on through them.
    fn stretches(&self) -> bool {
        false
    }

    /// How they do that, if the case has these `layers`.
    fn stretch(&self, _case: &Case, _layers: Layers) -> Result<Option<Stretch>> {
        Ok(None)
    }

    /// Whether its term needs `Layout::wavelength`, which takes time to find.
    fn needs_wavelength(&self) -> bool {
        false
    }

    /// The term that serves all its faces.
    fn term<'a>(&self, _layout: &'a Layout) -> Option<Box<dyn Term + 'a>> {
        None
    }

    /// Adds its lines and its warnings to the plan. The sources and the initial fields have been surveyed.
    fn survey(&self, _layout: &Layout, _findings: &mut Findings) {}

    /// Whether it serves other equations than those of sound.
    fn takes_models(&self) -> bool {
        false
    }

    /// Whether it provably cannot raise the energy. If not, the run watches that.
    fn is_proven(&self) -> bool {
        true
    }

    /// Whether it works only if the medium is the same all along its faces.
    fn needs_uniform_medium(&self) -> bool {
        false
    }

    /// Whether the fields in its layer go on smoothly from those of the medium. If not, probes keep
    /// out of the layer, and initial fields should.
    fn continues_fields(&self) -> bool {
        true
    }
}
