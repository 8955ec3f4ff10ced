//! Separates the plane waves at each section by the means of the pressure and the velocity there.
//!
//! Every other mode of a rigid duct has a mean of zero, and so has a vortex. Unlike two microphones, this fails at no frequency.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_case::field::{Axis, Field};
use stablb_case::layout::Layout;
use stablb_case::requests;
use stablb_case::survey::findings::Findings;
use stablb_number::significant;
use stablb_physics::observers::taps::Weighted;
use stablb_signal::transform::turn;
use stablb_space::stated::Stated;
use stablb_stepper::domain::Domain;

use super::leak;
use super::section::Section;
use crate::answers::Transmission;
use crate::columns::weighted;
use crate::excitation::{Excitation, Integral, listed};

/// The frequencies that it takes unless it is given any.
const USUAL_COUNT: u32 = 400;
/// The most that may come back in at the outlet, over what leaves there.
const ECHO: f64 = 0.05;
/// The most by which the power that leaves may differ from what enters, unless something absorbs it.
const IMBALANCE: f64 = 0.05;

pub struct Duct {
    sections: [Section; 2],
    frequencies: Vec<f64>,
    place: String,
}

/// The pressure of the wave that goes on through a section and of the one that goes back, each with its power.
type Waves = [(Complex64, f64); 2];

impl Duct {
    /// The pressure and the velocity at the inlet, and then at the outlet.
    pub const COLUMNS: usize = 4;

    pub fn new(
        asked: &Stated<requests::Duct>,
        excitation: &Excitation,
        layout: &Layout,
        findings: &mut Findings,
    ) -> Result<Self> {
        let (Stated { value: requests::Duct { ends, frequencies }, place }, grid) =
            (asked, &layout.case.grid);
        let sections =
            [Section::new(&ends[0], layout, findings)?, Section::new(&ends[1], layout, findings)?];
        let mut this = Self { sections, frequencies: frequencies.clone(), place: place.clone() };
        let cut_on = this.cut_on();
        excitation.survey(
            frequencies.iter().map(|&frequency| (frequency, [frequency; 2])),
            place,
            findings,
        );
        if frequencies.iter().any(|&frequency| frequency > cut_on) {
            findings.warn(place, format!(
                "above the cut-on frequency {} the duct carries other waves than plane ones, which the transmission loss leaves out, so it will be wrong at {}; keep below that",
                significant(cut_on, 3),
                listed(frequencies.iter().copied().filter(|&frequency| frequency > cut_on))
            ));
        }
        if frequencies.is_empty() {
            let [low, high] = excitation.range().map(|end| end.min(0.95 * cut_on));
            this.frequencies = (1..=USUAL_COUNT)
                .map(|number| low + (high - low) * f64::from(number) / f64::from(USUAL_COUNT))
                .collect();
        }
        let leaking = leak::frequency(&layout.case, &this.sections);
        if frequencies.is_empty() {
            this.frequencies.retain(|&frequency| {
                frequency >= leaking.min(0.5 * cut_on).min(0.5 * excitation.range()[1])
            });
        }
        if this.frequencies.iter().any(|&frequency| frequency < leaking) {
            findings.warn(place, format!(
                "the edges of a smooth wall leak very long waves, however fine the grid, so the loss may be over 0.3 dB wrong below the frequency {}; start there, round the edges off, put all walls on the sides of the cells between open faces, or give them thin = true",
                significant(leaking, 2)
            ));
        }
        let [inlet, outlet] = ends.each_ref().map(|end| end.value);
        let is_late = |place: &[f64; 3]| {
            inlet.sign * (grid.point(*place)[inlet.axis] - inlet.position[inlet.axis]) > 0.0
        };
        if let Some(source) = findings
            .sources
            .iter()
            .copied()
            .find(is_late)
            .filter(|_| (inlet.axis, inlet.sign) == (outlet.axis, outlet.sign))
        {
            findings.warn(place, format!("the source at {} lies beyond the inlet, but all sound must come in through that; move it, or swap inlet and outlet", grid.name_of(source)));
        }
        let [first, second] = this.sections.each_ref().map(|section| significant(section.area, 4));
        let limit = if cut_on.is_finite() {
            format!(", with plane waves alone up to the frequency {}", significant(cut_on, 3))
        } else {
            String::new()
        };
        findings.notes.push(("duct", format!("sections of size {first} and {second}{limit}")));
        Ok(this)
    }

    fn cut_on(&self) -> f64 {
        self.sections[0].cut_on.min(self.sections[1].cut_on)
    }

    /// The terms of one of its columns.
    pub fn terms(&self, layout: &Layout, domain: &Domain, column: usize) -> Vec<Weighted> {
        let section = &self.sections[column / 2];
        let fields = [Field::Pressure, Field::Velocity([Axis::X, Axis::Y, Axis::Z][section.axis])];
        weighted(layout, domain, fields[column % 2], &section.cells)
    }

    /// The answer from the `signals` of its columns, and what is wrong with it.
    pub fn transmission(
        &self,
        signals: &[Vec<f64>],
        layout: &Layout,
    ) -> (Transmission, Vec<String>) {
        let integral = Integral::new(&self.frequencies, layout);
        // The mass that a pulse brings leaves a small pressure between open ends. To cut that off would spoil the lowest frequencies.
        let spectra: Vec<_> = signals.iter().map(|signal| integral.of_settled(signal)).collect();
        let waves = |end: usize, number: usize| -> Waves {
            let Section { axis, sign, offset, area, medium, .. } = self.sections[end];
            let (impedance, mach) = (
                medium.density * medium.sound_speed,
                sign * medium.flow[axis] / medium.sound_speed,
            );
            let (pressure, velocity) =
                (spectra[2 * end][number], sign * spectra[2 * end + 1][number]);
            [1.0, -1.0].map(|way: f64| {
                let wave = 0.5 * (pressure + way * impedance * velocity);
                let wavenumber =
                    TAU * self.frequencies[number] / (medium.sound_speed * (way + mach));
                (
                    wave * turn(-wavenumber * offset),
                    wave.norm_sqr() * (way + mach).powi(2) * area / (2.0 * impedance),
                )
            })
        };
        let mut answer = Transmission {
            frequencies: self.frequencies.clone(),
            cut_on: self.cut_on(),
            ..Transmission::default()
        };
        let (mut returned, mut sent) = (0.0, 0.0);
        for number in 0..self.frequencies.len() {
            let ([incident, reflected], [transmitted, echo]) = (waves(0, number), waves(1, number));
            answer.loss.push(10.0 * (incident.1 / transmitted.1).log10());
            answer.reflection.push(reflected.0 / incident.0);
            answer.transmission.push(transmitted.0 / incident.0);
            answer.balance.push((reflected.1 + transmitted.1) / (incident.1 + echo.1));
            (returned, sent) = (returned + echo.1 / incident.1, sent + transmitted.1 / incident.1);
        }
        let (echo, place) = ((returned / sent).sqrt(), &self.place);
        let case = &layout.case;
        let absorbs = case.materials().next().is_some()
            || case.scheme.tau() > 0.5
            || case.bodies.as_ref().is_some_and(|bodies| !bodies.porous.is_empty());
        let where_balance = |is_wrong: &dyn Fn(f64) -> bool| {
            let wrong = self
                .frequencies
                .iter()
                .zip(&answer.balance)
                .filter(|(_, balance)| is_wrong(**balance));
            Some(listed(wrong.map(|(frequency, _)| *frequency))).filter(|list| !list.is_empty())
        };
        let warnings = [
            (echo > ECHO).then(|| format!(
                "{place}: {}% of the sound that leaves at the outlet comes back, so this is no transmission loss; let the duct end in an \"open\" face",
                significant(100.0 * echo, 2)
            )),
            where_balance(&|balance| balance < 1.0 - IMBALANCE && !absorbs).map(|list| format!(
                "{place}: the duct loses power at the frequency {list}, though nothing in it absorbs; unless it has another opening, the loss is wrong there, so run for longer, round off edges in a flow, or damp the resonances of the lattice with tau = 0.501 in [scheme]"
            )),
            where_balance(&|balance| balance > 1.0 + IMBALANCE).map(|list| format!(
                "{place}: more power leaves the duct than enters it at the frequency {list}; keep sources from between the sections, round off edges in a flow, or run for longer"
            )),
        ];
        (answer, warnings.into_iter().flatten().collect())
    }
}
