//! The signals that are recorded for the answers. Each is a *column*, which is a weighted sum over some cells.

use std::ops::Range;

use stablb_base::error::Result;
use stablb_case::field::Field;
use stablb_case::layout::Layout;
use stablb_case::points;
use stablb_case::quantity::Quantity;
use stablb_output::stencil::stencil;
use stablb_physics::observers::taps::Weighted;
use stablb_stepper::domain::Domain;

/// Gives some columns at each time of the run, with any correction.
pub type Histories<'a> = &'a (dyn Fn(Range<usize>) -> Result<Vec<Vec<f64>>> + Sync);

/// One quantity at a probe, or at each of an array.
pub struct AtProbes {
    pub probe: String,
    pub is_single: bool,
    pub positions: Vec<[f64; 3]>,
    pub quantity: Quantity,
    /// Its first column, and that of the first field at the same points.
    pub first: usize,
    pub first_of_probe: usize,
}

impl AtProbes {
    pub fn columns(&self) -> Range<usize> {
        self.first..self.first + self.positions.len()
    }
}

/// Those of the probes of `layout`, from column zero on. Single probes are recorded elsewhere, and are here only for the sake of other answers.
pub fn at_probes(layout: &Layout) -> Vec<AtProbes> {
    let (case, mut all) = (&layout.case, Vec::<AtProbes>::new());
    let single =
        case.probes.iter().filter(|_| case.requests.are_for_probes() || case.has_plane_waves());
    let single = single
        .map(|probe| (&probe.name, true, std::slice::from_ref(&probe.position), &case.fields[..1]));
    let arrays = case
        .arrays
        .iter()
        .map(|array| (&array.name, false, &array.positions[..], &array.fields[..]));
    let scattered = case.has_plane_waves().then_some(Quantity::Scattered);
    for (name, is_single, positions, fields) in single.chain(arrays) {
        let first_of_probe = all.last().map_or(0, |last| last.columns().end);
        for (number, quantity) in
            fields.iter().copied().map(Quantity::Field).chain(scattered).enumerate()
        {
            let first = first_of_probe + number * positions.len();
            all.push(AtProbes {
                probe: name.clone(),
                is_single,
                positions: positions.into(),
                quantity,
                first,
                first_of_probe,
            });
        }
    }
    all
}

/// The terms that give the sum of `field` times `√φ` over `cells`, each with its weight, as far as they lie in `domain`.
pub fn weighted(
    layout: &Layout,
    domain: &Domain,
    field: Field,
    cells: &[([usize; 3], f64)],
) -> Vec<Weighted> {
    let mut terms = Vec::with_capacity(cells.len());
    for in_row in cells.chunk_by(|a, b| a.0[1..] == b.0[1..]) {
        let held = || in_row.iter().filter(|(cell, _)| domain.locate(*cell).is_some());
        let [_, row @ ..] = layout.in_grid(in_row[0].0);
        for (number, share) in
            held().next().into_iter().flat_map(|_| layout.case.shares(field, row))
        {
            terms
                .extend(held().map(|&(cell, weight)| {
                    (cell, number, weight * share(layout.in_grid(cell)[0]))
                }));
        }
    }
    terms
}

/// The terms of `field` at a probe with this `position`. They give what a single probe would record there.
pub fn of_probe(
    layout: &Layout,
    domain: &Domain,
    field: Field,
    position: [f64; 3],
) -> Vec<Weighted> {
    let (case, mirrors) = (&layout.case, points::mirrors(&layout.case, position));
    let cells = stencil(layout, position, &mirrors);
    let Some(bodies) = &case.bodies else { return weighted(layout, domain, field, &cells) };
    let amplitude: f64 =
        cells.iter().map(|&(cell, weight)| weight * case.amplitude(layout.in_grid(cell))).sum();
    if amplitude == 0.0 || bodies.contain(case.grid.place(position)) {
        return Vec::new();
    }
    // Beside a wall, each field is corrected with the others.
    let from = |other: &Field| {
        let mut values: Vec<f64> =
            case.fields.iter().map(|field| f64::from(field == other)).collect();
        let (scalars, velocity) = values.split_at_mut(2);
        mirrors.correct(scalars, velocity);
        let factor =
            values[case.fields.iter().take_while(|&&earlier| earlier != field).count()] / amplitude;
        let cells: Vec<_> = cells
            .iter()
            .filter(|_| factor != 0.0)
            .map(|&(cell, weight)| (cell, factor * weight))
            .collect();
        weighted(layout, domain, *other, &cells)
    };
    case.fields.iter().flat_map(from).collect()
}
