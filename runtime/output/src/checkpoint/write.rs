//! Writes a checkpoint. The last one stays until the new one is known to be whole.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use rayon::ThreadPool;
use rayon::prelude::*;
use stablb_base::error::{Result, not_finite, writing};
use stablb_base::partition::rows;
use stablb_base::ranks::Ranks;
use stablb_input::files::{draft, persist, without_path};

use super::header::{FILE, Header, part_name, step_of_part};
use super::places::{Part, checksum};

/// Gives the components of a section, one after another, for this rank's cells in the row `[y, z]`.
pub type Rows<'a> = Box<dyn Fn([usize; 2]) -> Vec<f64> + Sync + 'a>;

/// Gives the rows of the section with this number. It is asked for one section after another.
pub type Sections<'a> = &'a dyn Fn(usize) -> Result<Rows<'a>>;

/// Writes a checkpoint into `folder`, which has none of the same step. Rank `n` has part `n`.
pub fn write(
    folder: &Path,
    mut header: Header,
    sections: Sections,
    pool: &ThreadPool,
    ranks: &dyn Ranks,
) -> Result<()> {
    let start;
    (start, header.seal) = header.encode();
    let path = folder.join(part_name(header.step, ranks.rank()));
    let failed = |error| writing(&path)(without_path(error));
    let written = (|| {
        let file = draft(&path).map_err(failed)?;
        let part = Part::new(&header, ranks.rank(), file.as_file().try_clone().map_err(failed)?);
        let mut sum: u64 = 0;
        for section in 0..header.sections.len() {
            let values = sections(section)?;
            sum = sum.wrapping_add(
                pool.install(|| write_section(&header, &part, section, &values, &path))?,
            );
        }
        // The first part takes its name last, since that replaces the old checkpoint.
        if ranks.rank() == 0 {
            return Ok((sum, part.end(), Some((file, part))));
        }
        persist(file, &path).map(|()| (sum, part.end(), None)).map_err(failed)
    })();
    let (sum, length, first) = ranks.agree(written)?;
    let all = ranks.share(&(sum, length));
    ranks.lead(|| {
        let Some((file, part)) = first else { return Ok(()) };
        for (rank, &(_, length)) in all.iter().enumerate().skip(1) {
            let other = folder.join(part_name(header.step, rank));
            if !File::open(&other)
                .and_then(|file| file.metadata())
                .is_ok_and(|found| found.len() == length)
            {
                return Err(writing(&other)(
                    "rank 0 does not find it whole, though all ranks must share the folder",
                ));
            }
        }
        let total = all.iter().fold(header.seal.term(), |total, (sum, _)| total.wrapping_add(*sum));
        part.at(0, |file| file.write_all(&start)).map_err(failed)?;
        part.at(part.end(), |file| file.write_all(&total.to_le_bytes())).map_err(failed)?;
        persist(file, &folder.join(FILE)).map_err(failed)?;
        remove_other_parts(folder, header.step);
        Ok(())
    })
}

/// Returns the checksum of what it wrote.
fn write_section(
    header: &Header,
    part: &Part,
    section: usize,
    values: &Rows,
    path: &Path,
) -> Result<u64> {
    let write_row = |[y, z]: [usize; 2]| {
        let values = values([y, z]);
        if values.iter().any(|value| !value.is_finite()) {
            return Err(not_finite(header.step));
        }
        let bytes: Vec<u8> = match header.sections[section].size {
            8 => values.iter().flat_map(|value| value.to_le_bytes()).collect(),
            _ => values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect(),
        };
        let xs = &part.cells[section][0];
        part.at(part.offset(header, section, [xs.start, y, z]), |file| file.write_all(&bytes))
            .map_err(writing(path))?;
        Ok(checksum(header, section, xs, [y, z], &bytes))
    };
    let all: Vec<_> = rows(&part.cells[section]).collect();
    all.into_par_iter().map(write_row).try_reduce(|| 0, |a, b| Ok(a.wrapping_add(b)))
}

/// Parts that stay would only take space, so a failure here is none of the run's.
fn remove_other_parts(folder: &Path, step: u64) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().and_then(step_of_part).is_some_and(|other| other != step) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}
