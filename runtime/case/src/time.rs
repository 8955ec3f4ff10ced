//! Reads the time of a case: its end, and its step if it fixes that.

use stablb_base::error::{Error, Result};
use stablb_codegen::Request;
use stablb_input::document::Entry;
use stablb_number::significant;

use stablb_input::mistake;
use stablb_space::grid::Grid;
use stablb_space::stated::Stated;
use stablb_space::values::positive;

/// The cells that the fastest sound may move in a step. Beyond them weights are very uneven, if they exist.
const SPEEDS: [f64; 2] = [0.05, 0.75];
/// Every subsonic flow has weights if sound moves so many cells downstream.
const SAFE_SPEED: f64 = 0.55;

pub struct Time<'a> {
    pub end: Stated<f64>,
    pub step: Option<Step<'a>>,
}

/// A time step that a case has fixed.
pub struct Step<'a> {
    pub entry: &'a Entry,
    pub dt: f64,
    spacing: f64,
}

impl<'a> Time<'a> {
    pub fn read(file: &'a Entry, grid: &Grid) -> Result<Self> {
        let section = file.require("time", "[time]")?.allow(&["end", "step"])?;
        let end = section.require("end", "end = 0.01")?;
        if end.number()? < 0.0 {
            mistake!(end, "a run starts at time 0; give an end that is not negative");
        }
        let settled = ["cs2", "operator"].iter().find_map(|key| file.get("scheme")?.get(key));
        if let Some((_, other)) = section.get("step").zip(settled) {
            mistake!(
                other,
                "this sets the time step, and so does `step` in [time]; keep one of them"
            );
        }
        let step = |entry| positive(entry).map(|dt| Step { entry, dt, spacing: grid.spacing });
        Ok(Self {
            end: Stated::at(end, end.number()?),
            step: section.get("step").map(step).transpose()?,
        })
    }
}

/// The speeds of a medium, in the units of the case.
#[derive(Clone, Copy)]
pub struct Speeds {
    /// The sound speed that the scheme is for.
    pub reference: f64,
    /// The greatest sound speed, and the greatest sum of that and the flow.
    pub sound: f64,
    pub downstream: f64,
}

impl Step<'_> {
    /// `request` with the `cs2` that gives this step.
    pub fn apply(&self, request: Request, speeds: Speeds) -> Result<Request> {
        let cells = speeds.sound * self.dt / self.spacing;
        if !(SPEEDS[0]..=SPEEDS[1]).contains(&cells) {
            let [least, most] = SPEEDS;
            mistake!(
                self.entry,
                "sound would move {} cells in this step, but it must be from {least} to {most}; {}",
                significant(cells, 3),
                self.remedy(speeds)
            );
        }
        Ok(request.cs2(format!("{:?}", (speeds.reference * self.dt / self.spacing).powi(2))))
    }

    /// `error`, or if it says that there is no scheme, one that blames this step.
    pub fn blame(&self, error: Error, speeds: Speeds) -> Error {
        let Error::NoOperator(_) = error else { return error };
        Error::NoOperator(format!(
            "{}: no scheme carries this medium with this step; {}, or leave the step and the lattice to be chosen",
            self.entry.place(),
            self.remedy(speeds)
        ))
    }

    fn remedy(&self, speeds: Speeds) -> String {
        format!("try step = {}", significant(SAFE_SPEED * self.spacing / speeds.downstream, 2))
    }
}
