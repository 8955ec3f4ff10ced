//! What a program puts into a case: functions of space, signals, sources and boundaries.

use std::sync::Arc;

use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_case::field::Axis;
use stablb_input::document::Data;
use stablb_space::grid::{AXES, Grid};

/// The text that reads back as `value`.
pub fn number(value: f64) -> Data {
    Data::Text(format!("{value:?}"))
}

pub fn numbers(values: &[f64]) -> Data {
    Data::List(values.iter().copied().map(number).collect())
}

pub fn rows(rows: &[impl AsRef<[f64]>]) -> Data {
    Data::List(rows.iter().map(|row| numbers(row.as_ref())).collect())
}

/// Puts `value` under the dotted `key`, in place of what was there.
pub fn insert(table: &mut Data, key: &str, value: Data) {
    let (first, rest) = key.split_once('.').unwrap_or((key, ""));
    let place = value_of(table, first);
    if rest.is_empty() { *place = value } else { insert(place, rest, value) }
}

/// Adds `items` to the list under `key`. A single value there counts as a list of one.
pub fn append(table: &mut Data, key: &str, items: Vec<Data>) {
    if items.is_empty() {
        return;
    }
    let place = value_of(table, key);
    let earlier = match std::mem::replace(place, Data::List(vec![])) {
        Data::List(earlier) => earlier,
        single => vec![single],
    };
    *place = Data::List(earlier.into_iter().chain(items).collect());
}

/// The value of `key`, which is an empty list if the key is new.
fn value_of<'a>(table: &'a mut Data, key: &str) -> &'a mut Data {
    let Data::Table(pairs) = table else {
        *table = Data::Table(vec![]);
        return value_of(table, key);
    };
    let found = pairs.iter().position(|(name, _)| name.to_lowercase() == key.to_lowercase());
    let index = found.unwrap_or_else(|| {
        pairs.push((key.into(), Data::List(vec![])));
        pairs.len() - 1
    });
    &mut pairs[index].1
}

/// A function of space. It comes from an expression such as `"exp(-x^2)"`, from a `Vec<f64>` with a
/// value for each cell and x running fastest, or from a closure. Only an expression runs on into
/// layers; the others are zero there.
#[derive(Clone)]
pub struct Shape(Spatial);

#[derive(Clone)]
enum Spatial {
    Data(Data),
    Closure(Arc<dyn Fn([f64; 3]) -> f64 + Send + Sync>),
}

impl Shape {
    /// The values of `function` at the centres of the cells. Coordinates along unused axes are zero.
    pub fn from_fn(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Spatial::Closure(Arc::new(function)))
    }

    /// A closure becomes an array, so that a checkpoint can tell whether it is still the same.
    pub(crate) fn on(&self, grid: &Grid) -> Result<Data> {
        let function = match &self.0 {
            Spatial::Data(data) => return Ok(data.clone()),
            Spatial::Closure(function) => function,
        };
        check_memory(grid.count() as f64 * 8.0)?;
        let value = |index| {
            let mut point = grid.centre(grid.cell(index));
            point[grid.dimension..].fill(0.0);
            function(point)
        };
        Ok(Data::Array((0..grid.count()).map(value).collect()))
    }
}

impl From<&str> for Shape {
    fn from(expression: &str) -> Self {
        Self(Spatial::Data(Data::Text(expression.into())))
    }
}

impl From<String> for Shape {
    fn from(expression: String) -> Self {
        expression.as_str().into()
    }
}

impl From<Vec<f64>> for Shape {
    fn from(values: Vec<f64>) -> Self {
        Self(Spatial::Data(Data::Array(values.into())))
    }
}

/// A function of time. It comes from an expression such as `"sin(2*pi*t)"`, from the name of a file
/// of samples, or from a `Vec` of `[time, value]`. Samples are joined by straight lines.
#[derive(Clone)]
pub struct Signal(Data);

impl From<&str> for Signal {
    fn from(text: &str) -> Self {
        Self(Data::Text(text.into()))
    }
}

impl From<String> for Signal {
    fn from(text: String) -> Self {
        Self(Data::Text(text))
    }
}

impl From<Vec<[f64; 2]>> for Signal {
    fn from(samples: Vec<[f64; 2]>) -> Self {
        Self(Data::Array(samples.as_flattened().into()))
    }
}

/// A source of mass or momentum: a shape in space times signals in time.
#[derive(Clone)]
#[must_use]
pub struct Source {
    shape: Option<Shape>,
    keys: Vec<(String, Data)>,
}

impl Source {
    /// A source that has yet to be given a signal.
    pub fn new(shape: impl Into<Shape>) -> Self {
        Self { shape: Some(shape.into()), keys: Vec::new() }
    }

    /// The same for a point, whose shape has an integral of one.
    pub fn point(position: &[f64]) -> Self {
        Self { shape: None, keys: Vec::new() }.with("position", numbers(position))
    }

    /// The same for an array of points.
    pub fn points(positions: &[impl AsRef<[f64]>]) -> Self {
        Self { shape: None, keys: Vec::new() }.with("positions", rows(positions))
    }

    /// A plane wave that comes in along `direction`, and has this `pressure` as it passes the origin.
    pub fn plane_wave(direction: &[f64], pressure: impl Into<Signal>) -> Self {
        Self { shape: None, keys: Vec::new() }
            .with("plane_wave", numbers(direction))
            .with("p", pressure.into().0)
    }

    /// The gain and the delay of each point of an array.
    pub fn weighted(self, gains: &[f64], delays: &[f64]) -> Self {
        self.with("gain", numbers(gains)).with("delay", numbers(delays))
    }

    /// The mass that it adds in a unit of volume and time, where its shape is one.
    pub fn mass(self, signal: impl Into<Signal>) -> Self {
        self.signal("mass", signal)
    }

    /// Its force along `axis` on a unit of volume, where its shape is one.
    pub fn force(self, axis: Axis, signal: impl Into<Signal>) -> Self {
        self.signal(&format!("force_{}", AXES[axis as usize]), signal)
    }

    /// What it adds to the time derivative of a model's `field`, where its shape is one.
    pub fn signal(self, field: &str, signal: impl Into<Signal>) -> Self {
        self.with(&field.to_lowercase(), signal.into().0)
    }

    /// Any other key of a source in a case file, as in `set("delay", 0.5)` or `set("column", "ch2")`.
    pub fn set(self, key: &str, value: impl ToString) -> Self {
        self.with(&key.to_lowercase(), Data::Text(value.to_string()))
    }

    fn with(mut self, key: &str, data: Data) -> Self {
        self.keys.retain(|(earlier, _)| earlier != key);
        self.keys.push((key.into(), data));
        self
    }

    pub(crate) fn on(&self, grid: &Grid) -> Result<Data> {
        table("shape", self.shape.as_ref(), &self.keys, grid)
    }
}

/// A rigid body, unless it is set otherwise.
#[derive(Clone)]
#[must_use]
pub struct Body {
    distance: Option<Shape>,
    keys: Vec<(String, Data)>,
}

/// One value, or a list of them.
pub fn texts(values: &[impl ToString]) -> Data {
    let mut items: Vec<_> = values.iter().map(|value| Data::Text(value.to_string())).collect();
    if items.len() == 1 { items.remove(0) } else { Data::List(items) }
}

impl Body {
    /// The body where `distance` is negative.
    pub fn new(distance: impl Into<Shape>) -> Self {
        Self { distance: Some(distance.into()), keys: Vec::new() }
    }

    /// The body in an STL, OBJ or NumPy file.
    pub fn from_file(path: impl AsRef<std::path::Path>) -> Self {
        Self { distance: None, keys: Vec::new() }.set("file", &[path.as_ref().display()])
    }

    /// Any other key of a body in a case file, as in `set("kind", &["impedance"])`, `set("impedance.model", &["miki"])`
    /// or `set("translate", &[1, 0])`.
    pub fn set(mut self, key: &str, values: &[impl ToString]) -> Self {
        self.keys.retain(|(earlier, _)| !earlier.eq_ignore_ascii_case(key));
        self.keys.push((key.to_lowercase(), texts(values)));
        self
    }

    pub(crate) fn on(&self, grid: &Grid) -> Result<Data> {
        table("distance", self.distance.as_ref(), &self.keys, grid)
    }
}

/// The table of `keys`, with `shape` under `key` if there is one.
fn table(key: &str, shape: Option<&Shape>, keys: &[(String, Data)], grid: &Grid) -> Result<Data> {
    let shape = shape.map(|shape| shape.on(grid)).transpose()?;
    let mut table = Data::Table(shape.map(|data| (key.into(), data)).into_iter().collect());
    keys.iter().for_each(|(key, data)| insert(&mut table, key, data.clone()));
    Ok(table)
}

/// What lies at a face of the grid. `docs/cases.md` describes each.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// The opposite face.
    Periodic,
    /// A rigid wall, which must be parallel to the flow.
    Slip,
    /// A wall that also holds the tangential velocity.
    BounceBack,
    /// A pressure-release surface.
    AntiBounceBack,
    /// An absorbing layer outside the grid, of the default width.
    Absorbing,
    /// An absorbing layer of this width.
    AbsorbingWidth(f64),
    /// A perfectly matched layer, of the default width. It returns far less, but has no energy proof.
    Pml,
    /// A perfectly matched layer of this width.
    PmlWidth(f64),
    /// An open face, whose layer is fitted to the case. It returns little in any flow, and is proven.
    Open,
    /// An open face whose layer has this width.
    OpenWidth(f64),
    /// A wall with this real impedance. For any other, use `set`, as in `set("boundary.y_min.impedance.mass", &[0.1])`.
    Impedance(f64),
    /// A wall with this absorption coefficient for random incidence.
    Absorption(f64),
}

impl Boundary {
    pub(crate) fn data(self) -> Data {
        let kind = |name: &str| Data::Text(name.into());
        let with = |name, key: &str, value| {
            Data::Table(vec![("kind".into(), kind(name)), (key.into(), number(value))])
        };
        let layer = |name, width| with(name, "width", width);
        match self {
            Self::Periodic => kind("periodic"),
            Self::Slip => kind("slip"),
            Self::BounceBack => kind("bounce-back"),
            Self::AntiBounceBack => kind("anti-bounce-back"),
            Self::Absorbing => kind("absorbing"),
            Self::AbsorbingWidth(width) => layer("absorbing", width),
            Self::Pml => kind("pml"),
            Self::PmlWidth(width) => layer("pml", width),
            Self::Open => kind("open"),
            Self::OpenWidth(width) => layer("open", width),
            Self::Impedance(value) => with("impedance", "impedance", value),
            Self::Absorption(value) => with("impedance", "absorption", value),
        }
    }
}
