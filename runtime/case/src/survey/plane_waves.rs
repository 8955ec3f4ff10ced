//! Surveys the incident plane waves: whether the faces let them in, and whether they start clear of the bodies.

use stablb_base::error::Result;
use stablb_input::interval::Interval;
use stablb_input::reject;
use stablb_number::{dot, significant};
use stablb_signal::waveform::Signal;
use stablb_space::grid::{AXES, face_name};

use super::findings::Findings;
use crate::definition::Case;
use crate::incident::at_open_faces;
use crate::layout::Layout;

/// The cells between a body and an open face. A wall's own take up most of them.
const CLEARANCE: f64 = 5.0;
/// The share by which the medium may vary along the open faces without a warning, and at all.
const UNIFORM: [f64; 2] = [0.002, 0.03];
/// At time zero, the wave may have this share of its peak at a body.
const EARLY: f64 = 0.01;

/// Refuses faces that a wave with this `normal` cannot meet.
fn check_faces(case: &Case, normal: [f64; 3], place: &str) -> Result<()> {
    let bounds = case.bodies.as_ref().and_then(|bodies| bodies.bounds());
    for (axis, side) in (0..2 * case.grid.dimension).map(|face| (face / 2, face % 2)) {
        let (kinds, name) =
            (case.sides[axis].each_ref().map(|side| side.kind), face_name(axis, side));
        let room = bounds.map_or(f64::INFINITY, |bounds| {
            [bounds[axis][0] + 0.5, case.grid.cells[axis] as f64 - 0.5 - bounds[axis][1]][side]
        });
        match kinds[side] {
            "open" if room < CLEARANCE || !case.is_exit(axis, side) => reject!(
                "{place}: a body is within {CLEARANCE} cells of the face {name}, where the plane wave must be undisturbed; enlarge the grid, make a floor or a duct of \"slip\" faces, or give the source a `shape`"
            ),
            "periodic" | "slip" if normal[axis] != 0.0 && !kinds.contains(&"open") => {
                reject!(
                    "{place}: the plane wave moves along {0}, and has no way in; make a face of {0} \"open\"",
                    AXES[axis]
                )
            }
            "open" | "periodic" | "slip" => {}
            other => reject!(
                "{place}: a plane wave needs \"open\" faces, and knows what \"slip\" and \"periodic\" ones do to it, but {name} is \"{other}\"; change that, or give the source a `shape`"
            ),
        }
    }
    Ok(())
}

pub fn survey(layout: &Layout, findings: &mut Findings) -> Result<()> {
    let case = &layout.case;
    for (normal, signal, _) in case.plane_waves() {
        let place = &signal.place;
        check_faces(case, normal, place)?;
        if case.scheme.tau() != 0.5 {
            reject!(
                "{place}: in a viscous medium a plane wave would have died away before it came; remove `tau`, or give the source a `shape`"
            );
        }
        let (medium, share) = at_open_faces(case)?;
        let speed = medium.sound_speed + dot(&medium.flow, &normal);
        let varies = format!(
            "a plane wave needs a uniform medium at the open faces, but there it varies by {}%",
            significant(100.0 * share, 2)
        );
        if share > UNIFORM[1] {
            reject!("{place}: {varies}; enlarge the grid, or give the source a `shape`");
        }
        if share > UNIFORM[0] {
            findings.warn(
                place,
                format!("{varies}, so some of it will count as scattered; enlarge the grid"),
            );
        }
        let pieces =
            case.bodies.iter().flat_map(|bodies| bodies.all()).flat_map(|body| body.surface());
        let met = pieces
            .map(|piece| dot(&case.grid.point(piece.centre.into()), &normal))
            .reduce(f64::min);
        let delay =
            met.and_then(|distance| delay_needed(&signal.value, -distance / speed, case.end.value));
        if let Some(delay) = delay {
            findings.warn(place, format!(
                "the plane wave has reached a body before t = 0, and what that scattered of it is missing; let it come later, by a `delay` of {} more",
                significant(1.05 * delay, 2)
            ));
        }
    }
    Ok(())
}

/// How much later `signal` must come in order to be faint until `time`, unless it is so. The run takes this `long`.
fn delay_needed(signal: &Signal, time: f64, long: f64) -> Option<f64> {
    let first = signal.recorded().map_or(signal.delay, |span| span.low);
    let whole = signal.extent(Interval::around([first, time.max(first) + long]))?;
    let [_, early] = signal.loudest(Interval::around([first, time])).filter(|_| time > first)?;
    (early > EARLY * whole.peak).then_some(time - whole.span.low)
}
