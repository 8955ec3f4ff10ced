//! The library as a Rust program uses it.

use stablb_codegen::{
    Error, Language, Order, Precision, Request, Scheme, Stencil, Weights, verify,
};

#[test]
fn numbers_and_enums_mean_what_the_text_means() {
    let typed = Request::from_mach(&[0.0, -0.3, 0.0])
        .with_lattice(Stencil::D3Q27)
        .with_order(Order::FluidX3d)
        .with_tau(0.51)
        .with_weights(Weights::Paper)
        .with_languages(&[Language::Fortran, Language::Rust])
        .with_precisions(&[Precision::F32]);
    let text = Request::mach("0.0,-0.3,0.0")
        .lattice("D3Q27")
        .order("fluidx3d")
        .tau("0.51")
        .weights("paper");
    let text = text.lang("fortran,rust").precision("f32");
    assert_eq!(typed.derive().unwrap().to_json(), text.derive().unwrap().to_json());

    let model = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/advection-diffusion.toml");
    let typed =
        Request::from_u0(&[1e-7, 0.1]).with_cs2(0.3).with_runtime_tau().with_param("spread", 0.25);
    let text = Request::u0("1e-7,0.1").cs2("0.3").tau("runtime").param("spread", "0.25");
    assert_eq!(
        typed.model(model).derive().unwrap().to_json(),
        text.model(model).derive().unwrap().to_json()
    );
}

#[test]
fn numbers_that_make_no_sense_are_input_errors() {
    let at_rest = || Request::from_u0(&[0.0]);
    for request in [
        Request::from_u0(&[]),
        Request::from_u0(&[f64::NAN]),
        Request::from_mach(&[0.0; 4]),
        at_rest().with_tau(0.4),
        at_rest().with_tau(f64::INFINITY),
        at_rest().with_cs2(-1.0),
        at_rest().with_languages(&[]),
        at_rest().with_lattice(Stencil::D2Q9),
    ] {
        assert!(matches!(request.derive(), Err(Error::Input(_))), "{request:?}");
    }
}

#[test]
fn the_matrix_is_the_textbook_one_on_d1q3() {
    let scheme = Request::from_u0(&[0.0]).with_tau(0.8).derive().unwrap();
    let c: Vec<f64> = scheme.velocities().iter().map(|c| c[0].into()).collect();
    for (i, row) in scheme.matrix().iter().enumerate() {
        for (j, entry) in row.iter().enumerate() {
            let equilibrium =
                if c[i] == 0.0 { 2.0 / 3.0 } else { 1.0 / 6.0 } * (1.0 + 3.0 * c[i] * c[j]);
            assert!((entry - (equilibrium / 0.8 - 0.25 * f64::from(i == j))).abs() < 1e-14);
        }
    }
}

#[test]
fn sources_are_the_files_that_are_written() {
    let folder = tempfile::tempdir().unwrap();
    let scheme = Request::from_mach(&[0.5, 0.0]).lang("fortran").name("duct").derive().unwrap();
    scheme.write(folder.path()).unwrap();
    let sources = scheme.sources(&[Language::Fortran]).unwrap();
    assert_eq!(
        sources.iter().map(|file| &file.name).collect::<Vec<_>>(),
        ["duct.h", "duct.c", "duct.f90"]
    );
    for file in sources {
        assert_eq!(std::fs::read_to_string(folder.path().join(file.name)).unwrap(), file.text);
    }
    let report = verify(folder.path().join("duct.json")).unwrap();
    assert!(report.passed() && !report.exact);
    assert_eq!(report.checks.len(), scheme.verify().unwrap().checks.len() + 3);
}

#[test]
fn serde_keeps_a_scheme_and_refuses_an_unstable_one() {
    let scheme = Request::from_u0(&[0.1, 0.05]).derive().unwrap();
    let text = serde_json::to_string(&scheme).unwrap();
    assert_eq!(serde_json::from_str::<Scheme>(&text).unwrap().to_json(), scheme.to_json());
    for (old, new) in
        [("\"tau\":0.5", "\"tau\":0.4"), ("\"format\":1", "\"format\":99"), ("[0.1,0.05]", "[0.1]")]
    {
        assert!(serde_json::from_str::<Scheme>(&text.replace(old, new)).is_err(), "{new}");
    }
}

/// The plain numbers stay right, so the file loads; only its exact ones are false.
#[cfg(feature = "exact")]
#[test]
fn exact_numbers_that_prove_nothing_are_never_emitted_as_proven() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lee.json");
    let proven = Request::from_u0(&[0.1, 0.05]).exact(true).derive().unwrap();
    let good: serde_json::Value = serde_json::from_str(&proven.to_json()).unwrap();
    let load = |file: &serde_json::Value| {
        std::fs::write(&path, file.to_string()).unwrap();
        Scheme::load(&path).unwrap()
    };
    assert!(load(&good).sources(&[Language::C]).unwrap()[0].text.contains("proven in exact"));
    for place in
        ["/exact/weights/0", "/exact/weights/12", "/exact/u0/1", "/exact/cs2", "/exact/tau"]
    {
        let mut file = good.clone();
        let number = file.pointer_mut(place).unwrap();
        *number = format!("{} - 1e-30", number.as_str().unwrap()).into();
        let scheme = load(&file);
        assert!(!scheme.verify().unwrap().passed(), "{place}");
        let out = folder.path().join("out");
        assert!(scheme.write(&out).unwrap_err().to_string().contains("no proof"), "{place}");
        assert!(scheme.sources(&[Language::Rust]).is_err() && !out.exists(), "{place}");
    }
}

#[test]
fn a_host_gets_coefficients_that_meet_the_conditions_and_keep_the_energy() {
    use stablb_codegen::{Background, GradientTerms, Medium};

    let at = |y: f64| Background {
        flow: [0.02 * y, 0.0, 0.0],
        sound_speed: 1.0 + 0.01 * y,
        density: 2.0 - 0.05 * y,
    };
    let scheme = Request::mach("0,0").derive_for((0..20).map(|y| at(y.into()))).unwrap();
    let (medium, scale) = (Medium::new(&scheme).unwrap(), scheme.cs2().sqrt());
    let columns: Vec<[f64; 3]> =
        scheme.velocities().iter().map(|c| [1, c[0], c[1]].map(f64::from)).collect();
    for y in [0.0, 7.0, 19.0] {
        let cell = medium
            .cell(at(y), &[[at(y); 2], [at(y - 1.0), at(y + 1.0)]], GradientTerms::Conserving)
            .unwrap();
        let background = at(y).scaled(scale);
        let mean = |power: i32| {
            cell.roots
                .iter()
                .zip(&columns)
                .map(|(a, c)| {
                    a * a * ((c[1] - background.flow[0]) / background.sound_speed).powi(power)
                })
                .sum::<f64>()
        };
        assert!((0..4).all(|power| (mean(power) - f64::from(1 - power % 2)).abs() < 1e-6));
        let g: Vec<f64> = (0..columns.len()).map(|i| (i as f64 + y).sin()).collect();
        let m = [0, 1, 2]
            .map(|k| (0..g.len()).map(|i| cell.roots[i] * columns[i][k] * g[i]).sum::<f64>());
        let after = |i: usize| {
            cell.keep * g[i]
                + (0..9)
                    .map(|k| cell.roots[i] * columns[i][k / 3] * cell.matrix[k] * m[k % 3])
                    .sum::<f64>()
        };
        assert!((0..g.len()).map(|i| after(i).powi(2) - g[i] * g[i]).sum::<f64>().abs() < 1e-13);
    }
    assert!(medium.cell(at(500.0), &[[at(0.0); 2]; 2], GradientTerms::Full).is_err());
}
