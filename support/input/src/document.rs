//! TOML files whose every value knows its line and key, for messages that name the place.

use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{InputError, Locate, Result};
use crate::limits::SMALL_FILE_BYTES;
use crate::reject;
use crate::text::{self, excerpt, plain, suggestion};

/// A value in a file. Keys are matched whatever their letter case.
#[derive(Clone, Debug)]
pub struct Entry {
    file: Arc<str>,
    line: usize,
    /// The dotted key, such as `grid.cells`.
    path: String,
    key: String,
    /// The key in its own letter case.
    spelled: String,
    value: Value,
}

#[derive(Clone, Debug)]
enum Value {
    /// Numbers stay as written, so that exact arithmetic can read 0.1 as 1/10.
    Scalar(String),
    /// With its shape, which is empty unless it was given.
    Array(Arc<[f64]>, Vec<usize>),
    List(Vec<Entry>),
    Table(Vec<Entry>),
}

/// What a program gives in place of a file. It is read by the same code, with the same messages.
#[derive(Clone, Debug)]
pub enum Data {
    /// A number, a word or an expression.
    Text(String),
    /// Values in memory, where a file would name another file.
    Array(Arc<[f64]>),
    /// The same with a shape. The first index runs fastest.
    Shaped(Arc<[f64]>, Vec<usize>),
    /// A list.
    List(Vec<Data>),
    /// Keys with their values.
    Table(Vec<(String, Data)>),
}

impl Entry {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, SMALL_FILE_BYTES)?, &path.display().to_string())
    }

    /// Parses text that messages will call `file`.
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let text = respell_numbers(text);
        let breaks: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let line_of = |offset: usize| 1 + breaks.partition_point(|&end| end < offset);
        let table = DeTable::parse(&text).map_err(|error| {
            let line = line_of(error.span().map_or(0, |span| span.start));
            InputError(format!(
                "{file}, line {line}: {} in {}; write `key = value`, with a decimal point in numbers \
                 (0.5), straight quotes round text and expressions, and # before a comment",
                error.message().trim(),
                excerpt(text.lines().nth(line - 1).unwrap_or_default().trim()),
            ))
        })?;
        let blank = Self {
            file: file.into(),
            line: 0,
            path: String::new(),
            key: String::new(),
            spelled: String::new(),
            value: Value::List(vec![]),
        };
        blank.filled(&DeValue::Table(table.into_inner()), &line_of)
    }

    /// The entries of `data`, which messages will call `name`.
    pub fn from_data(data: &Data, name: &str) -> Self {
        Self::nested(data, &name.into(), "", "")
    }

    /// The reverse of that.
    pub fn to_data(&self) -> Data {
        match &self.value {
            Value::Scalar(text) => Data::Text(text.clone()),
            Value::Array(values, shape) => Data::Shaped(values.clone(), shape.clone()),
            Value::List(items) => Data::List(items.iter().map(Self::to_data).collect()),
            Value::Table(entries) => Data::Table(
                entries.iter().map(|entry| (entry.spelled.clone(), entry.to_data())).collect(),
            ),
        }
    }

    fn nested(data: &Data, file: &Arc<str>, parent: &str, key: &str) -> Self {
        let path = [parent, key].join(".").trim_matches('.').to_string();
        let child = |key: &str, data| Self::nested(data, file, &path, key);
        let value = match data {
            Data::Text(text) => Value::Scalar(text.clone()),
            Data::Array(values) => Value::Array(values.clone(), Vec::new()),
            Data::Shaped(values, shape) => Value::Array(values.clone(), shape.clone()),
            Data::List(items) => Value::List(items.iter().map(|item| child("", item)).collect()),
            Data::Table(pairs) => {
                Value::Table(pairs.iter().map(|(key, data)| child(key, data)).collect())
            }
        };
        Self {
            file: file.clone(),
            line: 0,
            path,
            key: key.to_lowercase(),
            spelled: key.into(),
            value,
        }
    }

    fn filled(mut self, value: &DeValue, line_of: &dyn Fn(usize) -> usize) -> Result<Self> {
        let child = |key: &str, offset, value: &Spanned<DeValue>| {
            let short: String = key.chars().take(60).collect();
            let path = [self.path.as_str(), &short].join(".").trim_matches('.').to_string();
            Self {
                file: self.file.clone(),
                line: line_of(offset),
                path,
                key: key.trim().to_lowercase(),
                spelled: key.trim().into(),
                value: Value::List(vec![]),
            }
            .filled(value.get_ref(), line_of)
        };
        self.value = match value {
            DeValue::String(text) => Value::Scalar(text.to_string()),
            DeValue::Integer(number) => Value::Scalar(number.to_string()),
            DeValue::Float(number) => Value::Scalar(number.to_string()),
            DeValue::Boolean(flag) => Value::Scalar(flag.to_string()),
            DeValue::Datetime(_) => {
                return Err(self.error("a date has no meaning here; write a number or quoted text"));
            }
            DeValue::Array(items) => Value::List(
                items
                    .iter()
                    .map(|item| child("", item.span().start, item))
                    .collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => {
                let mut pairs: Vec<_> = table.iter().collect();
                pairs.sort_by_key(|(key, _)| key.span().start);
                let entries = pairs
                    .into_iter()
                    .map(|(key, value)| child(key.get_ref(), key.span().start, value));
                let entries = entries.collect::<Result<Vec<_>>>()?;
                let mut seen = std::collections::HashSet::new();
                if let Some(twin) = entries.iter().find(|entry| !seen.insert(&entry.key)) {
                    return Err(twin.error(
                        "this key appears twice (letter case does not count); remove or rename one",
                    ));
                }
                Value::Table(entries)
            }
        };
        Ok(self)
    }

    /// The key, in lower case.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The key as it was written.
    pub fn spelled(&self) -> &str {
        &self.spelled
    }

    /// The file, line and key.
    pub fn place(&self) -> String {
        match (self.line, self.path.as_str()) {
            (0, "") => self.file.to_string(),
            (0, path) => format!("{}, `{path}`", self.file),
            (line, path) => format!("{}, line {line}, `{path}`", self.file),
        }
    }

    /// An input error at this entry.
    pub fn error(&self, message: impl std::fmt::Display) -> InputError {
        InputError(format!("{}: {message}", self.place()))
    }

    /// Adds this entry's place to an input error.
    pub fn blame<T, E: Locate>(
        &self,
        result: std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        result.map_err(|error| error.at(self.place()))
    }

    /// Whether this is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.value, Value::Table(_))
    }

    /// The entries of a table, in the file's order.
    pub fn entries(&self) -> Result<&[Self]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self
                .error(format!("this must be a table; write [{}] with its keys below", self.path))),
        }
    }

    /// Checks that this is a table with no key outside `known`.
    pub fn allow(&self, known: &[&str]) -> Result<&Self> {
        match self.entries()?.iter().find(|entry| !known.contains(&entry.key())) {
            Some(entry) => {
                Err(entry.error(format!("unknown key; {}", suggestion(&entry.key, known))))
            }
            None => Ok(self),
        }
    }

    /// The entry under `key`, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|entry| entry.key == key)
    }

    /// The entry under `key`; the error for a missing one shows `example`.
    pub fn require(&self, key: &str, example: &str) -> Result<&Self> {
        self.get(key)
            .ok_or_else(|| self.error(format!("`{key}` is missing; add it, as in `{example}`")))
    }

    /// The items of a list. Anything else counts as a list of one.
    pub fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    /// The values, if a program gave an array.
    pub fn array(&self) -> Option<&Arc<[f64]>> {
        if let Value::Array(values, _) = &self.value { Some(values) } else { None }
    }

    /// The shape of that array, if it has one.
    pub fn shape(&self) -> Option<&[usize]> {
        if let Value::Array(_, shape) = &self.value {
            Some(&shape[..]).filter(|shape| !shape.is_empty())
        } else {
            None
        }
    }

    /// A string, or a number as it was written.
    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Scalar(text) => Ok(text),
            _ => {
                Err(self.error("this must be a single number or quoted text; remove the brackets"))
            }
        }
    }

    /// A finite number, given as such or as a constant expression.
    pub fn number(&self) -> Result<f64> {
        self.blame(crate::expression::constant(self.text()?))
    }

    /// Refuses a file whose optional `format` is not `version`.
    pub fn check_format(&self, version: u32) -> Result<()> {
        if let Some(entry) = self.get("format")
            && entry.number()? != f64::from(version)
        {
            reject!(
                "{}: this release reads format {version}; upgrade stablb to read this file",
                entry.place()
            );
        }
        Ok(())
    }
}

/// Rewrites `−1`, `1D-3`, `.5` and `5.` as TOML wants them, leaving strings and comments alone.
fn respell_numbers(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    let mut out = String::with_capacity(text.len());
    let mut position = 0;
    while let Some(&first) = characters.get(position) {
        let rest = &characters[position..];
        let in_word = |c: &char| c.is_alphanumeric() || "._+-".contains(plain(*c));
        let length = match first {
            '#' => rest.iter().take_while(|&&c| c != '\n').count(),
            '"' | '\'' => quoted_length(rest),
            _ => rest.iter().take_while(|c| in_word(c)).count().max(1),
        };
        position += length;
        if matches!(first, '#' | '"' | '\'') {
            out.extend(&rest[..length]);
            continue;
        }
        let word: String = rest[..length].iter().map(|&c| plain(c)).collect();
        let number = word.replace(['d', 'D', 'E'], "e");
        if number.parse::<f64>().is_err() || !number.contains(['.', 'e']) {
            out += &word;
            continue;
        }
        let (mantissa, exponent) = number.split_at(number.find('e').unwrap_or(number.len()));
        let (sign, digits) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));
        let zero = |needed| if needed { "0" } else { "" };
        out.extend([
            sign,
            zero(digits.starts_with('.')),
            digits,
            zero(digits.ends_with('.')),
            exponent,
        ]);
    }
    out
}

/// The length of the TOML string that `rest` starts with.
fn quoted_length(rest: &[char]) -> usize {
    let fence = if rest.starts_with(&[rest[0]; 3]) { &rest[..3] } else { &rest[..1] };
    let mut length = fence.len();
    while length < rest.len() && !rest[length..].starts_with(fence) {
        length += if rest[0] == '"' && rest[length] == '\\' { 2 } else { 1 };
    }
    rest.len().min(length + fence.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_respelled_and_text_is_not() {
        let file =
            Entry::parse("A = [\u{2212}1D-3, .5, 5., 1_000] # it's\nb = \"1D-3 \u{2212}\"\n", "f")
                .unwrap();
        let values: Vec<_> =
            file.get("a").unwrap().items().iter().map(|item| item.number().unwrap()).collect();
        assert_eq!(values, [-0.001, 0.5, 5.0, 1000.0]);
        assert_eq!(file.get("b").unwrap().text().unwrap(), "1D-3 \u{2212}");
    }

    #[test]
    fn errors_name_line_key_and_remedy() {
        let file = Entry::parse("\n[grid]\ncels = 3\n", "f").unwrap();
        let error = file.get("grid").unwrap().allow(&["size", "cells"]).unwrap_err().to_string();
        assert!(
            error.starts_with("f, line 3, `grid.cels`: unknown key; did you mean `cells`?"),
            "{error}"
        );
        assert!(Entry::parse("a = 1\nA = 2", "f").unwrap_err().to_string().contains("twice"));
        assert!(Entry::parse(&format!("a = {}", "[".repeat(100_000)), "f").is_err());
    }
}
