//! Sorts a heap of triangles into closed shells, and the rest, which has cracks.

use std::collections::HashMap;

use crate::chords::{Material, Point};
use crate::mesh_file::Triangle;

/// A triangle of a shell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facet {
    pub shell: u32,
    /// The numbers of its vertices, in rising order.
    pub corners: [u32; 3],
    /// 1 if the file lists them in that sense, and −1 if in the other. It is 0 if the senses in its shell disagree.
    pub sense: i8,
    pub material: Material,
}

impl Facet {
    /// Each edge, with the sense in which the file goes along it.
    fn edges(&self) -> [([u32; 2], i8); 3] {
        let [a, b, c] = self.corners;
        [([a, b], self.sense), ([b, c], self.sense), ([a, c], -self.sense)]
    }

    fn is_twin_of(&self, other: &Self) -> bool {
        (self.shell, self.corners) == (other.shell, other.corners)
    }
}

/// Triangles that share their corners.
pub struct Shells {
    pub vertices: Vec<Point>,
    /// The triangles of closed shells, whose numbers are from 1 on.
    pub closed: Vec<Facet>,
    /// The others, which together are shell 0.
    pub cracked: Vec<Facet>,
    pub count: usize,
}

/// What the edges of a shell say of it, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closure {
    /// Its triangles go along each edge as often one way as the other.
    Oriented,
    /// An even number of them share each edge.
    Closed,
    Open,
}

/// That of each of `count` shells.
fn closures(facets: &[Facet], count: usize) -> Vec<Closure> {
    let of_facet = |facet: &Facet| {
        let shell = facet.shell;
        facet.edges().map(|(edge, sense)| (edge, shell, sense))
    };
    let mut edges: Vec<_> = facets.iter().flat_map(of_facet).collect();
    edges.sort_unstable();
    let mut found = vec![Closure::Oriented; count];
    for same in edges.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let closure = match same.iter().map(|&(.., sense)| i64::from(sense)).sum::<i64>() {
            0 => Closure::Oriented,
            sum if sum % 2 == 0 => Closure::Closed,
            _ => Closure::Open,
        };
        let known = &mut found[same[0].1 as usize];
        *known = closure.max(*known);
    }
    found
}

/// The member that stands for all that are joined to `member`.
fn root(parents: &mut [u32], mut member: u32) -> u32 {
    while parents[member as usize] != member {
        parents[member as usize] = parents[parents[member as usize] as usize];
        member = parents[member as usize];
    }
    member
}

/// Joins `facets` into shells, and returns the number of those. Solids may share a vertex or an edge,
/// so at first only an edge with two triangles joins them. Pieces that this leaves open then join along any edge.
fn join(facets: &mut [Facet]) -> usize {
    let of_facet = |(facet, number): (&Facet, u32)| facet.edges().map(|(edge, _)| (edge, number));
    let mut edges: Vec<_> = facets.iter().zip(0..).flat_map(of_facet).collect();
    edges.sort_unstable();
    let shared = || edges.chunk_by(|a, b| a.0 == b.0);
    let mut parents: Vec<u32> = (0..facets.len() as u32).collect();
    for same in shared().filter(|same| same.len() == 2) {
        let first = root(&mut parents, same[0].1);
        let second = root(&mut parents, same[1].1);
        parents[second as usize] = first;
    }
    let (mut is_open, mut pieces) = (vec![false; facets.len()], Vec::new());
    for same in shared().filter(|same| same.len() != 2) {
        let start = pieces.len();
        pieces.extend(same.iter().map(|&(edge, facet)| (edge, root(&mut parents, facet))));
        pieces[start..].sort_unstable();
        for uses in pieces[start..].chunk_by(|a, b| a == b) {
            is_open[uses[0].1 as usize] |= uses.len() % 2 == 1;
        }
    }
    pieces.retain(|&(_, piece)| is_open[piece as usize]);
    for pair in pieces.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        let first = root(&mut parents, pair[0].1);
        let second = root(&mut parents, pair[1].1);
        parents[second as usize] = first;
    }
    let (mut shells, mut count) = (vec![0; facets.len()], 1);
    for (facet, number) in facets.iter_mut().zip(0..) {
        let shell = &mut shells[root(&mut parents, number) as usize];
        if *shell == 0 {
            (*shell, count) = (count, count + 1);
        }
        facet.shell = *shell;
    }
    count as usize
}

/// `facets` of `count` shells without their repeats, and the closure of each shell. A triangle that is there
/// twice was repeated by mistake, or is the wall between two solids.
fn without_repeats(facets: &[Facet], count: usize) -> (Vec<Facet>, Vec<Closure>) {
    let kept = |is_wall: &dyn Fn(usize) -> bool| -> Vec<Facet> {
        let twins = facets.chunk_by(Facet::is_twin_of);
        twins
            .filter(|same| same.len() % 2 == 1 || !is_wall(same[0].shell as usize))
            .map(|same| same[0])
            .collect()
    };
    let once = kept(&|_| false);
    let found = closures(&once, count);
    if once.len() == facets.len() {
        return (once, found);
    }
    let (without_walls, mut has_rest) = (kept(&|_| true), vec![false; count]);
    without_walls.iter().for_each(|facet| has_rest[facet.shell as usize] = true);
    let better = closures(&without_walls, count);
    let chosen = kept(&|shell| {
        found[shell] == Closure::Open && better[shell] < Closure::Open && has_rest[shell]
    });
    let found = closures(&chosen, count);
    (chosen, found)
}

/// The distinct vertices of `triangles`, and those of them that have an area. `material` gives that of each by its number.
fn numbered(
    triangles: Vec<Triangle>,
    material: impl Fn(usize) -> Material,
) -> (Vec<Point>, Vec<Facet>) {
    let (mut numbers, mut vertices) = (HashMap::new(), Vec::new());
    let mut number = |point: Point| {
        // Adding zero turns −0 into 0.
        *numbers.entry(point.map(|at| (at + 0.0).to_bits())).or_insert_with(|| {
            vertices.push(point);
            vertices.len() as u32 - 1
        })
    };
    let facet = |(index, triangle): (usize, &Triangle)| {
        let mut corners @ [a, b, c] = triangle.map(&mut number);
        let sense = if (a > b) ^ (b > c) ^ (a > c) { -1 } else { 1 };
        corners.sort_unstable();
        (a != b && b != c && a != c).then(|| Facet {
            shell: 0,
            corners,
            sense,
            material: material(index),
        })
    };
    let facets = triangles.iter().enumerate().filter_map(facet).collect();
    (vertices, facets)
}

impl Shells {
    /// `triangles` as a surface that encloses nothing. `material` gives that of each by its number.
    pub fn unsorted(triangles: Vec<Triangle>, material: impl Fn(usize) -> Material) -> Self {
        let (vertices, cracked) = numbered(triangles, material);
        Self { vertices, closed: Vec::new(), cracked, count: 1 }
    }

    /// The same, sorted into shells.
    pub fn new(triangles: Vec<Triangle>, material: impl Fn(usize) -> Material) -> Self {
        let (vertices, mut facets) = numbered(triangles, material);
        let count = join(&mut facets);
        facets.sort_unstable();
        // A shell that has each triangle in both senses is oriented too, but winds round nothing.
        let mut is_oriented = vec![false; count];
        let found = closures(&facets, count);
        for same in facets.chunk_by(Facet::is_twin_of) {
            let (shell, sum) = (
                same[0].shell as usize,
                same.iter().map(|facet| i64::from(facet.sense)).sum::<i64>(),
            );
            is_oriented[shell] |= found[shell] == Closure::Oriented && sum != 0;
        }
        let rest: Vec<_> =
            facets.extract_if(.., |facet| !is_oriented[facet.shell as usize]).collect();
        let (rest, found) = without_repeats(&rest, count);
        let mut cracked = Vec::new();
        for facet in rest {
            match found[facet.shell as usize] {
                Closure::Open => cracked.push(Facet { shell: 0, sense: 0, ..facet }),
                _ => facets.push(Facet { sense: 0, ..facet }),
            }
        }
        Self { vertices, closed: facets, cracked, count }
    }
}
