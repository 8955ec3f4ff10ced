//! The energy of cases with bodies and media, from random populations.

use std::path::Path;

use stablb_base::partition::Partition;
use stablb_base::ranks::{Alone, Ranks};
use stablb_case::layout::Layout;
use stablb_case::survey::impedance::with_walls;
use stablb_case::terms::list::terms;
use stablb_case::{boundary, read};
use stablb_input::document::Entry;
use stablb_physics::block::solver;
use stablb_physics::solver::Problem;
use stablb_stepper::tuning::Tuning;

/// The energy over that at the start, after each tenth of `steps`.
fn energies(cells: &[usize], more: &str, steps: usize) -> Vec<f64> {
    let text = format!("grid = {{ size = {cells:?}, cells = {cells:?} }}\ntime.end = 1\n{more}");
    let case = read::case(
        &Entry::parse(&text, "case").unwrap(),
        Path::new(""),
        None,
        &stablb_base::team::Team::alone(),
    )
    .unwrap();
    let (layers, ranks): (_, &dyn Ranks) = (boundary::layers(&case).unwrap(), &Alone);
    let layout = boundary::stretched(Layout::new(case, layers, None).unwrap()).unwrap();
    let layout = with_walls(layout).unwrap();
    let problem = Problem {
        collision: layout.case.scheme.collision().clone(),
        precision: layout.case.precision,
        partition: Partition { cells: layout.cells, parts: [1; 3] },
        faces: layout.case.faces,
        terms: &terms(&layout),
    };
    let tuning = Tuning::new(Some(1), ranks.share_of_machine()).unwrap();
    let mut solver = solver(problem, &tuning, ranks, &mut |_, _| {}).unwrap();
    let noise = |[_, y, z]: [usize; 3], values: &mut [f64]| {
        let mut random = fastrand::Rng::with_seed((1000 * z + y) as u64);
        values.fill_with(|| random.f64() - 0.5);
        Ok(())
    };
    solver.update(0, &noise).unwrap();
    let start = solver.energy();
    let mut advance = || {
        solver.advance(steps / 10, &[], ranks).unwrap();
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
    assert!(energies.iter().all(|energy| (energy - 1.0).abs() < 1e-9), "{energies:?}");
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
    let kinds = ["", "kind = 'porous'\nresistivity = 0.01", "kind = 'porous'\nresistivity = 30"];
    assert_falls(&energies(&[29, 23], &among_bodies(2, &kinds), 100_000));
}

#[test]
fn conserving_terms_keep_it_between_any_walls_and_layers_lower_it() {
    for faces in ["", "boundary = { x = 'bounce-back', y = 'slip' }"] {
        assert_constant(&energies(&[20, 20], &format!("{faces}\n{CELLULAR}"), 100_000));
    }
    assert_falls(&energies(&[20, 20], &format!("boundary.x = 'absorbing'\n{CELLULAR}"), 5000));
}

#[test]
fn fitted_bases_keep_it_though_they_are_rounded() {
    for faces in ["", "boundary = { x = 'bounce-back', y = 'slip' }"] {
        let case = format!("scheme.method = 'fitted'\n{faces}\n{CELLULAR}");
        assert_constant(&energies(&[20, 20], &case, 100_000));
    }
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
    assert_constant(&energies(&[9, 5], "medium = { sound_speed = '1 + y/50', density = 1 }", 20));
}

/// A case with some open faces, in a flow that is uniform or varies, or at rest among bodies.
fn with_open_faces(random: &mut fastrand::Rng) -> (Vec<usize>, String) {
    let dimension = [1, 2, 2, 2, 2, 3][random.usize(..6)];
    let (has_bodies, varies) = (dimension > 1 && random.bool(), dimension < 3 && random.bool());
    let (mut faces, mut flow) = (String::new(), Vec::new());
    for (number, axis) in ["x", "y", "z"][..dimension].iter().enumerate() {
        let open = format!("{{ kind = 'open', width = {} }}", random.usize(4..12));
        let lower =
            if number == 0 { &open } else { [&open, "'slip'", "'periodic'"][random.usize(..3)] };
        let upper = if lower == "'periodic'" { lower } else { &open };
        faces += &format!("boundary.{axis}_min = {lower}\nboundary.{axis}_max = {upper}\n");
        let speed = if has_bodies || lower == "'slip'" { 0.0 } else { random.f64() - 0.5 };
        flow.push(if varies { format!("{speed} * cos(x/7)") } else { speed.to_string() });
    }
    let body = |kind| {
        let [a, b] = [(); 2].map(|()| 2.0 * random.f64() - 1.0);
        format!("[[body]]\ndistance = 'abs({a}*(x - 9) + {b}*(y - 3)) - 1.5'\n{kind}\n")
    };
    let kinds = ["", "kind = 'soft'", "kind = 'porous'\nresistivity = 0.3"];
    let bodies: String = kinds.into_iter().filter(|_| has_bodies).map(body).collect();
    let speed = if varies { "1 + 0.1*sin(x/5)" } else { "1" };
    let medium = format!(
        "sound_speed = '{speed}', density = 1, flow = {flow:?}, gradient_terms = 'conserving'"
    );
    ([17, 14, 9][..dimension].into(), format!("medium = {{ {medium} }}\n{faces}{bodies}"))
}

#[test]
fn open_faces_only_lower_it() {
    let mut random = fastrand::Rng::with_seed(29);
    for _ in 0..crate::some_of(16) {
        let (cells, case) = with_open_faces(&mut random);
        // Single steps would show a gain that the losses of many hide.
        let [early, late] = [10, 3000].map(|steps| energies(&cells, &case, steps));
        let never_rises = |all: &[f64]| all.is_sorted_by(|a, b| a * (1.0 + 1e-12) >= *b);
        assert!(early[0] < 1.0 && never_rises(&early) && never_rises(&late), "{case}{late:?}");
        assert!(late[9] < 0.8, "{case}{late:?}");
    }
}

/// Some sheets at random, which are of this `kind`.
fn sheets(random: &mut fastrand::Rng, kind: &str) -> String {
    let sheet = |_| {
        let [a, b, c] = [(); 3].map(|()| 2.0 * random.f64() - 1.0);
        format!(
            "[[body]]\ndistance = '{a}*(x - 9) + {b}*(y - 6) + 2*sin({c}*x)'\nthin = true\n{kind}\n"
        )
    };
    (0..2).map(sheet).collect()
}

#[test]
fn small_grids_with_sheets_keep_it() {
    let mut random = fastrand::Rng::with_seed(30);
    for (cells, lattice) in [(&[19, 13][..], "D2Q25"), (&[12, 9, 3], "D3Q27")] {
        let faces = "boundary = { x = 'bounce-back', y = 'slip' }";
        let case = format!(
            "medium = {{ sound_speed = 1, density = 1 }}\nscheme.lattice = '{lattice}'\n{faces}\n"
        );
        assert_constant(&energies(cells, &(case + &sheets(&mut random, "")), 20));
    }
}

/// They start at rest, so they hold no energy but what they have taken. Half of them lose none of it.
#[test]
fn walls_with_an_impedance_never_give_back_more_than_they_took() {
    let mut random = fastrand::Rng::with_seed(30);
    for round in 0..crate::some_of(12) {
        let [mass, resistance, stiffness] = [(); 3].map(|()| 0.01 * 1e3f64.powf(random.f64()));
        let resistance = if round % 2 == 0 { 0.0 } else { resistance };
        let wall = format!(
            "impedance = [{{ mass = {mass}, resistance = {resistance} }}, {{ mass = 2, stiffness = {stiffness} }}]"
        );
        let (method, speed) =
            (["paper", "fitted"][round / 2 % 2], ["1", "1 + 0.1*sin(y/3)", "1 + x/99"][round % 3]);
        let case = format!(
            "medium = {{ sound_speed = '{speed}', density = 1 }}\nscheme.method = '{method}'\nboundary.y = {{ kind = 'impedance', {wall} }}\n\
             {}[[body]]\nsphere = {{ centre = [5, 7], radius = 4.5 }}\nkind = 'impedance'\n{wall}",
            sheets(&mut random, &format!("kind = 'impedance'\n{wall}"))
        );
        let [early, late] = [10, 50_000].map(|steps| energies(&[19, 14], &case, steps));
        assert!(
            early.iter().chain(&late).all(|&energy| energy < 1.0),
            "{case}\n{early:?}\n{late:?}"
        );
        assert!(resistance > 0.0 || late[9] > 0.3, "{case}\n{late:?}");
    }
}
