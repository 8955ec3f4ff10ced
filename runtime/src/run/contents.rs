//! Puts a case's bodies and its medium on a solver.

use std::ops::Range;

use nalgebra::Matrix4;
use stablb_base::error::{Error, Result};
use stablb_case::layout::Layout;
use stablb_case::medium::varying::Varying;
use stablb_codegen::local::{Search, coupling};
use stablb_codegen::{Background, Medium};
use stablb_physics::local::row::{Cell, Contents};
use stablb_physics::solver::Solver;

use super::progress::{Progress, Stage};

/// The weights of a cell start from those of the one before, within runs of this many. The runs are
/// counted in the whole grid, so that the bits do not depend on where it is cut.
const RUN: usize = 64;
/// Cells between two reports of progress.
const BATCH: usize = 1 << 17;
/// The memory is estimated from about so many rows.
const SAMPLED_ROWS: usize = 1500;

/// Whether the cells of a row have coefficients of their own, and if so whether those differ along it.
fn kind(layout: &Layout, [y, z]: [usize; 2]) -> Option<bool> {
    let (case, cell) = (&layout.case, layout.in_grid([0, y, z]));
    let has_bodies = case.bodies.as_ref().is_some_and(|own| own.reach_row(cell));
    (has_bodies || case.medium.is_some())
        .then(|| has_bodies || case.medium.as_ref().is_some_and(|own| !own.is_constant_round(cell)))
}

/// About the bytes of those coefficients, for each cell of the whole grid.
pub fn bytes_a_cell(layout: &Layout) -> f64 {
    let (case, [nx, ny, nz]) = (&layout.case, layout.cells);
    let (size, q) = (case.grid.dimension + 1, case.scheme.weights().len());
    let bytes = |row: usize| match kind(layout, [row % ny, row / ny]) {
        None => 0.0,
        Some(false) if !case.is_matched() => {
            (64 * (size * size + size + 2) + 8 * (q + size * size + 1)) as f64 / nx as f64
        }
        Some(_) if case.medium.is_none() => ((size * size + 1) * case.precision.bytes()) as f64,
        Some(_) => ((size * size + size + 2) * case.precision.bytes() + 4 * q) as f64,
    };
    // Steps of the golden ratio fall evenly on rows and planes alike.
    let count = if case.has_scales() { SAMPLED_ROWS } else { 0 };
    (0..count)
        .map(|index| {
            bytes(((index as f64 * 0.618_033_988_749_895).fract() * (ny * nz) as f64) as usize)
        })
        .sum::<f64>()
        / SAMPLED_ROWS as f64
}

/// Between steps, the fields are found by solving with `I − D/2`. So a `rate` of resistance that would
/// make that singular, beside a wall with this squared `coupling`, is raised by a percent or so.
fn solvable(mut rate: f64, coupling: f64) -> f64 {
    while [0.0, 0.25 * coupling].iter().any(|shift| (1.0 - 0.5 * rate + shift).abs() < 0.004) {
        rate *= 1.002;
    }
    rate
}

fn cell(layout: &Layout, cell: [isize; 3]) -> Cell {
    let (case, scale) = (&layout.case, layout.case.scheme.cs2().sqrt());
    let effect = case.bodies.as_ref().map(|own| own.effect(cell)).unwrap_or_default();
    let flow = [0, 1, 2].map(|axis| case.scheme.u0().get(axis).copied().unwrap_or(0.0));
    let (mut medium, mut tau, mut term) = (
        Background { flow, sound_speed: scale, density: 1.0 },
        case.scheme.tau(),
        Matrix4::zeros(),
    );
    if let Some(varying) = &case.medium {
        let gradients = varying.gradients(cell, scale, case.amplitude(cell).powi(2));
        (medium, tau, term) = (
            varying.at(cell).scaled(scale),
            tau + gradients.relaxation,
            gradients.conserving + gradients.exchange,
        );
    }
    let wall = effect.wall.map(|own| own * medium.sound_speed);
    let resistance = solvable(
        effect.resistivity * layout.dt / (medium.density * case.density),
        wall.iter().map(|own| own * own).sum(),
    );
    (1..=case.grid.dimension).for_each(|k| term[(k, k)] += resistance);
    Cell {
        medium,
        tau,
        term: term + coupling(wall),
        wall: effect.wall,
        resistance,
        slope: effect.slope,
    }
}

/// The roots of the weights of `cells`, which are in one row, or of one cell that stands for all.
fn roots(
    layout: &Layout,
    varying: &Varying,
    weights: &Medium,
    cells: &[[isize; 3]],
) -> Result<Vec<f32>> {
    let (case, row) = (&layout.case, varying.row(cells[0]));
    let [first, last] = [cells[0], cells[cells.len() - 1]].map(|own| varying.index(own));
    let (start, q, mut found, mut search) =
        (first / RUN * RUN, case.scheme.weights().len(), Vec::new(), Search::default());
    for (x, own) in row.iter().enumerate().take(last + 1).skip(start) {
        if x % RUN == 0 {
            search = Search::default();
        }
        weights.add_roots(&own.scaled(case.scheme.cs2().sqrt()), &mut search, &mut found).map_err(
            |error| {
                Error::from(error).at(format!(
                    "{}, near {}",
                    varying.place,
                    case.grid.name_of([x as f64, cells[0][1] as f64, cells[0][2] as f64])
                ))
            },
        )?;
    }
    let cells = &cells[..if row.len() == 1 { 1 } else { cells.len() }];
    Ok(cells
        .iter()
        .flat_map(|&own| &found[(varying.index(own) - start) * q..][..q])
        .copied()
        .collect())
}

fn contents(
    layout: &Layout,
    weights: &Medium,
    xs: Range<usize>,
    [y, z]: [usize; 2],
) -> Result<Option<Contents>> {
    let Some(varies) = kind(layout, [y, z]) else { return Ok(None) };
    let cells: Vec<_> =
        xs.take(if varies { usize::MAX } else { 1 }).map(|x| layout.in_grid([x, y, z])).collect();
    let roots = layout
        .case
        .medium
        .as_ref()
        .map_or(Ok(Vec::new()), |varying| roots(layout, varying, weights, &cells))?;
    Ok(Some(Contents { cells: cells.into_iter().map(|own| cell(layout, own)).collect(), roots }))
}

/// Gives each row its coefficients. There is nothing to save yet, so `progress` cannot stop that.
pub fn fill(layout: &Layout, solver: &mut dyn Solver, progress: Progress) -> Result<()> {
    if !layout.case.has_scales() {
        return Ok(());
    }
    let (weights, domain) = (Medium::new(&layout.case.scheme)?, solver.domain().clone());
    let (rows, batch) =
        (domain.rows(), (BATCH / domain.size[0]).max(solver.pool().current_num_threads()));
    (0..rows).step_by(batch).try_for_each(|first| {
        let _ = progress(Stage::SettingUp, first as u64, rows as u64);
        solver.fill(first..rows.min(first + batch), &|row| {
            contents(layout, &weights, domain.block[0].clone(), row)
        })
    })
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use stablb_base::partition::Partition;
    use stablb_base::ranks::{Alone, Ranks};
    use stablb_case::layout::layers;
    use stablb_physics::block::solver;
    use stablb_physics::material::Filling;
    use stablb_stepper::domain::Domain;
    use stablb_stepper::tuning::Tuning;

    use super::*;
    use crate::Case;

    /// The energy over that at the start, after each tenth of `steps` from random populations.
    fn energies(cells: &[usize], more: &str, steps: usize) -> Vec<f64> {
        let case = Case::parse(&format!(
            "grid = {{ size = {cells:?}, cells = {cells:?} }}\ntime.end = 1\n{more}"
        ))
        .unwrap();
        let (widths, ranks): (_, &dyn Ranks) = (layers(&case.0, None), &Alone);
        let layout = Layout::new(case.0, widths).unwrap();
        let (case, collision) = (&layout.case, layout.case.scheme.collision());
        let domain = Domain::new(
            Partition::choose(layout.cells, collision.basis.lattice.reaches(), 1, None).unwrap(),
            layout.faces(),
            0,
        );
        let filling = Filling {
            absorber: layout.absorber(),
            is_weighted: case.medium.is_some(),
            bytes_a_cell: 0.0,
        };
        let tuning = Tuning::new(Some(1), ranks.share_of_machine()).unwrap();
        let mut solver =
            solver(collision, case.precision, domain, &filling, &tuning, ranks).unwrap();
        fill(&layout, &mut *solver, &mut |_, _, _| ControlFlow::Continue(())).unwrap();
        let noise = |[_, y, z]: [usize; 3], values: &mut [f64]| {
            let mut random = fastrand::Rng::with_seed((1000 * z + y) as u64);
            values.fill_with(|| random.f64() - 0.5);
            Ok(())
        };
        solver.update(0, &noise).unwrap();
        let start = solver.energy();
        let mut advance = || {
            solver.advance(steps / 10, &[], ranks);
            solver.energy() / start
        };
        (0..10).map(|_| advance()).collect()
    }

    /// A medium at rest with five spheres, whose `kinds` take turns.
    fn among_bodies(dimension: usize, kinds: &[&str]) -> String {
        let mut random = fastrand::Rng::with_seed(5);
        let body = |kind: &&str| {
            let centre: Vec<f64> = (0..dimension).map(|_| 20.0 * random.f64()).collect();
            format!(
                "[[body]]\nsphere = {{ centre = {centre:?}, radius = {} }}\n{kind}\n",
                1.0 + 6.0 * random.f64()
            )
        };
        "medium = { sound_speed = 1, density = 1 }\nboundary.y = 'slip'\n".to_string()
            + &kinds.iter().cycle().take(5).map(body).collect::<String>()
    }

    const CELLULAR: &str = "[medium]\nsound_speed = '1 + 0.12*sin(pi*(x + y)/10)'\ndensity = '1 + 0.3*cos(pi*y/10)'
        flow = ['0.1 + 0.3*sin(pi*x/10)*cos(pi*y/10)', '-0.3*cos(pi*x/10)*sin(pi*y/10)']\ngradient_terms = 'conserving'";

    fn assert_constant(energies: &[f64]) {
        assert!(energies.iter().all(|own| (own - 1.0).abs() < 1e-9), "{energies:?}");
        println!("energy drift {:e}", energies[9] - 1.0);
    }

    fn assert_falls(energies: &[f64]) {
        assert!(energies[0] < 0.9 && energies.is_sorted_by(|a, b| a > b), "{energies:?}");
    }

    #[test]
    fn walls_keep_the_energy() {
        assert_constant(&energies(&[29, 23], &among_bodies(2, &[""]), 100_000));
        assert_constant(&energies(&[29, 23], &among_bodies(2, &["", "kind = 'soft'"]), 100_000));
        assert_constant(&energies(&[16, 9, 8], &among_bodies(3, &[""]), 100_000));
    }

    #[test]
    fn porous_bodies_only_lower_it() {
        let kinds =
            ["", "kind = 'porous'\nresistivity = 0.01", "kind = 'porous'\nresistivity = 30"];
        assert_falls(&energies(&[29, 23], &among_bodies(2, &kinds), 100_000));
    }

    #[test]
    fn conserving_terms_keep_it_between_any_walls_and_layers_lower_it() {
        for faces in ["", "boundary = { x = 'bounce-back', y = 'slip' }"] {
            assert_constant(&energies(&[20, 20], &format!("{faces}\n{CELLULAR}"), 100_000));
        }
        assert_falls(&energies(&[20, 20], &format!("boundary.x = 'absorbing'\n{CELLULAR}"), 5000));
    }

    /// The flow has no point of inflection. Shear feeds vortices for a while, but not without end.
    #[test]
    fn nothing_grows_in_a_stable_shear_flow() {
        let duct = "medium = { sound_speed = 1, density = 1, mach = ['2*y/24*(1 - y/24)', 0] }\nboundary.y = 'slip'";
        let energies = energies(&[32, 24], duct, 100_000);
        assert!(energies[9] < energies[4] && energies[9] < 1.0, "{energies:?}");
    }

    #[test]
    fn small_grids_with_weights_by_cell_and_by_row_keep_it() {
        assert_constant(&energies(
            &[9, 5],
            &format!("scheme = {{ lattice = 'D2Q13', cs2 = 0.4 }}\n{CELLULAR}"),
            20,
        ));
        assert_constant(&energies(
            &[9, 5],
            "medium = { sound_speed = '1 + y/50', density = 1 }",
            20,
        ));
    }
}
