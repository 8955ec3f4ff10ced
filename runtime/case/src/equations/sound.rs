//! Sound: reads `[medium]` and the bodies.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_codegen::Scheme;
use stablb_input::mistake;
use stablb_space::bodies::read::bodies;
use stablb_space::medium::cells::InCells;
use stablb_space::medium::read::Functions;
use stablb_space::medium::reference::reference;
use stablb_space::medium::varying::Varying;

use super::stated::{Context, Equations};
use crate::field::Field;
use crate::quantity::{Property, Quantity};
use crate::scheme::ForSound;
use crate::time::Speeds;

const SIGNALS: [&str; 4] = ["mass", "force_x", "force_y", "force_z"];

/// If a program has `given` the scheme, it stands in for the operator file.
pub fn read(context: &Context, given: Option<Scheme>) -> Result<Equations> {
    let Context { file, grid, boundaries, asked, folder, team } = *context;
    let stated_medium = file.require("medium", "[medium]")?;
    if let Some(entry) = boundaries.zeros().next() {
        mistake!(
            entry,
            "only the wall of a [model] has this; a slip wall holds the normal velocity at zero, and \"anti-bounce-back\" the pressure"
        );
    }
    let functions = Functions::read(stated_medium, &grid, folder, team)?;
    let (faces, stretched) = (boundaries.faces, boundaries.stretched());
    // The integrals of a matched layer would stream through a sharp wall, and grow.
    let is_matched = boundaries.need_uniform_medium().as_flattened().contains(&true);
    let bodies = bodies(file, &grid, (&faces, stretched), &functions, folder, team)?
        .map(|bodies| Arc::new(if is_matched { bodies.smoothed() } else { bodies }));
    let functions = functions.round(bodies.as_deref(), &grid, &faces)?;
    let (uniform, medium, scheme) = if (0..3).any(|axis| functions.varies_along(axis)) {
        let stated = InCells { functions, grid, lines: grid.lines(&faces), bodies: bodies.clone() };
        let mut medium = Varying::new(stated, stated_medium.place(), (&faces, stretched), team)?;
        let needs_uniform = boundaries.need_uniform_medium();
        let uniform = reference(&medium, &grid, &faces, needs_uniform, bodies.as_deref(), team)?;
        medium.refer_to(uniform.sound_speed, uniform.density);
        let speeds = Speeds {
            reference: uniform.sound_speed,
            sound: uniform.sound_speed * medium.ranges.sound_speed[1],
            downstream: uniform.sound_speed * medium.ranges.downstream[1],
        };
        let mach = uniform.flow.map(|speed| speed / uniform.sound_speed);
        let scheme = ForSound { asked, speeds }.for_varying(
            &medium,
            &mach[..grid.dimension],
            (&grid, &faces),
            folder,
            team,
        )?;
        (uniform, Some(Arc::new(medium)), scheme)
    } else {
        let (uniform, mach) = (functions.at([0.0; 3], &grid)?, functions.mach(grid.origin));
        let entry =
            stated_medium.get("flow").or(stated_medium.get("mach")).unwrap_or(stated_medium);
        let sound = uniform.sound_speed;
        let speeds = Speeds { reference: sound, sound, downstream: sound * (1.0 + uniform.mach()) };
        (
            uniform,
            None,
            ForSound { asked, speeds }.for_uniform(
                entry,
                &mach[..grid.dimension],
                folder,
                given,
            )?,
        )
    };
    if let Some(entry) = file.get("body").filter(|_| !scheme.basis().is_orthonormal()) {
        mistake!(
            entry,
            "in a flow in one dimension, a body keeps the proof only with the default scheme; remove [scheme]'s lattice, weights, cs2 and dispersion"
        );
    }
    Ok(Equations {
        fields: Field::all(grid.dimension).collect(),
        signals: SIGNALS[..=grid.dimension].iter().map(|&key| key.into()).collect(),
        shown: Property::all(grid.dimension)
            .chain([Property::Mach])
            .map(Quantity::Medium)
            .collect(),
        model: None,
        sound_speed: uniform.sound_speed,
        density: uniform.density,
        medium,
        bodies,
        scheme,
    })
}
