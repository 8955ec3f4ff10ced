//! Fills the templates of the kernel files.

use stablb_lattice::hash;
use stablb_program::Stamp;
use stablb_templates::{ABBREVIATIONS, ALL};
use tera::Tera;

use super::context::{Context, Programs};
use crate::error::{Error, Result};
use crate::options::{Language, Precision};
use crate::proof::record::Record;

/// One emitted file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// Its name, such as `lee.h`.
    pub name: String,
    /// Its contents.
    pub text: String,
}

/// The kernel files of `record` in `languages`. Their headers call exact numbers proven, so the
/// caller must have checked that.
pub fn sources(record: &Record, languages: &[Language]) -> Result<Vec<Source>> {
    let mut engine = Tera::new();
    let spelled_out = |text: &str| {
        ABBREVIATIONS.iter().fold(text.to_string(), |text, (short, long)| text.replace(short, long))
    };
    engine
        .add_raw_templates(ALL.iter().map(|(name, text)| (name, spelled_out(text))))
        .map_err(fault)?;
    let mut files: Vec<Source> = Vec::new();
    for (language, mut context) in languages.iter().zip(contexts(record, languages)?) {
        for extension in language.extensions() {
            let name = format!("{}.{extension}", record.name);
            if files.iter().any(|earlier| earlier.name == name) {
                continue;
            }
            let mut text = render(&engine, extension, &context)?;
            if *extension == "rs" {
                text = stamp(record)?.append_to(&text);
            } else if *extension == "f90" && uses_its_own_name(&text, &record.name) {
                context.module += "_declarations";
                text = render(&engine, extension, &context)?;
            }
            files.push(Source { name, text });
        }
    }
    Ok(files)
}

/// What the templates see of `record`, for each of `languages`.
pub fn contexts(record: &Record, languages: &[Language]) -> Result<Vec<Context>> {
    let (options, rounded) = (record.options(), record.operator::<f64>()?);
    let family = record.family.as_ref().map(|stored| stored.family());
    if record.exact.is_none() {
        let programs = Programs::new(&rounded, &rounded, family.as_ref(), &options);
        return languages.iter().map(|&language| programs.context(language)).collect();
    }
    #[cfg(feature = "exact")]
    {
        let exact = record.operator::<stablb_surd::Surd>()?;
        let programs = Programs::new(&exact, &rounded, family.as_ref(), &options);
        languages.iter().map(|&language| programs.context(language)).collect()
    }
    #[cfg(not(feature = "exact"))]
    stablb_input::reject!("the file holds exact numbers, but {}", crate::error::NO_EXACT)
}

fn render(engine: &Tera, template: &str, context: &Context) -> Result<String> {
    tera::Context::from_serialize(context)
        .and_then(|values| engine.render(template, &values))
        .map_err(fault)
}

fn fault(error: tera::Error) -> Error {
    Error::Undecided(format!("a template failed ({error}); please report this fault"))
}

fn stamp(record: &Record) -> Result<Stamp> {
    let operator = record.operator::<f64>()?;
    let mut contents: Vec<_> = record.precisions.iter().map(Precision::to_string).collect();
    contents.extend(operator.model.is_euler().then(|| "damped".into()));
    contents.extend(operator.runtime_tau.then(|| "omega".into()));
    Ok(Stamp { operator: operator.fingerprint(), json: hash(record.to_json().bytes()), contents })
}

/// Whether a Fortran module has the word `name` anywhere but in its first line of code.
fn uses_its_own_name(module: &str, name: &str) -> bool {
    let code = module.lines().filter(|line| !line.trim_start().starts_with(['!', '"']));
    let words = code.flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
    words.filter(|word| word.eq_ignore_ascii_case(name)).count() > 1
}
