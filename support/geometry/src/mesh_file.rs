//! Reads the triangles of an STL or an OBJ file, and the names of their groups. Their normals and their order are not used.

use std::io::Read;
use std::path::Path;

use stablb_input::text::{self, excerpt};
use stablb_input::{Locate, Result, reject};

use crate::chords::Point;

/// The most triangles in a mesh.
const TRIANGLES: usize = 5_000_000;
/// The most bytes in its file, and in the names of its groups.
const MESH_FILE_BYTES: u64 = 1 << 30;

pub type Triangle = [Point; 3];

#[derive(Default)]
pub struct Mesh {
    pub triangles: Vec<Triangle>,
    /// Runs of triangles: the number of the first, and their names in lower case, from the narrowest to the widest.
    pub groups: Vec<(usize, Vec<String>)>,
}

/// For each triangle, as measured.
const SORTING_BYTES: usize = 60;
const HEADER: usize = 84;
const RECORD: usize = 50;

/// The mesh in the file at `path`, which is an OBJ file or else an STL file.
pub fn read(path: &Path, is_obj: bool) -> Result<Mesh> {
    let size = path.metadata().map_or(0, |metadata| metadata.len());
    if size > MESH_FILE_BYTES {
        reject!(
            "{} is larger than the limit of {} MiB; export a coarser mesh",
            path.display(),
            MESH_FILE_BYTES >> 20
        );
    }
    let mut start = Vec::new();
    // Any failure shows again when the file is read.
    let _ = std::fs::File::open(path).map(|file| file.take(1024).read_to_end(&mut start));
    let stated = start
        .get(HEADER - 4..)
        .and_then(<[u8]>::first_chunk)
        .map(|&bytes| u32::from_le_bytes(bytes) as usize);
    // The header of a binary file may start with "solid" too, so its size and its bytes tell.
    let is_wide_text = start.starts_with(&[0xff, 0xfe])
        || start.starts_with(&[0xfe, 0xff])
        || start.starts_with(b"s\0o\0");
    let has_binary = !is_wide_text && start.iter().any(|byte| (0..9).contains(byte));
    let mesh = match stated
        .filter(|count| !is_obj && (has_binary || (HEADER + RECORD * count) as u64 == size))
    {
        Some(count) => binary_stl(&text::read_bytes(path, MESH_FILE_BYTES)?, count)
            .map(|triangles| Mesh { triangles, groups: Vec::new() }),
        None if is_obj => obj(&text_of(path, is_wide_text)?),
        None => text_stl(&text_of(path, is_wide_text)?),
    };
    let checked = mesh.and_then(|all| {
        if all.triangles.is_empty() {
            reject!("it has no triangle; export the surface as STL or OBJ")
        } else {
            Ok(all)
        }
    });
    checked.map_err(|error| error.at(path.display()))
}

/// About the most bytes that it takes to read so many `triangles` from `path`, and to sort them into shells.
pub fn reading_bytes(path: &Path, triangles: usize) -> f64 {
    let file = path.metadata().map_or(0, |metadata| metadata.len()) as usize;
    // Text is held both as it was read and as it was decoded.
    let held = if file / triangles.max(1) == RECORD { file } else { 2 * file };
    (triangles * size_of::<Triangle>() + held.max(triangles * SORTING_BYTES)) as f64
}

/// Only names and comments can be other than ASCII, so their code page does not matter.
fn text_of(path: &Path, is_wide: bool) -> Result<String> {
    if is_wide {
        return text::read(path, MESH_FILE_BYTES);
    }
    let bytes = text::read_bytes(path, MESH_FILE_BYTES)?;
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn check_count(count: usize) -> Result<()> {
    if count > TRIANGLES {
        reject!(
            "it has more than the limit of {TRIANGLES} triangles; export a coarser mesh, since detail below a cell is lost anyway"
        );
    }
    Ok(())
}

/// The number of triangles in the `records` of a binary file whose header has `stated` one.
fn count_of(records: &[u8], stated: usize) -> Result<usize> {
    let held = records.len() / RECORD;
    // A program that writes as it goes may leave the count at zero.
    if stated == 0 && records.len().is_multiple_of(RECORD) {
        return Ok(held);
    }
    if held < stated {
        reject!(
            "its header states {stated} triangles, but it holds {held}; it is cut off or no STL file, so export it again"
        );
    }
    let rest = &records[stated * RECORD..];
    // Text, or one byte repeated, is only padding.
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let padding = rest.iter().skip_while(|byte| is_text(byte));
    if held > stated && padding.clone().min() != padding.max() {
        reject!(
            "it is too long: after the {stated} triangles that its header states come {} bytes that may be more of them; export it again",
            rest.len()
        );
    }
    Ok(stated)
}

fn binary_stl(bytes: &[u8], stated: usize) -> Result<Vec<Triangle>> {
    let records = bytes.get(HEADER..).unwrap_or_default();
    let count = count_of(records, stated)?;
    check_count(count)?;
    let triangle = |(number, record): (usize, &[u8])| {
        let values = record[12..].as_chunks().0;
        let triangle: Triangle =
            [0, 3, 6].map(|first| [0, 1, 2].map(|k| f32::from_le_bytes(values[first + k]).into()));
        if !triangle.as_flattened().iter().all(|coordinate| coordinate.is_finite()) {
            reject!(
                "triangle {} has a corner that is not finite; export the mesh again",
                number + 1
            );
        }
        Ok(triangle)
    };
    records.chunks_exact(RECORD).take(count).enumerate().map(triangle).collect()
}

fn point<'a>(words: &mut impl Iterator<Item = &'a str>, line: usize) -> Result<Point> {
    let mut point = [0.0; 3];
    for value in &mut point {
        let word = words.next().unwrap_or_default();
        let respelled = || {
            word.chars()
                .map(text::plain)
                .collect::<String>()
                .replace(',', ".")
                .replace(['d', 'D'], "e")
                .parse()
        };
        match word.parse::<f64>().or_else(|_| respelled()) {
            Ok(number) if number.is_finite() => *value = number,
            _ => reject!(
                "line {line}: {} is not a finite number; give a vertex three of them",
                excerpt(word)
            ),
        }
    }
    Ok(point)
}

/// Adds the polygon with these `corners` as a fan. Where it is not convex, the overlaps cancel.
fn add_polygon(corners: &[Point], line: usize, triangles: &mut Vec<Triangle>) -> Result<()> {
    if corners.len() < 3 {
        reject!("line {line}: this face has {} corners; give it three or more", corners.len());
    }
    triangles.extend(corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]]));
    check_count(triangles.len())
}

/// The name that `words` make.
fn name<'a>(words: impl Iterator<Item = &'a str>) -> String {
    words.collect::<Vec<_>>().join(" ").to_lowercase()
}

fn text_stl(text: &str) -> Result<Mesh> {
    let (mut triangles, mut groups, mut corners, mut last) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    for (line, number) in text.lines().zip(1..) {
        let (mut words, mut is_name) = (line.split_whitespace(), false);
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if !is_name && is("solid") {
                let rest = words.clone().take_while(|word| !word.eq_ignore_ascii_case("facet"));
                groups.push((triangles.len(), vec![name(rest)]));
            }
            is_name = (is_name || is("solid") || is("endsolid")) && !is("facet");
            if !is_name && is("vertex") {
                corners.push(point(&mut words, number)?);
                last = number;
            } else if !is_name && (is("endloop") || (is("endfacet") && !corners.is_empty())) {
                add_polygon(&corners, number, &mut triangles)?;
                corners.clear();
            }
        }
    }
    if !corners.is_empty() {
        reject!("line {last}: the file ends within a facet; it is cut off, so export it again");
    }
    Ok(Mesh { triangles, groups })
}

fn obj(text: &str) -> Result<Mesh> {
    // The material, the groups and the object that are in force, and the face from which each set of them is.
    let (mut names, mut changes) = (<[Vec<String>; 3]>::default(), Vec::new());
    let (mut vertices, mut faces, mut carried) = (Vec::new(), Vec::new(), String::new());
    let (mut count, mut name_bytes) = (0, 0);
    for (line, number) in text.lines().zip(1..) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        carried.push_str(line.strip_suffix('\\').unwrap_or(line));
        carried.push(' ');
        if line.ends_with('\\') {
            continue;
        }
        let mut words = carried.split_whitespace();
        match words.next() {
            Some("v" | "V") => vertices.push(point(&mut words, number)?),
            Some("f" | "F") => {
                // Negative numbers count back from the last vertex so far.
                let index = |word: &str| match word
                    .split('/')
                    .next()
                    .unwrap_or_default()
                    .parse::<isize>()
                {
                    Ok(listed) if listed < 0 => vertices.len().wrapping_add_signed(listed),
                    listed => (listed.unwrap_or(0) as usize).wrapping_sub(1),
                };
                let indices: Vec<_> = words.take(TRIANGLES + 3).map(index).collect();
                count += indices.len().max(3) - 2;
                check_count(count)?;
                faces.push((number, indices));
            }
            Some(key @ ("usemtl" | "g" | "o")) => {
                let level = usize::from(key != "usemtl") + usize::from(key == "o");
                // A line of groups may list several, or be one name with spaces.
                let most =
                    if key == "g" { MESH_FILE_BYTES as usize / size_of::<String>() } else { 0 };
                let each = words.clone().take(most).map(str::to_lowercase);
                names[level] = [name(words)].into_iter().chain(each).collect();
                // Each change copies the names that stay, so a small file could fill the memory.
                name_bytes += names
                    .iter()
                    .flatten()
                    .map(|name| name.len() + size_of::<String>())
                    .sum::<usize>();
                if name_bytes > MESH_FILE_BYTES as usize {
                    reject!(
                        "line {number}: the names of its groups take more than the limit of {} MiB over all faces; export it with fewer groups",
                        MESH_FILE_BYTES >> 20
                    );
                }
                changes.pop_if(|(first, _)| *first == faces.len());
                changes.push((faces.len(), names.concat()));
            }
            _ => {}
        }
        carried.clear();
    }
    let (Mesh { mut triangles, mut groups }, mut changes) =
        (Mesh::default(), changes.into_iter().peekable());
    for (number, (line, indices)) in faces.into_iter().enumerate() {
        let change = changes.next_if(|(first, _)| *first == number);
        groups.extend(change.map(|(_, names)| (triangles.len(), names)));
        let Some(corners) =
            indices.iter().map(|&index| vertices.get(index).copied()).collect::<Option<Vec<_>>>()
        else {
            reject!(
                "line {line}: this face names a vertex that is not there; number them from 1 to {}",
                vertices.len()
            );
        };
        add_polygon(&corners, line, &mut triangles)?;
    }
    Ok(Mesh { triangles, groups })
}
