//! The chords of a shape that is where some function is negative. Only its sign is used, so it need
//! not be a distance, nor even continuous.

use std::ops::Range;

use rayon::prelude::*;
use stablb_input::interval::Interval;

use crate::chords::{Chord, Chords, End, Lines, Point, across};

/// A part that is thinner than this, in cells, may be missed.
const FINEST: f64 = 1.0 / 64.0;
/// A piece of a line that is this short, and whose ends differ in sign, has one root.
const SHORT: f64 = 0.25;
const BISECTIONS: usize = 22;
/// The normal is found from the crossings of lines that lie this far to each side.
const ASIDE: f64 = 0.01;

/// A function of a point in cells.
pub trait Implicit: Sync {
    fn at(&self, point: Point) -> f64;
    /// Bounds on it along `axis`, within `reach` of `point`.
    fn bounds(&self, point: Point, axis: usize, reach: f64) -> Interval;
}

/// One line of the grid.
struct Line<'a> {
    function: &'a dyn Implicit,
    axis: usize,
    through: Point,
}

impl Line<'_> {
    fn point(&self, at: f64) -> Point {
        let mut point = self.through;
        point[self.axis] = at;
        point
    }

    fn is_inside(&self, at: f64) -> bool {
        self.function.at(self.point(at)) < 0.0
    }

    /// Where the sign changes between `low` and `high`, given that it `starts_inside` or not.
    fn root(&self, mut low: f64, mut high: f64, starts_inside: bool) -> f64 {
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            *(if self.is_inside(middle) == starts_inside { &mut low } else { &mut high }) = middle;
        }
        0.5 * (low + high)
    }

    /// The end at the root `at`, which has this much `room` to the next.
    fn end(&self, at: f64, room: f64, dimension: usize) -> End {
        let (mut normal, aside) = ([0.0; 3], ASIDE.min(0.25 * room));
        normal[self.axis] = 1.0;
        for other in across(self.axis).into_iter().filter(|&other| other < dimension) {
            let slope = |offset: f64| {
                let (mut line, [low, high]) =
                    (Line { ..*self }, [-3.0, 3.0].map(|side| at + side * aside));
                line.through[other] += offset;
                let starts_inside = line.is_inside(low);
                (starts_inside != line.is_inside(high))
                    .then(|| (line.root(low, high, starts_inside) - at) / offset)
            };
            normal[other] = match [aside, -aside].map(slope) {
                [Some(a), Some(b)] => -0.5 * (a + b),
                [Some(only), None] | [None, Some(only)] => -only,
                [None, None] => return End::new(at, [0.0; 3]),
            };
        }
        End::new(at, normal)
    }

    /// Adds the roots from `low` to `high`, whose signs are `inside`. Fails at a point where the function is no number.
    fn add_roots(
        &self,
        [low, high]: [f64; 2],
        inside: [bool; 2],
        roots: &mut Vec<f64>,
    ) -> Result<(), Point> {
        let middle = 0.5 * (low + high);
        if high - low <= if inside[0] == inside[1] { FINEST } else { SHORT } {
            roots.extend((inside[0] != inside[1]).then(|| self.root(low, high, inside[0])));
            return Ok(());
        }
        let value = self.function.at(self.point(middle));
        if value.is_nan() {
            return Err(self.point(middle));
        }
        if inside == [value < 0.0; 2] {
            let bounds = self.function.bounds(self.point(middle), self.axis, middle - low);
            if bounds.low >= 0.0 || bounds.high < 0.0 {
                return Ok(());
            }
        }
        self.add_roots([low, middle], [inside[0], value < 0.0], roots)?;
        self.add_roots([middle, high], [value < 0.0, inside[1]], roots)
    }
}

/// The chords of `function`, or a point at which it is no number.
pub fn chords(function: &dyn Implicit, lines: Lines) -> Result<Chords, Point> {
    let mut all = [vec![], vec![], vec![]];
    for (axis, chords) in all.iter_mut().enumerate().take(lines.dimension) {
        *chords = along(function, lines, axis, 0..lines.count(axis))?;
    }
    Ok(Chords::new(lines, all))
}

/// The same on the lines along `axis` that have these `numbers`.
pub fn along(
    function: &dyn Implicit,
    lines: Lines,
    axis: usize,
    numbers: Range<usize>,
) -> Result<Vec<Chord>, Point> {
    let of_line = |number: usize| {
        let line = Line { function, axis, through: lines.point(axis, number, 0.0) };
        let (faces, mut roots) = (lines.faces(axis), Vec::new());
        let inside = faces.map(|at| line.is_inside(at));
        line.add_roots(faces, inside, &mut roots)?;
        let [first, last] = [0, 1].map(|side| inside[side].then_some(End::FAR[side]));
        let end = |(index, &at): (usize, &f64)| {
            let beside = [index.wrapping_sub(1), index + 1].map(|other| roots.get(other));
            let room =
                beside.iter().flatten().fold(1.0, |room, other| (**other - at).abs().min(room));
            line.end(at, room, lines.dimension)
        };
        let ends: Vec<End> =
            first.into_iter().chain(roots.iter().enumerate().map(end)).chain(last).collect();
        Ok(ends.as_chunks().0.iter().map(|&ends| Chord { line: number, ends }).collect())
    };
    let found: Vec<Result<Vec<Chord>, Point>> = numbers.into_par_iter().map(of_line).collect();
    let mut all = Vec::new();
    found.into_iter().try_for_each(|outcome| outcome.map(|chords| all.extend(chords)))?;
    Ok(all)
}
