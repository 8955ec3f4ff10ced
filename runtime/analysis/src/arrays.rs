//! The answers as named arrays, which is how files and Python have them.

use rustfft::num_complex::Complex64;
use stablb_case::definition::Case;
use stablb_case::requests::transform_name;

use crate::answers::{Bands, FarField, ProbeSignals, Spectrum, Transmission};

/// Its first index runs fastest.
pub struct Array {
    pub name: String,
    pub shape: Vec<usize>,
    pub values: Values,
}

pub enum Values {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        Self::Real(values)
    }
}

impl From<Vec<Complex64>> for Values {
    fn from(values: Vec<Complex64>) -> Self {
        Self::Complex(values)
    }
}

/// `values` with this `shape`, unless there are none.
fn array<V>(name: &str, shape: &[usize], values: Vec<V>) -> Option<Array>
where
    Values: From<Vec<V>>,
{
    (!values.is_empty()).then(|| Array {
        name: name.into(),
        shape: shape.into(),
        values: values.into(),
    })
}

fn list<V: Copy>(name: &str, values: &[V]) -> Option<Array>
where
    Values: From<Vec<V>>,
{
    array(name, &[values.len()], values.to_vec())
}

/// The array that has these `rows`, as far as so many `columns`.
fn table<V: Copy>(name: &str, rows: &[impl AsRef<[V]>], columns: usize) -> Option<Array>
where
    Values: From<Vec<V>>,
{
    let values = (0..columns).flat_map(|column| rows.iter().map(move |row| row.as_ref()[column]));
    array(name, &[rows.len(), columns], values.collect())
}

/// What arrays take from their case.
#[derive(Clone, Debug)]
pub struct Naming {
    dimension: usize,
    transform: String,
    single_probes: Vec<String>,
}

impl Naming {
    pub fn new(case: &Case) -> Self {
        let single_probes = case.probes.iter().map(|probe| probe.name.clone()).collect();
        Self {
            dimension: case.grid.dimension,
            transform: transform_name(case.fields[0]),
            single_probes,
        }
    }

    /// The last index of the arrays of `probe`, which has so many `points`. A single probe has none.
    pub fn points(&self, probe: &str, points: usize) -> Vec<usize> {
        if self.single_probes.iter().any(|name| name == probe) { Vec::new() } else { vec![points] }
    }

    fn by_point<V: Copy>(&self, probe: &str, name: &str, lists: &[Vec<V>]) -> Option<Array>
    where
        Values: From<Vec<V>>,
    {
        array(
            name,
            &[vec![lists.first()?.len()], self.points(probe, lists.len())].concat(),
            lists.concat(),
        )
    }

    pub fn positions(&self, probe: &str, positions: &[[f64; 3]]) -> Option<Array> {
        table("positions", positions, self.dimension).filter(|_| !self.points(probe, 1).is_empty())
    }

    pub fn signals(
        &self,
        ProbeSignals { probe, field, positions, values }: &ProbeSignals,
    ) -> Vec<Array> {
        [self.positions(probe, positions), self.by_point(probe, field, values)]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn spectrum(
        &self,
        Spectrum { probe, frequencies, p_hat, p_hat_scattered, transfer }: &Spectrum,
    ) -> Vec<Array> {
        let named = [
            (&self.transform[..], p_hat),
            ("p_hat_scattered", p_hat_scattered),
            ("transfer", transfer),
        ];
        let all = named.map(|(name, lists)| self.by_point(probe, name, lists));
        [list("frequencies", frequencies)].into_iter().chain(all).flatten().collect()
    }

    pub fn bands(
        &self,
        Bands { probe, frequencies, level, level_a, total_a, t20, edt, .. }: &Bands,
    ) -> Vec<Array> {
        let all = [("level", level), ("level_a", level_a), ("t20", t20), ("edt", edt)]
            .map(|(name, lists)| self.by_point(probe, name, lists));
        let total = array("total_a", &self.points(probe, total_a.len()), total_a.clone());
        [list("frequencies", frequencies), total].into_iter().chain(all).flatten().collect()
    }

    pub fn far_field(
        &self,
        FarField { frequencies, directions, p, transfer, power, cross_section }: &FarField,
    ) -> Vec<Array> {
        let all = [
            list("frequencies", frequencies),
            table("directions", directions, self.dimension),
            table("p", p, directions.len()),
            table("transfer", transfer, directions.len()),
            list("power", power),
            list("cross_section", cross_section),
        ];
        all.into_iter().flatten().collect()
    }

    pub fn transmission(
        &self,
        Transmission { frequencies, loss, reflection, transmission, balance, cut_on }: &Transmission,
    ) -> Vec<Array> {
        let all = [
            list("frequencies", frequencies),
            list("loss", loss),
            list("reflection", reflection),
            list("transmission", transmission),
            list("balance", balance),
            array("cut_on", &[], vec![*cut_on]),
        ];
        all.into_iter().flatten().collect()
    }
}
