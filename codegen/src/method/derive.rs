//! From a problem to an operator, or to the reason that there is none.

use stablb_input::{InputError, Result, reject};
use stablb_lattice::Lattice;
use stablb_number::{Number, least, rounded, tuple};

use super::advice::{advice, fitting, tuning};
use super::economy::cheapest;
use super::model::{Model, check_parameters};
use super::operator::Operator;
use super::order::{Order, reorder};
use super::problem::{Attempt, Problem};
use super::refutation::Refutation;
use super::waves::phase_errors;
use super::weights::accurate::Goal;
use super::weights::paper::Verdict;
use super::weights::rule::{Chosen, Weights, choose};

/// Corrected weights may carry vortices this many times less accurately than the default ones.
const VORTEX_ALLOWANCE: f64 = 1.49;

const OTHER_OPERATOR: &str = "the weights found without --exact meet the conditions only to rounding, so this is another operator; test this one";

/// What picks one operator among those that solve a problem.
pub struct Choices<T> {
    /// The rule for the weights.
    pub weights: Weights,
    /// The code whose velocity order to take.
    pub order: Option<Order>,
    /// The relaxation time, unless kernels are to take it as an argument.
    pub tau: Option<T>,
}

/// How an operator was arrived at.
#[derive(Clone, Debug)]
pub struct Derivation {
    /// Why this lattice.
    pub lattice_reason: String,
    /// The rule that the weights follow.
    pub rule: Weights,
    /// The optimal value of the paper's program, `min Σλ` with `λ ≥ 1`.
    pub optimum: f64,
    /// The same, exactly.
    pub exact_optimum: Option<String>,
    /// For corrected weights, `max |e|` of the vortices with the default ones.
    pub usual_vortex_error: Option<f64>,
    /// How the operator may differ from what was meant.
    pub warnings: Vec<String>,
}

/// What a derivation comes to. The texts say why, and what would work instead.
pub enum Outcome<T: Number> {
    /// An operator.
    Derived(Operator<T>, Box<Derivation>),
    /// There is none, and this proves it.
    Refuted { reason: String, proof: Refutation<T>, model: Model<T>, lattice: Lattice },
    /// There is none, as far as floating point can tell.
    Refused(String),
    /// The answer is lost in rounding.
    Undecided(String),
}

/// Solves `problem`. Every choice is made for the same problem as it is read `in_floats`, so that it does not depend on `T`.
pub fn derive<T: Number>(
    problem: &Problem<T>,
    in_floats: &Problem<f64>,
    choices: Choices<T>,
) -> Result<Outcome<T>> {
    let is_viscous = choices.tau.as_ref().is_none_or(|tau| tau.to_f64() > 0.5);
    let mut goals = match choices.weights {
        Weights::Paper => vec![],
        _ if is_viscous => vec![Goal::Viscous, Goal::Plain],
        _ => vec![Goal::Plain],
    };
    let (mut chosen, mut usual_vortex_error) = (None, None);
    if choices.weights == Weights::Corrected {
        if problem.definition.is_some() {
            reject!(
                "corrected weights are for the isothermal Euler equations; drop --model, or use --weights accurate"
            );
        }
        let (standard, _) = in_floats.standard();
        usual_vortex_error = vortex_error(&standard);
        let vortices = usual_vortex_error.map(|error| VORTEX_ALLOWANCE * error);
        goals = vec![Goal::Corrected { vortices }, Goal::Corrected { vortices: None }];
        let mut lattices = problem.candidates();
        lattices.retain(|lattice| choices.order.is_none_or(|host| reorder(lattice, host).is_ok()));
        chosen = problem.flow_is_mach.then(|| cheapest(&standard, &lattices, goals[0])).flatten();
    }
    let attempt =
        search(&chosen.as_ref().map_or(problem.clone(), |chosen| chosen.for_problem(problem)))?;
    let in_floats =
        chosen.as_ref().map_or(in_floats.clone(), |chosen| chosen.for_problem(in_floats));
    let Attempt { lattice, model, verdict: Verdict::Weights(solution), .. } = &attempt else {
        return Ok(refusal(problem, attempt));
    };
    let runtime_tau = choices.tau.is_none();
    let tau = choices.tau.unwrap_or_else(|| T::decimal("0.5"));
    check_parameters(model.numbers().chain([&tau]))?;

    let Chosen { weights, rule, is_as_in_floats } = choose(&goals, &attempt, solution, &in_floats);
    let differs = T::EXACT
        && search(&in_floats).is_ok_and(|floats| {
            matches!(floats.verdict, Verdict::Weights(_))
                && !(is_as_in_floats && floats.lattice == *lattice)
        });
    let ordered = choices
        .order
        .map_or(Ok(lattice.clone()), |host| in_order(&problem.rounded(), lattice, host))?;
    let weights = ordered
        .velocities
        .iter()
        .filter_map(|&c| Some(weights[lattice.index_of(c)?].clone()))
        .collect();
    let optimum = T::one() / &least(solution);
    let derivation = Derivation {
        lattice_reason: match (&chosen, &problem.lattice) {
            (Some(_), None) => "with its cs2, the least work for an error of 1%".into(),
            (Some(_), Some(_)) if problem.cs2.is_none() => {
                "as asked, with the cs2 of least work for an error of 1%".into()
            }
            _ => reason(problem, &attempt),
        },
        usual_vortex_error,
        warnings: differs.then(|| OTHER_OPERATOR.into()).into_iter().collect(),
        rule,
        optimum: optimum.to_f64(),
        exact_optimum: T::EXACT.then(|| optimum.to_string()),
    };
    Ok(Outcome::Derived(
        Operator::new(ordered, model.clone(), weights, tau, runtime_tau)?,
        Box::new(derivation),
    ))
}

/// `lattice` in the order of `host`. If that has none for it, the error says what allows a smaller one.
fn in_order(problem: &Problem<f64>, lattice: &Lattice, host: Order) -> Result<Lattice> {
    reorder(lattice, host).map_err(|InputError(text)| {
        let smallest =
            Problem { flow: vec![0.0; problem.flow.len()], lattice: None, ..problem.clone() }
                .candidates()
                .remove(0);
        let tuned =
            Problem { cs2: Some(1.0), lattice: None, ..problem.clone() }.candidates().remove(0);
        let options: Vec<_> =
            tuning(problem, &tuned).into_iter().chain(fitting(problem, &smallest)).collect();
        InputError(match options.is_empty() {
            true => text,
            false => format!("{text}.\nWhat would work: {}.", options.join("; or ")),
        })
    })
}

/// `max |e|` of the vortices with the default weights.
fn vortex_error(problem: &Problem<f64>) -> Option<f64> {
    let choices = Choices { weights: Weights::Accurate, order: None, tau: Some(0.5) };
    let Ok(Outcome::Derived(operator, _)) = derive(problem, problem, choices) else {
        return None;
    };
    Some(phase_errors(&operator, 0.0)?.slower)
}

/// The first candidate with weights, or else the last that could be tried.
fn search<T: Number>(problem: &Problem<T>) -> Result<Attempt<T>> {
    let mut last = Err(InputError("there is no lattice to try".into()));
    for lattice in problem.candidates() {
        let outcome = problem.attempt(&lattice);
        match &outcome {
            Ok(Attempt { verdict: Verdict::Weights(_), .. }) => return outcome,
            // A lattice left undecided may still have weights, so a later refusal is no verdict.
            _ if matches!(last, Ok(Attempt { verdict: Verdict::Undecided, .. })) => {}
            _ => last = outcome,
        }
    }
    last
}

fn reason<T: Number>(problem: &Problem<T>, attempt: &Attempt<T>) -> String {
    let lattice = &attempt.lattice;
    let tuned = if problem.tunes(lattice) {
        ", with cs2 = 1/(3 + M^2) for a flow along an axis or a diagonal"
    } else {
        ""
    };
    let smaller = problem.candidates().into_iter().take_while(|other| other != lattice).last();
    match smaller {
        _ if problem.lattice.is_some() => format!("as asked{tuned}"),
        Some(smaller) => format!("{smaller} has no weights for this flow"),
        None if lattice.reach(0) == 1 && problem.moving_axes() == 0 => {
            "the cheapest sound choice at rest".into()
        }
        None if lattice.reach(0) == 1 => format!("the cheapest sound choice{tuned}"),
        None if problem.common_square().is_some() => {
            "smaller lattices need another cs2 for this flow, which --mach would choose".into()
        }
        None => "smaller lattices have no weights for a flow off the axes and the diagonals".into(),
    }
}

fn refusal<T: Number>(problem: &Problem<T>, attempt: Attempt<T>) -> Outcome<T> {
    let Attempt { lattice, model, conditions, verdict } = attempt;
    let subject = format!(
        "on {lattice} for u0 = {} with cs2 = {}",
        tuple(&rounded(&model.u0)),
        model.cs2.to_f64()
    );
    let undecided = || {
        let remedy = if T::EXACT { "try a nearby flow" } else { "--exact decides it" };
        Outcome::Undecided(format!(
            "neither weights {subject} nor a proof that there are none was found; {remedy}"
        ))
    };
    let Verdict::Impossible(witness) = verdict else { return undecided() };
    let advice = advice(&problem.rounded(), &lattice);
    let verdict = format!("no stable operator: no positive weights exist {subject}");
    if !T::EXACT {
        let reason = format!(
            "{verdict}, as far as floating point can tell (--exact gives a proof).\n{advice}"
        );
        return Outcome::Refused(reason);
    }
    let Some(proof) = Refutation::find(&conditions, &witness, &model, &lattice) else {
        return undecided();
    };
    let reason = format!("{verdict}.\n{}\n{advice}", proof.explanation(&model));
    Outcome::Refuted { reason, proof, model, lattice }
}
