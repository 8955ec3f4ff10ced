//! The list of a case's terms.

use stablb_physics::term::Term;

use super::bases::Fitted;
use super::bodies::Bodies;
use super::cloud::Cloud;
use super::drive;
use super::impedance::Walls;
use super::medium::Medium;
use super::model::Parameters;
use super::plane_waves::PlaneWaves;
use super::sources::Sources;
use crate::boundary::{kinds_of, unproven};
use crate::layout::Layout;

/// The model, the bases, the medium, the bodies and their impedance, the sources and each kind of boundary, where the case has them.
pub fn terms(layout: &Layout) -> Vec<Box<dyn Term + '_>> {
    let case = &layout.case;
    let is_watched = unproven(case).is_some() || case.medium.is_some();
    let mut shapes = drive::shapes(case);
    let clouds = Cloud::among(&mut shapes, layout, is_watched)
        .into_iter()
        .map(|cloud| Some(Box::new(cloud) as _));
    let inner: [Option<Box<dyn Term>>; 7] = [
        Parameters::new(layout).map(|parameters| Box::new(parameters) as _),
        Fitted::new(layout).map(|bases| Box::new(bases) as _),
        case.medium.as_deref().map(|varying| Box::new(Medium::new(layout, varying)) as _),
        case.bodies.as_ref().map(|_| Box::new(Bodies(layout)) as _),
        Walls::of_bodies(layout).map(|walls| Box::new(walls) as _),
        (!shapes.is_empty()).then(|| Box::new(Sources { layout, shapes, is_watched }) as _),
        case.has_plane_waves().then(|| Box::new(PlaneWaves { layout, is_watched }) as _),
    ];
    inner
        .into_iter()
        .chain(clouds)
        .chain(kinds_of(&case.sides).map(|kind| kind.term(layout)))
        .flatten()
        .collect()
}
