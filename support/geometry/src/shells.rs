//! Sorts a heap of triangles into closed shells, and the rest, which has cracks.

use std::collections::HashMap;

use crate::chords::Point;
use crate::mesh_file::Triangle;

/// The numbers of a triangle's corners, in rising order.
type Corners = [u32; 3];

/// Triangles that share their corners.
pub struct Shells {
    pub vertices: Vec<Point>,
    /// The triangles of closed shells, each with the number of its shell. Those are from 1 on.
    pub closed: Vec<(Corners, usize)>,
    /// The others, which together are shell 0.
    pub cracked: Vec<(Corners, usize)>,
    pub count: usize,
}

/// A corner of each edge that an odd number of `triangles` share.
fn open_edges(triangles: &[Corners]) -> Vec<u32> {
    let mut edges: Vec<[u32; 2]> =
        triangles.iter().flat_map(|&[a, b, c]| [[a, b], [a, c], [b, c]]).collect();
    edges.sort_unstable();
    edges
        .chunk_by(|a, b| a == b)
        .filter(|same| same.len() % 2 == 1)
        .map(|same| same[0][0])
        .collect()
}

/// The vertex that stands for all that are joined to `vertex`.
fn root(parents: &mut [u32], mut vertex: u32) -> usize {
    while parents[vertex as usize] != vertex {
        parents[vertex as usize] = parents[parents[vertex as usize] as usize];
        vertex = parents[vertex as usize];
    }
    vertex as usize
}

impl Shells {
    pub fn new(triangles: Vec<Triangle>) -> Self {
        let (mut numbers, mut vertices) = (HashMap::new(), Vec::new());
        let mut number = |point: Point| {
            // Adding zero turns −0 into 0.
            *numbers.entry(point.map(|at| (at + 0.0).to_bits())).or_insert_with(|| {
                vertices.push(point);
                vertices.len() as u32 - 1
            })
        };
        let mut all: Vec<Corners> =
            triangles.into_iter().map(|triangle| triangle.map(&mut number)).collect();
        all.iter_mut().for_each(|triangle| triangle.sort_unstable());
        all.retain(|[a, b, c]| a != b && b != c);
        all.sort_unstable();
        // A triangle that is there twice was repeated by mistake, or is the wall between two solids.
        let kept = |is_wall: bool| -> Vec<Corners> {
            all.chunk_by(|a, b| a == b)
                .filter(|same| !is_wall || same.len() % 2 == 1)
                .map(|same| same[0])
                .collect()
        };
        let mut triangles = kept(false);
        let mut open = open_edges(&triangles);
        if !open.is_empty() && triangles.len() < all.len() {
            let without_walls = kept(true);
            let fewer = open_edges(&without_walls);
            if fewer.len() < open.len() && !without_walls.is_empty() {
                (triangles, open) = (without_walls, fewer);
            }
        }
        let mut parents: Vec<u32> = (0..vertices.len() as u32).collect();
        for (first, other) in triangles.iter().flat_map(|&[a, b, c]| [(a, b), (a, c)]) {
            let (first, other) = (root(&mut parents, first), root(&mut parents, other));
            parents[other] = first as u32;
        }
        let (mut shells, mut count) = (vec![None; vertices.len()], 1);
        open.into_iter().for_each(|vertex| shells[root(&mut parents, vertex)] = Some(0));
        let numbered = triangles.into_iter().map(|corners| {
            let shell = shells[root(&mut parents, corners[0])].get_or_insert_with(|| {
                count += 1;
                count - 1
            });
            (corners, *shell)
        });
        let (cracked, closed) = numbered.partition(|(_, shell)| *shell == 0);
        Self { vertices, closed, cracked, count }
    }
}
