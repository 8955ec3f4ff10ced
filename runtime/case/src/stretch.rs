//! The layers of a case that stretch space, cell by cell. Cells are those of the whole grid.

use std::sync::Arc;

use stablb_geometry::places::Places;
use stablb_open::profile::{Profile, Slice};
use stablb_physics::layers::Layers;
use stablb_physics::term::Part;

/// The cells on each side that the differences of the bases take.
const REACH: usize = 2;

#[derive(Debug)]
pub struct Stretch {
    /// That of each face that has such a layer.
    pub profiles: [[Option<Profile>; 2]; 3],
    slices: [Vec<Slice>; 3],
    pub places: Arc<Places>,
}

impl Stretch {
    /// For a stated grid of `cells` within `layers`.
    pub fn new(profiles: [[Option<Profile>; 2]; 3], cells: [usize; 3], layers: Layers) -> Self {
        let (mut slices, mut along): ([Vec<Slice>; 3], [Vec<f64>; 3]) = Default::default();
        for axis in 0..3 {
            // Each cell of a layer, with its distance in space from the face.
            let [lower, upper] = [0, 1].map(|side| {
                let (width, mut run) = (layers.0[axis][side], 0.0);
                let plain = || vec![Slice::PLAIN; width];
                let all = profiles[axis][side]
                    .map_or_else(plain, |profile| profile.slices(width).collect());
                let placed = |slice: Slice| {
                    run += slice.factor.recip();
                    (slice, run - 0.5 / slice.factor)
                };
                all.into_iter().map(placed).collect::<Vec<_>>()
            });
            let lower = lower.into_iter().rev().map(|(slice, run)| (slice, -0.5 - run));
            let upper =
                upper.into_iter().map(|(slice, run)| (slice, cells[axis] as f64 - 0.5 + run));
            let inner = (0..cells[axis]).map(|cell| (Slice::PLAIN, cell as f64));
            (slices[axis], along[axis]) = lower.chain(inner).chain(upper).unzip();
        }
        Self { profiles, slices, places: Places { margins: layers.0, along }.into() }
    }

    /// The slice of `cell` along each axis. Beyond the grid, it is that of the last cell.
    #[inline]
    pub fn at(&self, cell: [isize; 3]) -> [Slice; 3] {
        [0, 1, 2].map(|axis| {
            self.slices[axis][(cell[axis].max(0) as usize).min(self.slices[axis].len() - 1)]
        })
    }

    /// Whether a row changes along its length.
    pub fn is_along_x(&self) -> bool {
        self.profiles[0] != [None; 2]
    }

    /// What a term that depends only on the slices, and on their differences, is like in `row`.
    pub fn part_in(&self, row: [usize; 2]) -> Part {
        let key = [1, 2].map(|axis| {
            let (slices, index) = (&self.slices[axis], row[axis - 1]);
            let near = &slices[index.saturating_sub(REACH)..slices.len().min(index + REACH + 1)];
            if near.iter().all(|slice| *slice == Slice::PLAIN) { usize::MAX } else { index }
        });
        Part { varies: self.is_along_x(), key: Some(key), is_reported: false }
    }
}
