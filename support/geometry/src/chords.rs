//! A shape as the parts of the grid's lines that lie inside it.

use nalgebra::Vector3;

pub use crate::disc::{Disc, Material, Point};

/// Chords that come this close are joined, and a shape that comes this close to a face touches it.
pub const TOUCHING: f64 = 1e-4;
/// A sheet counts as a solid that reaches so far to each side.
pub(crate) const SHEET: f64 = 10.0 * TOUCHING;
/// Where the surface is steeper than this to a line, the lines of another axis sample it better.
pub(crate) const LEAST_COSINE: f64 = 0.5;

/// The lines through the centres of the cells.
#[derive(Clone, Copy, Debug)]
pub struct Lines {
    pub dimension: usize,
    pub cells: [usize; 3],
    pub is_periodic: [bool; 3],
}

/// The two axes across `axis`.
pub fn across(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// The value at `point`, linearly from those of the cells round it.
pub fn interpolate(point: Point, value: impl Fn([isize; 3]) -> f64) -> f64 {
    let corner = |number: usize| {
        let cell = [0, 1, 2].map(|axis| point[axis].floor() + (number >> axis & 1) as f64);
        let share: f64 = (0..3).map(|axis| 1.0 - (point[axis] - cell[axis]).abs()).product();
        if share > 0.0 { share * value(cell.map(|index| index as isize)) } else { 0.0 }
    };
    (0..8).map(corner).sum()
}

impl Lines {
    /// How many run along `axis`.
    pub fn count(&self, axis: usize) -> usize {
        across(axis).map(|other| self.cells[other]).iter().product()
    }

    /// The point `at` some coordinate on one of them.
    pub fn point(&self, axis: usize, line: usize, at: f64) -> Point {
        let ([first, second], mut point) = (across(axis), [at; 3]);
        (point[first], point[second]) =
            ((line % self.cells[first]) as f64, (line / self.cells[first]) as f64);
        point
    }

    /// The cell of the grid that stands for `cell`: its image across a periodic face, or else the nearest.
    #[inline(always)]
    pub fn nearest(&self, cell: [isize; 3]) -> [usize; 3] {
        std::array::from_fn(|axis| match (cell[axis], self.cells[axis] as isize) {
            (index, cells) if (0..cells).contains(&index) => index,
            (index, cells) if self.is_periodic[axis] => index.rem_euclid(cells),
            (index, cells) => index.clamp(0, cells - 1),
        } as usize)
    }

    /// Adds to `discs` their images across the periodic faces, as far as this `reach`.
    pub fn add_images(&self, discs: &mut Vec<Disc>, reach: f64) {
        for axis in (0..self.dimension).filter(|&axis| self.is_periodic[axis]) {
            let period = self.cells[axis] as f64;
            let image = |disc: &Disc, shift: f64| {
                let centre = disc.centre + Vector3::ith(axis, shift);
                (-reach..period + reach).contains(&centre[axis]).then_some(Disc { centre, ..*disc })
            };
            let images = |disc: &Disc| [-period, period].map(|shift| image(disc, shift));
            let images: Vec<_> = discs.iter().flat_map(images).flatten().collect();
            discs.extend(images);
        }
    }

    /// The faces of `axis`.
    pub fn faces(&self, axis: usize) -> [f64; 2] {
        [-0.5, self.cells[axis] as f64 - 0.5]
    }
}

/// Where a line crosses the surface. At a face of the grid it is infinite: the shape goes on beyond.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub at: f64,
    /// The unit normal, of either sign, or zero if it is not known.
    pub normal: [f32; 3],
    pub material: Material,
}

impl End {
    pub const FAR: [Self; 2] = [
        Self { at: f64::NEG_INFINITY, normal: [0.0; 3], material: 0 },
        Self { at: f64::INFINITY, normal: [0.0; 3], material: 0 },
    ];

    /// An end with a `normal` of any length.
    pub fn new(at: f64, normal: Point) -> Self {
        let length = normal.iter().map(|part| part * part).sum::<f64>().sqrt();
        Self {
            at,
            normal: normal.map(|part| if length > 0.0 { (part / length) as f32 } else { 0.0 }),
            material: 0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Chord {
    pub line: usize,
    pub ends: [End; 2],
}

impl Chord {
    /// That of a sheet which a `line` crosses at this `end`.
    pub(crate) fn of_a_sheet(line: usize, end: End) -> Self {
        Self { line, ends: [-SHEET, SHEET].map(|side| End { at: end.at + side, ..end }) }
    }
}

/// The chords along each axis, in order and apart.
#[derive(Clone, Debug)]
pub struct Chords {
    pub lines: Lines,
    pub along: [Vec<Chord>; 3],
}

impl Chords {
    /// The union of any chords, as far as it lies in the grid.
    pub fn new(lines: Lines, mut along: [Vec<Chord>; 3]) -> Self {
        for (axis, chords) in along.iter_mut().enumerate() {
            chords.sort_by(|a, b| a.line.cmp(&b.line).then(a.ends[0].at.total_cmp(&b.ends[0].at)));
            chords.dedup_by(|next, chord| {
                let joins =
                    next.line == chord.line && next.ends[0].at <= chord.ends[1].at + TOUCHING;
                for (a, b) in chord.ends.iter_mut().zip(&mut next.ends) {
                    if joins && (a.at - b.at).abs() <= TOUCHING {
                        a.material = a.material.max(b.material);
                        b.material = a.material;
                    }
                }
                if joins && next.ends[1].at > chord.ends[1].at {
                    chord.ends[1] = next.ends[1];
                }
                joins
            });
            let [low, high] = lines.faces(axis);
            chords.retain_mut(|Chord { ends, .. }| {
                let length = ends[1].at.min(high) - ends[0].at.max(low);
                let beyond = [ends[0].at <= low + TOUCHING, ends[1].at >= high - TOUCHING];
                (0..2).filter(|&side| beyond[side]).for_each(|side| ends[side] = End::FAR[side]);
                length > TOUCHING
            });
        }
        Self { lines, along }
    }

    /// The union of `shapes`, unless there are none.
    pub fn union(shapes: &[&Self]) -> Option<Self> {
        let all =
            |axis: usize| shapes.iter().flat_map(|shape| &shape.along[axis]).copied().collect();
        Some(Self::new(shapes.first()?.lines, [0, 1, 2].map(all)))
    }

    /// The same shape, of this `material` wherever it has none.
    pub fn made_of(mut self, material: Material) -> Self {
        let ends = self.along.iter_mut().flatten().flat_map(|chord| &mut chord.ends);
        ends.filter(|end| end.material == 0).for_each(|end| end.material = material);
        self
    }

    /// Its surface alone, as a sheet.
    pub fn skin(&self) -> Self {
        let along = |chords: &Vec<Chord>| {
            let ends = chords.iter().flat_map(|chord| chord.ends.map(|end| (chord.line, end)));
            ends.filter(|(_, end)| end.at.is_finite())
                .map(|(line, end)| Chord::of_a_sheet(line, end))
                .collect()
        };
        Self::new(self.lines, self.along.each_ref().map(along))
    }

    /// The area of its surface, in cells.
    pub fn area(&self) -> f64 {
        let along = |axis: usize| {
            self.along[axis]
                .iter()
                .flat_map(move |chord| chord.ends.map(|end| end.normal[axis].abs()))
        };
        (0..3).flat_map(along).map(f64::from).sum()
    }

    /// The rest of the grid.
    pub fn inverted(&self) -> Self {
        let along = |axis: usize| {
            let (mut gaps, mut chords) = (Vec::new(), self.along[axis].iter().peekable());
            for line in 0..if axis < self.lines.dimension { self.lines.count(axis) } else { 0 } {
                let mut start = End::FAR[0];
                while let Some(chord) = chords.next_if(|chord| chord.line == line) {
                    gaps.push(Chord { line, ends: [start, chord.ends[0]] });
                    start = chord.ends[1];
                }
                gaps.push(Chord { line, ends: [start, End::FAR[1]] });
            }
            gaps
        };
        Self::new(self.lines, [0, 1, 2].map(along))
    }

    /// Ends the chords that reach a periodic face but do not come back in at the other. Returns an
    /// axis on which that cuts off much.
    pub fn close_at_periodic_faces(&mut self) -> Option<usize> {
        let mut cut = None;
        for axis in (0..self.lines.dimension).filter(|&axis| self.lines.is_periodic[axis]) {
            let (mut touching, mut closed) = (0, 0);
            for chords in self.along[axis].chunk_by_mut(|a, b| a.line == b.line) {
                let outer = [0, chords.len() - 1];
                let reaches = [0, 1].map(|side| chords[outer[side]].ends[side].at.is_infinite());
                touching += usize::from(reaches != [false; 2]);
                for side in (0..2).filter(|&side| reaches[side] && !reaches[1 - side]) {
                    chords[outer[side]].ends[side] = End::new(
                        self.lines.faces(axis)[side],
                        [0, 1, 2].map(|along| f64::from(along == axis)),
                    );
                    closed += 1;
                }
            }
            cut = cut.or((10 * closed > touching).then_some(axis));
        }
        cut
    }

    /// The volume in cells, as the lines along `axis` find it.
    pub fn volume(&self, axis: usize) -> f64 {
        let [low, high] = self.lines.faces(axis);
        self.along[axis]
            .iter()
            .fold(0.0, |sum, chord| sum + chord.ends[1].at.min(high) - chord.ends[0].at.max(low))
    }

    /// The least and the greatest coordinate along each axis, unless the lines of one miss it.
    pub fn bounds(&self) -> Option<Vec<[f64; 2]>> {
        let along = |axis: usize| {
            let (ends, [low, high]) = (
                self.along[axis].iter().flat_map(|chord| chord.ends).map(|end| end.at),
                self.lines.faces(axis),
            );
            Some([ends.clone().reduce(f64::min)?.max(low), ends.reduce(f64::max)?.min(high)])
        };
        (0..self.lines.dimension).map(along).collect()
    }

    /// Pieces of the surface, about a cell apart.
    pub fn surface(&self) -> impl Iterator<Item = Disc> {
        (0..3).flat_map(move |axis| {
            self.along[axis].iter().flat_map(move |chord| {
                let ends = chord.ends.into_iter().zip([-1.0, 1.0]);
                ends.filter_map(move |(end, outwards)| {
                    let normal = Vector3::from(end.normal).cast::<f64>();
                    (normal[axis].abs() >= LEAST_COSINE).then(|| Disc {
                        centre: self.lines.point(axis, chord.line, end.at).into(),
                        normal: normal.normalize() * (outwards * normal[axis].signum()),
                        material: end.material,
                    })
                })
            })
        })
    }
}
