//! For which flows an operator is found.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use stablb_lattice::Lattice;
use stablb_number::least;

use crate::error::Result;
use crate::method::fitted;
use crate::method::kind::Method;
use crate::method::problem::Problem;
use crate::method::weights::paper::Verdict;
use crate::request::Request;

/// A request's method, model and sound speed, to be tried at other flows.
pub struct Feasibility {
    problem: Problem<f64>,
    method: Method,
    /// A fit takes a while, and serves each flow that is the same but for a turn. These are by the bits of that flow.
    fits: Mutex<HashMap<Vec<u64>, Option<f64>>>,
}

impl Feasibility {
    /// The largest flow component that can be asked about.
    pub const FASTEST: f64 = crate::limits::SPEED;

    /// Reads the request once.
    pub fn new(request: &Request) -> Result<Self> {
        let (problem, method) = (request.problem()?, request.chosen_method()?);
        if method == Method::Fitted {
            fitted::derive::check_model(&problem)?;
        }
        Ok(Self { problem, method, fits: Mutex::default() })
    }

    /// For `flow` on `lattice`, which must be the same in each call: the smallest of the paper's weights, or the phase
    /// error of a fitted basis over its band. Nothing if none is found.
    pub fn figure(&self, lattice: &Lattice, flow: &[f64]) -> Result<Option<f64>> {
        let problem = Problem { flow: flow.into(), ..self.problem.clone() };
        if self.method == Method::Paper {
            let Verdict::Weights(weights) = problem.attempt(lattice)?.verdict else {
                return Ok(None);
            };
            return Ok(Some(least(&weights)));
        }
        let key: Vec<u64> =
            problem.on(lattice).standard().0.flow.iter().map(|part| part.to_bits()).collect();
        let fits = || self.fits.lock().unwrap_or_else(PoisonError::into_inner);
        let known = fits().get(&key).copied();
        let error = known.unwrap_or_else(|| fitted::derive::phase_error(&problem, lattice));
        fits().insert(key, error);
        Ok(error)
    }
}
