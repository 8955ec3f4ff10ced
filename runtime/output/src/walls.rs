//! Charts of the walls that have an impedance: what each asks for, and what its branches give.

use std::f64::consts::TAU;

use stablb_case::layout::Layout;
use stablb_impedance::fitted::{Fitted, Timing};
use stablb_impedance::material::Wanted;
use stablb_impedance::{Complex, absorption};
use stablb_plot::{Axis, Chart, Panel, Series, Stroke};

/// The most that are drawn.
const MOST: usize = 11;

/// A name, and what it is of an admittance.
type Quantity = (&'static str, fn(Complex) -> f64);

fn chart(layout: &Layout, wall: &Fitted, title: &str) -> Panel {
    let timing = Timing { dt: layout.dt, theta: &|omega| layout.theta(omega) };
    let quantities: [Quantity; 3] =
        [("absorption", absorption::of_admittance), ("Re ρc/Z", |y| y.re), ("Im ρc/Z", |y| y.im)];
    let mut series = Vec::new();
    for (colour, (label, of)) in quantities.into_iter().enumerate() {
        let (mut given, mut fitted) = (Vec::new(), Vec::new());
        for &omega in &wall.frequencies {
            let (frequency, (wanted, y, _)) =
                (omega / TAU / layout.dt, wall.compare(&timing, omega));
            fitted.push((frequency, of(y)));
            given.extend(match wanted {
                Wanted::Admittance(y) => Some((frequency, of(y))),
                Wanted::Absorption(coefficient) => {
                    (colour == 0).then_some((frequency, coefficient))
                }
            });
        }
        series.push(Series::line(label, colour, fitted));
        series.push(
            Series::line(if colour == 0 { "as given" } else { "" }, Series::BLACK, given)
                .drawn(Stroke::Dashed),
        );
    }
    Panel::Chart(Chart {
        title: title.into(),
        x: Axis::logarithmic("frequency"),
        y: Axis::linear("as fitted"),
        series,
    })
}

pub fn charts(layout: &Layout) -> impl Iterator<Item = Panel> {
    layout
        .walls
        .iter()
        .take(MOST)
        .map(|wall| chart(layout, wall, layout.case.key_of(&wall.material)))
}
