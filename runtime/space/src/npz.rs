//! Arrays on the grid, from a NumPy archive or a lone `.npy` file. They are laid out as the archive's coordinates say, and
//! read value by value, so that none need be held whole.

use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use stablb_base::error::{Error, Result};
use stablb_base::machine::check_memory;
use stablb_input::text::{excerpt, suggestion};
use stablb_number::tidy;
use zip::{CompressionMethod, ZipArchive};

use crate::grid::{AXES, Grid};
use crate::npy::{Array, Outcome};

/// Coordinates may differ from the centres of the cells by this share of a cell.
const TOLERANCE: f64 = 0.01;
/// What our own archives hold besides fields and coordinates.
const OTHERS: [&str; 7] =
    ["t", "p_rms", "p_peak", "p_scattered", "frequencies", "p_hat", "p_hat_scattered"];

/// How an axis of the grid lies in the arrays.
#[derive(Clone, Copy, Debug)]
struct Orientation {
    /// The index of the arrays that runs along it.
    index: usize,
    is_reversed: bool,
}

/// An archive whose names and coordinates have been read.
#[derive(Clone, Debug)]
pub struct Archive {
    pub path: PathBuf,
    /// Where the case names it.
    pub place: String,
    /// The name of each member, in lower case.
    names: Vec<String>,
    grid: Grid,
    axes: [Orientation; 3],
    /// The length of the file and the time of its last change, when it was opened.
    stamp: Option<(u64, SystemTime)>,
}

/// Some values of an array. For each axis of the grid: the index of the array that runs along it, and the values of that index.
pub type Picks = [(usize, Vec<usize>); 3];

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl Archive {
    /// Opens the archive, whose arrays are to lie on `grid`.
    pub fn open(path: PathBuf, place: String, grid: Grid) -> Result<Self> {
        let mut archive = Self::unplaced(path, place, grid)?;
        archive.read_layout().map_err(|error| archive.error(error))?;
        Ok(archive)
    }

    /// Opens an archive whose coordinates may be any. Its arrays are for `scan` and `picked`.
    pub fn unplaced(path: PathBuf, place: String, grid: Grid) -> Result<Self> {
        let axes = [0, 1, 2].map(|index| Orientation { index, is_reversed: false });
        let mut archive = Self { stamp: stamp(&path), path, place, names: Vec::new(), grid, axes };
        archive.read_names().map_err(|error| archive.error(error))?;
        Ok(archive)
    }

    /// An input error in this file.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {}: {cause}", self.place, self.path.display()))
    }

    /// The names of the arrays that are no coordinates.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.names
            .iter()
            .map(String::as_str)
            .filter(|name| !AXES.contains(name) && !OTHERS.contains(name))
    }

    /// Refuses an archive with none of the `known` fields, or with another that is not to be `ignored`.
    pub fn allow(&self, known: &[&str], ignored: &[&str]) -> Result<()> {
        self.allow_names(known, ignored)?;
        self.fields().try_for_each(|name| {
            self.with_array(name, |array| self.check_shape(&array.shape))
                .map_err(|error| self.error(error))
        })
    }

    /// The same, whatever their shapes.
    pub fn allow_names(&self, known: &[&str], ignored: &[&str]) -> Result<()> {
        if self.is_lone() {
            return Err(self.error(format!(
                "this is one array without a name; give the file as the value of one of {}, or save named arrays with numpy.savez",
                known.join(", ")
            )));
        }
        if let Some(name) =
            self.fields().find(|name| !known.contains(name) && !ignored.contains(name))
        {
            return Err(self.error(format!(
                "unknown array {}; {}",
                excerpt(name),
                suggestion(name, known)
            )));
        }
        if self.fields().next().is_none() {
            return Err(
                self.error(format!("there is no field in it; save one of {}", known.join(", ")))
            );
        }
        Ok(())
    }

    /// The name of the array for `key`: that itself, or the only one.
    pub fn name_for<'a>(&'a self, key: &'a str) -> Result<&'a str> {
        match self.fields().collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            ref all if all.contains(&key) => Ok(key),
            ref all => Err(self.error(format!(
                "it has {} arrays besides coordinates; call the one to use `{key}`",
                all.len()
            ))),
        }
    }

    /// Whether it has an array of this name.
    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|member| member == name)
    }

    /// The shape of the array `name`, and how many values apart its neighbours along each index are.
    pub fn shape(&self, name: &str) -> Result<(Vec<usize>, [usize; 3])> {
        let read = self.with_array(name, |array| match &array.shape {
            shape if shape.len() > 3 || shape.contains(&0) => {
                Err(format!("it has the shape {shape:?}; give values along three axes at most")
                    .into())
            }
            shape => {
                // Whoever scans it keeps a plane or a line of it.
                let count: f64 = shape.iter().map(|&count| count as f64).product();
                let longest = shape.iter().copied().max().unwrap_or(1) as f64;
                let shortest = shape.iter().copied().min().unwrap_or(1) as f64;
                check_memory(16.0 * longest.max(count / shortest))?;
                Ok((shape.clone(), array.strides()))
            }
        });
        read.map_err(|error| self.error(error))
    }

    /// Calls `take` with each index of the array `name`, whose `shape` is known to be good, and its value. They come in the order of the file.
    pub fn scan(&self, name: &str, mut take: impl FnMut([usize; 3], f64)) -> Result<()> {
        let read = self.with_array(name, |array| {
            let axes = array.shape.len();
            array.for_each(|index, value| {
                if !value.is_finite() {
                    return Err(format!("it is not finite at {:?}; correct it, and within a body give any finite value", &index[..axes]).into());
                }
                take(index, value);
                Ok(())
            })
        });
        read.map_err(|error| self.error(error))
    }

    /// The values that are `picks` of an array that has been read whole, with x running fastest. Unless it is compressed, no others are read.
    pub fn picked(&self, name: &str, picks: &Picks) -> Result<Vec<f64>> {
        let count: f64 = picks.iter().map(|(_, at)| at.len() as f64).product();
        check_memory(16.0 * count).map_err(|error| self.error(error))?;
        // For each index: the values that are wanted, and what each adds to the place in the result.
        let mut wanted: [Vec<usize>; 3] = Default::default();
        let (mut offsets, mut stride): ([Vec<Option<usize>>; 3], _) = (Default::default(), 1);
        for (index, positions) in picks {
            offsets[*index] = vec![None; positions.iter().max().map_or(0, |last| last + 1)];
            (0..).zip(positions).for_each(|(at, &from)| offsets[*index][from] = Some(at * stride));
            wanted[*index].clone_from(positions);
            wanted[*index].sort_unstable();
            stride *= positions.len();
        }
        let mut values = vec![0.0; stride];
        let keep = |index: [usize; 3], value| {
            let offset = |k: usize| offsets[k].get(index[k]).copied().flatten();
            if let [Some(a), Some(b), Some(c)] = [0, 1, 2].map(offset) {
                values[a + b + c] = value;
            }
            Ok(())
        };
        let read = match self.uncompressed(name) {
            Some(file) => Array::open(file).and_then(|array| array.for_each_among(&wanted, keep)),
            None => self.with_array(name, |array| array.for_each(keep)),
        };
        if stamp(&self.path) != self.stamp {
            return Err(self.error("it has changed while it was being read; run the case again"));
        }
        read.map(|()| values).map_err(|error| self.error(error))
    }

    /// The same for some cells of the grid: those that have one of these indices along each axis.
    pub fn in_cells(&self, name: &str, cells: &[Vec<usize>; 3]) -> Result<Vec<f64>> {
        let picks = [0, 1, 2].map(|axis| {
            let (Orientation { index, is_reversed }, last) =
                (self.axes[axis], self.grid.cells[axis] - 1);
            (
                index,
                cells[axis].iter().map(|&at| if is_reversed { last - at } else { at }).collect(),
            )
        });
        self.picked(name, &picks)
    }

    /// Calls `take` with each cell and the value that the array `name` has there.
    pub fn read(
        &self,
        name: &str,
        mut take: impl FnMut([usize; 3], f64) -> std::result::Result<(), String>,
    ) -> Result<()> {
        let read = self.with_array(name, |array| {
            self.check_shape(&array.shape)?;
            array.for_each(|index, value| {
                if !value.is_finite() {
                    return Err(format!(
                        "it is not finite at {:?}; correct it",
                        &index[..self.grid.dimension]
                    )
                    .into());
                }
                let along = |axis: usize| match self.axes[axis] {
                    Orientation { index: place, is_reversed: true } => {
                        self.grid.cells[axis] - 1 - index[place]
                    }
                    Orientation { index: place, .. } => index[place],
                };
                Ok(take([along(0), along(1), along(2)], value)?)
            })
        });
        read.map_err(|error| self.error(error))
    }

    /// All of the array `name`, with x running fastest.
    pub fn whole(&self, name: &str) -> Result<Vec<f64>> {
        check_memory(16.0 * self.grid.count() as f64).map_err(|error| self.error(error))?;
        let ([nx, ny, _], mut values) = (self.grid.cells, vec![0.0; self.grid.count()]);
        let keep = |[x, y, z]: [usize; 3], value| {
            values[(z * ny + y) * nx + x] = value;
            Ok(())
        };
        self.read(name, keep).map(|()| values)
    }

    /// The time that the archive states.
    pub fn time(&self) -> Option<f64> {
        time_in(&self.path)
    }

    /// How its arrays are indexed, as in `[y, -x]`.
    pub fn indexing(&self) -> String {
        let mut axes: Vec<_> = self.axes.iter().zip(AXES).take(self.grid.dimension).collect();
        axes.sort_by_key(|(orientation, _)| orientation.index);
        let name = |(orientation, name): (&Orientation, &str)| {
            format!("{}{name}", if orientation.is_reversed { "-" } else { "" })
        };
        format!("[{}]", axes.into_iter().map(name).collect::<Vec<_>>().join(", "))
    }

    /// Whether the file is one array, which is then called `array`.
    fn is_lone(&self) -> bool {
        self.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npy"))
    }

    fn file(&self) -> Outcome<File> {
        Ok(File::open(&self.path).map_err(|error| format!("{error}; check the path"))?)
    }

    fn zip(&self) -> Outcome<ZipArchive<BufReader<File>>> {
        Ok(ZipArchive::new(BufReader::new(self.file()?))
            .map_err(|error| format!("{error}; save it with numpy.savez"))?)
    }

    /// The file at the start of the array `name`, unless that is compressed.
    fn uncompressed(&self, name: &str) -> Option<File> {
        let mut file = self.file().ok()?;
        if !self.is_lone() {
            let mut zip = self.zip().ok()?;
            let member = zip.by_index(self.names.iter().position(|member| member == name)?).ok()?;
            let is_stored = member.compression() == CompressionMethod::Stored;
            file.seek(SeekFrom::Start(member.data_start().filter(|_| is_stored)?)).ok()?;
        }
        Some(file)
    }

    fn with_array<T>(
        &self,
        name: &str,
        work: impl FnOnce(Array<&mut dyn std::io::Read>) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.is_lone() {
            return Array::open(&mut self.file()? as &mut dyn std::io::Read).and_then(work);
        }
        let mut zip = self.zip()?;
        let mut member = zip
            .by_index(self.names.iter().position(|member| member == name).unwrap_or(usize::MAX))?;
        let outcome = Array::open(&mut member as &mut dyn std::io::Read).and_then(work);
        Ok(outcome.map_err(|error| format!("array {}: {error}", excerpt(name)))?)
    }

    fn check_shape(&self, shape: &[usize]) -> Outcome<()> {
        let cells = &self.grid.cells[..self.grid.dimension];
        if shape.len() != cells.len()
            || cells
                .iter()
                .zip(self.axes)
                .any(|(&count, orientation)| shape[orientation.index] != count)
        {
            return Err(format!(
                "it has the shape {shape:?} but the grid has {cells:?} cells; index it {}, or use meshgrid with indexing=\"ij\" throughout",
                self.indexing()
            )
            .into());
        }
        Ok(())
    }

    fn read_names(&mut self) -> Outcome<()> {
        if self.is_lone() {
            self.names.push("array".into());
            return Ok(());
        }
        let mut zip = self.zip()?;
        for index in 0..zip.len() {
            let name = zip
                .by_index_raw(index)?
                .name()?
                .to_lowercase()
                .trim_end_matches(".npy")
                .to_string();
            if self.names.contains(&name) {
                return Err(format!("{} is there twice; keep one", excerpt(&name)).into());
            }
            self.names.push(name);
        }
        Ok(())
    }

    fn read_layout(&mut self) -> Outcome<()> {
        let dimension = self.grid.dimension;
        let mut stated = [None; 3];
        for axis in (0..dimension).filter(|&axis| self.names.iter().any(|name| name == AXES[axis]))
        {
            (stated[axis], self.axes[axis].is_reversed) =
                self.with_array(AXES[axis], |array| self.orientation(axis, array))?;
        }
        // Axes that do not say which index is theirs take those that are left, in order.
        let mut left = (0..dimension).filter(|&index| !stated.contains(&Some(index)));
        for (orientation, stated) in self.axes.iter_mut().zip(stated).take(dimension) {
            orientation.index = stated.or_else(|| left.next()).unwrap_or(orientation.index);
        }
        if left.next().is_some() {
            return Err("two coordinates vary along the same index; make them with one call of numpy.meshgrid".into());
        }
        Ok(())
    }

    /// The index along which the coordinates of `axis` vary, if they are a mesh, and whether they fall.
    fn orientation(
        &self,
        axis: usize,
        array: Array<&mut dyn std::io::Read>,
    ) -> Outcome<(Option<usize>, bool)> {
        let (cells, shape) = (self.grid.cells[axis], array.shape.clone());
        let is_mesh = shape.len() > 1;
        if (is_mesh && shape.len() != self.grid.dimension)
            || shape.is_empty()
            || shape.iter().any(|count| !self.grid.cells.contains(count) && *count != 1)
        {
            return Err(format!("it has the shape {shape:?} but the grid has {:?} cells; give the centre of each cell", &self.grid.cells[..self.grid.dimension]).into());
        }
        let mut readings: Vec<_> = (0..shape.len())
            .filter(|&index| shape[index] == cells)
            .flat_map(|index| [(index, false), (index, true)])
            .collect();
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        array.for_each(|index, value| {
            (low, high) = (low.min(value), high.max(value));
            readings.retain(|&(along, falls)| {
                let centre = self.grid.coordinate(
                    axis,
                    if falls { cells - 1 - index[along] } else { index[along] } as f64,
                );
                (value - centre).abs()
                    <= TOLERANCE * self.grid.spacing + f64::from(f32::EPSILON) * centre.abs()
            });
            Ok(())
        })?;
        let Some(&(index, falls)) = readings.first() else {
            let [first, last] =
                [0, cells - 1].map(|cell| tidy(self.grid.coordinate(axis, cell as f64)));
            return Err(format!(
                "it runs from {} to {}, but the grid has {cells} cells with centres evenly from {first} to {last}; sample the fields there, change \
                 the grid's origin and size, or leave the coordinates out",
                tidy(low),
                tidy(high)
            )
            .into());
        };
        Ok((Some(index).filter(|_| is_mesh && cells > 1), falls))
    }
}

/// The time `t` in the archive at `path`, if it is readable and has one.
pub fn time_in(path: &Path) -> Option<f64> {
    let mut zip = ZipArchive::new(BufReader::new(File::open(path).ok()?)).ok()?;
    let array =
        Array::open(zip.by_name("t.npy").ok()?).ok().filter(|array| array.shape.is_empty())?;
    let mut time = None;
    let keep = |_, value| {
        time = Some(value);
        Ok(())
    };
    array.for_each(keep).ok().and(time)
}
