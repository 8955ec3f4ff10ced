//! Damage to meshes, recordings, tables and models of equations.

use std::ops::ControlFlow;

use fastrand::Rng;
use stablb_runtime::{Case, Error, Run};

use crate::{has_remedy, trials};

/// What may take the place of a word or a number, besides another from the same text.
const PATCHES: &str = "|0|1|-1|7|0.3|-2.5|1e-9|1e-300|1e9|1e300|4294967296|18446744073709551615|nan|inf|é|\0|\n|\\\n|\
    \"|#|,|/|(|)|[|]|{|}|*|^|-|x|t|1/0|dx(|dy(|exp(|sqrt(-";

pub fn damaged_text(good: &[u8], random: &mut Rng) -> Vec<u8> {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'.';
    let mut words: Vec<&[u8]> = good.chunk_by(|a, b| is_in_word(a) && is_in_word(b)).collect();
    let patches: Vec<_> = PATCHES.split('|').map(str::as_bytes).collect();
    for _ in 0..random.usize(1..3) {
        // A damaged number gets further than a damaged keyword, so it is looked for a few times.
        let mut tries = std::iter::repeat_with(|| random.usize(..words.len())).take(3);
        let number = tries.find(|&place| words[place].first().is_some_and(u8::is_ascii_digit));
        let place = number.unwrap_or_else(|| random.usize(..words.len()));
        let span = place..words.len().min(place + random.usize(1..30));
        match random.u8(..14) {
            0 => words.truncate(place + 1),
            1 => words[span].fill(b""),
            2 => drop(words.splice(place..place, words[span].to_vec())),
            3 | 4 => words[place] = words[random.usize(..words.len())],
            // Ordinary numbers let some files through to a run.
            5..8 => words[place] = random.choice(["2", "3", "0.5", "1.25"]).unwrap().as_bytes(),
            _ => words[place] = patches[random.usize(..patches.len())],
        }
    }
    words.concat()
}

fn damaged_binary(good: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = good.to_vec();
    // Half of the damage goes to the header.
    let reach = if random.bool() { 100 } else { good.len() - 4 };
    let place = random.usize(..reach);
    let odd = [0, 1, 3, 0xfffe, u32::MAX, 1 << 31, f32::MAX.to_bits(), 1e9f32.to_bits()];
    match random.u8(..8) {
        0 => bytes.truncate(place),
        1 => bytes.insert(place, random.u8(..)),
        2..5 => bytes[place] ^= 1 << random.u8(..8),
        _ => bytes[place & !1..][..4].copy_from_slice(&random.choice(odd).unwrap().to_le_bytes()),
    }
    bytes
}

/// Damages the `good` file of this `name`, which the `case` calls FILE, so many times.
fn try_damaged(name: &str, good: &[u8], case: &str, count: usize) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let case = case.replace("FILE", &format!("'{}'", path.display()));
    let solve = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        let plan = Run::in_memory(Case::parse(&case)?).threads(1).plan()?;
        // Damage can make the time step tiny.
        plan.solve(
            |done, _| if done == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) },
        )
    };
    solve(good).unwrap();
    let (mut random, mut outcomes) = (Rng::with_seed(good.len() as u64), [0, 0]);
    let damage = if good.contains(&0) { damaged_binary } else { damaged_text };
    for trial in trials(count) {
        let bytes = damage(good, &mut random);
        let told = format!("trial {trial} of {name}:\n{}", String::from_utf8_lossy(&bytes));
        let outcome = std::panic::catch_unwind(|| solve(&bytes)).expect(&told);
        outcomes[usize::from(outcome.is_ok())] += 1;
        match outcome {
            Ok(solution) => {
                let mut values = solution.arrays().flat_map(|(_, values)| values);
                assert!(values.all(|value| value.is_finite()), "{told}");
            }
            Err(Error::Input(message) | Error::NoOperator(message)) => {
                let has_place = message.contains(name) || message.starts_with("case, line");
                // No one line is at fault if the run is too large.
                let has_place = has_place || message.contains("of memory");
                assert!(has_place && has_remedy(&message), "{message}\n{told}");
            }
            Err(other) => panic!("{other}\n{told}"),
        }
    }
    assert!(
        outcomes.iter().all(|&number| 25 * number > trials(count).len()),
        "{name}: {outcomes:?}"
    );
}

const SOUND: &str = "medium = { sound_speed = 1, density = 1 }\ntime.end = 2\n";
const LINE: &str = "grid = { size = [40], cells = [40] }\n";

/// The corners and the faces of a skew octahedron.
const CORNERS: [[f32; 3]; 6] =
    [[5., 1., 0.], [0., 5., 1.], [1., 0., 4.], [-4., 0., 1.], [1., -5., 0.], [0., 1., -5.]];
fn faces() -> impl Iterator<Item = [usize; 3]> {
    (0..8).map(|octant| [0, 1, 2].map(|axis| axis + 3 * (octant >> axis & 1)))
}

fn try_mesh(name: &str, good: &[u8], keys: &str) {
    let grid = "grid = { origin = [-6, -6, -6], size = [12, 12, 12], cells = [12, 12, 12] }";
    let rest = format!("initial.p = 'exp(-x^2/9)'\nbody = [{{ file = FILE, {keys} }}]");
    try_damaged(name, good, &format!("{SOUND}{grid}\nscheme.weights = 'paper'\n{rest}"), 100);
}

#[test]
fn a_binary_mesh() {
    let mut bytes = [&[b' '; 80][..], &8u32.to_le_bytes()].concat();
    for face in faces() {
        bytes.extend([0; 12]);
        bytes.extend(face.iter().flat_map(|&corner| CORNERS[corner]).flat_map(f32::to_le_bytes));
        bytes.extend([0; 2]);
    }
    try_mesh("solid.stl", &bytes, "");
}

#[test]
fn meshes_in_text() {
    let point = |corner: usize| CORNERS[corner].map(|value| value.to_string()).join(" ");
    let facet = |face: [usize; 3]| {
        let corners = face.map(|corner| format!("vertex {}\n", point(corner))).concat();
        format!("facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n")
    };
    let stl = format!("solid a\n{}endsolid a\n", faces().map(facet).collect::<String>());
    try_mesh("sheet.stl", stl.as_bytes(), "thin = true");

    let vertices = (0..6).map(|corner| format!("v {}\n", point(corner)));
    let face = |[a, b, c]: [usize; 3]| format!("g side{a}\nf {}/1 {} -{}\n", a + 1, b + 1, 6 - c);
    let obj: String = vertices.chain(faces().map(face)).collect();
    try_mesh("lined.obj", obj.as_bytes(), "kind = 'impedance', groups.side3.impedance = 2");
}

#[test]
fn recordings() {
    let chunk = |name: &str, body: &[u8]| {
        [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body].concat()
    };
    let values = || (0..32).map(|sample| (sample as f32 / 5.0).sin() / 2.0);
    let integers: Vec<_> =
        values().flat_map(|value| ((value * 3e4) as i16).to_le_bytes()).collect();
    let floats: Vec<_> = values().flat_map(f32::to_le_bytes).collect();
    // The code, the channels, the rate, the bytes in a second and in a frame, and the bits.
    let plain = [1, 2, 4, 0, 16, 0, 4, 16];
    let extensible = [0xfffe, 2, 4, 0, 32, 0, 8, 32, 22, 32, 3, 0, 3, 0, 0, 0, 0, 0, 0, 0];
    for (start, format, data) in [("RIFF", &plain[..], integers), ("RF64", &extensible, floats)] {
        let format: Vec<_> = format.iter().copied().flat_map(u16::to_le_bytes).collect();
        let sizes = [0, data.len() as u64, 0].map(u64::to_le_bytes).concat();
        let chunks = [chunk("ds64", &sizes), chunk("fmt ", &format), chunk("data", &data)];
        let file = chunk(start, &[b"WAVE", &chunks.concat()[..]].concat());
        let source = "source = [{ position = [20], mass = FILE, column = 2 }]";
        try_damaged("signal.wav", &file, &format!("{SOUND}{LINE}{source}"), 300);
    }
}

#[test]
fn tables() {
    let walls =
        "initial.p = 'exp(-(x - 20)^2/20)'\nboundary.x = { kind = 'impedance', impedance = FILE }";
    let impedances = "f (Hz),Re Z,Im Z\n0.01,2,-3\n0.03,2.1,-0.9\n0.06,2.2,0.1\n0.1,2.4,1\n";
    try_damaged("wall.csv", impedances.as_bytes(), &format!("{SOUND}{LINE}{walls}"), 100);
    let source = "source = [{ positions = FILE, mass = 'sin(t/9)' }]";
    try_damaged(
        "points.csv",
        b"n;x\n1;12,5\n2;20\n3;31,25\n",
        &format!("{SOUND}{LINE}{source}"),
        200,
    );
}

#[test]
fn equations_and_their_expressions() {
    let model = "dimension = 1\nenergy = 'g*h^2 + H*u^2'\n[parameters]\ng = 2\nH = 'sqrt(2 + 1/4)/3'\n\
        [equations]\nh = '-dx(H*u) - 0.25*dx(h)'\nu = '-g*dx(h) - 0.25*dx(u) - 0.01*u'\n";
    let case = format!("model.file = FILE\n{LINE}time.end = 2\ninitial.h = 'sin(pi*x/20)'");
    try_damaged("model.toml", model.as_bytes(), &case, 400);
    try_damaged("model.toml", model.replacen("energy", "# energy", 1).as_bytes(), &case, 400);
}
