//! Which entries of a basis are free. Mirrors tie rows to each other, and a row that a mirror keeps has only the fields of one parity.

use nalgebra::DMatrix;
use stablb_lattice::{Lattice, Velocity};

use super::wanted::Mirror;

/// A lattice whose populations may be kept for some of the fields.
#[derive(Clone)]
pub struct Candidate {
    pub lattice: Lattice,
    /// For each population, the fields that it may carry.
    pub fields: Vec<Vec<usize>>,
}

/// A population with its mirror images.
#[derive(Clone)]
struct Orbit {
    /// Each population, the first one too, with the signs of its fields.
    images: Vec<(usize, Vec<f64>)>,
    /// The sets of fields that it may have, and the one that it has.
    classes: Vec<Vec<usize>>,
    class: usize,
}

/// The unknowns of a pattern are the entries of one orbit after another, scaled so that a basis is as long as they are.
#[derive(Clone)]
pub struct Pattern {
    orbits: Vec<Orbit>,
    q: usize,
    fields: usize,
}

/// The share of a population in a Maxwell distribution on the usual lattices. On D1Q3, D2Q9 and D3Q15 the moments are right up to the fourth.
fn weight(lattice: &Lattice, c: Velocity) -> f64 {
    let square = c.iter().map(|part| part * part).sum::<i32>();
    match lattice.dimension == 3 && lattice.index_of([1, 1, 0]).is_none() && square < 4 {
        true => [16.0, 8.0, 0.0, 1.0][square as usize] / 72.0,
        false => (2.0f64 / 3.0).powi(lattice.dimension as i32) * 0.25f64.powi(square.min(4)),
    }
}

/// The usual equilibrium of second order, with the `fluxes` in place of the velocity. As `Σ VᵢᵀVᵢ` over the populations of one velocity, it meets the conditions.
fn equilibrium(lattice: &Lattice, c: Velocity, fluxes: &[DMatrix<f64>]) -> DMatrix<f64> {
    let fields = fluxes[0].nrows();
    let square = |matrix: &DMatrix<f64>, a: usize, b: usize| {
        (0..fields).map(|k| matrix[(a, k)] * matrix[(k, b)]).sum::<f64>()
    };
    let along = DMatrix::from_fn(fields, fields, |a, b| {
        fluxes.iter().zip(c).map(|(flux, part)| flux[(a, b)] * f64::from(part)).sum()
    });
    DMatrix::from_fn(fields, fields, |a, b| {
        let squares: f64 = fluxes.iter().map(|flux| square(flux, a, b)).sum();
        weight(lattice, c)
            * (f64::from(a == b) + 3.0 * along[(a, b)] + 4.5 * square(&along, a, b) - 1.5 * squares)
    })
}

impl Pattern {
    /// For `candidate` and the `mirrors`, which must be a group that keeps its lattice, with those that flip few axes first.
    pub fn new(Candidate { lattice, fields }: &Candidate, mirrors: &[Mirror]) -> Self {
        let mut orbits: Vec<Orbit> = Vec::new();
        for (first, carried) in fields.iter().enumerate() {
            if orbits.iter().flat_map(|orbit| &orbit.images).any(|(other, _)| *other == first) {
                continue;
            }
            let (mut images, mut keeping) = (Vec::<(usize, Vec<f64>)>::new(), Vec::new());
            for mirror in mirrors {
                let image = mirror.image(lattice, first).unwrap_or(first);
                if images.iter().all(|(other, _)| *other != image) {
                    images.push((image, mirror.signs.clone()));
                }
                keeping.extend((image == first).then_some(&mirror.signs));
            }
            let parity =
                |field: &usize| keeping.iter().map(|signs| signs[*field] < 0.0).collect::<Vec<_>>();
            let mut sorted = carried.clone();
            sorted.sort_by_key(parity);
            let classes = sorted.chunk_by(|a, b| parity(a) == parity(b)).map(Vec::from).collect();
            orbits.push(Orbit { images, classes, class: 0 });
        }
        Self { orbits, q: lattice.q(), fields: mirrors[0].signs.len() }
    }

    /// Calls `take` with each unknown, each place that it has in the basis, and its factor there.
    fn for_each(&self, mut take: impl FnMut(usize, usize, f64)) {
        let entries = self
            .orbits
            .iter()
            .flat_map(|orbit| orbit.classes[orbit.class].iter().map(move |&field| (orbit, field)));
        for (unknown, (orbit, field)) in entries.enumerate() {
            let scale = (orbit.images.len() as f64).sqrt().recip();
            orbit.images.iter().for_each(|(image, signs)| {
                take(unknown, image * self.fields + field, scale * signs[field])
            });
        }
    }

    pub fn count(&self) -> usize {
        self.orbits.iter().map(|orbit| orbit.classes[orbit.class].len()).sum()
    }

    /// The basis with these `unknowns`.
    pub fn expanded(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut basis = vec![0.0; self.q * self.fields];
        // Adding zero turns −0 into 0.
        self.for_each(|unknown, place, factor| basis[place] = factor * unknowns[unknown] + 0.0);
        basis
    }

    /// The unknowns of the nearest basis to `basis` that has this pattern.
    pub fn reduced(&self, basis: &[f64]) -> Vec<f64> {
        let mut unknowns = vec![0.0; self.count()];
        self.for_each(|unknown, place, factor| unknowns[unknown] += factor * basis[place]);
        unknowns
    }

    /// Gives an orbit this `class`, and its rows in `basis` these `entries`.
    fn set(&mut self, orbit: usize, class: usize, entries: &[f64], basis: &mut [f64]) {
        let orbit = &mut self.orbits[orbit];
        orbit.class = class;
        for (image, signs) in &orbit.images {
            let row = &mut basis[image * self.fields..][..self.fields];
            row.fill(0.0);
            orbit.classes[class]
                .iter()
                .zip(entries)
                .for_each(|(&field, entry)| row[field] = signs[field] * entry);
        }
    }

    /// Takes the classes of a good start, and returns that. The populations of a velocity get the leading eigenvectors of the `equilibrium`,
    /// which are the waves that run with them. With one for each field and slow enough `fluxes`, it meets the conditions, and is of fourth order once corrected.
    pub fn start(
        &mut self,
        candidate: &Candidate,
        fluxes: &[DMatrix<f64>],
        random: &mut dyn FnMut() -> f64,
        noise: f64,
    ) -> Vec<f64> {
        let (Candidate { lattice, fields }, mut basis) =
            (candidate, vec![0.0; self.q * self.fields]);
        let kind =
            |orbit: &Orbit| (lattice.velocities[orbit.images[0].0], &fields[orbit.images[0].0]);
        let kinds: Vec<_> = self.orbits.iter().map(kind).collect();
        for first in (0..kinds.len()).filter(|&orbit| !kinds[..orbit].contains(&kinds[orbit])) {
            let (whole, mut pairs) = (equilibrium(lattice, kinds[first].0, fluxes), Vec::new());
            for (number, class) in self.orbits[first].classes.iter().enumerate() {
                let eigen =
                    DMatrix::from_fn(class.len(), class.len(), |a, b| whole[(class[a], class[b])])
                        .symmetric_eigen();
                for (value, vector) in
                    eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter())
                {
                    let entries: Vec<f64> = vector
                        .iter()
                        .map(|part| (part + 0.5 * noise * random()) * value.abs().sqrt())
                        .collect();
                    pairs.push((value * libm::exp(3.0 * noise * random()), number, entries));
                }
            }
            pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (orbit, (_, class, entries)) in
                (first..kinds.len()).filter(|&orbit| kinds[orbit] == kinds[first]).zip(pairs)
            {
                self.set(orbit, class, &entries, &mut basis);
            }
        }
        let scale =
            (self.fields as f64 / basis.iter().map(|entry| entry * entry).sum::<f64>()).sqrt();
        basis.into_iter().map(|entry| scale * entry).collect()
    }

    /// Takes the classes in which most of `basis` lies.
    pub fn adopt(&mut self, basis: &[f64]) {
        for Orbit { images, classes, class } in &mut self.orbits {
            let size = |class: &usize| {
                classes[*class]
                    .iter()
                    .map(|field| basis[images[0].0 * self.fields + field].abs())
                    .sum::<f64>()
            };
            *class = (0..classes.len()).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
        }
    }

    /// Gives one orbit of `basis` a class and entries at `random`, which gives numbers between −1 and 1.
    pub fn shake(&mut self, basis: &mut [f64], random: &mut dyn FnMut() -> f64) {
        let mut below = |count: usize| ((0.5 + 0.5 * random()) * count as f64) as usize % count;
        let orbit = below(self.orbits.len());
        let class = below(self.orbits[orbit].classes.len());
        let size = 1.0 / (self.q as f64).sqrt();
        let entries: Vec<f64> =
            self.orbits[orbit].classes[class].iter().map(|_| size * random()).collect();
        self.set(orbit, class, &entries, basis);
    }
}
