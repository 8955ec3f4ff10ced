//! The forms in which the stepper's kernels are compiled.

/// What a kernel does to a cell. `docs/speed.md` has the measurement that keeps each fused form.
///
/// The two stages of a collision meet in the *staged* values: one for each field, and then `keep`,
/// the factor on the old populations. The weighted forms are for weights that vary in space. They
/// take the populations `g` and the roots `a` of the weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// The whole collision at `τ = ½`, which spares a product for each population.
    Reflection,
    /// The whole collision at any `τ`.
    Relaxation,
    /// The same, and then each field times a factor of its own, and all that is not at equilibrium
    /// times the first. With factors of one it gives the bits of `Relaxation`.
    Damped,
    /// The first stage: it stages the moments `m = C f` and `keep = 1 − ω`.
    Moments,
    /// The second stage: `f ← ω f_eq(m) + keep·f`. If the staged values are as `Moments` left them,
    /// it gives the bits of a `Relaxation` of the same kind.
    Update,
    /// The first stage with weights: it stages `m = C (a g)`.
    WeightedMoments,
    /// Their second stage: `g ← a Cᵀ b + keep·g`, with `b` and `keep` from the staged values.
    WeightedUpdate,
    /// Both at once for a row of like cells, with `b = X m`. It gives their bits, if each `b` between
    /// them is summed from its first term on, with fused products.
    Weighted,
    /// For a dense basis, `Moments` and `Update` at once, with the staged values multiplied by one `X` for the
    /// whole row, and with that row's `keep`. It gives their bits as `Weighted` does.
    Matrix,
    /// The first stage for cells that each have a dense basis of their own. It stages `m = Vᵀ g`, and works out each cell's `X`.
    PackedMoments,
    /// Their second stage: `g ← V b + keep·g`, with `b` and `keep` from the staged values.
    PackedUpdate,
    /// Both at once, with `b = X m`. It gives their bits as `Weighted` does.
    Packed,
    /// The same with each cell's `V` and `X` given in full, as `PackedMoments` works them out. It gives the same bits.
    Solved,
}

impl Form {
    /// All, in their order.
    pub const ALL: [Self; 13] = [
        Self::Reflection,
        Self::Relaxation,
        Self::Damped,
        Self::Moments,
        Self::Update,
        Self::WeightedMoments,
        Self::WeightedUpdate,
        Self::Weighted,
        Self::Matrix,
        Self::PackedMoments,
        Self::PackedUpdate,
        Self::Packed,
        Self::Solved,
    ];

    /// Whether it is a first stage.
    pub const fn takes_moments(self) -> bool {
        matches!(self, Self::Moments | Self::WeightedMoments | Self::PackedMoments)
    }

    /// Whether it is a second stage.
    pub const fn updates(self) -> bool {
        matches!(self, Self::Update | Self::WeightedUpdate | Self::PackedUpdate)
    }

    /// Whether it is either.
    pub const fn is_stage(self) -> bool {
        self.takes_moments() || self.updates()
    }

    /// Whether it reads [`Packed`](crate::Packed) cells.
    pub const fn is_packed(self) -> bool {
        matches!(self, Self::PackedMoments | Self::PackedUpdate | Self::Packed | Self::Solved)
    }

    /// Whether it reads roots of weights.
    pub const fn is_weighted(self) -> bool {
        matches!(self, Self::WeightedMoments | Self::WeightedUpdate | Self::Weighted)
    }
}
