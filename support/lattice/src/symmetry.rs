//! The turns and mirrors that keep a lattice and a flow.

use stablb_number::Number;

use crate::lattice::Lattice;

const AXIS_ORDERS: [[usize; 3]; 6] =
    [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A turn or a mirror.
pub struct Symmetry {
    /// Each component of a vector's image is the vector's along this axis, times this sign.
    pub axes: [(usize, i32); 3],
    /// The number of each velocity's image.
    pub images: Vec<usize>,
}

/// The symmetries of lattice and flow. The first changes nothing.
pub fn symmetries<T: Number>(lattice: &Lattice, u0: &[T]) -> Vec<Symmetry> {
    let dimension = lattice.dimension;
    let mut found = Vec::new();
    for order in AXIS_ORDERS.iter().filter(|order| (dimension..3).all(|axis| order[axis] == axis)) {
        for flips in 0..1 << dimension {
            let sign = |axis: usize| if flips >> axis & 1 == 1 { -1 } else { 1 };
            if (0..dimension)
                .all(|axis| T::integer(sign(axis).into()) * &u0[order[axis]] == u0[axis])
            {
                let image = |c: &[i32; 3]| {
                    lattice.index_of(std::array::from_fn(|axis| sign(axis) * c[order[axis]]))
                };
                let axes = std::array::from_fn(|axis| (order[axis], sign(axis)));
                let images = lattice.velocities.iter().map(image).collect::<Option<Vec<_>>>();
                found.extend(images.map(|images| Symmetry { axes, images }));
            }
        }
    }
    found
}
