//! A body from a mesh: its groups, and its chords.

use std::collections::BTreeSet;
use std::path::Path;

use nalgebra::{Affine3, Point3};
use stablb_base::error::Result;
use stablb_geometry::chords::{Chords, Lines, Material};
use stablb_geometry::mesh_file::{self, Mesh};
use stablb_geometry::rays::{self, Fault};
use stablb_geometry::shells::Shells;
use stablb_input::document::Entry;
use stablb_input::mistake;
use stablb_input::text::suggestion;

use crate::grid::{AXES, Grid};

/// A mesh as a case states it.
pub struct File<'a> {
    pub entry: &'a Entry,
    pub path: &'a Path,
    pub is_obj: bool,
    /// Whether it is a sheet, which need not be closed.
    pub is_thin: bool,
    /// The names of the groups that have a material of their own, each with the number of that.
    pub groups: &'a [(&'a Entry, Material)],
    /// From its own coordinates to those of the case, and on to cells.
    pub placing: [Affine3<f64>; 2],
}

impl File<'_> {
    /// The material of each run of triangles that has these names. The narrowest name counts.
    fn materials(&self, runs: &[(usize, Vec<String>)]) -> Result<Vec<(usize, Material)>> {
        let names: BTreeSet<_> =
            runs.iter().flat_map(|(_, names)| names).filter(|name| !name.is_empty()).collect();
        let key = |entry: &Entry| entry.key().to_lowercase();
        if let Some((entry, _)) = self.groups.iter().find(|(entry, _)| !names.contains(&key(entry)))
        {
            if names.is_empty() {
                mistake!(
                    entry,
                    "the mesh has no named groups; export it as OBJ or as text STL with names, or make a body of each part"
                );
            }
            mistake!(
                entry,
                "the mesh has no such group; {}",
                suggestion(&key(entry), &Vec::from_iter(names))
            );
        }
        let of_name =
            |name: &String| Some(self.groups.iter().find(|(entry, _)| key(entry) == *name)?.1);
        Ok(runs
            .iter()
            .map(|(first, names)| (*first, names.iter().find_map(of_name).unwrap_or(0)))
            .collect())
    }

    /// Its chords, the number of its triangles, and its bounds.
    pub fn read(&self, grid: &Grid, lines: Lines) -> Result<(Chords, usize, Vec<[f64; 2]>)> {
        let (entry, [placing, to_cells]) = (self.entry, self.placing);
        let Mesh { triangles, groups } = entry.blame(mesh_file::read(self.path, self.is_obj))?;
        let (count, runs) = (triangles.len(), self.materials(&groups)?);
        let material = |triangle: usize| {
            runs[..runs.partition_point(|run| run.0 <= triangle)].last().map_or(0, |run| run.1)
        };
        let mut shells = if self.is_thin {
            Shells::unsorted(triangles, material)
        } else {
            Shells::new(triangles, material)
        };
        let mut bounds = vec![[f64::INFINITY, f64::NEG_INFINITY]; 3];
        for vertex in &mut shells.vertices {
            let point = placing * Point3::from(*vertex);
            bounds
                .iter_mut()
                .zip(&point.coords)
                .for_each(|([low, high], &at)| (*low, *high) = (low.min(at), high.max(at)));
            *vertex = (to_cells * point).into();
            if !vertex.iter().all(|at| at.abs() < 1e12) {
                mistake!(
                    entry,
                    "the mesh reaches {:e} from the origin, which is out of all proportion to the cells; check it, and `scale`",
                    point.coords.amax()
                );
            }
        }
        match if self.is_thin { rays::sheet(&shells, lines) } else { rays::chords(&shells, lines) }
        {
            Ok(chords) => Ok((chords, count, bounds)),
            Err(Fault::Hole(place)) => mistake!(
                entry,
                "the mesh is not closed: a line through {} enters and does not leave; fill its holes, or add thin = true to take an open surface as a sheet",
                grid.name_of(place)
            ),
            Err(Fault::OpenEnds(axis)) => mistake!(
                entry,
                "the mesh is not closed: lines along {} go through it unmet; cap its ends, and for a duct add invert = true, or take it as a sheet with thin = true",
                AXES[axis]
            ),
            Err(Fault::TooManyCrossings) => mistake!(
                entry,
                "the lines of the grid cross the mesh too often to keep; remove its inner parts, or use fewer cells"
            ),
        }
    }
}
