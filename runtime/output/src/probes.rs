//! Probes: cubic interpolation between the cells that the solver records.

use stablb_case::grid::Field;
use stablb_case::layout::Layout;
use stablb_case::survey::bodies::is_inside;
use stablb_number::dot;
use stablb_physics::solver::Solver;
use stablb_stepper::face::Face;

/// A cell that a probe interpolates from.
struct Node {
    /// The rank that holds it.
    rank: usize,
    /// Its number among the cells that this rank records.
    number: usize,
    weight: f64,
    /// With bodies or a medium that varies, its weight for each field.
    scaled: Vec<f64>,
}

/// The probes of a case.
pub struct Probes {
    stencils: Vec<Vec<Node>>,
    /// The number of nodes on each rank.
    counts: Vec<usize>,
    /// Each field as a linear form in the conserved moments.
    forms: Vec<Vec<f64>>,
}

/// The cells and Lagrange weights along one axis: four round the point, shifted inwards at a wall.
fn stencil(layout: &Layout, axis: usize, coordinate: f64) -> Vec<(usize, f64)> {
    let cells = layout.cells[axis] as isize;
    let at = (coordinate - layout.case.grid.centre(layout.in_grid([0; 3]))[axis])
        / layout.case.grid.spacing;
    let wraps = layout.faces()[axis][0] == Face::Periodic && cells > 1;
    // In a matched layer, the fields are not those of the medium.
    let usable = if layout.case.is_matched() {
        layout.stated()[axis].clone()
    } else {
        0..layout.cells[axis]
    };
    let count = if wraps { 4 } else { usable.len().min(4) as isize };
    let first = at.floor() as isize - 1;
    let first =
        if wraps { first } else { first.clamp(usable.start as isize, usable.end as isize - count) };
    let weight = |node: isize| {
        (first..first + count)
            .filter(|&other| other != node)
            .map(|other| (at - other as f64) / (node - other) as f64)
            .product()
    };
    (first..first + count).map(|node| (node.rem_euclid(cells) as usize, weight(node))).collect()
}

impl Probes {
    /// Has `solver` record this rank's nodes.
    pub fn new(layout: &Layout, solver: &mut dyn Solver) -> Self {
        let mut counts = vec![0; solver.domain().partition.count()];
        let (case, mut stencils) = (&layout.case, Vec::new());
        for probe in &layout.case.probes {
            let [xs, ys, zs] = [0, 1, 2].map(|axis| stencil(layout, axis, probe.position[axis]));
            let (mut nodes, mut amplitude) = (Vec::new(), 0.0);
            for ((z, wz), (y, wy)) in zs.iter().flat_map(|z| ys.iter().map(move |y| (*z, *y))) {
                for &(x, wx) in &xs {
                    let rank = solver.domain().partition.owner([x, y, z]);
                    if let Some((row, x)) = solver.domain().locate([x, y, z]) {
                        solver.add_sample(row, x);
                    }
                    let (weight, cell) = (wx * wy * wz, layout.in_grid([x, y, z]));
                    let fields = Field::all(case.grid.dimension).filter(|_| case.has_scales());
                    let scaled =
                        fields.map(|field| weight * case.medium_scale(field, cell)).collect();
                    amplitude += weight * case.amplitude(cell);
                    nodes.push(Node { rank, number: counts[rank], weight, scaled });
                    counts[rank] += 1;
                }
            }
            // The fields and `√φ` are interpolated alike, so their steep fall towards a wall cancels.
            let is_buried = case
                .bodies
                .as_ref()
                .is_some_and(|own| is_inside(own, case.grid.place(probe.position)));
            nodes
                .iter_mut()
                .flat_map(|node| &mut node.scaled)
                .for_each(|own| *own = if is_buried { 0.0 } else { *own / amplitude });
            stencils.push(nodes);
        }
        let forms =
            Field::all(layout.case.grid.dimension).map(|field| layout.form(field)).collect();
        Self { stencils, counts, forms }
    }

    /// The number of nodes on all ranks.
    pub fn nodes(&self) -> usize {
        self.counts.iter().sum()
    }

    /// Every field at every probe, in step number `step` of the `readings` of all ranks. One rank does
    /// all these sums, so that they do not depend on where the grid is cut.
    pub fn interpolate(&self, readings: &[Vec<f64>], step: usize) -> Vec<f64> {
        let conserved = self.forms[0].len();
        let reading = |node: &Node, moment: usize| {
            readings[node.rank][(step * self.counts[node.rank] + node.number) * conserved + moment]
        };
        let mut values = Vec::new();
        for nodes in &self.stencils {
            if !nodes[0].scaled.is_empty() {
                let of_node = |node: &Node, form: &[f64]| {
                    (0..conserved).map(|k| form[k] * reading(node, k)).sum::<f64>()
                };
                values.extend(self.forms.iter().enumerate().map(|(field, form)| {
                    nodes
                        .iter()
                        .fold(0.0, |sum, node| sum + node.scaled[field] * of_node(node, form))
                }));
                continue;
            }
            let moment =
                |moment| nodes.iter().map(|node| node.weight * reading(node, moment)).sum();
            let moments: Vec<f64> = (0..conserved).map(moment).collect();
            values.extend(self.forms.iter().map(|form| dot(form, &moments)));
        }
        values
    }
}
