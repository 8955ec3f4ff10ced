//! A model of format 2 as text: the time derivative of each field.

use serde::{Deserialize, Serialize};
use stablb_input::document::Entry;
use stablb_input::linear::DERIVATIVES;
use stablb_input::text::{excerpt, suggestion};
use stablb_input::{Locate, Result, mistake, reject};

pub const FORMAT: u32 = 2;
pub const KEYS: [&str; 7] =
    ["format", "name", "dimension", "energy", "parameters", "equations", "flux"];
const AXES: [&str; 3] = ["x", "y", "z"];

/// One `key = value` of a model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub key: String,
    /// An expression.
    pub value: String,
    #[serde(skip)]
    origin: Option<String>,
}

impl Line {
    pub fn new(key: String, value: String) -> Self {
        Self { key, value, origin: None }
    }

    /// The same for one that was given at this `place`.
    pub fn at(place: String, key: impl Into<String>, value: impl Into<String>) -> Self {
        Self { key: key.into(), value: value.into(), origin: Some(place) }
    }

    pub fn place(&self) -> String {
        self.origin.clone().unwrap_or_else(|| format!("model entry {}", excerpt(&self.key)))
    }

    pub fn blame<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(self.place()))
    }
}

/// Gives the one of `parameters` that has this `name`, in any letter case, a `value` from this `place`. Returns its number.
pub fn set(parameters: &mut [Line], name: &str, value: &str, place: String) -> Result<usize> {
    let Some(number) =
        parameters.iter().position(|line| line.key.eq_ignore_ascii_case(name.trim()))
    else {
        let known: Vec<_> = parameters.iter().map(|line| &line.key).collect();
        reject!(
            "{place}: the model has no parameter {}; {}",
            excerpt(name),
            suggestion(name, &known)
        );
    };
    parameters[number] = Line::at(place, parameters[number].key.clone(), value);
    Ok(number)
}

/// Operator files carry it whole.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    /// A title.
    pub name: String,
    pub dimension: usize,
    /// Each may use earlier ones.
    pub parameters: Vec<Line>,
    /// Each field with its time derivative.
    pub equations: Vec<Line>,
    /// A quadratic form in the fields, if the user knows one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy: Option<Line>,
    /// What messages call it.
    #[serde(skip)]
    pub place: Option<String>,
}

/// Whether `file` is a model of this format, and not of the first.
pub fn has_equations(file: &Entry) -> bool {
    let is_first =
        file.get("format").map(|format| format.number().is_ok_and(|number| number == 1.0));
    !is_first.unwrap_or(file.get("equations").or(file.get("flux")).is_none())
}

fn line(entry: &Entry) -> Result<Line> {
    Ok(Line::at(entry.place(), entry.spelled(), entry.text()?))
}

impl Definition {
    /// Reads a model `file`. A parameter that is given as an array is zero here.
    pub fn read(file: &Entry) -> Result<Self> {
        file.check_format(FORMAT)?;
        file.allow(&KEYS)?;
        let equations = match (file.get("equations"), file.get("flux")) {
            (Some(_), Some(flux)) => {
                mistake!(flux, "[equations] says the same; keep one of the two")
            }
            (None, Some(flux)) => from_matrices(flux)?,
            _ => file
                .require("equations", "[equations]")?
                .entries()?
                .iter()
                .map(line)
                .collect::<Result<_>>()?,
        };
        let dimension = match file.get("dimension") {
            Some(entry) if ![1.0, 2.0, 3.0].contains(&entry.number()?) => {
                mistake!(entry, "this must be 1, 2 or 3")
            }
            Some(entry) => entry.number()? as usize,
            None => match file.get("flux") {
                Some(flux) => AXES
                    .iter()
                    .rposition(|axis| flux.get(axis).is_some())
                    .map_or(1, |last| last + 1),
                None => file.require("dimension", "dimension = 2").map(|_| 0)?,
            },
        };
        let parameter = |entry: &Entry| {
            if entry.array().is_some() {
                Ok(Line::at(entry.place(), entry.spelled(), "0"))
            } else {
                line(entry)
            }
        };
        Ok(Self {
            name: file.get("name").map_or(Ok("a custom model"), Entry::text)?.into(),
            dimension,
            parameters: file
                .get("parameters")
                .map_or(Ok(&[][..]), Entry::entries)?
                .iter()
                .map(parameter)
                .collect::<Result<_>>()?,
            equations,
            energy: file.get("energy").map(line).transpose()?,
            place: Some(file.place()),
        })
    }

    /// Adds its place to an error about it as a whole.
    pub fn blame<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(self.place.as_deref().unwrap_or("the model")))
    }
}

/// The equations `u_t + x ∂u/∂x + y ∂u/∂y + z ∂u/∂z = source u`, from the matrices in a `table`.
fn from_matrices(table: &Entry) -> Result<Vec<Line>> {
    table.allow(&["fields", "x", "y", "z", "source"])?;
    let listed = table.require("fields", "fields = [\"p\", \"u\"]")?;
    let fields = listed.items().iter().map(Entry::text).collect::<Result<Vec<_>>>()?;
    let mut sums = vec![String::from("0"); fields.len()];
    for (key, derivative) in AXES.into_iter().zip(DERIVATIVES.map(Some)).chain([("source", None)]) {
        let Some(matrix) = table.get(key) else { continue };
        let rows = matrix.items();
        if rows.len() != fields.len() || rows.iter().any(|row| row.items().len() != fields.len()) {
            mistake!(
                matrix,
                "there are {0} fields, so give {0} rows of {0} entries each, as in [[0, \"K\"], [\"1/rho\", 0]]",
                fields.len()
            );
        }
        for (sum, row) in sums.iter_mut().zip(rows) {
            for (entry, field) in row.items().iter().zip(&fields) {
                // It goes into brackets, so it must be whole by itself.
                let text = entry.text()?;
                entry.blame(stablb_input::expression::check_syntax(text))?;
                if text.trim().parse() != Ok(0.0) {
                    *sum += &derivative.map_or(format!(" + ({text})*{field}"), |name| {
                        format!(" - ({text})*{name}({field})")
                    });
                }
            }
        }
    }
    let line = |(field, sum): (&&str, String)| {
        Line::at(format!("{}, the row of {}", table.place(), excerpt(field)), *field, sum)
    };
    Ok(fields.iter().zip(sums).map(line).collect())
}
