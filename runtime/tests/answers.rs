//! The answers of a case that is built in code.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

use stablb_runtime::{Axis, Boundary, Case, Complex, Run, Source};

#[test]
fn a_plane_wave_and_an_array_of_sources_reach_an_array_of_probes() {
    let (pulse, frequency) = ("exp(-((t - 40)/6)^2)", 0.03);
    let case = Case::builder()
        .medium(1.0, 1.0)
        .potential_flow(&[0.25])
        .grid(&[120.0], &[120])
        .end(220.0)
        .boundary(Axis::X, Boundary::Open, Boundary::Open)
        .source(Source::plane_wave(&[1.0], pulse).set("name", "wave"))
        .source(Source::points(&[[30.0], [40.0]]).weighted(&[1.0, 2.0], &[0.0, 8.0]).mass(pulse))
        .probes("pair", &[[80.5], [100.5]])
        .set("scheme.dispersion", &["corrected"])
        .set("output.frequencies", &[frequency])
        .set("output.transfer", &["wave"])
        .build()
        .unwrap();
    let solution = Run::in_memory(case)
        .threads(1)
        .plan()
        .unwrap()
        .solve(|_, _| ControlFlow::Continue(()))
        .unwrap();
    let (answers, omega) = (solution.answers(), TAU * frequency);
    let signal = Complex::from_polar(6.0 * PI.sqrt() * (-9.0 * omega * omega).exp(), -40.0 * omega);
    for (point, x) in [80.5, 100.5].into_iter().enumerate() {
        let from = |place: f64| Complex::cis(-omega * (x - place) / 1.25);
        // The delay of the second point is the time that the first one's sound takes to it.
        let scattered = from(30.0) * 3.0 / 2.5;
        assert!((answers.spectra[0].transfer[point][0] - from(0.0) - scattered).norm() < 0.01);
        assert!(
            (solution.p_hat_scattered(0).unwrap()[x as usize] / signal - scattered).norm() < 0.01
        );
        assert!(
            (solution.p_hat(0).unwrap()[x as usize] - answers.spectra[0].p_hat[point][0]).norm()
                < 0.01
        );
    }
    let fields: Vec<_> = answers
        .signals
        .iter()
        .map(|signals| (&signals.field[..], signals.values[1].len()))
        .collect();
    assert_eq!(fields, ["p", "p_scattered"].map(|field| (field, solution.times().len())));
    assert!(solution.summary().warnings.is_empty() && solution.p_hat(1).is_none());
}
