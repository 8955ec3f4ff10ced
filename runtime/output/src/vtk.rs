//! VTK image files with cell data, and the series that ParaView opens. Each rank writes its own piece.

use std::path::Path;

use stablb_base::error::Result;
use stablb_base::partition::{Block, extent, overlap};
use stablb_case::field::Field;
use stablb_case::quantity::{Property, Quantity};
use stablb_input::files::write_all;

use crate::draft::Draft;
use crate::fields::{Fields, slabs};
use crate::names::{SERIES, frame_stem};

struct Array {
    name: &'static str,
    /// One for a scalar. A vector has one for each axis, and is padded to three.
    parts: Vec<Quantity>,
    components: usize,
}

impl Array {
    /// The type of its values, and their size.
    fn kind(&self) -> (&'static str, usize) {
        if self.parts == [Quantity::Fluid] { ("UInt8", 1) } else { ("Float64", 8) }
    }

    fn attributes(&self) -> String {
        format!(
            "type=\"{}\" Name=\"{}\" NumberOfComponents=\"{}\"",
            self.kind().0,
            self.name,
            self.components
        )
    }
}

fn arrays(fields: &Fields) -> Vec<Array> {
    let vector = |quantity: &Quantity| match quantity {
        Quantity::Field(Field::Velocity(_)) => Some("u"),
        Quantity::Medium(Property::Flow(_)) => Some("flow"),
        _ => None,
    };
    let array = |parts: &[Quantity]| {
        let name = vector(&parts[0]);
        Array {
            name: name.unwrap_or(parts[0].name()),
            parts: parts.into(),
            components: if name.is_some() { 3 } else { 1 },
        }
    };
    fields
        .layout
        .case
        .in_frames()
        .chunk_by(|a, b| vector(a).is_some() && vector(a) == vector(b))
        .map(array)
        .collect()
}

/// The attributes that name the arrays which are shown first.
fn active(fields: &Fields) -> String {
    let first = fields.layout.case.fields[0];
    format!(
        "Scalars=\"{}\"{}",
        first.name(),
        if first == Field::Pressure { " Vectors=\"u\"" } else { "" }
    )
}

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
    )
}

/// The range of points round the cells of `block`; an unused axis is flat.
fn points(fields: &Fields, block: &Block) -> String {
    let stated = fields.layout.stated();
    let range = |axis: usize| {
        let ends = [block[axis].start, block[axis].end].map(|cell| cell - stated[axis].start);
        if axis < fields.layout.case.grid.dimension {
            format!("{} {}", ends[0], ends[1])
        } else {
            "0 0".into()
        }
    };
    [0, 1, 2].map(range).join(" ")
}

fn geometry(fields: &Fields, block: &Block) -> String {
    let grid = &fields.layout.case.grid;
    let [x, y, z] = grid.origin;
    let h = grid.spacing;
    format!(
        "WholeExtent=\"{}\" Origin=\"{x:?} {y:?} {z:?}\" Spacing=\"{h:?} {h:?} {h:?}\"",
        points(fields, block)
    )
}

pub fn write_frame(folder: &Path, fields: &Fields, frame: u64) -> Result<()> {
    let ranks = fields.ranks;
    let stem = frame_stem(frame);
    let stated = fields.layout.stated();
    let in_pieces = ranks.count() > 1;
    // A rank that holds only absorbing layer has no piece.
    let piece = |rank: usize| {
        let block = overlap(&stated, &fields.partition.block(rank));
        let name = if in_pieces { format!("{stem}_{rank}.vti") } else { format!("{stem}.vti") };
        (!extent(&block).contains(&0)).then_some((name, block))
    };
    let draft =
        piece(ranks.rank()).map(|(name, block)| draft_piece(&folder.join(name), fields, &block));
    fields.check_finite()?;
    ranks.agree(draft.map_or(Ok(()), Draft::finish))?;
    ranks.lead(|| {
        let mut files = Vec::new();
        if in_pieces {
            files.push((
                format!("{stem}.pvti"),
                index(fields, (0..ranks.count()).filter_map(piece)),
            ));
        }
        // Rewriting a long list for every frame would take quadratic time.
        if frame < 1000
            || frame.is_multiple_of(100)
            || fields.layout.frame_step(frame + 1).is_none()
        {
            files.push((SERIES.into(), series(folder, fields, frame)));
        }
        Ok(write_all(folder, &files).map(drop)?)
    })
}

fn draft_piece(path: &Path, fields: &Fields, block: &Block) -> Draft {
    let bytes = |array: &Array| {
        (extent(block).iter().product::<usize>() * array.components * array.kind().1) as u64
    };
    let mut text = opening("ImageData");
    text += &format!(
        "<ImageData {}>\n<Piece Extent=\"{}\">\n",
        geometry(fields, block),
        points(fields, block)
    );
    text += &format!("<CellData {}>\n", active(fields));
    let mut offset = 0;
    for array in arrays(fields) {
        text += &format!(
            "<DataArray {} format=\"appended\" offset=\"{offset}\"/>\n",
            array.attributes()
        );
        offset += 8 + bytes(&array);
    }
    let mut draft = Draft::new(path);
    draft.put(
        (text + "</CellData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_")
            .as_bytes(),
    );
    for array in arrays(fields) {
        draft.put(&bytes(&array).to_le_bytes());
        let is_byte = array.kind().1 == 1;
        for slab in slabs(block) {
            let columns: Vec<_> =
                array.parts.iter().map(|&part| fields.in_block(&slab, part)).collect();
            for cell in 0..columns[0].len() {
                for value in
                    (0..array.components).map(|k| columns.get(k).map_or(0.0, |column| column[cell]))
                {
                    if is_byte {
                        draft.put(&[value as u8])
                    } else {
                        draft.put(&value.to_le_bytes())
                    }
                }
            }
        }
    }
    draft.put(b"\n</AppendedData>\n</VTKFile>\n");
    draft
}

fn index(fields: &Fields, pieces: impl Iterator<Item = (String, Block)>) -> String {
    let mut text = opening("PImageData");
    text += &format!(
        "<PImageData {} GhostLevel=\"0\">\n<PCellData {}>\n",
        geometry(fields, &fields.layout.stated()),
        active(fields)
    );
    text.extend(
        arrays(fields).iter().map(|array| format!("<PDataArray {}/>\n", array.attributes())),
    );
    text += "</PCellData>\n";
    text.extend(pieces.map(|(name, block)| {
        format!("<Piece Extent=\"{}\" Source=\"{name}\"/>\n", points(fields, &block))
    }));
    text + "</PImageData>\n</VTKFile>\n"
}

fn series(folder: &Path, fields: &Fields, last: u64) -> String {
    let (current, other) = if fields.ranks.count() > 1 { ("pvti", "vti") } else { ("vti", "pvti") };
    let entry = |frame: u64| {
        let name = |ending: &str| format!("{}.{ending}", frame_stem(frame));
        // Earlier frames may be from before a restart on another number of ranks.
        let ending =
            if frame == last || folder.join(name(current)).exists() { current } else { other };
        Some(format!(
            "<DataSet timestep=\"{:?}\" file=\"{}\"/>\n",
            fields.layout.time(fields.layout.frame_step(frame)?),
            name(ending)
        ))
    };
    format!(
        "{}<Collection>\n{}</Collection>\n</VTKFile>\n",
        opening("Collection"),
        (0..=last).filter_map(entry).collect::<String>()
    )
}
