//! Levels and reverberation times in octaves and third-octaves.

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_case::layout::Layout;
use stablb_case::requests;
use stablb_case::survey::findings::Findings;
use stablb_case::survey::signals::distinct;
use stablb_input::interval::Interval;
use stablb_input::reject;
use stablb_number::significant;
use stablb_signal::bands::{Band, Density};
use stablb_signal::decay::{EDT, T20, decay_time, onset};
use stablb_space::stated::Stated;

use crate::answers::Bands;
use crate::excitation::{Excitation, listed};

/// A band's width times the length of the run must be above this.
const RESOLVED: f64 = 2.0;
/// Its width times a reverberation time must be above this, or the filter's own ringing lengthens that.
const RINGING: f64 = 8.0;

/// The bands of one width.
pub struct Series {
    width: &'static str,
    /// Each with whether it gets reverberation times.
    bands: Vec<(Band, bool)>,
    has_reverberation: bool,
    place: String,
}

/// Those that are `asked` for.
pub fn series(
    asked: &Stated<requests::Bands>,
    excitation: &Excitation,
    layout: &Layout,
    findings: &mut Findings,
) -> Result<Vec<Series>> {
    let (Stated { value: requests::Bands { widths, ends, has_reverberation }, place }, length) =
        (asked, layout.time(layout.steps.max(1)));
    let mut all = Vec::new();
    for &thirds in widths {
        let is_resolved = |band: &Band| band.width() * length > RESOLVED;
        let mut bands = Band::between(
            ends[0].unwrap_or(length.recip()),
            ends[1].unwrap_or(excitation.highest),
            thirds,
        );
        bands.retain(|band| {
            (ends[0].is_some() || is_resolved(band))
                && (ends[1].is_some() || band.edges()[1] <= excitation.highest)
        });
        if bands.last().is_some_and(|band| band.edges()[1] * layout.dt > 0.45) || bands.len() > 200
        {
            reject!(
                "{place}: these bands are beyond the time step, or more than the limit of 200; the grid holds frequencies up to {}",
                significant(excitation.highest, 3)
            );
        }
        if bands.is_empty() {
            reject!(
                "{place}: no band lies between what the run is long enough for and the frequency {}, which the grid holds; run for longer, or refine the grid",
                significant(excitation.highest, 3)
            );
        }
        if ends.iter().any(Option::is_some) {
            excitation.survey(
                bands.iter().map(|band| (band.nominal(), band.edges())),
                place,
                findings,
            );
        }
        if !is_resolved(&bands[0]) {
            let (band, needed) =
                (bands[0].nominal(), significant(1.05 * RESOLVED / bands[0].width(), 2));
            findings.warn(place, format!("the run is too short to tell the band at {band} from its neighbours; start higher, or run to t = {needed}"));
        }
        let bands = bands
            .into_iter()
            .map(|band| (band, *has_reverberation && excitation.holds(band.edges())))
            .collect();
        let width = if thirds == 1 { "third-octave" } else { "octave" };
        all.push(Series {
            width,
            bands,
            has_reverberation: *has_reverberation,
            place: place.clone(),
        });
    }
    Ok(all)
}

impl Series {
    pub fn count(&self) -> usize {
        self.bands.len()
    }

    /// Those of `probe`, with no point yet.
    pub fn empty(&self, probe: &str) -> Bands {
        let frequencies = self.bands.iter().map(|(band, _)| band.nominal()).collect();
        Bands { probe: probe.into(), width: self.width, frequencies, ..Bands::default() }
    }

    /// Adds more points to `bands`, which have these `signals`.
    pub fn add(&self, signals: &[Vec<f64>], layout: &Layout, bands: &mut Bands) {
        let decibels =
            |square: f64| 10.0 * (square / layout.case.output.reference_pressure.powi(2)).log10();
        let of_point = |signal: &Vec<f64>| {
            let (density, start) = (Density::of(signal, layout.dt), onset(signal));
            let of_band = |&(band, has_times): &(Band, bool)| {
                let response = if has_times {
                    band.filtered(signal, layout.dt).split_off(start)
                } else {
                    Vec::new()
                };
                let [t20, edt] = [T20, EDT].map(|range| {
                    decay_time(&response, range).map_or(f64::NAN, |steps| steps * layout.dt)
                });
                let [plain, weighted] = density.between(band.edges());
                [plain, weighted, t20, edt]
            };
            self.bands.iter().map(of_band).collect::<Vec<_>>()
        };
        for point in signals.par_iter().map(of_point).collect::<Vec<_>>() {
            let column = |number: usize| point.iter().map(move |band| band[number]);
            bands.level.push(column(0).map(decibels).collect());
            bands.level_a.push(column(1).map(decibels).collect());
            bands.total_a.push(decibels(column(1).sum()));
            bands.t20.extend(self.has_reverberation.then(|| column(2).collect()));
            bands.edt.extend(self.has_reverberation.then(|| column(3).collect()));
        }
    }

    /// What is wrong with the reverberation times among `all`.
    pub fn warnings(&self, all: &[Bands], layout: &Layout) -> Vec<String> {
        let times = |number: usize| {
            all.iter()
                .filter(|bands| bands.width == self.width)
                .flat_map(|bands| &bands.t20)
                .map(move |point| point[number])
        };
        let failing = |fails: &dyn Fn(Band, f64) -> bool| {
            let bands = self.bands.iter().enumerate().filter(|(number, (band, has_times))| {
                *has_times && times(*number).any(|time| fails(*band, time))
            });
            Some(listed(bands.map(|(_, (band, _))| band.nominal()))).filter(|list| !list.is_empty())
        };
        let run = Interval::around([0.0, layout.time(layout.steps)]);
        let extents =
            distinct(&layout.case).into_iter().filter_map(|signal| signal.value.extent(run));
        let sounding =
            extents.map(|extent| extent.span).reduce(Interval::hull).map_or(0.0, Interval::width);
        let (end, place, width) = (&layout.case.end.place, &self.place, self.width);
        let warnings = [
            failing(&|_, time| time.is_nan()).map(|bands| {
                format!("{end}: the run ended before the sound had fallen by 35 dB in the {width} at {bands}, which therefore lacks a reverberation time; run for longer")
            }),
            failing(&|band, time| time * band.width() < RINGING).map(|bands| {
                format!("{place}: in the {width} at {bands}, the sound dies away about as fast as the band's filter, so the reverberation time is too long; use wider or higher bands")
            }),
            failing(&|_, time| sounding > 0.25 * time).map(|bands| {
                format!("{place}: the sources sound for over a quarter of the reverberation time in the {width} at {bands}, which spoils it; give them a short pulse")
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}
