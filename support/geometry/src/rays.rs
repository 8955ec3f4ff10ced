//! The chords of a mesh.

use std::collections::{BTreeMap, BTreeSet};

use robust::Coord;

use crate::chords::{Chord, Chords, Lines, Point, SHEET, across};
use crate::crossing::{Crossing, Inside, Projected};
use crate::nesting;
use crate::shells::{Facet, Shells};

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

/// The crossings of each line that has any.
type Crossings = BTreeMap<usize, Vec<Crossing>>;

/// The whole numbers from `low` to `high`, with some to spare for rounding, that are cells of an axis.
fn cells_within(low: f64, high: f64, cells: usize) -> std::ops::Range<usize> {
    (low - 1e-6).ceil().max(0.0) as usize
        ..(((high + 1e-6).floor() + 1.0).max(0.0) as usize).min(cells)
}

/// Where the lines along `axis`, moved by `offset`, cross `triangles`.
fn cross(
    vertices: &[Point],
    triangles: &[Facet],
    lines: Lines,
    axis: usize,
    offset: [f64; 2],
) -> Result<Crossings, Fault> {
    let ([u, v], mut found, mut count) = (across(axis), Crossings::new(), 0);
    for &facet in triangles {
        let triangle = Projected::new(facet, vertices, axis, offset, lines.dimension);
        let (flat, edges) = (triangle.flat, triangle.edges());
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
                if let Some(crossing) = triangle.crossing(Coord { x: column as f64, y }) {
                    found.entry(row * lines.cells[u] + column).or_default().push(crossing);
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
            nesting::lower(&mut depths, crossings);
        }
        all.push(found);
    }
    nesting::lower_beyond_the_grid(&mut depths, shells);
    let mut along = [vec![], vec![], vec![]];
    for (found, chords) in all.into_iter().zip(&mut along) {
        for (line, crossings) in found {
            let (mut start, mut inside) = (None, Inside::default());
            for crossing in &crossings {
                inside.pass(crossing);
                let deepest = inside.shells().map(|shell| depths[shell as usize]).max();
                match deepest.is_some_and(|depth| depth % 2 == 0) {
                    true => start = start.or(Some(crossing.end)),
                    false => chords.extend(
                        start.take().map(|start| Chord { line, ends: [start, crossing.end] }),
                    ),
                }
            }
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

/// The chords of the surface of `shells` alone, as a sheet.
pub fn sheet(shells: &Shells, lines: Lines) -> Result<Chords, Fault> {
    let mut along = [vec![], vec![], vec![]];
    for (axis, chords) in along.iter_mut().enumerate().take(lines.dimension) {
        // Pieces of a sheet may not quite meet. A line that slips between them has neighbours that do not.
        for offset in
            [[0.0; 2], [SHEET, 0.6 * SHEET], [-0.6 * SHEET, SHEET], [-SHEET, -0.6 * SHEET]]
        {
            for (line, crossings) in cross(&shells.vertices, &shells.cracked, lines, axis, offset)?
            {
                chords
                    .extend(crossings.iter().map(|crossing| Chord::of_a_sheet(line, crossing.end)));
            }
        }
    }
    Ok(Chords::new(lines, along))
}
