//! Checks an operator file together with the kernel files beside it.

use std::path::Path;

use stablb_input::{Locate, text};

use crate::emit::files::{Source, sources};
use crate::error::Result;
use crate::limits::OPERATOR_FILE_BYTES;
use crate::options::Language;
use crate::proof::check::check;
use crate::proof::record::{Record, generator};
use crate::proof::report::Verification;

/// Rechecks the operator file or refutation at `path`, and the kernel files beside it, as
/// `stablb verify` does. A false claim is a failed check; an error means that it is no such file.
pub fn verify(path: impl AsRef<Path>) -> Result<Verification> {
    let path = path.as_ref();
    let record = Record::read(path)?;
    let mut report = check(&record).map_err(|error| error.at(path.display()))?;
    if report.passed() && !report.refutation {
        compare_kernels(&record, path, &mut report)?;
    }
    Ok(report)
}

fn compare_kernels(record: &Record, path: &Path, report: &mut Verification) -> Result<()> {
    // Files of other languages may be left from an earlier operator of the same name.
    let languages = Language::ALL.map(|(_, language)| language);
    let is_listed = |name: &str| {
        let mut endings = record.languages.iter().flat_map(|language| language.extensions());
        endings.any(|ending| name == format!("{}.{ending}", record.name))
    };
    for Source { name, text: expected } in sources(record, &languages)? {
        let beside = path.with_file_name(&name);
        if !beside.exists() {
            report.unchecked.extend(is_listed(&name).then(|| format!("{name} (it is missing)")));
            continue;
        }
        let found = text::read(&beside, OPERATOR_FILE_BYTES).unwrap_or_default();
        let (same, detail) = if found == expected {
            (true, "is what this operator emits")
        } else if record.generator != generator() && has_the_numbers_of(&found, &expected) {
            report.unchecked.push(format!("the code of {name} (another release wrote it)"));
            (
                true,
                "has this operator's numbers; another release wrote it, so its code was not compared",
            )
        } else {
            (false, "no longer matches this operator; write it again with `stablb gen`")
        };
        report.add(&format!("kernel file {name}"), same, detail);
    }
    Ok(())
}

/// Whether `found` states the parameters that `expected` does, and has no constant that it lacks.
fn has_the_numbers_of(found: &str, expected: &str) -> bool {
    let parameters =
        |text: &str| text.lines().find(|line| line.contains("Parameters:")).map(String::from);
    let known = constants(expected);
    // Releases may round differently in single precision, which has at most 9 digits.
    let is_known = |&(value, digits): &(f64, usize)| {
        let tolerance = if digits > 9 { 1e-15 } else { 2e-7 };
        known.iter().any(|(number, _)| (number - value).abs() <= tolerance * value)
    };
    parameters(found) == parameters(expected) && constants(found).iter().all(is_known)
}

/// The decimal numbers outside comments, each with the count of its digits.
fn constants(text: &str) -> Vec<(f64, usize)> {
    let code = text.lines().filter_map(|line| line.split("//").next()?.split('!').next());
    let words =
        code.flat_map(|line| line.split(|c: char| !c.is_ascii_digit() && !".e-".contains(c)));
    let number = |word: &str| {
        let word = word.trim_start_matches('-');
        let digits = word.split('e').next()?.trim_start_matches(['0', '.']).replace('.', "").len();
        Some((word.parse().ok().filter(|_| word.contains('.'))?, digits))
    };
    words.filter_map(number).collect()
}
