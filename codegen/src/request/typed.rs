//! The methods of a request that take numbers and enums. Each writes the text of its flag, so the
//! command in a file's header gives the same operator.

use std::fmt::Display;

use crate::method::kind::Method;
use crate::method::order::Order;
use crate::method::weights::rule::Weights;
use crate::options::{Language, Precision};
use crate::request::Request;

/// A built-in lattice. `docs/operators.md` lists their velocities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Stencil {
    D1Q3,
    D1Q5,
    D2Q9,
    D2Q13,
    D2Q25,
    D3Q7,
    D3Q9,
    D3Q13,
    D3Q15,
    D3Q19,
    D3Q21,
    D3Q27,
    D3Q33,
    D3Q45,
}

/// The shortest decimal that reads back as `value`.
fn decimal(value: f64) -> String {
    format!("{value:?}")
}

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}

/// Numbers and enums in place of text. In exact arithmetic a number counts as the shortest decimal
/// that gives it, so `0.1` is 1/10. A third or a root has to be given as text.
///
/// ```
/// use stablb_codegen::{Language, Request, Stencil};
///
/// let scheme = Request::from_mach(&[0.5, 0.0]).with_lattice(Stencil::D2Q13).with_tau(0.6).derive()?;
/// assert!(scheme.verify()?.passed());
/// assert_eq!((scheme.tau(), scheme.matrix().len()), (0.6, 13));
/// assert!(scheme.sources(&[Language::C])?[0].text.contains("lee_collide_f64"));
/// # Ok::<(), stablb_codegen::Error>(())
/// ```
impl Request {
    /// A flow in lattice units. One to three components set the dimension.
    pub fn from_u0(components: &[f64]) -> Self {
        Self::u0(list(components.iter().copied().map(decimal)))
    }

    /// A flow in units of the sound speed.
    pub fn from_mach(components: &[f64]) -> Self {
        Self::mach(list(components.iter().copied().map(decimal)))
    }

    /// A built-in lattice, in place of the cheapest that works.
    pub fn with_lattice(self, stencil: Stencil) -> Self {
        self.lattice(format!("{stencil:?}"))
    }

    /// The velocity order of another code.
    pub fn with_order(self, order: Order) -> Self {
        self.order(order.to_string())
    }

    /// The squared lattice sound speed.
    pub fn with_cs2(self, cs2: f64) -> Self {
        self.cs2(decimal(cs2))
    }

    /// The relaxation time, at least 1/2.
    pub fn with_tau(self, tau: f64) -> Self {
        self.tau(decimal(tau))
    }

    /// Makes `omega`, which is `1/τ`, an argument of the kernels.
    pub fn with_runtime_tau(self) -> Self {
        self.tau("runtime")
    }

    /// The way to find the operator.
    pub fn with_method(self, method: Method) -> Self {
        self.method(method.to_string())
    }

    /// The rule for the weights.
    pub fn with_weights(self, weights: Weights) -> Self {
        self.weights(weights.to_string())
    }

    /// Another value for one of the model's parameters.
    pub fn with_param(self, name: impl Into<String>, value: f64) -> Self {
        self.param(name, decimal(value))
    }

    /// The languages that [`Scheme::write`](crate::Scheme::write) emits.
    pub fn with_languages(self, languages: &[Language]) -> Self {
        self.lang(list(languages))
    }

    /// The precisions of the kernels.
    pub fn with_precisions(self, precisions: &[Precision]) -> Self {
        self.precision(list(precisions))
    }
}
