//! Which shells of a mesh lie within others. One that touches or pierces the surface of another does not.

use robust::Coord;
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use crate::chords::{Point, TOUCHING};
use crate::crossing::{Crossing, Inside, Projected};
use crate::shells::{Facet, Shells};

/// About so many triangles of a shell are tried, besides its outermost ones.
const SAMPLES: usize = 100;

/// Lowers the depth of each shell that a line meets to the number of others round it there. The `crossings` are in order.
pub fn lower(depths: &mut [usize], crossings: &[Crossing]) {
    let mut inside = Inside::default();
    for together in crossings.chunk_by(|a, b| b.end.at - a.end.at <= TOUCHING) {
        let is_met = |shell: &u32| together.iter().any(|crossing| crossing.shell == *shell);
        let round = inside.shells().filter(|shell| !is_met(shell)).count();
        for crossing in together {
            depths[crossing.shell as usize] = depths[crossing.shell as usize].min(round);
            inside.pass(crossing);
        }
    }
}

/// Points on the shell that has these `facets`: near the corners and in the middle of some of them.
fn samples(facets: &[Facet], vertices: &[Point]) -> Vec<Point> {
    let corners = |facet: &Facet| facet.corners.map(|corner| vertices[corner as usize]);
    let outermost = (0..6).filter_map(|face| {
        let reach = |facet: &&Facet| {
            corners(facet)
                .map(|point| [-1.0, 1.0][face % 2] * point[face / 2])
                .into_iter()
                .fold(f64::MIN, f64::max)
        };
        facets.iter().max_by(|a, b| reach(a).total_cmp(&reach(b)))
    });
    // The shares are uneven, which keeps the points off the edges of other triangles.
    let shares =
        [[0.31, 0.33, 0.36], [0.997, 0.001, 0.002], [0.002, 0.997, 0.001], [0.001, 0.002, 0.997]];
    let points = |facet: &Facet| {
        let corners = corners(facet);
        shares.map(|share| [0, 1, 2].map(|axis| (0..3).map(|k| share[k] * corners[k][axis]).sum()))
    };
    facets
        .iter()
        .step_by(facets.len().div_ceil(SAMPLES))
        .chain(outermost)
        .flat_map(points)
        .collect()
}

/// Lowers the `depths` that the lines of a grid have found, by trying points all over each inner shell. It may
/// come out of the outer one where the grid does not see it, as a pin through a plate does beside a slice.
pub fn lower_beyond_the_grid(depths: &mut [usize], shells: &Shells) {
    let all = || shells.closed.iter().chain(&shells.cracked);
    let mut inner: Vec<Facet> = all()
        .filter(|facet| (1..usize::MAX).contains(&depths[facet.shell as usize]))
        .copied()
        .collect();
    if inner.is_empty() {
        return;
    }
    inner.sort_unstable();
    let of_shell = |facets: &[Facet]| {
        let shell = facets[0].shell;
        samples(facets, &shells.vertices).into_iter().map(move |point| (shell, point))
    };
    let points: Vec<(u32, Point)> =
        inner.chunk_by(|a, b| a.shell == b.shell).flat_map(of_shell).collect();
    let lines = points
        .iter()
        .enumerate()
        .map(|(number, (_, [_, y, z]))| GeomWithData::new([*y, *z], number));
    let (lines, mut crossings) =
        (RTree::bulk_load(lines.collect()), vec![Vec::new(); points.len()]);
    for &facet in all() {
        let triangle = Projected::new(facet, &shells.vertices, 0, [0.0; 2], 3);
        for line in lines.locate_in_envelope(AABB::from_points(
            &triangle.flat.map(|corner| [corner.x, corner.y]),
        )) {
            let ([x, y], (shell, _)) = (*line.geom(), points[line.data]);
            crossings[line.data]
                .extend(triangle.crossing(Coord { x, y }).filter(|_| facet.shell != shell));
        }
    }
    for ((shell, point), crossings) in points.iter().zip(crossings) {
        let inside_at = |at: f64| {
            let mut inside = Inside::default();
            crossings
                .iter()
                .filter(|crossing| crossing.end.at < at)
                .for_each(|crossing| inside.pass(crossing));
            inside.shells().count()
        };
        // A line that never comes out has slipped through a crack.
        if inside_at(f64::INFINITY) == 0 {
            depths[*shell as usize] = depths[*shell as usize].min(inside_at(point[0]));
        }
    }
}
