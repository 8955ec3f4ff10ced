//! How a layer changes with the depth `d`, which runs from zero at the grid to one at its outer face.

/// What is added to the relaxation at the outer face, against whatever gets that far.
const LAST_RELAXATION: f64 = 0.15;

/// The numbers `[a, n, b, m, p, s]` in
///
/// ```text
/// factor = exp(−a dⁿ),    relaxation = b factorᵐ dᵖ + 0.15 d⁸,    rate = s factor d.
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile(pub [f64; 6]);

/// A layer in one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    /// `φ`, by which the flux along its axis is multiplied. The cell stands for `1/φ` cells of space.
    pub factor: f64,
    /// The share of the non-equilibrium part that a step removes. It acts as a viscosity.
    pub relaxation: f64,
    /// That at which all fields fall, for each cell that sound travels. It reflects nothing that meets the face head-on.
    pub rate: f64,
}

impl Slice {
    /// A cell outside the layer.
    pub const PLAIN: Self = Self { factor: 1.0, relaxation: 0.0, rate: 0.0 };
}

impl Profile {
    /// The least and the greatest of each number. A smaller last `φ` would be lost in the rounding of the bases.
    pub const LIMITS: [[f64; 2]; 6] =
        [[4.0, 9.5], [1.1, 8.0], [0.1, 3.0], [0.25, 1.5], [0.4, 3.0], [1e-3, 1.0]];

    /// Good ones for short waves from all sides, for long ones, and for plane waves in a duct.
    pub const STARTS: [Self; 3] = [
        Self([8.5, 2.0, 1.3, 1.0, 1.2, 1e-3]),
        Self([8.0, 1.25, 1.8, 1.15, 0.9, 1e-3]),
        Self([6.0, 6.0, 1.1, 0.6, 2.8, 0.5]),
    ];

    /// The cells of a layer of this `width`, from the grid outwards.
    pub fn slices(self, width: usize) -> impl Iterator<Item = Slice> {
        let [a, n, b, m, p, s] = self.0;
        (0..width).map(move |cell| {
            let depth = (cell as f64 + 0.5) / width as f64;
            let factor = libm::exp(-a * libm::pow(depth, n));
            let relaxation = b * libm::pow(factor, m) * libm::pow(depth, p)
                + LAST_RELAXATION * libm::pow(depth, 8.0);
            Slice { factor, relaxation: relaxation.min(1.0), rate: s * factor * depth }
        })
    }
}
