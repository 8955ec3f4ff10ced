//! Cases built in code, and results in memory.

use std::f64::consts::TAU;
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;

use stablb_runtime::{
    Axis, Body, Boundary, Case, CaseBuilder, Error, Field, Plan, Precision, Request, Run, Shape,
    Solution, Source, Stepper,
};

const FILE: &str = r#"medium = { sound_speed = 2, density = 1.5, flow = [1, 0] }
grid = { origin = [-1, 0], size = [2, 1], cells = [30, 15] }
time = { end = 1 }
scheme = { precision = "f32", tau = 0.51 }
initial = { p = "exp(-9*x^2)", uy = "x*y" }
boundary = { x_min = { kind = "absorbing", width = 0.4 }, x_max = "bounce-back", y_min = "slip", y_max = "anti-bounce-back" }
source = [{ shape = "y", mass = "t", force_y = "sin(9*t)" }]
probe = [{ name = "a", position = [0.9, 0.1] }, { name = "b", position = [0, 0.5] }]
output = { every = 0.5, formats = ["npz", "vti"] }
"#;

const FIELDS: [Field; 4] =
    [Field::Pressure, Field::Density, Field::Velocity(Axis::X), Field::Velocity(Axis::Y)];

fn built() -> CaseBuilder {
    Case::builder()
        .medium(2.0, 1.5)
        .flow(&[1.0, 0.0])
        .grid(&[2.0, 1.0], &[30, 15])
        .origin(&[-1.0, 0.0])
        .end(1.0)
        .precision(Precision::F32)
        .set("scheme.tau", &[0.51])
        .initial(Field::Pressure, "exp(-9*x^2)")
        .initial(Field::Velocity(Axis::Y), "x*y")
        .boundary(Axis::X, Boundary::AbsorbingWidth(0.4), Boundary::BounceBack)
        .boundary(Axis::Y, Boundary::Slip, Boundary::AntiBounceBack)
        .source(Source::new("y").mass("t").force(Axis::Y, "sin(9*t)"))
        .probe("a", &[0.9, 0.1])
        .probe("b", &[0.0, 0.5])
        .set("output.every", &[0.5])
        .set("output.formats", &["npz", "vti"])
}

fn solve(run: Run) -> Solution {
    run.plan().unwrap().solve(|_, _| Continue(())).unwrap()
}

fn contents(folder: &Path) -> std::collections::BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(folder).unwrap().map(Result::unwrap);
    let files = entries.map(|entry| {
        (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())
    });
    files.filter(|(name, _)| name != "checkpoint.bin").collect()
}

#[test]
fn a_built_case_in_memory_has_the_bits_of_its_file_on_disk() {
    let [from_file, from_code] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let plan = Run::new(Case::parse(FILE).unwrap(), from_file.path()).plan().unwrap();
    let summary = plan.execute(|_, _| Continue(())).unwrap();
    solve(Run::new(built().build().unwrap(), from_code.path()));
    assert!(contents(from_file.path()) == contents(from_code.path()));

    let solution = solve(Run::in_memory(built().build().unwrap()));
    let mut archive =
        zip::ZipArchive::new(std::fs::File::open(from_file.path().join("final.npz")).unwrap())
            .unwrap();
    let mut stored = |name: &str| -> Vec<f64> {
        npyz::NpyFile::new(archive.by_name(&format!("{name}.npy")).unwrap())
            .unwrap()
            .into_vec()
            .unwrap()
    };
    for (field, name) in FIELDS.into_iter().zip(["p", "rho", "ux", "uy"]) {
        assert_eq!(solution.field(field).unwrap(), stored(name));
    }
    assert_eq!(solution.coordinates(Axis::Y).unwrap(), stored("y"));
    let table = std::fs::read_to_string(from_file.path().join("probes.csv")).unwrap();
    let column = |index: usize| -> Vec<f64> {
        table
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(index).unwrap().parse().unwrap())
            .collect()
    };
    assert_eq!(solution.times(), column(0));
    for (index, field) in FIELDS.into_iter().enumerate() {
        assert_eq!(solution.probe("b", field).unwrap(), column(5 + index));
    }
    assert_eq!(solution.summary().levels[1].decibels, summary.levels[1].decibels);
    let unsaved =
        Run::in_memory(built().build().unwrap()).plan().unwrap().execute(|_, _| Continue(()));
    assert_eq!(unsaved.unwrap().levels[0].rms, summary.levels[0].rms);
    assert!(
        solution.field(Field::Velocity(Axis::Z)).or(solution.probe("c", Field::Pressure)).is_none()
    );
}

#[test]
fn closures_arrays_and_samples_give_the_exact_wave() {
    let wave = |x: f64, y: f64| (TAU * (x / 2.0 + y)).sin();
    let scheme = Request::from_mach(&[0.0, 0.0]).lattice("D2Q13").derive().unwrap();
    let case = Case::builder()
        .medium(1.0, 1.0)
        .grid(&[2.0, 1.0], &[128, 64])
        .end(0.3)
        .scheme(scheme)
        .initial(Field::Pressure, Shape::from_fn(move |[x, y, z]| wave(x, y) + z))
        // A uniform source that rises as t adds t²/2 everywhere.
        .source(Source::new(vec![0.5; 128 * 64]).mass(vec![[0.0, 0.0], [1.0, 2.0]]));
    let solution = solve(Run::in_memory(case.build().unwrap()));
    let t = solution.summary().time;
    let [x, y] = [Axis::X, Axis::Y].map(|axis| solution.coordinates(axis).unwrap());
    for (index, p) in solution.field(Field::Pressure).unwrap().iter().enumerate() {
        let exact =
            wave(x[index % 128], y[index / 128]) * (TAU * 1.25f64.sqrt() * t).cos() + t * t / 2.0;
        assert!((p - exact).abs() < 2e-3, "{p} {exact}");
    }
}

#[test]
fn mistakes_name_the_key_and_the_remedy() {
    let other_flow = Request::from_mach(&[0.1, 0.0]).derive().unwrap();
    let plain = || Case::builder().medium(1.0, 1.0).grid(&[2.0, 1.0], &[4, 2]).end(1.0);
    let mut spoilt = vec![0.0; 8];
    spoilt[6] = f64::NAN;
    for (case, message) in [
        (Case::builder(), "case: `grid` is missing"),
        (plain().medium(f64::NAN, 1.0), "case, `medium.sound_speed`: in `NaN`"),
        (plain().mach(&[0.5]), "`medium.mach`: there are 1 numbers"),
        (
            plain().initial(Field::Pressure, vec![0.0; 7]),
            "`initial.p`: there are 7 values but the grid has 8",
        ),
        (plain().initial(Field::Pressure, spoilt), "cell [2, 1] is not finite"),
        (plain().initial(Field::Velocity(Axis::Z), "1"), "`initial.uz`: unknown key"),
        (plain().source(Source::new("1")), "`source`: the source has no signal"),
        (plain().source(Source::new("1").mass(vec![[0.0, 1.0]])), "at least two samples"),
        (
            plain().source(Source::new("1").mass(vec![[1.0, 1.0], [0.0, 1.0]])),
            "does not rise at sample 1",
        ),
        (plain().probe("far", &[3.0, 0.0]), "outside the grid"),
        (plain().scheme(other_flow), "`scheme.operator`: the operator is for Mach"),
        (plain().set("output.evry", &[1]), "did you mean `every`"),
        (
            plain()
                .grid(&[1e6, 1e6], &[1_000_000; 2])
                .initial(Field::Pressure, Shape::from_fn(|_| 0.0)),
            "memory",
        ),
    ] {
        let Err(Error::Input(text)) = case.build() else { panic!("no input error for: {message}") };
        assert!(text.contains(message), "{text}");
    }
}

#[test]
fn a_break_from_the_first_call_takes_no_step_and_resumes_with_the_same_bits() {
    let [stopped, whole] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let run = |folder: &Path| Run::new(built().build().unwrap(), folder).resume(true);
    let expected = solve(run(whole.path()));
    // At the very start, at the start of a resumed run, and between two frames.
    for calls in [1, 1, 2, 1] {
        let mut seen = Vec::new();
        let summary = run(stopped.path()).plan().unwrap().execute(|done, _| {
            seen.push(done);
            if seen.len() == calls { Break(()) } else { Continue(()) }
        });
        let summary = summary.unwrap();
        assert!(!summary.finished && seen.len() == calls && Some(&summary.steps) == seen.last());
    }
    let resumed = solve(run(stopped.path()));
    assert_eq!(resumed.probe("a", Field::Pressure), expected.probe("a", Field::Pressure));
    assert!(contents(stopped.path()) == contents(whole.path()));

    let changed = built().initial(Field::Pressure, Shape::from_fn(|[x, _, _]| x)).build().unwrap();
    let refusal = Run::new(changed, stopped.path()).resume(true).plan().err().unwrap();
    assert!(refusal.to_string().contains("[initial] differs"));
}

#[test]
fn a_plan_runs_on_another_thread() {
    fn shared_between_threads<T: Send + Sync>() {}
    shared_between_threads::<(Case, CaseBuilder, Run, Plan<'_>, Solution, Stepper, Error)>();
    let plan = Run::in_memory(built().build().unwrap()).plan().unwrap();
    let solution =
        std::thread::spawn(move || plan.solve(|_, _| Continue(()))).join().unwrap().unwrap();
    assert!(
        solution.summary().finished
            && solution.times().len() as u64 == solution.summary().steps + 1
    );
}

#[test]
fn walls_with_an_impedance_are_those_of_a_file() {
    let file = "medium = { sound_speed = 1, density = 1 }
        grid = { size = [30, 20], cells = [30, 20] }
        time.end = 40
        initial.p = 'exp(-((x - 9)^2 + (y - 9)^2)/20)'
        boundary = { x_min = { kind = 'impedance', impedance = 2 }, x_max = { kind = 'impedance', absorption = 0.3 } }
        body = [{ distance = '22 - x - y/9', kind = 'impedance', impedance = [{ mass = 4, resistance = 1 }, { mass = 0, resistance = 3 }] }]";
    let body = Body::new("22 - x - y/9")
        .set("kind", &["impedance"])
        .set("impedance.mass", &[4, 0])
        .set("impedance.resistance", &[1, 3]);
    let built = Case::builder()
        .medium(1.0, 1.0)
        .grid(&[30.0, 20.0], &[30, 20])
        .end(40.0)
        .initial(Field::Pressure, "exp(-((x - 9)^2 + (y - 9)^2)/20)")
        .boundary(Axis::X, Boundary::Impedance(2.0), Boundary::Absorption(0.3))
        .body(body);
    let [read, built] = [Case::parse(file), built.build()].map(|case| {
        Run::in_memory(case.unwrap()).plan().unwrap().solve(|_, _| Continue(())).unwrap()
    });
    assert_eq!(read.field(Field::Pressure), built.field(Field::Pressure));
    assert!(read.field(Field::Pressure).unwrap().iter().any(|&value| value.abs() > 0.01));
}

#[test]
fn a_builder_takes_any_text_and_adds_a_models_shapes_and_signals() {
    let text =
        "Model = { dimension = 1, parameters = { g = 1, H = 9 }, equations = { h = '-dx(H*U)' } }
        grid = { size = [60], cells = [60] }
        time.end = 9
        probe = [{ name = 'row', line = { from = [20], to = [30], count = 3 }, fields = ['U'] }]";
    let (depth, hump) = (|x: f64| 1.0 + (TAU * x / 60.0).cos() / 9.0, "exp(-(x - 30)^2/40)");
    let built = CaseBuilder::parse(text)
        .unwrap()
        .set("model.equations.U", &["-g*dx(h)"])
        .set_shape("model.parameters.H", Shape::from_fn(move |[x, _, _]| depth(x)))
        .set_shape("initial.h", hump)
        .source(Source::new(hump).signal("U", vec![[0.0, 0.0], [90.0, 9.0]]))
        .probe("mic", &[25.0]);
    let whole = text
        .replace("H = 9", "H = '1 + cos(2*pi*x/60)/9'")
        .replace("(H*U)'", "(H*U)', U = '-g*dx(h)'")
        .replace("['U'] }]", "['U'] }, { name = 'mic', position = [25] }]")
        + &format!("\ninitial.h = '{hump}'\nsource = [{{ shape = '{hump}', U = 't/10' }}]");
    let [built, read] =
        [built.build(), Case::parse(&whole)].map(|case| solve(Run::in_memory(case.unwrap())));
    let [found, expected] = [&built, &read].map(|solution| solution.signal("mic", "U").unwrap());
    assert!(expected.last().unwrap().abs() > 0.1 && found.len() == expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3),
        "{found:?} {expected:?}"
    );
    let fields = built.answers().signals.iter().map(|signals| &signals.field[..]);
    assert_eq!(fields.collect::<Vec<_>>(), ["h", "U"]);
    let message = CaseBuilder::parse("\ngrid = [").err().unwrap().to_string();
    assert!(message.starts_with("case, line 2"), "{message}");
}
