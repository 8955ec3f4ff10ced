//! Any other wave equation: reads `[model]` and its walls, and derives its scheme.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_codegen::local::InMedium;
use stablb_codegen::{Method, Request, Scheme};
use stablb_equations::structure::Structure;
use stablb_equations::system::{Matrices, System};
use stablb_fit::system::wanted::Mirror;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::choose;
use stablb_number::tidy;
use stablb_space::grid::AXES;
use stablb_space::model::form::Model;
use stablb_space::model::parameters::Parameters;
use stablb_stepper::face::Face;

use super::stated::{Context, Equations};
use crate::boundary::kind::StatedFace;
use crate::boundary::kind_of;
use crate::definition::varying;
use crate::field::{Field, lasting};
use crate::scheme::with_keys;

/// If a program has `given` the scheme, it stands in for the operator file.
pub fn read(context: &Context, given: Option<Scheme>) -> Result<Equations> {
    let Context { file, grid, boundaries, asked, folder, .. } = *context;
    let section = file.require("model", "[model]")?;
    refuse_what_is_of_sound(context)?;
    let parameters = Parameters::read(section, &grid, &boundaries.faces, folder)?;
    let Parameters { system, states, .. } = &parameters;
    let structure = Structure::of(
        &states.iter().map(|values| system.at(values)).collect::<stablb_input::Result<Vec<_>>>()?,
    );
    let walls = walls(&boundaries.stated, system, &structure)?;
    let scheme = match asked.operator(folder, given)? {
        Some((scheme, entry)) => check_operator(&scheme, entry, &parameters).map(|()| scheme)?,
        None => {
            let medium = InMedium {
                system: system.clone(),
                states: states.clone(),
                walls: walls.iter().map(|(mirror, _)| mirror.clone()).collect(),
                stretched: (0..grid.dimension)
                    .filter(|&axis| boundaries.stretched()[axis].contains(&true))
                    .collect(),
                step: asked.step.map(|step| step.dt),
            };
            let request = Request::u0("")
                .dx(format!("{:?}", grid.spacing))
                .dispersion(if asked.is_corrected { "corrected" } else { "plain" });
            let request = asked
                .section
                .into_iter()
                .try_fold(request, |request, section| with_keys(request, section, folder))?;
            asked
                .step
                .map(|step| step.entry)
                .or(asked.section)
                .unwrap_or(section)
                .blame(request.derive_equations(&medium))?
        }
    };
    for (mirror, entry) in &walls {
        let axis = mirror.flips.trailing_zeros() as usize;
        let crosses = |field: &usize| {
            states
                .iter()
                .flat_map(|values| system.at(values))
                .any(|matrices| matrices.fluxes[axis].row(*field).amax() > 0.0)
        };
        if !scheme.basis().mirror_signs(axis).is_some_and(|signs| {
            (0..signs.len()).filter(crosses).all(|field| signs[field] == mirror.signs[field])
        }) {
            mistake!(
                entry,
                "the scheme does not have the symmetry of this wall; leave the operator and the lattice to be chosen"
            );
        }
    }
    let Some(equations) = scheme.equations() else {
        mistake!(section, "the operator is not for a model of equations")
    };
    Ok(Equations {
        fields: (0..)
            .zip(system.fields())
            .map(|(number, name)| Field::Model(number, lasting(name)))
            .collect(),
        signals: system.fields().iter().map(|name| name.to_lowercase()).collect(),
        shown: varying(&parameters),
        sound_speed: grid.spacing * scheme.cs2().sqrt() / equations.dt,
        density: 1.0,
        medium: None,
        bodies: None,
        model: Some(Arc::new(Model::new(parameters, equations)?)),
        scheme,
    })
}

fn refuse_what_is_of_sound(Context { file, boundaries, asked, .. }: &Context) -> Result<()> {
    let of_scheme = |key| asked.section?.get(key);
    let is_paper = |entry: &&Entry| {
        !entry
            .text()
            .is_ok_and(|text| text.parse().is_ok_and(|method: Method| method == Method::Fitted))
    };
    let kinds = boundaries.stated.iter().find(|face| !kind_of(&face.side).takes_models());
    let all = [
        (file.get("medium"), "a case has either this, for sound, or a [model]; remove one"),
        (
            file.get("body"),
            "bodies are for sound, since other equations do not say what holds at a curved surface; let a parameter vary there instead, such as a drag or a conductivity",
        ),
        (
            kinds.map(|face| face.entry),
            "this boundary is made for sound; a [model] takes \"periodic\", \"slip\", which is a mirror, and \"open\"",
        ),
        (
            of_scheme("weights").or(of_scheme("method").filter(is_paper)),
            "a [model] always has the method \"fitted\"; remove this key",
        ),
        (
            file.get("output").and_then(|output| output.get("maps")),
            "maps are of the pressure of sound; for a [model], write frames with `every`, or add probes",
        ),
    ];
    all.into_iter()
        .find_map(|(entry, text)| Some(entry?.error(text)))
        .map_or(Ok(()), |error| Err(error.into()))
}

/// The mirror of each axis that has a wall among the `faces`, with where the case states it.
fn walls<'a>(
    faces: &[StatedFace<'a>],
    system: &System,
    structure: &Structure,
) -> Result<Vec<(Mirror, &'a Entry)>> {
    let (names, mut walls) = (system.fields(), Vec::<(Mirror, &Entry)>::new());
    let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let options: Vec<(&str, usize)> = lower.iter().map(String::as_str).zip(0..).collect();
    let odd = |mirror: &Mirror| {
        names
            .iter()
            .zip(&mirror.signs)
            .filter(|(_, sign)| **sign < 0.0)
            .map(|(name, _)| *name)
            .collect::<Vec<_>>()
            .join(", ")
    };
    for &StatedFace { entry, axis, .. } in faces.iter().filter(|stated| stated.face == Face::Slip) {
        let Some(usual) = structure.mirror(1 << axis, &[]) else {
            mistake!(
                entry,
                "the equations change in a mirror across {}, as they do in a flow along it, so no wall can stand there; make this face open or periodic",
                AXES[axis]
            );
        };
        let named = entry.get("zero").map_or(&[][..], Entry::items);
        let named = named
            .iter()
            .map(|item| item.blame(choose("field", item.text()?, &options)))
            .collect::<stablb_input::Result<Vec<_>>>()?;
        let Some(mirror) = structure.mirror(1 << axis, &named) else {
            mistake!(
                entry,
                "no mirror holds all of these at zero; across {}, that is either {} or the other fields",
                AXES[axis],
                odd(&usual)
            );
        };
        match walls.iter().find(|(other, _)| other.flips == mirror.flips) {
            Some((other, _)) if *other != mirror => mistake!(
                entry,
                "this wall holds {} at zero, and the opposite one {}, but a basis has one mirror for each axis; make them alike, or double the grid so that one of them is its plane of symmetry",
                odd(&mirror),
                odd(other)
            ),
            Some(_) => {}
            None => walls.push((mirror, entry)),
        }
    }
    Ok(walls)
}

/// Refuses the `scheme` at `entry` unless it is for these `parameters` and their grid.
fn check_operator(scheme: &Scheme, entry: &Entry, parameters: &Parameters) -> Result<()> {
    let (ours, dx) = (parameters.system.at(&parameters.states[0])?, parameters.grid.spacing);
    let entries = |Matrices { fluxes, term }: &Matrices| {
        fluxes.iter().chain([term]).flatten().copied().collect::<Vec<f64>>()
    };
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs();
    let fits = scheme.equations().is_some_and(|equations| {
        let (theirs, ours) = (entries(&equations.matrices), entries(&ours));
        equations.system.fields() == parameters.system.fields()
            && is_near(equations.dx, dx)
            && theirs.len() == ours.len()
            && theirs.iter().zip(ours).all(|(&a, b)| is_near(a, b))
    });
    if !fits || parameters.varies() {
        mistake!(
            entry,
            "an operator file must be for this very model, with parameters that do not vary, and for --dx {}; make it so, or remove this key",
            tidy(dx)
        );
    }
    Ok(())
}
