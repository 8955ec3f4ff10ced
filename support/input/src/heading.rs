//! The names of a table's columns, from the lines above its rows.

use crate::line::Line;
use crate::units::{bracketed, seconds_in};

/// What is known of the rows that a header has to fit.
pub struct Rows<'a> {
    /// One of them.
    pub example: &'a Line<'a>,
    /// Whether their first column counts or names them.
    pub are_labelled: bool,
}

/// A name in lower case for each column, with its unit if that has a line of its own. There is none
/// if none of the last lines `above` fits the rows.
pub fn names(above: &[Line], rows: &Rows) -> Vec<String> {
    let fitting = |line: &Line| {
        Some(fit(line, rows)?.iter().map(|name| name.to_lowercase()).collect::<Vec<_>>())
    };
    // A rule of dashes, or a remark, may come between the header and the rows.
    let worded = above.iter().rev().filter(|line| line.text.contains(char::is_alphanumeric));
    let (remarks, plain): (Vec<_>, Vec<_>) = worded.take(3).partition(|line| line.is_comment);
    let mut found = plain.into_iter().chain(remarks).filter_map(fitting);
    let Some(last) = found.next() else { return Vec::new() };
    match found.next().filter(|_| are_units(&last)) {
        Some(mut names) => {
            for (name, unit) in names.iter_mut().zip(&last).take(rows.example.width()) {
                if !unit.is_empty() {
                    *name += &format!(" ({})", bracketed(unit).unwrap_or(unit));
                }
            }
            names
        }
        None => last,
    }
}

fn are_units(fields: &[String]) -> bool {
    let is_unit = |field: &String| seconds_in(field).is_some() || field == "sequence";
    fields.iter().find(|field| !field.is_empty()).is_some_and(is_unit)
        || fields.iter().all(|field| field.is_empty() || field.starts_with(['(', '[']))
}

/// The fields of `line`, if they can head the rows.
fn fit(line: &Line, rows: &Rows) -> Option<Vec<String>> {
    let width = rows.example.width();
    let as_split: Vec<String> =
        line.fields[..line.width()].iter().map(|field| field.to_string()).collect();
    let mut readings = vec![as_split];
    if line.separator.is_none() {
        // Names may hold spaces, as in `time (s)  sound pressure`.
        let spaced = line.text.trim_start_matches(['#', '%', '/']).split("  ").map(str::trim);
        readings.insert(0, with_units_joined(&line.fields));
        readings.push(spaced.filter(|name| !name.is_empty()).map(String::from).collect());
    }
    let is_like_the_rows = line.separator.is_some() && line.separator == rows.example.separator;
    readings.into_iter().find_map(|mut names| {
        // R gives its row names no heading, and LabVIEW heads a column of comments that is empty.
        if names.len() + 1 == width && width > 2 && rows.are_labelled {
            names.insert(0, String::new());
        }
        (names.len() == width || (names.len() > width && is_like_the_rows)).then_some(names)
    })
}

fn with_units_joined(words: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in words {
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[', '/']) || name.ends_with('/') => {
                *name += &format!(" {word}")
            }
            _ => names.push(word.to_string()),
        }
    }
    names
}
