//! Surveys a model: what becomes of its energy, and whether the grid resolves its waves and its parameters.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use stablb_base::error::Result;
use stablb_base::team::Team;
use stablb_codegen::analysis::SLOW_TERM;
use stablb_equations::local::Balance;
use stablb_equations::symmetriser::formula;
use stablb_number::significant;
use stablb_space::grid::face_name;
use stablb_space::model::form::Model;

use super::findings::{Findings, Sound, refinement};
use super::resolution::LARGE;
use super::scene::{Scene, few};
use crate::layout::Layout;

/// Parameters that change a speed or an impedance by more from one cell to the next get a warning.
const JUMP: f64 = 0.25;
/// The band of a pulse ends at this many cells, over the highest of its wavenumbers.
const BAND: f64 = 3.6;

/// The worst that is found in some cells. Each size has its cell.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Worst {
    balance: Balance,
    /// That of the terms without derivatives, in a step.
    term: (f64, [isize; 3]),
    jump: (f64, [isize; 3]),
}

impl Worst {
    const NONE: Self =
        Self { balance: Balance::Conserved, term: (0.0, [0; 3]), jump: (0.0, [0; 3]) };

    fn and(self, other: Self) -> Self {
        let larger = |a: (f64, [isize; 3]), b: (f64, [isize; 3])| if b.0 > a.0 { b } else { a };
        Self {
            balance: self.balance.worse(other.balance),
            term: larger(self.term, other.term),
            jump: larger(self.jump, other.jump),
        }
    }
}

/// Looks at every cell that differs, and refuses one that has no energy.
fn worst(model: &Model, dt: f64, team: &Team) -> Result<Worst> {
    let [nx, ny, nz] = model.parameters.counts();
    let of_row = |row: usize| {
        let [y, z] = [row % ny, row / ny].map(|index| index as isize);
        let round = model.round([y, z]);
        let of_cell = |x: isize| Worst {
            balance: Balance::of(&(round.term(x, [1.0; 3]) * dt)),
            term: (round.row.at(x).term.amax() * dt, [x, y, z]),
            jump: (round.jump(x), [x, y, z]),
        };
        round.row.check().map(|()| (0..nx as isize).map(of_cell).fold(Worst::NONE, Worst::and))
    };
    let rows: Vec<Result<Worst>> = team.part_of(ny * nz).into_par_iter().map(of_row).collect();
    let ours =
        rows.into_iter().try_fold(Worst::NONE, |worst, row| row.map(|row| worst.and(row)))?;
    Ok(team.share(ours)?.into_iter().fold(Worst::NONE, Worst::and))
}

/// Call it after the survey of the sources and the initial fields.
pub fn survey(layout: &Layout, model: &Model, team: &Team, findings: &mut Findings) -> Result<()> {
    let (case, parameters) = (&layout.case, &model.parameters);
    let (Worst { balance, term, jump }, names) =
        (worst(model, layout.dt, team)?, parameters.system.fields());
    let near = |cell: [isize; 3]| {
        if parameters.varies() {
            format!(" near {}", case.grid.name_of(cell.map(|index| index as f64)))
        } else {
            String::new()
        }
    };
    let loses = layout.stretch.is_some() || case.scheme.tau() > 0.5;
    let balance =
        balance.worse(if loses { Balance::CannotGrow } else { Balance::Conserved }).over(layout.dt);
    let energy = case
        .scheme
        .equations()
        .map(|equations| formula(&equations.energy(), &names, 4))
        .unwrap_or_default();
    findings.notes.push((
        "energy",
        format!(
            "{energy}{} {balance}",
            if parameters.varies() { ", with factors that vary," } else { "" }
        ),
    ));
    findings.growth = balance.rate();
    for (axis, end, _) in case.sides_of("slip") {
        let odd = names
            .iter()
            .zip(case.scheme.basis().mirror_signs(axis).unwrap_or_default())
            .filter(|(_, sign)| *sign < 0.0);
        let odd: Vec<&str> = odd.map(|(name, _)| *name).collect();
        findings.notes.push((
            "wall",
            format!(
                "{} is a mirror at which these vanish: {}",
                face_name(axis, end),
                odd.join(", ")
            ),
        ));
    }
    if term.0 > SLOW_TERM {
        findings.warn(&parameters.place, format!(
            "the terms without derivatives change a field {} times over in a step{}, and the scheme cannot follow that; {}",
            significant(term.0, 2),
            near(term.1),
            refinement(term.0 / SLOW_TERM)
        ));
    }
    if jump.0 > JUMP {
        findings.warn(&parameters.place, format!(
            "the parameters change the waves by {:.0}% from one cell to the next{}, so what is reflected there may be some percent wrong, and the fields beside it more; \
             spread the change over a few cells, as with tanh(d/{}) for a distance d",
            100.0 * jump.0,
            near(jump.1),
            significant(2.0 * case.grid.spacing, 3)
        ));
    }
    case.scheme.sharing_warning().into_iter().for_each(|text| findings.warn("[scheme]", text));
    resolution(layout, model, term.0, findings);
    Ok(())
}

/// Judges each sound by the error of a pulse like it. The terms without derivatives have at most this `size` in a step.
fn resolution(layout: &Layout, model: &Model, size: f64, findings: &mut Findings) {
    let (case, scene) = (&layout.case, Scene::new(&layout.case, layout.steps));
    let (slowest, axes) = (case.slowest_speed(), 0..case.grid.dimension);
    // Waves shorten as they come to where they are slower.
    let of_reference = case.scheme.wave_speeds().map_or(1.0, |[_, speed]| speed / slowest);
    let error = |sound: &Sound, times: f64| {
        let shortening = if sound.is_driven { scene.sound_speed / slowest } else { of_reference };
        let leaves = axes.clone().any(|axis| scene.is_open(axis) && scene.varies(sound, axis));
        let across =
            axes.clone().map(|axis| (case.grid.cells[axis] as f64).powi(2)).sum::<f64>().sqrt();
        let steps = times
            * (layout.steps as f64 - sound.start)
                .min(if leaves { across / slowest } else { f64::MAX })
                .max(1.0);
        let cells = times * BAND / (shortening * sound.wavenumbers.last()?);
        // The trapezoidal rule has its own error in a term, which a warp takes back in part.
        let cubic = layout.warp.map_or(0.0, |warp| warp.alpha() / case.scheme.cs2());
        let of_term = (cubic + 1.0 / 12.0).abs()
            * (size / times).powi(3)
            * steps.min(if model.reference.term.trace() > 0.0 { times / size } else { f64::MAX });
        Some(
            case.scheme
                .pulse_error(cells.max(3.0), Some(steps), layout.warp.is_some())?
                .hypot(of_term),
        )
    };
    let worst = few(&findings.sounds)
        .filter_map(|sound| Some((error(sound, 1.0)?, sound)))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let Some((size, sound)) = worst.filter(|_| layout.steps > 0) else { return };
    let warning = (size > LARGE && case.output.phase_matters).then(|| {
        let times = (1..40).map(|step| 1.15f64.powi(step)).find(|&times| error(sound, times).is_none_or(|error| error < 0.5 * LARGE));
        format!(
            "{}: the cells are too few for the way that these waves travel, which will make them roughly {:.0}% wrong; {}{}",
            sound.place,
            100.0 * size.min(1.0),
            if layout.warp.is_none() { "set dispersion = \"corrected\" in [scheme], or " } else { "" },
            refinement(times.unwrap_or(1.0))
        )
    });
    findings.phase_error = Some(size);
    findings.warnings.splice(0..0, warning);
}
