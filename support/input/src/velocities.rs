//! Lattices as people give them: by name, as a list, or in a file.

use std::path::Path;

use stablb_lattice::limits::{REACH, VELOCITIES};
use stablb_lattice::{CUSTOM, Lattice, NAMES};
use stablb_number::tuple;

use crate::error::{Locate, Result};
use crate::limits::SMALL_FILE_BYTES;
use crate::line::Line;
use crate::table::Table;
use crate::units::words;
use crate::{reject, text};

/// Checks a list of velocities, and names it if it is a built-in set in any order.
pub fn from_list(list: &[Vec<i32>]) -> Result<Lattice> {
    let lattice = with_repeats(list)?;
    if let Some(index) = (1..list.len()).find(|&index| list[..index].contains(&list[index])) {
        reject!("velocity {} is listed twice; remove one", tuple(&list[index]));
    }
    Ok(lattice)
}

/// The same for a list that may repeat some.
pub fn with_repeats(list: &[Vec<i32>]) -> Result<Lattice> {
    let dimension = list.first().map_or(0, Vec::len);
    if !(1..=3).contains(&dimension) || list.iter().any(|c| c.len() != dimension) {
        reject!("every velocity needs the same number of components, one to three");
    }
    if list.len() > VELOCITIES {
        reject!("{} velocities are more than the limit of {VELOCITIES}", list.len());
    }
    for velocity in list {
        if velocity.iter().any(|c| c.unsigned_abs() as usize > REACH) {
            reject!("velocity {} has a component past the limit of {REACH}", tuple(velocity));
        }
    }
    let velocities =
        list.iter().map(|c| std::array::from_fn(|axis| c.get(axis).copied().unwrap_or(0)));
    let mut lattice = Lattice { name: CUSTOM.into(), dimension, velocities: velocities.collect() };
    if let Some(known) = Lattice::all().find(|known| lattice.has_the_velocities_of(known)) {
        lattice.name = known.name;
    }
    Ok(lattice)
}

/// The built-in lattice of this name, or the velocities in the file at `folder/name`.
pub fn find(name: &str, folder: &Path) -> Result<Lattice> {
    if let Some(lattice) = Lattice::builtin(name) {
        return Ok(lattice);
    }
    let path = folder.join(name);
    if !path.exists() {
        reject!(
            "unknown lattice {}, and there is no such file of velocities; {}",
            text::excerpt(name),
            text::suggestion(name, &NAMES)
        );
    }
    parse(&text::read(&path, SMALL_FILE_BYTES)?).map_err(|error| error.at(path.display()))
}

/// The axis that a heading such as `cx`, `c_iy` or `e z (lu)` names.
fn axis_of(heading: &str) -> Option<usize> {
    const PREFIXES: [&str; 11] =
        ["", "c", "e", "v", "u", "d", "xi", "ξ", "vel", "velocity", "offset"];
    let name: String = words(heading.split(['(', '[']).next()?).collect();
    let names = |axis: &&str| {
        let Some((before, after)) = name.rsplit_once(axis) else { return false };
        let is_prefix = |word: &str| PREFIXES.contains(&word);
        (is_prefix(before) || before.strip_suffix(['i', 'k']).is_some_and(is_prefix))
            && ["", "i", "k"].contains(&after)
    };
    ["x", "y", "z"].iter().position(names)
}

/// The columns of the components: those that the header names, or else all that hold numbers.
fn component_columns(table: &Table) -> Result<Vec<usize>> {
    let place = table.sample[0].place();
    let mut named: Vec<_> = table
        .header
        .iter()
        .zip(0..)
        .filter_map(|(name, column)| Some((axis_of(name)?, column)))
        .collect();
    named.sort_unstable();
    if !named.iter().map(|(axis, _)| *axis).eq(0..named.len()) {
        reject!(
            "the header {} names an axis twice or skips one; head the components cx, cy and cz",
            text::excerpt(&table.header.join(", "))
        );
    }
    if !named.is_empty() {
        return Ok(named.into_iter().map(|(_, column)| column).collect());
    }
    let names_axes = |line: &&Line| {
        words(&line.text.to_lowercase())
            .filter_map(axis_of)
            .collect::<Vec<_>>()
            .windows(2)
            .any(|pair| pair[0] > pair[1])
    };
    if let Some(line) = table.above.last().filter(names_axes) {
        reject!(
            "{}: this puts the axes in another order, but does not fit the columns; give each column one name",
            line.place()
        );
    }
    // pandas' own header has an index under its empty field. Without one, this is a row with a gap.
    if let Some(line) = table.above.last().filter(|line| {
        !line.is_comment && line.field(0).is_empty() && line.has_number(1) && !table.counts(0)
    }) {
        reject!("{}: column 1 is empty; correct it, or start the line with #", line.place());
    }
    let columns = &table.numeric;
    if columns.len() > table.sample.len().max(2) {
        reject!(
            "{place}: there are more columns than lines; write one velocity a line, as in `1, 0`"
        );
    }
    if columns.len() > 1 && table.sample.len() > 2 && table.counts(columns[0]) {
        if table.header.is_empty() {
            reject!(
                "{place}: the first column seems to count the lines; remove it, or add a header such as `i, cx, cy`"
            );
        }
        return Ok(columns[1..].into());
    }
    Ok(columns.clone())
}

fn parse(text: &str) -> Result<Lattice> {
    let text: String = text.chars().map(text::plain).collect();
    let table = Table::parse(&text)?;
    let columns = component_columns(&table)?;
    if !(1..=3).contains(&columns.len()) {
        reject!(
            "{}: a velocity has one to three components; pick their columns with a header such as `cx, cy, w`",
            table.sample[0].place()
        );
    }
    let (values, lines) = table.read(&columns, None)?;
    let mut list = Vec::new();
    for (line, row) in lines.iter().zip(values.chunks(columns.len())) {
        if row.iter().any(|component| component.fract() != 0.0) {
            reject!(
                "line {line}: velocity components are whole numbers of cells a step; correct it, or pick their columns with a header such as `cx, cy, w`"
            );
        }
        list.push(row.iter().map(|&component| component as i32).collect());
    }
    from_list(&list)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_picks_and_orders_the_columns() {
        for text in [
            "i,cy,cx,weight\n0,0,1,0.5\n1,2,0,0.5\n2,0,0,0",
            "# cy,cx\n0,1\n2,0\n0,0",
            "# D2Q3\n# i c_iy c_ix\n0 0 1\n1 2 0\n2 0 0",
            "% e_y [lu]  e_x [lu]\n0 1\n2 0\n0 0",
            "dir,cx,cy,w\nE,1,0,1/9\nN2,0,2,1/9\nC,0,0,4/9",
            ",first,second\n0,1,0\n1,0,2\n2,0,0",
            "1 0 east\n0 2 north by 2\n0 0 rest",
            "\"cy\" \"cx\"\n\"1\" 0 1\n\"2\" 2 0\n\"3\" 0 0",
        ] {
            assert_eq!(parse(text).expect(text).list(), [[1, 0], [0, 2], [0, 0]], "{text}");
        }
    }

    #[test]
    fn an_ambiguous_list_is_refused_for_its_true_cause() {
        for (text, cause) in [
            ("0 1 0 -1 0\n0 0 1 0 -1", "one velocity a line"),
            ("0 0 0\n1 1 0\n2 0 1\n3 -1 0", "count the lines"),
            (",0\n1,0\n-1,0\n0,1", "column 1 is empty"),
            ("cx,cz\n0,0\n1,0", "skips one"),
            ("# the columns are cy and cx\n0 0\n1 0", "another order"),
            ("0 0 0.5\n1 0 0.25\n-1 0 0.25", "cx, cy, w"),
            ("0 0  rest particle\n1 0\n0 1", "line 1,"),
        ] {
            let message = parse(text).expect_err(text).0;
            assert!(message.contains(cause), "{message}");
        }
    }
}
