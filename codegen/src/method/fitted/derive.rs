//! From a problem to an operator with a fitted basis.

use stablb_fit::band::FittedWaves;
use stablb_fit::conditions::Conditions;
use stablb_fit::family::Family;
use stablb_fit::objective::Purpose;
use stablb_fit::search::{Found, Wanted};
use stablb_fit::waves::WARP;
use stablb_input::{Result, reject};
use stablb_lattice::Lattice;
use stablb_number::{Number, tuple};

use crate::method::matrix::Matrix;
use crate::method::model::{Model, check_parameters};
use crate::method::operator::Operator;
use crate::method::order::{Order, reorder};
use crate::method::orientation::Orientation;
use crate::method::problem::Problem;

/// The lattices that are tried in each dimension.
const LADDERS: [&[&str]; 3] =
    [&["D1Q3", "D1Q5"], &["D2Q9", "D2Q13", "D2Q25"], &["D3Q19", "D3Q27", "D3Q33"]];

/// The shortest wavelength that matters, unless it is stated. A pulse that ends there is about 1% wrong after ten half-widths.
pub const fn usual_band(is_corrected: bool) -> f64 {
    if is_corrected { 8.0 } else { 20.0 }
}

const USUAL: Purpose = Purpose { cells: usual_band(false), is_corrected: false, is_viscous: false };

pub struct Fitted<T: Number> {
    pub operator: Operator<T>,
    /// Its constants, if the time dispersion is to be removed.
    pub warp: Option<[f64; WARP]>,
    /// The bases of other media, if it is for a range of them.
    pub family: Option<Family>,
}

/// The lattices to try, cheapest first.
pub fn candidates(problem: &Problem<f64>, order: Option<Order>) -> Result<Vec<Lattice>> {
    let ordered =
        |lattice: Lattice| order.map_or(Ok(lattice.clone()), |host| reorder(&lattice, host));
    if let Some(lattice) = &problem.lattice {
        return Ok(vec![ordered(lattice.clone())?]);
    }
    // Every host has an order for the first of two or three dimensions.
    let mut ladder = LADDERS[problem.flow.len() - 1]
        .iter()
        .filter_map(|name| Lattice::builtin(name))
        .map(ordered);
    let first = ladder.next().transpose()?;
    Ok(first.into_iter().chain(ladder.flatten()).collect())
}

/// The sound speed of `problem`, unless it is to be chosen, and its Mach number.
fn speeds(problem: &Problem<f64>) -> (Option<f64>, Vec<f64>) {
    let sound_speed = problem.cs2.or((!problem.flow_is_mach).then_some(1.0 / 3.0)).map(f64::sqrt);
    let unit = sound_speed.filter(|_| !problem.flow_is_mach).unwrap_or(1.0);
    (sound_speed, problem.flow.iter().map(|part| part / unit).collect())
}

/// Does `work` on what `problem` wants of `lattice`. That is in the standard orientation and has its velocities sorted, so that neither changes the fit.
fn in_standard_form<R>(
    problem: &Problem<f64>,
    lattice: &Lattice,
    purpose: Purpose,
    work: impl FnOnce(Wanted, Orientation) -> R,
) -> R {
    let ((standard, orientation), mut sorted) = (problem.on(lattice).standard(), lattice.clone());
    let (sound_speed, mach) = speeds(&standard);
    sorted.velocities.sort_unstable();
    work(Wanted { lattice: &sorted, mach: &mach, sound_speed, purpose }, orientation)
}

/// The basis for `problem` on `lattice`, unless none is found.
fn fit(problem: &Problem<f64>, lattice: &Lattice, purpose: Purpose) -> Option<Found> {
    let search =
        |wanted: Wanted, orientation| Some((wanted.search()?, wanted.lattice.clone(), orientation));
    let (found, sorted, orientation) = in_standard_form(problem, lattice, purpose, search)?;
    Some(Found { basis: rows_back(&found.basis, &sorted, lattice, orientation)?, ..found })
}

/// The basis on `lattice` that is `standard` on the `sorted` one, in this `orientation`.
pub fn rows_back(
    standard: &[f64],
    sorted: &Lattice,
    lattice: &Lattice,
    orientation: Orientation,
) -> Option<Vec<f64>> {
    let (fields, mut basis) = (lattice.dimension + 1, Vec::new());
    for c in &lattice.velocities {
        let row = &standard[sorted.index_of(orientation.turned(c).try_into().ok()?)? * fields..]
            [..fields];
        let vector = orientation
            .turned_back(std::array::from_fn(|axis| row.get(1 + axis).copied().unwrap_or(0.0)));
        // Adding zero turns −0 into 0.
        basis.extend([row[0]].into_iter().chain(vector).take(fields).map(|value| value + 0.0));
    }
    Some(basis)
}

/// Refuses other equations than Euler's.
pub fn check_model<T: Number>(problem: &Problem<T>) -> Result<()> {
    if problem.definition.is_some() {
        reject!("--method fitted is for the isothermal Euler equations; drop it, or --model");
    }
    Ok(())
}

/// Whether the usual fit for `problem` finds a basis on `lattice`.
pub fn works(problem: &Problem<f64>, lattice: &Lattice) -> bool {
    check_model(problem).is_ok()
        && in_standard_form(problem, lattice, USUAL, |wanted, _| wanted.is_met())
}

/// The largest phase error of sound in that fit.
pub fn phase_error(problem: &Problem<f64>, lattice: &Lattice) -> Option<f64> {
    let Found { sound_speed, basis, warp } = fit(problem, lattice, USUAL)?;
    let flow: Vec<f64> = speeds(problem).1.iter().map(|mach| mach * sound_speed).collect();
    let (conditions, unknowns) =
        (Conditions::euler(lattice, &flow, sound_speed), [basis, warp.into()].concat());
    let [sound, _] = FittedWaves { conditions, sound_speed, reference: sound_speed, unknowns }
        .worst(USUAL.cells, 200);
    Some(sound.phase)
}

/// Solves `problem`, which reads as `in_floats` too, or says where no basis was found. Without a `tau`, kernels take it as an argument.
pub fn derive<T: Number>(
    problem: &Problem<T>,
    in_floats: &Problem<f64>,
    order: Option<Order>,
    tau: Option<T>,
    purpose: Purpose,
) -> Result<std::result::Result<Fitted<T>, String>> {
    check_model(problem)?;
    let lattices = candidates(in_floats, order)?;
    let Some((lattice, found)) =
        lattices.iter().find_map(|lattice| Some((lattice, fit(in_floats, lattice, purpose)?)))
    else {
        let names: Vec<_> = lattices.iter().map(Lattice::to_string).collect();
        return Ok(Err(format!(
            "no basis was found for the flow {} on {}, which does not prove that there is none; try a larger lattice, a slower flow, or --mach without --cs2",
            tuple(&in_floats.flow),
            names.join(", ")
        )));
    };
    let operator = operator(problem, lattice, found.sound_speed, found.basis, tau)?;
    Ok(Ok(Fitted { operator, warp: purpose.is_corrected.then_some(found.warp), family: None }))
}

/// The operator for `problem` with a `basis` that was found at this `sound_speed`.
pub fn operator<T: Number>(
    problem: &Problem<T>,
    lattice: &Lattice,
    sound_speed: f64,
    basis: Vec<f64>,
    tau: Option<T>,
) -> Result<Operator<T>> {
    let thousandths = (1e3 * sound_speed).round() as i64;
    let fraction = |above: i64, below: i64| T::integer(above) / &T::integer(below);
    let (cs2, speed) = match &problem.cs2 {
        Some(cs2) => (cs2.clone(), cs2.root()),
        None if problem.flow_is_mach => {
            (fraction(thousandths * thousandths, 1_000_000), fraction(thousandths, 1000))
        }
        None => (fraction(1, 3), T::one()),
    };
    let u0 = problem
        .flow
        .iter()
        .map(|part| if problem.flow_is_mach { speed.clone() * part } else { part.clone() });
    let model = Model::new(None, u0.collect(), cs2)?;
    let (runtime_tau, tau) = (tau.is_none(), tau.unwrap_or_else(|| T::decimal("0.5")));
    check_parameters(model.numbers().chain([&tau, &model.cs2.root()]))?;
    let basis = Matrix::from_row_iterator(
        lattice.q(),
        model.u0.len() + 1,
        basis.into_iter().map(T::from_f64),
    );
    Operator::fitted(lattice.clone(), model, basis, tau, runtime_tau)
}
