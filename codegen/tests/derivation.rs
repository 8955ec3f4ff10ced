//! The derivation against reference figures from an independent NumPy and HiGHS computation, and
//! against the paper's own longer construction.

use nalgebra::{DMatrix, RowDVector};
use stablb_codegen::analysis::{Facts, Feasibility, Spectrum, directions};
use stablb_codegen::{Error, Request, Scheme, Weights};
use stablb_lattice::Lattice;
use stablb_number::{dot, least};

fn paper_flow(mach: &str) -> Request {
    Request::mach(mach).cs2("1/3")
}

fn model(name: &str) -> String {
    format!("{}/../examples/models/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

fn is_refused(request: Request) -> bool {
    matches!(request.derive(), Err(Error::NoOperator { .. }))
}

fn lattice(request: Request) -> String {
    request.weights("paper").derive().unwrap().lattice().name.clone()
}

fn list(components: &[f64]) -> String {
    components.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
}

#[test]
fn the_papers_program_has_the_reference_optima() {
    let table = [
        (paper_flow("3/20,1/10,1/5"), "D3Q33", 123.420925039),
        (paper_flow("-1/4,1/4,1/2"), "D3Q33", 256.160684262),
        (paper_flow("2/5,9/10,3/4"), "D3Q33", 37051.6861757),
        (paper_flow("3/4,5/8,1"), "D3Q45", 2304.66315194),
        (Request::u0("1/10,1/20,1/5"), "D3Q33", 3900.0 / 23.0),
        (Request::u0("3/10,0,0"), "D3Q33", 78000.0 / 343.0),
        (Request::u0("0,0,0"), "D3Q33", 78.0),
    ];
    for (request, lattice, optimum) in table {
        let scheme = request.lattice(lattice).weights("paper").derive().unwrap();
        assert!((least(scheme.weights()) * optimum - 1.0).abs() < 1e-8, "{scheme}");
    }
    assert!(is_refused(paper_flow("3/4,5/8,1").lattice("D3Q33")));
}

#[test]
fn the_smaller_lattices_work_at_rest_and_along_an_axis_only() {
    assert!(is_refused(Request::u0("0,0,0").lattice("D3Q7")));
    for name in ["D3Q9", "D3Q13", "D3Q15", "D3Q19", "D3Q21", "D3Q27"] {
        assert_eq!(lattice(Request::u0("0,0,0").lattice(name)), name);
        assert!(is_refused(paper_flow("3/20,1/10,1/5").lattice(name)), "{name}");
    }
    for name in ["D3Q15", "D3Q19", "D3Q27"] {
        assert!(
            (Request::mach("0,-0.9,0").lattice(name).derive().unwrap().cs2() - 1.0 / 3.81).abs()
                < 1e-15
        );
        assert!(is_refused(Request::mach("0,1.01,0").lattice(name)), "{name}");
    }
}

#[test]
fn auto_takes_the_cheapest_lattice() {
    let table = [
        (Request::u0("0"), "D1Q3"),
        (Request::mach("0.99"), "D1Q3"),
        (Request::u0("0.5"), "D1Q5"),
        (Request::u0("0,0"), "D2Q9"),
        (Request::mach("0,0.99"), "D2Q9"),
        (Request::mach("1,0"), "D2Q13"),
        (Request::mach("0.3,1e-12"), "D2Q13"),
        (Request::mach("1,1"), "D2Q25"),
        (Request::u0("0,0,0"), "D3Q19"),
        (Request::mach("0.3,0,0"), "D3Q19"),
        (Request::u0("1e-7,0,0"), "D3Q33"),
        (paper_flow("3/4,5/8,1"), "D3Q45"),
    ];
    for (request, name) in table {
        assert_eq!(lattice(request.clone()), name, "{request:?}");
    }
}

#[test]
fn every_subsonic_flow_gets_accurate_weights_that_pass_the_checks() {
    let mut random = fastrand::Rng::with_seed(8);
    for trial in 0..150 {
        let component =
            |_| [0.0, 1e-12, 0.5, -0.5, random.f64() - 0.5, random.f64() - 0.5][random.usize(..6)];
        let direction: Vec<f64> = (0..=trial % 3).map(component).collect();
        let scale = [0.999, 1e-6, random.f64(), random.f64()][random.usize(..4)]
            / dot(&direction, &direction).sqrt().max(1e-3);
        let scheme = Request::mach(list(&direction.iter().map(|n| n * scale).collect::<Vec<_>>()))
            .derive()
            .unwrap();
        assert_eq!(scheme.derivation().unwrap().rule, Weights::Accurate, "{scheme}");
        assert_eq!(scheme.verify().unwrap().failures(), [""; 0], "{scheme}");
    }
}

#[test]
fn accurate_weights_take_the_better_end_of_a_tie() {
    // The worst error is as small at two vertices, where `e` is -0.046 and -0.019 at 30° from upstream.
    let scheme = Request::mach("0.4,0").lattice("D2Q9").derive().unwrap();
    let direction = [-(0.75f64.sqrt()), 0.5];
    let term = |(c, weight): (&Vec<i32>, &f64)| {
        let along = |axis: usize| (f64::from(c[axis]) - scheme.u0()[axis]) * direction[axis];
        let eta = (along(0) + along(1)) / scheme.cs2().sqrt();
        scheme.cs2() / 24.0 * weight * (1.0 + eta).powi(2) * (eta - 1.0).powi(3)
    };
    let error: f64 = scheme.velocities().iter().zip(scheme.weights()).map(term).sum();
    assert!(error.abs() < 0.0195, "{error}");
}

#[test]
fn lattices_reach_the_reference_mach_numbers_in_every_direction() {
    for (name, reached) in [("D2Q13", 1.11), ("D3Q33", 1.11), ("D3Q45", 1.56), ("D2Q25", 1.72)] {
        let lattice = Lattice::builtin(name).unwrap();
        let feasibility =
            Feasibility::new(&paper_flow(&list(&[0.0; 3][..lattice.dimension]))).unwrap();
        let works = |mach: f64, direction: &[f64; 3]| {
            let flow = &direction.map(|n| n * mach)[..lattice.dimension];
            feasibility.figure(&lattice, flow).unwrap().is_some()
        };
        let all = directions(lattice.dimension, 300);
        assert!(all.iter().all(|direction| works(reached - 0.02, direction)), "{name}");
        assert!(!all.iter().all(|direction| works(reached + 0.03, direction)), "{name}");
    }
}

#[test]
fn weights_have_the_symmetries_of_the_flow_to_the_bit() {
    for rule in ["paper", "accurate"] {
        let scheme = Request::u0("0.15,-0.15,0").weights(rule).derive().unwrap();
        let lattice = scheme.lattice();
        for (index, &[x, y, z]) in lattice.velocities.iter().enumerate() {
            for image in [[x, y, -z], [-y, -x, z]] {
                assert_eq!(
                    scheme.weights()[index],
                    scheme.weights()[lattice.index_of(image).unwrap()]
                );
            }
        }
    }
}

/// The paper's route: a full moment matrix, relative rows, truncated Gram–Schmidt, and an inverse.
fn long_route(scheme: &Scheme) -> DMatrix<f64> {
    let c = scheme.velocities();
    let weights = scheme.weights();
    let u = scheme.u0();
    let (q, d) = (c.len(), u.len());
    let row =
        |value: &dyn Fn(&[i32]) -> i32| RowDVector::from_fn(q, |_, i| f64::from(value(&c[i])));
    let mut rows = vec![row(&|_| 1)];
    rows.extend((0..d).map(|a| row(&|c| c[a])));
    for (a, b) in (0..d).flat_map(|a| (a..d).map(move |b| (a, b))) {
        let by_density = if a == b { scheme.cs2() } else { 0.0 } - u[a] * u[b];
        rows.push(
            row(&|c| c[a] * c[b])
                - &rows[0] * by_density
                - &rows[1 + a] * u[b]
                - &rows[1 + b] * u[a],
        );
    }
    let product = |a: &RowDVector<f64>, b: &RowDVector<f64>| {
        (0..q).map(|i| a[i] * weights[i] * b[i]).sum::<f64>()
    };
    let without = |row: &RowDVector<f64>, basis: &[RowDVector<f64>]| {
        basis.iter().fold(row.clone(), |rest, o| rest - o * (product(row, o) / product(o, o)))
    };
    let mut orthogonal = Vec::new();
    for conserved in &rows[..=d] {
        orthogonal.push(without(conserved, &orthogonal));
    }
    for powers in 0..5u32.pow(d as u32) {
        let monomial =
            row(&|c| (0..d).map(|a| c[a].pow(powers / 5u32.pow(a as u32) % 5)).product());
        rows.push(without(&monomial, &orthogonal));
        if DMatrix::from_rows(&rows).rank(1e-8) < rows.len() {
            rows.pop();
        }
    }
    let moments = DMatrix::from_rows(&rows);
    moments.clone().try_inverse().unwrap()
        * DMatrix::from_fn(q, q, |i, j| f64::from(i == j && i <= d))
        * moments
}

#[test]
fn the_short_formula_is_the_papers_operator() {
    let requests = [
        paper_flow("3/20,1/10,1/5"),
        paper_flow("3/4,5/8,1"),
        Request::mach("0.5,0"),
        Request::u0("0.2,-0.1"),
        Request::u0("0.5"),
    ];
    for (request, rule) in
        requests.iter().flat_map(|request| [(request, "paper"), (request, "accurate")])
    {
        let scheme = request.clone().weights(rule).derive().unwrap();
        let matrix = scheme.matrix();
        let projection = DMatrix::from_fn(matrix.len(), matrix.len(), |i, j| {
            (matrix[i][j] + f64::from(i == j)) / 2.0
        });
        assert!((long_route(&scheme) - projection).amax() < 1e-10, "{scheme}");
    }
}

#[test]
fn operation_counts_are_capped() {
    for (request, cap) in [
        (Request::u0("0.1,0.05,0.2"), 175),
        (Request::mach("0.3,0,0"), 95),
        (Request::mach("0.5,0"), 45),
    ] {
        let scheme = request.derive().unwrap();
        let operations = Facts::of(&scheme).operations;
        assert!((3 * scheme.weights().len()..=cap).contains(&operations), "{scheme}: {operations}");
    }
}

/// `max |e|` from its formula, on a grid of angles that the optimiser never saw.
fn worst_phase_error(scheme: &Scheme) -> f64 {
    let error = |n: [f64; 3]| {
        let eta = |c: &Vec<i32>| {
            (0..3).map(|a| (f64::from(c[a]) - scheme.u0()[a]) * n[a]).sum::<f64>()
                / scheme.cs2().sqrt()
        };
        let terms = scheme
            .velocities()
            .iter()
            .map(eta)
            .zip(scheme.weights())
            .map(|(eta, weight)| weight * (1.0 + eta).powi(2) * (eta - 1.0).powi(3));
        (terms.sum::<f64>() * scheme.cs2() / 24.0).abs()
    };
    let angles = (0..=180).flat_map(|polar| {
        (0..360).map(move |around| [polar, around].map(|degrees| f64::from(degrees).to_radians()))
    });
    angles
        .map(|[polar, around]| {
            error([polar.sin() * around.cos(), polar.sin() * around.sin(), polar.cos()])
        })
        .fold(0.0, f64::max)
}

#[test]
fn accurate_weights_halve_the_phase_error_and_hurt_neither_vortices_nor_short_waves() {
    for (flow, required) in [("0.1,0.05,0.2", 0.053), ("0.3,0,0", 0.050)] {
        let [accurate, paper] =
            ["accurate", "paper"].map(|rule| Request::u0(flow).weights(rule).derive().unwrap());
        let [ours, theirs] = [&accurate, &paper].map(|scheme| scheme.phase_errors().unwrap());
        assert!(worst_phase_error(&accurate) <= required && worst_phase_error(&paper) > 0.08);
        assert!(
            (ours.fastest / worst_phase_error(&accurate) - 1.0).abs() < 0.01
                && ours.slower < 0.5 * theirs.slower
        );
        let measured = |scheme: &Scheme, cells: f64| {
            let spectrum = Spectrum::of(scheme);
            let k = std::f64::consts::TAU / cells;
            // The worst error is a narrow peak, which few directions would miss.
            directions(3, if cells > 100.0 { 2000 } else { 200 })
                .into_iter()
                .map(|n| spectrum.wave_error(n, k).unwrap().phase.abs() / (k * k))
                .fold(0.0, f64::max)
        };
        assert!((measured(&accurate, 200.0) / ours.fastest - 1.0).abs() < 0.03);
        for cells in [6.0, 8.0, 12.0] {
            assert!(
                measured(&accurate, cells) < measured(&paper, cells),
                "{flow} at {cells} cells"
            );
        }
    }
    // The paper's program moves the mean in one dimension; the accurate weights must not inherit that.
    assert!(Request::u0("0.5").derive().unwrap().phase_errors().unwrap().fastest < 0.05);
}

#[test]
fn the_bgk_equilibrium_is_accepted_at_rest_and_refused_in_a_flow() {
    let scheme = Request::u0("0,0").model(model("bgk-d2q9")).derive().unwrap();
    for (c, weight) in scheme.velocities().iter().zip(scheme.weights()) {
        assert!(
            (weight - [4.0 / 9.0, 1.0 / 9.0, 1.0 / 36.0][(c[0].abs() + c[1].abs()) as usize]).abs()
                < 1e-14
        );
    }
    for flow in ["0.1,0", "0.01,0.02"] {
        assert!(is_refused(Request::u0(flow).model(model("bgk-d2q9"))));
    }
}

#[test]
fn mistakes_in_a_model_are_named_with_their_line() {
    let folder = tempfile::tempdir().unwrap();
    let table = [
        (
            "b = \"2*cx + 1\"\n[equilibrium]",
            "line 6, `conserved.b`: the moment `b` is dependent: on D2Q9 it is a combination of `rho`, `j`",
        ),
        ("[equilibrium]\n\"cx + 1\" = \"j + rho\"", "is dependent"),
        (
            "[equilibrium]\n\"cx^3\" = \"2*j\"",
            "`cx^3` is contradictory: on D2Q9 it is a combination of `j`",
        ),
        (
            "[equilibrium]\n\"cx^2\" = \"rho*j\"",
            "line 7, `equilibrium.cx^2`: an equilibrium must be linear",
        ),
        ("[equilibrium]\n\"cz^2\" = \"rho\"", "unknown name `cz`"),
        ("[equilibrium]\n\"sqrt(cx)\" = \"rho\"", "must be a polynomial"),
        ("\"a b\" = \"cy\"\n[equilibrium]", "a name is a letter"),
    ];
    for (ending, expected) in table {
        let path = folder.path().join("model.toml");
        std::fs::write(
            &path,
            format!(
                "dimension = 2\nlattice = \"D2Q9\"\n[conserved]\nrho = 1\nj = \"cx\"\n{ending}"
            ),
        )
        .unwrap();
        let message = Request::u0("0,0").model(path).derive().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn damaged_models_lattices_and_operator_files_give_errors_not_panics() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(9);
    let path = folder.path().join("file");
    let operator = Request::u0("0.1,0")
        .exact(cfg!(feature = "exact"))
        .model(model("advection-diffusion"))
        .derive()
        .unwrap();
    let samples = [
        std::fs::read_to_string(model("bgk-d2q9")).unwrap(),
        "0 0\n1 0\n-1 0\n0 1\n0 -1\n1 1\n-1 -1\n1 -1\n-1 1\n".into(),
        operator.to_json(),
    ];
    let mut accepted = [0; 3];
    for trial in 0..4500 {
        let mut text = samples[trial % 3].clone();
        let start = random.usize(..text.len());
        let patch = random
            .choice(["", "0", "-", "9", "e99", "e-300", "^9", "/0", "\n", "]", "\"", "*cx"])
            .unwrap();
        text.replace_range(start..text.len().min(start + random.usize(..4)), patch);
        std::fs::write(&path, text).unwrap();
        let request = Request::u0("0,0").weights(if trial % 5 == 0 { "accurate" } else { "paper" });
        let worked = match trial % 3 {
            0 => request.model(&path).derive().is_ok(),
            1 => request.lattice(path.to_str().unwrap()).derive().is_ok(),
            _ => stablb_codegen::verify(&path).is_ok() & Scheme::load(&path).is_ok(),
        };
        accepted[trial % 3] += usize::from(worked);
    }
    assert!(accepted.iter().all(|count| (10..1400).contains(count)), "{accepted:?}");
}
