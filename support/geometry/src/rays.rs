//! The chords of a mesh. A line is inside a shell after an odd number of crossings, so the way that
//! triangles face does not matter. Exact predicates give an edge to just one of its two triangles.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Vector3;
use robust::{Coord, orient2d};

use crate::chords::{Chord, Chords, End, Lines, Point, across};
use crate::shells::Shells;

/// Lines this far from each line of the grid outvote those that slip through a crack.
const NEAR: [[f64; 2]; 5] =
    [[0.0013, 0.0007], [-0.021, 0.008], [0.009, -0.027], [0.053, 0.031], [-0.037, 0.071]];
/// These are tried where no two of those agree. A hole that they go through too is no crack.
const WIDE: [[f64; 2]; 4] = [[0.43, 0.17], [-0.19, 0.41], [-0.47, -0.13], [0.11, -0.45]];
/// More crossings along one axis would take gigabytes.
const MOST_CROSSINGS: usize = 1 << 25;

/// Why a mesh has no chords.
pub enum Fault {
    /// A line enters at this point and never leaves.
    Hole(Point),
    /// The lines along this axis go through without meeting it.
    OpenEnds(usize),
    TooManyCrossings,
}

#[derive(Clone, Copy)]
struct Crossing {
    end: End,
    shell: usize,
}

/// The crossings of each line that has any.
type Crossings = BTreeMap<usize, Vec<Crossing>>;

/// Twice the area of `a`, `b` and `point`, and whether it is positive once `point` is moved a hair.
fn side(a: Coord<f64>, b: Coord<f64>, point: Coord<f64>) -> (f64, bool) {
    let area = orient2d(a, b, point);
    (
        area,
        [area, a.y - b.y, b.x - a.x]
            .into_iter()
            .find(|&sign| sign != 0.0)
            .is_some_and(|sign| sign > 0.0),
    )
}

/// The whole numbers from `low` to `high`, with some to spare for rounding, that are cells of an axis.
fn cells_within(low: f64, high: f64, cells: usize) -> std::ops::Range<usize> {
    (low - 1e-6).ceil().max(0.0) as usize
        ..(((high + 1e-6).floor() + 1.0).max(0.0) as usize).min(cells)
}

/// Where the lines along `axis`, moved by `offset`, cross `triangles`.
fn cross(
    vertices: &[Point],
    triangles: &[([u32; 3], usize)],
    lines: Lines,
    axis: usize,
    offset: [f64; 2],
) -> Result<Crossings, Fault> {
    let ([u, v], mut found, mut count) = (across(axis), Crossings::new(), 0);
    for &(corners, shell) in triangles {
        let points = corners.map(|corner| Vector3::from(vertices[corner as usize]));
        let flat = points.map(|point| Coord { x: point[u] - offset[0], y: point[v] - offset[1] });
        let edges = [1, 2, 0].map(|first| (flat[first], flat[(first + 1) % 3]));
        let mut normal = (points[1] - points[0]).cross(&(points[2] - points[0]));
        (lines.dimension..3).for_each(|unused| normal[unused] = 0.0);
        let (low, high) =
            (flat[0].y.min(flat[1].y).min(flat[2].y), flat[0].y.max(flat[1].y).max(flat[2].y));
        for row in cells_within(low, high, lines.cells[v]) {
            let y = row as f64;
            let cutting =
                edges.iter().filter(|(a, b)| a.y != b.y && a.y.min(b.y) <= y && y <= a.y.max(b.y));
            let xs = cutting.map(|(a, b)| a.x + (b.x - a.x) * ((y - a.y) / (b.y - a.y)));
            for column in cells_within(
                xs.clone().fold(f64::MAX, f64::min),
                xs.fold(f64::MIN, f64::max),
                lines.cells[u],
            ) {
                let sides = edges.map(|(a, b)| side(a, b, Coord { x: column as f64, y }));
                let area: f64 = sides.iter().map(|side| side.0).sum();
                if area != 0.0 && sides.iter().all(|side| side.1 == sides[0].1) {
                    let at = (0..3).map(|k| sides[k].0 / area * points[k][axis]).sum();
                    found
                        .entry(row * lines.cells[u] + column)
                        .or_default()
                        .push(Crossing { end: End::new(at, normal.into()), shell });
                    count += 1;
                }
            }
        }
        if count > MOST_CROSSINGS {
            return Err(Fault::TooManyCrossings);
        }
    }
    Ok(found)
}

/// The crossings of the triangles that have cracks between them, an even number on each line.
fn cross_cracked(shells: &Shells, lines: Lines, axis: usize) -> Result<Crossings, Fault> {
    let all = |offsets: &[[f64; 2]]| -> Result<Vec<Crossings>, Fault> {
        offsets
            .iter()
            .map(|&offset| cross(&shells.vertices, &shells.cracked, lines, axis, offset))
            .collect()
    };
    let vote = |tries: &[Crossings], line: usize| {
        let lists: Vec<&[Crossing]> =
            tries.iter().map(|attempt| attempt.get(&line).map_or(&[][..], Vec::as_slice)).collect();
        let votes = |list: &&&[Crossing]| {
            (lists.iter().filter(|other| other.len() == list.len()).count(), list.len())
        };
        lists
            .iter()
            .rev()
            .filter(|list| list.len() % 2 == 0)
            .max_by_key(votes)
            .filter(|list| votes(list).0 > 1)
            .map(|list| list.to_vec())
    };
    let (near, mut wide, mut found) = (all(&NEAR)?, Vec::new(), Crossings::new());
    for line in near.iter().flat_map(BTreeMap::keys).copied().collect::<BTreeSet<_>>() {
        let mut chosen = vote(&near, line);
        if chosen.is_none() {
            wide = if wide.is_empty() { all(&WIDE)? } else { wide };
            chosen = vote(&wide, line);
        }
        let entry = near
            .iter()
            .find_map(|attempt| attempt.get(&line)?.first())
            .map_or(0.0, |crossing| crossing.end.at);
        found.insert(line, chosen.ok_or_else(|| Fault::Hole(lines.point(axis, line, entry)))?);
    }
    Ok(found)
}

/// Calls `visit` with each crossing of a line, and the other shells that it lies inside.
fn walk(crossings: &[Crossing], mut visit: impl FnMut(&Crossing, bool, &[usize])) {
    let mut inside = Vec::new();
    for crossing in crossings {
        let left = inside
            .iter()
            .position(|&shell| shell == crossing.shell)
            .map(|index| inside.swap_remove(index));
        visit(crossing, left.is_none(), &inside);
        inside.extend(left.is_none().then_some(crossing.shell));
    }
}

/// The chords of `shells`, whose vertices are in cells. Shells that overlap are joined, and one that lies
/// within another is a cavity.
pub fn chords(shells: &Shells, lines: Lines) -> Result<Chords, Fault> {
    let (mut all, mut depths) = (Vec::new(), vec![usize::MAX; shells.count]);
    for axis in 0..lines.dimension {
        let mut found = cross(&shells.vertices, &shells.closed, lines, axis, [0.0; 2])?;
        cross_cracked(shells, lines, axis)?
            .into_iter()
            .for_each(|(line, crossings)| found.entry(line).or_default().extend(crossings));
        for crossings in found.values_mut() {
            crossings.sort_by(|a, b| a.end.at.total_cmp(&b.end.at));
            walk(crossings, |crossing, _, others| {
                depths[crossing.shell] = depths[crossing.shell].min(others.len())
            });
        }
        all.push(found);
    }
    let mut along = [vec![], vec![], vec![]];
    for (found, chords) in all.into_iter().zip(&mut along) {
        for (line, crossings) in found {
            let mut start = None;
            walk(&crossings, |crossing, enters, others| {
                let deepest = others
                    .iter()
                    .chain(enters.then_some(&crossing.shell))
                    .map(|&shell| depths[shell])
                    .max();
                match deepest.is_some_and(|depth| depth % 2 == 0) {
                    true => start = start.or(Some(crossing.end)),
                    false => chords.extend(
                        start.take().map(|start| Chord { line, ends: [start, crossing.end] }),
                    ),
                }
            });
        }
    }
    let chords = Chords::new(lines, along);
    // A tube without its ends has a volume for the lines across it only. Sampling may miss half a cell on each chord.
    let volumes: Vec<f64> = (0..lines.dimension).map(|axis| chords.volume(axis)).collect();
    let count = chords.along.iter().map(Vec::len).max().unwrap_or(0);
    let least = 0.8 * volumes.iter().copied().fold(0.0, f64::max) - 0.5 * count as f64;
    match volumes.iter().position(|&volume| volume < least).filter(|_| !shells.cracked.is_empty()) {
        Some(axis) => Err(Fault::OpenEnds(axis)),
        None => Ok(chords),
    }
}
