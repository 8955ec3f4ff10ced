//! Turning and mirroring. The weights of a flow are found for its standard orientation, in which the
//! components are positive and fall from x to z, so that turning a flow only turns its operator.

use stablb_lattice::Lattice;

/// The map from a flow's axes to the standard ones.
#[derive(Clone, Copy, Debug)]
pub struct Orientation {
    /// For each standard axis, the flow's axis, and whether that is reversed.
    axes: [(usize, bool); 3],
}

impl Orientation {
    /// The map that changes nothing.
    pub const SAME: Self = Self { axes: [(0, false), (1, false), (2, false)] };

    /// That of `flow`.
    pub fn of(flow: &[f64]) -> Self {
        let mut axes = [0, 1, 2].map(|axis| (axis, flow.get(axis).is_some_and(|part| *part < 0.0)));
        axes[..flow.len()].sort_by(|a, b| flow[b.0].abs().total_cmp(&flow[a.0].abs()));
        Self { axes }
    }

    /// `vector` along the standard axes.
    pub fn turned<T: Copy + std::ops::Sub<Output = T> + Default>(self, vector: &[T]) -> Vec<T> {
        // Subtracting keeps a zero positive.
        let along = |&(axis, is_reversed): &(usize, bool)| {
            if is_reversed { T::default() - vector[axis] } else { vector[axis] }
        };
        self.axes[..vector.len()].iter().map(along).collect()
    }

    /// The reverse.
    pub fn turned_back(self, standard: [f64; 3]) -> [f64; 3] {
        let mut vector = [0.0; 3];
        for ((axis, is_reversed), part) in self.axes.into_iter().zip(standard) {
            vector[axis] = if is_reversed { -part } else { part };
        }
        vector
    }

    /// For each velocity of `lattice`, the one of `values` that belongs to its standard image.
    pub fn values_back(self, values: &[f64], lattice: &Lattice) -> Option<Vec<f64>> {
        let value = |c: &[i32; 3]| Some(values[lattice.index_of(self.turned(c).try_into().ok()?)?]);
        lattice.velocities.iter().map(value).collect()
    }
}

/// Whether `lattice` is the same however it is turned or mirrored.
pub fn is_cubic(lattice: &Lattice) -> bool {
    let has_images = |c: &[i32; 3]| {
        (0..lattice.dimension).all(|axis| {
            let mut image = *c;
            image[0] = -image[0];
            let is_mirrored = lattice.index_of(image).is_some();
            image.swap(0, axis);
            is_mirrored && lattice.index_of(image).is_some()
        })
    };
    lattice.velocities.iter().all(has_images)
}
