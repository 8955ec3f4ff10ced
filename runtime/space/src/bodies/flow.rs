//! Whether the flow of a case goes round its bodies.

use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_base::team::{Rows, Team};
use stablb_geometry::chords::{Chords, Disc, Point};
use stablb_input::document::Entry;
use stablb_input::mistake;

use super::all::Bodies;
use crate::grid::Grid;
use crate::medium::read::Functions;
use crate::medium::table::Region;

/// A flow crosses a surface where its normal part is above this share of its greatest speed there.
/// Facets and steps of a mask stay below it.
const CROSSING: f64 = 0.2;
/// The root mean square of that share, above which a flow is refused, and above which it gets a warning.
const TOLERATED: [f64; 2] = [0.08, 0.03];
/// A flow that sticks to the wall is measured against its speed so many cells off.
const OFF: isize = 3;

/// The flow in this rank's rows.
pub struct Flow<'a> {
    medium: Functions,
    grid: &'a Grid,
    rows: Rows,
    team: &'a Team,
}

/// The flow on some points of a surface.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct OnSurface {
    fastest: f64,
    /// The sum of the squares of its normal part, and the number of points.
    squares: f64,
    count: f64,
    /// The greatest normal part, its place, and the greatest speed a little way off that.
    worst: (f64, Point, f64),
}

impl OnSurface {
    fn with(self, other: Self) -> Self {
        Self {
            fastest: self.fastest.max(other.fastest),
            squares: self.squares + other.squares,
            count: self.count + other.count,
            worst: if other.worst.0 > self.worst.0 { other.worst } else { self.worst },
        }
    }
}

impl<'a> Flow<'a> {
    pub fn new(medium: &Functions, grid: &'a Grid, team: &'a Team) -> Result<Self> {
        let rows = team.rows(grid.cells);
        let cells = [0..grid.cells[0] as isize, rows[0].clone(), rows[1].clone()];
        let region =
            || Region(cells.map(|cells| (cells.start - OFF - 1..cells.end + OFF).collect()));
        Ok(Self { medium: medium.part(region)?, grid, rows, team })
    }

    /// The velocity at `place` and its size, unless it is singular there.
    fn at(&self, place: Point) -> Option<([f64; 3], f64)> {
        let velocity = self.medium.flow(self.grid.point(place));
        let speed = velocity.iter().map(|part| part * part).sum::<f64>().sqrt();
        (speed < 1e100).then_some((velocity, speed))
    }

    fn on(&self, surface: &Chords, bodies: &Bodies) -> OnSurface {
        let mut found = OnSurface::default();
        for Disc { centre, normal, .. } in surface.surface() {
            let place: Point = centre.into();
            let is_own = |axis: usize| {
                let cell = (place[axis].round() as usize).min(self.grid.cells[axis] - 1);
                self.rows[axis - 1].contains(&(cell as isize))
            };
            let Some((velocity, fastest)) =
                (is_own(1) && is_own(2)).then(|| self.at(place)).flatten()
            else {
                continue;
            };
            // A part of the surface may be buried in another body.
            if fastest == 0.0 || bodies.distance_between(place) >= -0.5 {
                let across = (0..3).map(|axis| velocity[axis] * normal[axis]).sum::<f64>().abs();
                let worst = (across, place, 0.0);
                found =
                    found.with(OnSurface { fastest, squares: across * across, count: 1.0, worst });
            }
        }
        let beside = |face: usize| {
            let mut place = found.worst.1;
            place[face / 2] += [-OFF, OFF][face % 2] as f64;
            Some(self.at(place)?.1)
        };
        let faces = 0..if found.worst.0 > 0.0 { 2 * self.grid.dimension } else { 0 };
        found.worst.2 = faces.filter_map(beside).fold(0.0, f64::max);
        found
    }

    /// Refuses a flow that goes through the `surface` of the `body`, or warns of one that does so a little.
    pub fn check(&self, body: &Entry, surface: &Chords, bodies: &Bodies) -> Result<Option<String>> {
        let parts = self.team.share(self.on(surface, bodies))?.into_iter();
        let OnSurface { fastest, squares, count, worst: (worst, place, off) } =
            parts.fold(OnSurface::default(), OnSurface::with);
        let scale = if fastest < 2.0 * worst { fastest.max(off) } else { fastest };
        let (typical, place) = ((squares / count).sqrt() / scale, self.grid.name_of(place));
        if self.medium.has_uniform_flow() && (worst > CROSSING * scale || typical > TOLERATED[0]) {
            mistake!(
                body,
                "the uniform flow goes through this body near {place}, but a wall needs a flow along it; turn it to the flow, or give a flow that goes round it, as flow = {{ potential = [...] }}, expressions or a file in [medium]"
            );
        }
        if typical > TOLERATED[0] {
            mistake!(
                body,
                "the flow goes through this body, most near {place}, but a wall needs a flow along it; give a flow that was computed round this body, or let flow = {{ potential = [...] }} compute one"
            );
        }
        Ok((worst > CROSSING * scale || typical > TOLERATED[1]).then(|| {
            format!("{}: the flow is not quite along this body, least so near {place}, and the sound will be wrong there; check that they belong together", body.place())
        }))
    }
}
