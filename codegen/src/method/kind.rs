//! The ways to find an operator.

use serde::{Deserialize, Serialize};

/// How an operator is found. Both kinds are reflections, and have the same proof of stability.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The paper's: the conserved moments are `1` and the velocity, and weights are solved for.
    #[default]
    Paper,
    /// The whole basis is fitted for accuracy. That puts any flow on the small lattices.
    Fitted,
}

impl Method {
    pub(crate) const ALL: [(&str, Self); 2] = [("paper", Self::Paper), ("fitted", Self::Fitted)];
}
