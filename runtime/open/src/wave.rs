//! What a layer sends back of a plane wave of sound, in the scheme itself and not only in the equations.
//!
//! The layer's reflection is found cell by cell from the outside in. The echo is what it returns besides what an endless medium would.

use nalgebra::{DMatrix, DVector, Vector3, Vector4};

use crate::face::{Face, Layer};
use crate::scattering::Number;

/// The wave grows by this share in a radian, so that an endless medium has a reflection.
const GROWTH: f64 = 1e-4;
/// The medium is doubled so often at most, and until it lets this little through.
const DOUBLINGS: usize = 40;
const OPAQUE: f64 = 1e-16;
/// The cells before the face in which the pressure of the echo is taken.
const HEARD: std::ops::Range<usize> = 4..12;

/// A wave with a pressure of one, on its way to a face.
pub struct Wave<'a> {
    face: &'a Face,
    pub(crate) wavenumber: f64,
    phases: Vec<Number>,
    /// Its channels.
    incident: DVector<Number>,
    /// The reflections of an endless medium: outside the face, and inside it.
    endless: [DMatrix<Number>; 2],
    /// From the channels of an echo to its pressure in each cell that hears it.
    hearing: DMatrix<Number>,
}

/// The solution of `(I − product) x = right`, which sums what goes to and fro between two reflections.
fn between(product: DMatrix<Number>, right: &DMatrix<Number>) -> Option<DMatrix<Number>> {
    (DMatrix::identity(product.nrows(), product.nrows()) - product).lu().solve(right)
}

impl<'a> Wave<'a> {
    /// That with this wave `vector`, in radians a cell, unless it does not leave through `face`.
    pub fn new(face: &'a Face, vector: [f64; 3]) -> Option<Self> {
        let (k, axis, cell) = (Vector3::from(vector), face.axis, face.plain());
        let (normal, flow) = (k.try_normalize(0.0)?, Vector3::from(face.flow));
        if face.sign * (normal * face.sound_speed + flow)[axis] < 0.005 * face.sound_speed {
            return None;
        }
        let frequency = face.sound_speed * k.norm() + k.dot(&flow);
        let turn = |angle: f64| Number::new(libm::cos(angle), libm::sin(angle));
        let phase = |c: &[f64; 3]| {
            let along_face = k.dot(&Vector3::from(*c)) - k[axis] * c[axis];
            turn(frequency - along_face) * libm::exp(-GROWTH * frequency.abs())
        };
        let phases: Vec<Number> = face.velocities.iter().map(phase).collect();
        let fields = Vector4::new(1.0, normal.x, normal.y, normal.z);
        let incident = face.channels.ways[0].iter().map(|channel| {
            let (i, keep) = (channel.population, cell.keep);
            let step = phases[i] * turn(-k[axis] * face.velocities[i][axis]);
            let ahead = turn(face.sign * k[axis] * channel.to_go as f64);
            ahead * step * (1.0 - keep) * cell.basis[i].dot(&fields) / (1.0 - step * keep)
        });
        let incident = DVector::from_vec(incident.collect());

        // The reflection and the transmission of a slab, each way.
        let counts = face.channels.ways.each_ref().map(Vec::len);
        let of_cell = |way: usize| {
            let nothing = DMatrix::zeros(counts[1 - way], counts[way]);
            let scattered = face.channels.scatter(way, &cell, &phases, &nothing)?;
            let through = face.channels.transmission(way, &cell, &phases, &scattered);
            Some((scattered.reflection, through))
        };
        let mut slab = [of_cell(0)?, of_cell(1)?];
        for _ in 0..DOUBLINGS {
            let doubled = |way: usize| {
                let ((back, through), (other_back, other_through)) = (&slab[way], &slab[1 - way]);
                let inner = between(other_back * back, through)?;
                Some((back + other_through * (back * &inner), through * inner))
            };
            slab = [doubled(0)?, doubled(1)?];
            if slab.iter().all(|(_, through)| through.norm_squared() < OPAQUE) {
                break;
            }
        }
        let endless = slab.map(|(back, _)| back);

        let inward = face.channels.scatter(1, &cell, &phases, &endless[1])?;
        let through = face.channels.transmission(1, &cell, &phases, &inward);
        let mut pressure =
            DMatrix::from_fn(1, counts[1], |_, j| inward.gains[j][0] / (1.0 - cell.keep));
        let mut hearing = DMatrix::zeros(HEARD.len(), counts[1]);
        for distance in 0..HEARD.end {
            if HEARD.contains(&distance) {
                hearing.row_mut(distance - HEARD.start).copy_from(&pressure);
            }
            pressure *= &through;
        }
        Some(Self { face, wavenumber: k.norm(), phases, incident, endless, hearing })
    }

    /// The size of the pressure that a `layer` of its face sends back.
    pub fn echo(&self, layer: &Layer) -> f64 {
        self.pressures(layer)
            .map_or(1.0, |found| (found.norm_squared() / HEARD.len() as f64).sqrt())
    }

    fn pressures(&self, layer: &Layer) -> Option<DMatrix<Number>> {
        let [outside, inside] = &self.endless;
        // Nothing enters at the outer face.
        let mut reflection = DMatrix::zeros(outside.nrows(), outside.ncols());
        for cell in layer.0.iter().rev() {
            reflection = self.face.channels.scatter(0, cell, &self.phases, &reflection)?.reflection;
        }
        let first = (&reflection - outside) * &self.incident;
        let first = DMatrix::from_column_slice(first.len(), 1, first.as_slice());
        Some(&self.hearing * between(reflection * inside, &first)?)
    }
}
