//! A case built in code. The builder fills in the keys of a case file, so the two share every check.

use stablb_base::error::Result;
use stablb_case::field::{Axis, Field};
use stablb_case::read;
use stablb_codegen::{Precision, Scheme};
use stablb_input::document::{Data, Entry};
use stablb_space::grid::AXES;

use crate::case::Case;
use crate::inputs::{Body, Boundary, Shape, Source, append, insert, number, numbers, rows, texts};

/// What messages call a case that comes from no file.
const NAME: &str = "case";

/// The parts of a case, in any consistent units. The medium, the grid and the end are required.
/// Mistakes are reported by [`CaseBuilder::build`], under the key that a case file would have.
///
/// ```
/// use std::ops::ControlFlow;
/// use stablb_runtime::{Axis, Boundary, Case, Field, Run, Shape};
///
/// let case = Case::builder()
///     .medium(343.0, 1.2)
///     .mach(&[0.5])
///     .grid(&[2.0], &[400])
///     .origin(&[-1.0])
///     .end(0.001)
///     .initial(Field::Pressure, Shape::from_fn(|[x, _, _]| (-100.0 * x * x).exp()))
///     .boundary(Axis::X, Boundary::Absorbing, Boundary::Absorbing)
///     .probe("mic", &[0.4])
///     .build()?;
/// let solution = Run::in_memory(case).plan()?.solve(|_done, _steps| ControlFlow::Continue(()))?;
/// assert_eq!(solution.field(Field::Pressure).unwrap().len(), 400);
/// // Half of the pulse goes downstream, past the probe.
/// let signal = solution.probe("mic", Field::Pressure).unwrap();
/// assert!((signal.iter().copied().fold(0.0, f64::max) - 0.5).abs() < 0.01);
/// # Ok::<(), stablb_runtime::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct CaseBuilder {
    file: Data,
    scheme: Option<Scheme>,
    /// Keys whose values are functions of space, one or a list of them.
    shapes: Vec<(String, Vec<Shape>)>,
    bodies: Vec<Body>,
    sources: Vec<Source>,
    probes: Vec<Data>,
}

impl Case {
    /// Starts a case in code.
    pub fn builder() -> CaseBuilder {
        CaseBuilder {
            file: Data::Table(vec![]),
            scheme: None,
            shapes: vec![],
            bodies: vec![],
            sources: vec![],
            probes: vec![],
        }
    }
}

impl CaseBuilder {
    /// Starts from the `text` of a case file, or of any part of one. That reaches every key.
    /// Later calls replace its values, and add to its bodies, sources and probes.
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self { file: Entry::parse(text, NAME)?.to_data(), ..Case::builder() })
    }

    fn with(mut self, key: &str, value: Data) -> Self {
        insert(&mut self.file, key, value);
        self
    }

    /// The sound speed and the density of the medium.
    pub fn medium(self, sound_speed: f64, density: f64) -> Self {
        self.with("medium.sound_speed", number(sound_speed)).with("medium.density", number(density))
    }

    /// The velocity of the medium, which is otherwise at rest.
    pub fn flow(self, velocity: &[f64]) -> Self {
        self.with("medium.flow", numbers(velocity))
    }

    /// The same in units of the sound speed.
    pub fn mach(self, mach: &[f64]) -> Self {
        self.with("medium.mach", numbers(mach))
    }

    /// The potential flow round the bodies that has this `velocity` far away, or at the inlet of their duct.
    pub fn potential_flow(self, velocity: &[f64]) -> Self {
        self.with("medium.flow.potential", numbers(velocity))
    }

    /// The size of the grid and its number of cells along one to three axes. Cells must be cubic.
    pub fn grid(self, size: &[f64], cells: &[usize]) -> Self {
        let cells: Vec<f64> = cells.iter().map(|&count| count as f64).collect();
        self.with("grid.size", numbers(size)).with("grid.cells", numbers(&cells))
    }

    /// The lowest corner of the grid, which is otherwise at zero.
    pub fn origin(self, origin: &[f64]) -> Self {
        self.with("grid.origin", numbers(origin))
    }

    /// The time to run to.
    pub fn end(self, time: f64) -> Self {
        self.with("time.end", number(time))
    }

    /// A scheme for the medium's Mach number, in place of the default one.
    pub fn scheme(self, scheme: Scheme) -> Self {
        // The text of its file is what a checkpoint knows it by.
        let text = Data::Text(scheme.to_json());
        Self { scheme: Some(scheme), ..self }.with("scheme.operator", text)
    }

    /// The precision of the populations, which is otherwise double.
    pub fn precision(self, precision: Precision) -> Self {
        self.with("scheme.precision", Data::Text(precision.to_string()))
    }

    /// A field at time zero. Those that are not given are zero.
    pub fn initial(self, field: Field, shape: impl Into<Shape>) -> Self {
        self.set_shape(&format!("initial.{}", field.name()), shape)
    }

    /// Any key that is a function of space, such as a model's `initial.h` or `model.parameters.H`.
    pub fn set_shape(mut self, key: &str, shape: impl Into<Shape>) -> Self {
        self.shapes.push((key.into(), vec![shape.into()]));
        self
    }

    /// A medium that varies in space, with its flow along each axis.
    pub fn varying_medium(
        mut self,
        sound_speed: impl Into<Shape>,
        density: impl Into<Shape>,
        flow: &[Shape],
    ) -> Self {
        let all = [
            ("sound_speed", vec![sound_speed.into()]),
            ("density", vec![density.into()]),
            ("flow", flow.into()),
        ];
        self.shapes.extend(
            all.into_iter()
                .filter(|(_, shapes)| !shapes.is_empty())
                .map(|(key, shapes)| (format!("medium.{key}"), shapes)),
        );
        self
    }

    /// Adds a body.
    pub fn body(mut self, body: Body) -> Self {
        self.bodies.push(body);
        self
    }

    /// The lower and the upper face of `axis`, which are otherwise periodic.
    pub fn boundary(self, axis: Axis, lower: Boundary, upper: Boundary) -> Self {
        let key = |end| format!("boundary.{}_{end}", AXES[axis as usize]);
        self.with(&key("min"), lower.data()).with(&key("max"), upper.data())
    }

    /// Adds a source.
    pub fn source(mut self, source: Source) -> Self {
        self.sources.push(source);
        self
    }

    /// Adds a probe, which records every field at every step.
    pub fn probe(mut self, name: &str, position: &[f64]) -> Self {
        let keys =
            [("name".into(), Data::Text(name.into())), ("position".into(), numbers(position))];
        self.probes.push(Data::Table(keys.into()));
        self
    }

    /// Adds an array of probes, which record the pressure. [`Solution::answers`](crate::Solution::answers) has their signals.
    pub fn probes(mut self, name: &str, positions: &[impl AsRef<[f64]>]) -> Self {
        let keys =
            [("name".into(), Data::Text(name.into())), ("positions".into(), rows(positions))];
        self.probes.push(Data::Table(keys.into()));
        self
    }

    /// Any other key of a case file, with its value or its list of values, as in
    /// `set("output.formats", &["npz", "png"])` or `set("output.every", &[0.001])`.
    pub fn set(self, key: &str, values: &[impl ToString]) -> Self {
        self.with(key, texts(values))
    }

    /// Checks the case and derives its scheme. Paths in it are relative to the working directory.
    pub fn build(self) -> Result<Case> {
        let Self { mut file, scheme, shapes, bodies, sources, probes } = self;
        let grid = read::grid(Entry::from_data(&file, NAME).require("grid", "[grid]")?)?;
        for (key, shapes) in shapes {
            let mut items =
                shapes.iter().map(|shape| shape.on(&grid)).collect::<Result<Vec<_>>>()?;
            insert(
                &mut file,
                &key,
                if items.len() == 1 { items.remove(0) } else { Data::List(items) },
            );
        }
        let bodies = bodies.iter().map(|body| body.on(&grid)).collect::<Result<_>>()?;
        let sources = sources.iter().map(|source| source.on(&grid)).collect::<Result<_>>()?;
        for (key, tables) in [("body", bodies), ("source", sources), ("probe", probes)] {
            append(&mut file, key, tables);
        }
        Case::from_entry(&Entry::from_data(&file, NAME), scheme, None)
    }
}
