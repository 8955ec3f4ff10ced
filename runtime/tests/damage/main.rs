//! Seeded damage to cases, checkpoints and the files that cases name: the outcome is an error or a sound run, never a panic.

mod files;

use std::ops::ControlFlow;
use std::path::Path;

use stablb_runtime::{Case, Error, Field, Result, Run, Summary};

const CASE: &str = r#"medium = { sound_speed = 2, density = 1.5, mach = [0.5, 0] }
grid = { origin = [-1, 0], size = [2, 1], cells = [10, 5] }
time = { end = 1 }
scheme = { precision = "f32", weights = "paper" }
initial = { p = "exp(-9*x^2)" }
boundary = { x = { kind = "absorbing", width = 0.4 }, y = "slip" }
source = [{ shape = "y", force_x = "sin(9*t)" }]
probe = [{ name = "a", position = [0.9, 0.1] }]
output = { checkpoint_every = 0.6, every = 0.5, formats = ["npz"] }
"#;

/// The numbers of so many trials, or of ten times as many in `cargo xtask validate`.
fn trials(count: usize) -> std::ops::Range<usize> {
    let tries_all = std::env::var("STABLB_PROBLEMS").is_ok_and(|asked| asked == "all");
    0..if tries_all { 10 * count } else { count }
}

fn has_remedy(message: &str) -> bool {
    let signs = [";", "expected ", "give ", " takes ", "must be ", "What would work"];
    signs.iter().any(|sign| message.contains(sign))
}

fn run(folder: &Path, resume: bool) -> Result<Summary> {
    Run::new(Case::parse(CASE)?, folder)
        .threads(1)
        .resume(resume)
        .plan()?
        .execute(|_, _| ControlFlow::Continue(()))
}

#[test]
fn any_damage_to_a_checkpoint_is_refused_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(10);
    let path = folder.path().join("checkpoint.bin");
    let probes = folder.path().join("probes.csv");
    run(folder.path(), false).unwrap();
    let good = std::fs::read(&path).unwrap();
    let signals = std::fs::read(&probes).unwrap();
    for trial in trials(400) {
        let mut bytes = good.clone();
        let place = if trial < 32 { trial / 2 } else { random.usize(..bytes.len()) };
        match trial % 4 {
            0 => bytes.truncate(place),
            1 => bytes.insert(place, random.u8(..)),
            _ => bytes[place] ^= 1 << random.u8(..8),
        }
        std::fs::write(&path, bytes).unwrap();
        assert!(
            matches!(run(folder.path(), true), Err(Error::Input(text)) if text.contains("damaged")),
            "trial {trial}"
        );
        assert_eq!(std::fs::read(&probes).unwrap(), signals);
    }
    std::fs::write(&path, good).unwrap();
    assert!(run(folder.path(), true).unwrap().finished);
    assert_eq!(std::fs::read(&probes).unwrap(), signals);
}

/// The checksum of the header would otherwise keep all damage from the code that reads it.
#[test]
fn a_checkpoint_with_a_wrong_header_that_has_the_right_checksum_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(12);
    let [path, probes] = ["checkpoint.bin", "probes.csv"].map(|name| folder.path().join(name));
    run(folder.path(), false).unwrap();
    let [good, signals] = [&path, &probes].map(|path| std::fs::read(path).unwrap());
    let end = 16 + u32::from_le_bytes(good[12..16].try_into().unwrap()) as usize;
    for _ in trials(400) {
        let header = files::damaged_text(&good[16..end], &mut random);
        let mut bytes = [&good[..12], &(header.len() as u32).to_le_bytes(), &header].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        std::fs::write(&path, [&bytes, &good[end + 4..]].concat()).unwrap();
        let is_refused = matches!(run(folder.path(), true), Err(Error::Input(_)));
        assert_eq!(is_refused, header != good[16..end], "{}", String::from_utf8_lossy(&header));
        assert_eq!(std::fs::read(&probes).unwrap(), signals);
    }
}

#[test]
fn a_plan_whose_checkpoint_has_been_replaced_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let go_on = |_, _| ControlFlow::Continue(());
    run(folder.path(), false).unwrap();
    let longer = || Case::parse(&CASE.replace("end = 1", "end = 2")).unwrap();
    let plan = Run::new(longer(), folder.path()).resume(true).plan().unwrap();
    let first = plan.solve(go_on).unwrap();
    assert!(plan.execute(go_on).unwrap_err().to_string().contains("has changed since"));
    let read_back =
        Run::new(longer(), folder.path()).resume(true).plan().unwrap().solve(go_on).unwrap();
    let direct = Run::in_memory(longer()).plan().unwrap().solve(go_on).unwrap();
    for other in [first, read_back] {
        assert_eq!(other.field(Field::Pressure), direct.field(Field::Pressure));
        assert_eq!(other.probe("a", Field::Density), direct.probe("a", Field::Density));
    }
}

#[test]
fn a_damaged_case_runs_or_is_refused_with_its_place_and_a_remedy() {
    let mut random = fastrand::Rng::with_seed(11);
    let patches =
        ["", "0", "-", "7", "e40", "e-40", "e300", "/0", ",", "[", "]", "\"", "é", "nan", ".1"];
    let mut ran = 0;
    let mut on_the_damaged_line = 0;
    let trials = trials(2000);
    for _ in trials.clone() {
        let start = random.usize(..CASE.len());
        let mut text = CASE.to_string();
        text.replace_range(
            start..CASE.len().min(start + random.usize(..3)),
            random.choice(patches).unwrap(),
        );
        let folder = tempfile::tempdir().unwrap();
        let plan =
            Case::parse(&text).and_then(|case| Run::new(case, folder.path()).threads(1).plan());
        let few_steps =
            |done, _| if done == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        match plan.and_then(|plan| plan.solve(few_steps)) {
            Ok(solution) => {
                assert!(
                    solution.field(Field::Pressure).unwrap().iter().all(|p| p.is_finite()),
                    "{text}"
                );
                assert!(folder.path().join("run.json").exists(), "{text}");
                ran += 1;
            }
            Err(Error::Input(message)) => {
                // Only the size of the whole grid is no one line's fault.
                let is_too_large =
                    message.contains("of memory") || message.contains("with its layers");
                assert!(
                    message.starts_with("case, line ")
                        || message.starts_with("case: ")
                        || is_too_large,
                    "{message}"
                );
                assert!(has_remedy(&message), "{message}");
                assert_eq!(folder.path().read_dir().unwrap().count(), 0, "{message}");
                let line = 1 + CASE[..start].matches('\n').count();
                on_the_damaged_line +=
                    usize::from(message.starts_with(&format!("case, line {line}")));
            }
            Err(Error::NoOperator(message)) => {
                assert!(message.contains("What would work"), "{message}")
            }
            Err(other) => assert!(other.to_string().contains("not finite"), "{text}: {other}"),
        }
    }
    assert!(
        60 * ran > trials.len() && 6 * on_the_damaged_line > 5 * trials.len(),
        "{ran} {on_the_damaged_line}"
    );
}
