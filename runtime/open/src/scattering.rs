//! How one cell scatters the populations of a plane wave, whose frequency and whose wavenumbers along the face are given.
//!
//! A *channel* is a population that crosses from one cell to the next, with so many cells to go before it collides. What lies
//! behind a cell is known by its *reflection*: the matrix from the channels that go in to those that come back.

use nalgebra::{Complex, DMatrix, Matrix4, Vector4};

pub type Number = Complex<f64>;

/// A collision `g ← keep·g + V X Vᵀ g`, padded to four fields.
pub struct Cell {
    /// The rows of `V`.
    pub basis: Vec<Vector4<f64>>,
    pub x: Matrix4<f64>,
    pub keep: f64,
}

#[derive(Clone, Copy)]
pub struct Channel {
    pub population: usize,
    /// The cells that it passes before it collides.
    pub to_go: usize,
    /// The channel that it was before the last cell, and whether it collided in that.
    before: usize,
    has_collided: bool,
}

/// The channels of a lattice across a face.
pub struct Channels {
    /// Those that go out of the grid, and those that go back.
    pub ways: [Vec<Channel>; 2],
    /// The populations that move along the face.
    along: Vec<usize>,
}

/// What a cell makes of each channel that enters it.
pub struct Scattered {
    pub reflection: DMatrix<Number>,
    /// `X Vᵀ g`.
    pub gains: Vec<Vector4<Number>>,
}

fn times(row: &Vector4<f64>, gains: &Vector4<Number>) -> Number {
    (gains[0] * row[0] + gains[1] * row[1]) + (gains[2] * row[2] + gains[3] * row[3])
}

impl Channels {
    /// For populations with these `speeds` out of the grid.
    pub fn new(speeds: &[i32]) -> Self {
        let way = |sign: i32| {
            let mut channels = Vec::new();
            for (population, speed) in speeds.iter().enumerate() {
                let (first, count) = (channels.len(), (sign * speed).max(0) as usize);
                channels.extend((0..count).map(|to_go| Channel {
                    population,
                    to_go,
                    before: first + (to_go + 1) % count,
                    has_collided: to_go + 1 == count,
                }));
            }
            channels
        };
        let along = (0..speeds.len()).filter(|&population| speeds[population] == 0).collect();
        Self { ways: [1, -1].map(way), along }
    }

    /// Scatters the channels that go one `way` into `cell`, which has the reflection `behind` it. A step turns each population by its phase.
    pub fn scatter(
        &self,
        way: usize,
        cell: &Cell,
        phases: &[Number],
        behind: &DMatrix<Number>,
    ) -> Option<Scattered> {
        let (forth, back, Cell { basis, x, keep }) = (&self.ways[way], &self.ways[1 - way], cell);
        // What comes back from behind is `passed` times what enters, and `emitted` times the gains.
        let mut passed = DMatrix::<Number>::zeros(back.len(), forth.len());
        let mut emitted = vec![Vector4::<Number>::zeros(); back.len()];
        for (column, channel) in forth.iter().enumerate() {
            let (phase, row) = (phases[channel.population], basis[channel.population]);
            for (j, emitted) in emitted.iter_mut().enumerate() {
                let mut entry = behind[(j, column)];
                if channel.has_collided {
                    entry *= phase;
                    *emitted += row.map(|part| entry * part);
                    entry *= keep;
                }
                passed[(j, channel.before)] = entry;
            }
        }
        let arrivals = || back.iter().enumerate().filter(|(_, channel)| channel.to_go == 0);
        let mut fed_back = Matrix4::<Number>::zeros();
        for &population in &self.along {
            let (phase, row) = (phases[population], basis[population]);
            let factor = phase / (1.0 - phase * keep);
            fed_back += Matrix4::from_fn(|a, b| factor * (row[a] * row[b]));
        }
        for (j, channel) in arrivals() {
            fed_back += Matrix4::from_fn(|a, b| emitted[j][b] * basis[channel.population][a]);
        }
        let x = x.map(Number::from);
        let solved = (Matrix4::identity() - x * fed_back).try_inverse()? * x;
        let gains_of = |(column, channel): (usize, &Channel)| {
            let lands = f64::from(channel.to_go == 0);
            let mut moments = basis[channel.population].map(|part| Number::from(lands * part));
            for (j, arrival) in arrivals() {
                moments += basis[arrival.population].map(|part| passed[(j, column)] * part);
            }
            solved * moments
        };
        let gains: Vec<_> = forth.iter().enumerate().map(gains_of).collect();
        let reflection = DMatrix::from_fn(back.len(), forth.len(), |j, column| {
            let before = back[j].before;
            let returned = passed[(before, column)] + emitted[before].dot(&gains[column]);
            back[j].leaving(returned, cell, phases, &gains[column])
        });
        Some(Scattered { reflection, gains })
    }

    /// The matrix from the channels that were `scattered` to those that go on the same `way`.
    pub fn transmission(
        &self,
        way: usize,
        cell: &Cell,
        phases: &[Number],
        scattered: &Scattered,
    ) -> DMatrix<Number> {
        let forth = &self.ways[way];
        DMatrix::from_fn(forth.len(), forth.len(), |j, column| {
            let before = f64::from(forth[j].before == column).into();
            forth[j].leaving(before, cell, phases, &scattered.gains[column])
        })
    }
}

impl Channel {
    /// Its value as it leaves `cell`, given that of the channel that it was `before`.
    #[inline]
    fn leaving(
        self,
        before: Number,
        cell: &Cell,
        phases: &[Number],
        gains: &Vector4<Number>,
    ) -> Number {
        if !self.has_collided {
            return before;
        }
        phases[self.population] * (before * cell.keep + times(&cell.basis[self.population], gains))
    }
}
