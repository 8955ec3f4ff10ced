//! The plane of the grid that pictures show, with the outlines of the bodies in it.

use stablb_case::definition::Case;
use stablb_case::parts::Slice;
use stablb_geometry::chords::across;
use stablb_geometry::distance::Distance;
use stablb_number::shortest_within;
use stablb_plot::{Axis, Chart, Map, Palette, Panel, Series, Stroke};
use stablb_space::grid::AXES;

/// Cells beyond this many along an axis are skipped: there are no pixels to show them.
const MAP_CELLS: usize = 640;
const CURVE_CELLS: usize = 4096;

pub struct Plane<'a> {
    case: &'a Case,
    /// The axes of the grid that go across and up the picture.
    pub axes: [usize; 2],
    /// Along each axis, one cell in so many is shown.
    pub strides: [usize; 3],
}

impl<'a> Plane<'a> {
    pub fn new(case: &'a Case) -> Self {
        let most = if case.grid.dimension == 1 { CURVE_CELLS } else { MAP_CELLS };
        Self {
            case,
            axes: across(case.output.slice.axis),
            strides: case.grid.cells.map(|cells| cells.div_ceil(most)),
        }
    }

    /// The cells that are shown, row after row.
    pub fn cells(&self) -> impl Iterator<Item = [isize; 3]> {
        let along =
            |axis: usize| (0..self.case.grid.cells[axis] as isize).step_by(self.strides[axis]);
        let [first, second] = self.axes;
        along(second).flat_map(move |up| {
            along(first).map(move |right| {
                self.moved([self.case.output.slice.cell as isize; 3], |direction| {
                    [right, up][direction]
                })
            })
        })
    }

    /// `cell` with the coordinates in the plane that `of` gives.
    fn moved(&self, mut cell: [isize; 3], of: impl Fn(usize) -> isize) -> [isize; 3] {
        (0..2).for_each(|direction| cell[self.axes[direction]] = of(direction));
        cell
    }

    /// The pieces of the outline of a shape, by marching squares.
    fn outline(&self, shape: &Distance) -> Vec<Vec<(f64, f64)>> {
        let grid = &self.case.grid;
        let in_square = |cell: [isize; 3]| {
            let corner = |steps: [usize; 2]| {
                self.moved(cell, |direction| {
                    (cell[self.axes[direction]] as usize
                        + steps[direction] * self.strides[self.axes[direction]])
                        .min(grid.cells[self.axes[direction]] - 1) as isize
                })
            };
            let corners =
                [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]].map(corner).map(|at| (at, shape.at(at)));
            let crossings = corners
                .windows(2)
                .filter(|pair| (pair[0].1 > 0.0) != (pair[1].1 > 0.0))
                .map(|pair| {
                    let share = pair[0].1 / (pair[0].1 - pair[1].1);
                    self.axes
                        .map(|axis| {
                            grid.coordinate(
                                axis,
                                pair[0].0[axis] as f64
                                    + share * (pair[1].0[axis] - pair[0].0[axis]) as f64,
                            )
                        })
                        .into()
                });
            crossings.collect::<Vec<_>>().chunks(2).map(Vec::from).collect::<Vec<_>>()
        };
        self.cells().flat_map(in_square).collect()
    }

    /// The sides in the plane that sheets block. They have no inside, and so no outline.
    fn sheets(&self) -> Vec<Vec<(f64, f64)>> {
        let rigid = self.case.bodies.as_ref().and_then(|bodies| bodies.rigid());
        let Some(rigid) = rigid.filter(|rigid| rigid.parts.sheets().next().is_some()) else {
            return Vec::new();
        };
        let grid = &self.case.grid;
        let side = |cell: [isize; 3], direction: usize| {
            let (axis, other) = (self.axes[direction], self.axes[1 - direction]);
            let mut skipped = (0..self.strides[axis] as isize).map(|step| {
                self.moved(cell, |k| cell[self.axes[k]] + step * isize::from(k == direction))
            });
            let found = skipped.find(|&cell| {
                axis < grid.dimension && rigid.is_blocked(cell, axis) && rigid.at(cell).is_sharp()
            })?;
            let end = |reach: f64| {
                let mut place = found.map(|index| index as f64);
                (place[axis], place[other]) =
                    (place[axis] + 0.5, place[other] + reach * self.strides[other] as f64);
                self.axes.map(|axis| grid.coordinate(axis, place[axis])).into()
            };
            Some([-0.5, 0.5].map(end).into())
        };
        self.cells()
            .flat_map(|cell| [0, 1].map(|direction| side(cell, direction)))
            .flatten()
            .collect()
    }

    /// The picture of `values` in the cells that are shown, with `marks` on top. Bodies are left blank.
    pub fn panel(
        &self,
        mut title: String,
        scale: Axis,
        palette: Palette,
        mut values: Vec<f64>,
        mut marks: Vec<Series>,
    ) -> Panel {
        let (grid, Slice { axis: normal, cell }) = (&self.case.grid, self.case.output.slice);
        let along = |axis: usize| {
            Axis::linear(AXES[axis])
                .spanning(grid.origin[axis], grid.coordinate(axis, grid.cells[axis] as f64 - 0.5))
        };
        if grid.dimension == 3 {
            title += &format!(
                ", {} = {}",
                AXES[normal],
                shortest_within(grid.coordinate(normal, cell as f64), 0.501 * grid.spacing)
            );
        }
        let outlines = self
            .case
            .bodies
            .iter()
            .flat_map(|bodies| bodies.all())
            .flat_map(|shape| self.outline(shape))
            .chain(self.sheets());
        if grid.dimension == 1 {
            let ends = values
                .iter()
                .fold([0.0f64; 2], |[low, high], &value| [low.min(value), high.max(value)]);
            let ends = if ends == [0.0; 2] { [0.0, 1.0] } else { ends };
            marks.extend(outlines.map(|piece| {
                Series::line("", Series::BLACK, ends.map(|end| (piece[0].0, end)))
                    .drawn(Stroke::Dashed)
            }));
            marks.insert(
                0,
                Series::line("", 0, self.cells().map(|cell| grid.centre(cell)[0]).zip(values)),
            );
            Panel::Chart(Chart { title, x: along(0), y: scale, series: marks })
        } else {
            values
                .iter_mut()
                .zip(self.cells())
                .filter(|(_, cell)| !self.case.is_fluid(*cell))
                .for_each(|(value, _)| *value = f64::NAN);
            marks.splice(..0, outlines.map(|piece| Series::line("", Series::BLACK, piece)));
            let [first, second] = self.axes;
            let columns = grid.cells[first].div_ceil(self.strides[first]);
            Panel::Map(Map {
                title,
                x: along(first),
                y: along(second),
                scale,
                palette,
                columns,
                values,
                marks,
            })
        }
    }
}
