//! Probes: interpolation between the cells that are recorded.

use stablb_base::ranks::Ranks;
use stablb_case::layout::Layout;
use stablb_case::points;
use stablb_physics::observers::samples::Samples;
use stablb_space::bodies::mirrors::Mirrors;
use stablb_stepper::domain::Domain;

use crate::stencil::stencil;

/// A cell that a probe interpolates from.
struct Node {
    /// The rank that holds it.
    rank: usize,
    /// Its number among the cells that this rank records.
    number: usize,
    /// Its weight for each of the `shares`, with the units.
    weights: Vec<f64>,
}

/// The probes of a case.
pub struct Probes {
    stencils: Vec<Vec<Node>>,
    /// The walls near each.
    mirrors: Vec<Mirrors>,
    /// The number of nodes on each rank.
    counts: Vec<usize>,
    /// Each field of the output with each of the solver's that it is made of.
    shares: Vec<[usize; 2]>,
    /// The number of the output's fields, and of the solver's.
    outputs: usize,
    fields: usize,
}

impl Probes {
    /// Adds this rank's nodes to `samples`. Only rank 0 can `interpolate`.
    pub fn new(layout: &Layout, domain: &Domain, ranks: &dyn Ranks, samples: &mut Samples) -> Self {
        let (case, mut counts) = (&layout.case, vec![0; domain.partition.count()]);
        let of_row = |row| {
            case.fields.iter().zip(0..).flat_map(move |(&field, output)| {
                case.shares(field, row).into_iter().map(move |share| (output, share))
            })
        };
        let [_, first_row @ ..] = layout.in_grid(domain.start_of(0));
        let shares: Vec<[usize; 2]> =
            of_row(first_row).map(|(output, (number, _))| [output, number]).collect();
        let mut stencils = Vec::new();
        let mirrors: Vec<_> =
            case.probes.iter().map(|probe| points::mirrors(case, probe.position)).collect();
        let cells: Vec<_> = case
            .probes
            .iter()
            .zip(&mirrors)
            .map(|(probe, mirrors)| stencil(layout, probe.position, mirrors))
            .collect();
        // Only the rank that holds a node knows its `√φ` and the scales of its fields.
        let mut scales = Vec::new();
        for &(cell, _) in cells.iter().flatten() {
            if let Some((row, x)) = domain.locate(cell) {
                samples.add(row, x);
                scales.push(case.amplitude(layout.in_grid(cell)));
                let [x, row @ ..] = layout.in_grid(cell);
                scales.extend(of_row(row).map(|(_, (_, share))| share(x)));
            }
        }
        let scales = ranks.collect(&scales);
        for (probe, cells) in case.probes.iter().zip(cells) {
            let (mut nodes, mut amplitude) = (Vec::new(), 0.0);
            for (cell, weight) in cells {
                let (rank, mut weights) = (domain.partition.owner(cell), Vec::new());
                if let Some(scales) = scales.get(rank) {
                    let scales = &scales[counts[rank] * (1 + shares.len())..][..=shares.len()];
                    amplitude += weight * scales[0];
                    weights.extend(scales[1..].iter().map(|scale| weight * scale));
                }
                nodes.push(Node { rank, number: counts[rank], weights });
                counts[rank] += 1;
            }
            // The fields and `√φ` are interpolated alike, so their steep fall towards a wall cancels.
            if let Some(bodies) = case.bodies.as_ref().filter(|_| ranks.leads()) {
                let is_buried = amplitude == 0.0 || bodies.contain(case.grid.place(probe.position));
                for weight in nodes.iter_mut().flat_map(|node| &mut node.weights) {
                    *weight = if is_buried { 0.0 } else { *weight / amplitude };
                }
            }
            stencils.push(nodes);
        }
        Self {
            stencils,
            mirrors,
            counts,
            shares,
            outputs: case.fields.len(),
            fields: case.scheme.basis().fields(),
        }
    }

    /// The number of nodes on all ranks.
    pub fn nodes(&self) -> usize {
        self.counts.iter().sum()
    }

    /// Every field at every probe, in step number `step` of the `readings` of all ranks. One rank does
    /// all these sums, so that they do not depend on where the grid is cut.
    pub fn interpolate(&self, readings: &[Vec<f64>], step: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.stencils.len() * self.outputs];
        for (nodes, sums) in self.stencils.iter().zip(values.chunks_mut(self.outputs)) {
            for node in nodes {
                let fields = &readings[node.rank]
                    [(step * self.counts[node.rank] + node.number) * self.fields..];
                for (weight, &[output, number]) in node.weights.iter().zip(&self.shares) {
                    sums[output] += weight * fields[number];
                }
            }
        }
        for (mirrors, values) in self
            .mirrors
            .iter()
            .zip(values.chunks_mut(self.outputs))
            .filter(|(mirrors, _)| !mirrors.is_empty())
        {
            let (pressure_and_density, velocity) = values.split_at_mut(2);
            mirrors.correct(pressure_and_density, velocity);
        }
        values
    }
}
