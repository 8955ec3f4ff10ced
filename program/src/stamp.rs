//! The last line of an emitted Rust file. It tells a build script whether the file is whole and up
//! to date, and what it holds, without the script having to parse Rust or JSON.

use stablb_lattice::hash;

/// The number changes whenever the stepper calls emitted files differently.
const PREFIX: &str = "// For building into stablb, version 1:";

/// What the line says.
#[derive(Clone, Debug, PartialEq)]
pub struct Stamp {
    /// The fingerprint of the operator.
    pub operator: u64,
    /// The hash of the operator file that was written with it.
    pub json: u64,
    /// Any of `f64`, `f32`, `damped` and `omega`: its precisions, whether it has a damped
    /// collision, and whether its collisions take `ω`.
    pub contents: Vec<String>,
}

impl Stamp {
    /// `source` with the line after it. The line ends in a hash of all that comes before.
    pub fn append_to(&self, source: &str) -> String {
        let Self { operator, json, contents } = self;
        let text = format!("{source}\n{PREFIX} {operator:016x} {json:016x} {}", contents.join(","));
        format!("{text} {:016x}\n", hash(text.bytes()))
    }

    /// The stamp of `file`, or what is wrong with the file.
    pub fn read(file: &str) -> Result<Self, &'static str> {
        const FOREIGN: &str = "is cut short, or was not written by this release";
        let (text, checksum) = file.trim_end().rsplit_once(' ').ok_or(FOREIGN)?;
        let line = text.lines().last().and_then(|line| line.strip_prefix(PREFIX)).ok_or(FOREIGN)?;
        let number = |word: &str| u64::from_str_radix(word, 16).map_err(|_| FOREIGN);
        let [operator, json, contents] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(FOREIGN);
        };
        if number(checksum)? != hash(text.bytes()) {
            return Err("has been changed since it was written");
        }
        let contents = contents.split(',').map(String::from).collect();
        Ok(Self { operator: number(operator)?, json: number(json)?, contents })
    }

    /// Whether `word` is among the contents.
    pub fn has(&self, word: &str) -> bool {
        self.contents.iter().any(|listed| listed == word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_is_read_back_only_from_an_unchanged_file() {
        let stamp = Stamp { operator: 7, json: u64::MAX, contents: vec!["f32".into()] };
        let file = stamp.append_to("fn main() {}\n");
        assert_eq!(Stamp::read(&file), Ok(stamp));
        for place in 0..file.len() - 1 {
            let mut changed = file.clone().into_bytes();
            changed[place] ^= 1;
            assert!(Stamp::read(&String::from_utf8(changed).unwrap()).is_err(), "{place}");
            assert!(Stamp::read(&file[..place]).is_err(), "{place}");
        }
    }
}
