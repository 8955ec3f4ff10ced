//! Tables as editors, spreadsheets and instruments save them: finding the rows, and reading some of
//! their columns.

use crate::error::Result;
use crate::heading::{self, Rows};
use crate::line::{Line, lines, number, split_unit};
use crate::reject;
use crate::text::excerpt;
use crate::units::seconds_in;

/// The kind of a column is judged by this many rows.
const SAMPLED_ROWS: usize = 200;

/// Rows of fields, parted by commas, semicolons, tabs, bars or spaces.
#[derive(Debug)]
pub struct Table<'a> {
    text: &'a str,
    /// The lines above the rows, comments included.
    pub above: Vec<Line<'a>>,
    /// The first rows.
    pub sample: Vec<Line<'a>>,
    /// The name of each column in lower case, or none.
    pub header: Vec<String>,
    /// The columns that hold numbers.
    pub numeric: Vec<usize>,
}

impl<'a> Table<'a> {
    /// Finds the rows in `text`, which has been through `text::plain`.
    pub fn parse(text: &'a str) -> Result<Self> {
        let Some(first) = first_row(text) else {
            reject!("there is no line of numbers; write one row a line, as in `0, 1`");
        };
        let above: Vec<_> = lines(text).take_while(|line| line.number < first).collect();
        let sample: Vec<_> = rows_from(text, first).take(SAMPLED_ROWS).collect();
        let mut table = Self { text, above, sample, header: Vec::new(), numeric: Vec::new() };
        let are_labelled = table.counts(0) || !table.sample[0].has_number(0);
        table.header =
            heading::names(&table.above, &Rows { example: table.example(), are_labelled });
        let holds_numbers = |&column: &usize| {
            let count = table.sample.iter().filter(|row| row.has_number(column)).count();
            2 * count >= table.sample.len()
        };
        table.numeric = (0..table.example().width()).filter(holds_numbers).collect();
        table.check_above()?;
        Ok(table)
    }

    /// The first row of the most usual width.
    fn example(&self) -> &Line<'a> {
        let likes =
            |row: &&Line| self.sample.iter().filter(|other| other.width() == row.width()).count();
        self.sample.iter().rev().max_by_key(likes).unwrap_or(&self.sample[0])
    }

    /// Whether `column` counts the rows, from 0 or from 1.
    pub fn counts(&self, column: usize) -> bool {
        let from = |start: usize| {
            self.sample
                .iter()
                .zip(start..)
                .all(|(row, index)| row.field(column).parse() == Ok(index))
        };
        from(0) || from(1)
    }

    /// The name of `column`, which may be empty.
    pub fn name(&self, column: usize) -> &str {
        self.header.get(column).map_or("", String::as_str)
    }

    /// Refuses a line above the rows that could be one of them, damaged.
    fn check_above(&self) -> Result<()> {
        let example = self.example();
        let above: Vec<_> = self.above.iter().filter(|line| !line.is_comment).collect();
        for (index, line) in above.iter().enumerate() {
            let numbers = line.numbers();
            let is_last = index + 1 == above.len();
            let is_under_names =
                above[..index].last().is_some_and(|names| names.width() == line.width());
            // Instruments write a line of settings under a line of their names.
            let is_settings =
                is_under_names && numbers.iter().all(|&column| column >= example.width());
            let longest_run =
                numbers.chunk_by(|a, b| a + 1 == *b).map(<[_]>::len).max().unwrap_or(0);
            let words =
                line.fields.iter().filter(|field| field.matches(char::is_alphabetic).count() > 2);
            let starts_like_a_number = line.field(0).starts_with(|c: char| c.is_ascii_digit())
                && (line.has_number(0) || words.count() < 2);
            let is_alike = line.separator == example.separator
                && (longest_run >= self.numeric.len().max(2)
                    || (is_last && !numbers.is_empty() && line.width() == example.width()));
            // `first_row` lets a line of numbers alone stand above only if it is a header.
            let is_header =
                !is_under_names && (has_numbered_columns(line) || numbers.len() == line.width());
            if (is_alike || starts_like_a_number) && !is_settings && !is_header {
                reject!(
                    "{}: this could be a title or a damaged row; correct it, or start the line with #",
                    line.place()
                );
            }
        }
        Ok(())
    }

    /// The numbers in `columns`, row after row, and the line of each row. If `time_unit` is given,
    /// the first column is a time in that many seconds, unless a field has a unit of its own.
    pub fn read(
        &self,
        columns: &[usize],
        time_unit: Option<f64>,
    ) -> Result<(Vec<f64>, Vec<usize>)> {
        let example = self.example();
        let mut marks = DecimalMarks::default();
        let (mut values, mut numbers) = (Vec::new(), Vec::new());
        for row in rows_from(self.text, self.sample[0].number) {
            self.check_width(&row, example)?;
            for (index, &column) in columns.iter().enumerate() {
                let (field, factor) = match time_unit.filter(|_| index == 0) {
                    Some(usual) => {
                        let (digits, stated) = split_unit(row.field(column));
                        let next = Some(row.field(column + 1))
                            .filter(|next| next.starts_with(char::is_alphabetic));
                        (digits, stated.or_else(|| next.and_then(seconds_in)).unwrap_or(usual))
                    }
                    None => (row.field(column), 1.0),
                };
                let Some(value) =
                    number(field).map(|value| value * factor).filter(|value| value.is_finite())
                else {
                    let cause = match field {
                        "" => format!("column {} is empty", column + 1),
                        _ => format!("{} is not a finite number", excerpt(field)),
                    };
                    reject!("{}: {cause}; correct it, or start the line with #", row.place());
                };
                marks.add(field, &row)?;
                values.push(value);
            }
            numbers.push(row.number);
        }
        marks.finish().map(|()| (values, numbers))
    }

    /// A field too many or too few would shift the columns, unless it is in a remark after them.
    fn check_width(&self, row: &Line, example: &Line) -> Result<()> {
        let end = self.numeric.last().map_or(0, |last| last + 1);
        let allows_remarks = example.fields.len().max(self.header.len()) > end;
        let is_remark = |column: usize| {
            !row.has_number(column)
                || column < self.header.len()
                || (column > end && example.width() > end)
        };
        let fits = row.width() <= end || (allows_remarks && (end..row.width()).all(is_remark));
        if !fits || row.fields.len() < end {
            reject!(
                "{}: {} values here but {} on line {}; give each line as many, start a remark with #, and part decimal commas with semicolons",
                row.place(),
                row.width(),
                example.width(),
                example.number
            );
        }
        Ok(())
    }
}

fn rows_from(text: &str, first: usize) -> impl Iterator<Item = Line<'_>> {
    lines(text).filter(move |line| line.number >= first && !line.is_comment)
}

/// The number of the first line that has only numbers, or has them where the last rows do.
fn first_row(text: &str) -> Option<usize> {
    let with_numbers =
        |text| lines(text).filter(|line| !line.is_comment && !line.numbers().is_empty());
    let mut ends = text.lines().rev().flat_map(with_numbers);
    let last = ends.next()?;
    let mut columns = last.numbers();
    if let Some(other) =
        ends.next().filter(|other| columns.iter().any(|&column| other.has_number(column)))
    {
        columns.retain(|&column| other.has_number(column));
    }
    let is_row = |line: &Line| {
        let has_only_numbers =
            line.numbers().len() == line.fields.iter().filter(|field| !field.is_empty()).count();
        let is_alike = line.separator == last.separator
            && columns.iter().all(|&column| line.has_number(column));
        is_alike || (has_only_numbers && !has_numbered_columns(line))
    };
    let mut rows = with_numbers(text).skip_while(|line| !is_row(line));
    let first = rows.next()?;
    // pandas heads an array's columns 0, 1 and so on. As a row, that would be a time out of order.
    let is_header = |next: &Line| {
        let is_decimal =
            |field: &str| field.contains('.') && number(field).is_some_and(|value| value <= 0.0);
        let counts = first
            .fields
            .iter()
            .filter(|field| !field.is_empty())
            .zip(0..)
            .all(|(field, index)| field.parse() == Ok(index));
        counts && first.width() > 1 && is_decimal(next.field(first.numbers()[0]))
    };
    Some(rows.next().filter(is_header).unwrap_or(first).number)
}

/// Whether `line` is a header such as pandas' `t,0` or an oscilloscope's `x-axis,1,2`.
fn has_numbered_columns(line: &Line) -> bool {
    let rest = &line.fields[1..line.width()];
    let numbers: Option<Vec<u8>> = rest.iter().map(|field| field.parse().ok()).collect();
    let first = line.field(0).to_lowercase();
    let heads = ["", "t", "x-axis", "index"].contains(&first.as_str()) || first.starts_with("time");
    heads
        && numbers.is_some_and(|numbers| {
            numbers.is_sorted_by(|a, b| a < b) && numbers.iter().all(|&number| number < 16)
        })
}

/// Which decimal mark a file uses.
#[derive(Default)]
struct DecimalMarks {
    mark: Option<char>,
    /// The place of a value like 1,000, which could hold a thousands separator.
    doubtful: Option<String>,
    /// Whether another value shows the comma's role.
    is_settled: bool,
}

impl DecimalMarks {
    fn add(&mut self, field: &str, row: &Line) -> Result<()> {
        let Some((at, mark)) = field.char_indices().find(|(_, c)| ",.".contains(*c)) else {
            return Ok(());
        };
        if *self.mark.get_or_insert(mark) != mark {
            reject!(
                "{}: the file mixes decimal points and commas; use one, and no thousands separators",
                row.place()
            );
        }
        if mark == ','
            && field.len() == at + 4
            && matches!(field[..at].trim_start_matches('-').parse(), Ok(1..=999))
        {
            self.doubtful.get_or_insert_with(|| row.place());
        } else {
            self.is_settled = true;
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        if let Some(place) = self.doubtful.filter(|_| !self.is_settled) {
            reject!(
                "{place}: the comma could mark decimals or thousands; use a decimal point and no grouping"
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every number of a table, and the line of each row.
    fn read(text: &str) -> Result<(Vec<f64>, Vec<usize>)> {
        let text: String = text.chars().map(crate::text::plain).collect();
        let table = Table::parse(&text)?;
        table.read(&table.numeric, None)
    }

    #[test]
    fn usual_spellings_give_the_same_numbers() {
        let files = [
            "0,-0.5\n0.001,2",
            "Run 3 of the rig\n\nT,Value\n0, -0.5\n\n1e-3, 2.0\n,\n",
            "sep=;\nt;p\n0;\u{2212}0,5\n1D-3;2;\n",
            "0\t-0,5\n0,001\t2 # last\n",
            "\"0\",\"-0,5\"\n\"0,001\",\"2\"",
            "(0, -0.5),\n(.001, +2),",
            "  0   -0.5\n0.001 2",
        ];
        for text in files {
            assert_eq!(read(text).unwrap().0, [0.0, -0.5, 0.001, 2.0], "{text}");
        }
    }

    #[test]
    fn doubtful_files_are_refused_with_their_line() {
        for text in [
            "0;1,000\n1;2",
            "0;0.5\n1;1,5",
            "0,1\n1,5,2",
            "0,1\n1,x",
            "0,nan",
            "O,1\n1,2",
            "0,,1\n1,2,3",
            "t,p\n,0\n1,2\n2,3",
            "0 0  rest particle\n1 0\n0 1",
            "rest 0 0\n1 0\n0 1",
            "0,0 (rest)\n1,0\n0,1",
            "0 rest particle\nmoving ones\n1 0\n0 1",
            "t,p\n0,1\n1,2\nend of data",
            "0,n/a\n1,2",
            "t,p\n#DIV/0!,0\n1,2",
            "t,p\nabout 0,0\n1,2",
        ] {
            assert!(read(text).is_err_and(|error| error.0.starts_with("line ")), "{text}");
        }
    }

    /// Random numbers, and the rows of their fields in one random spelling, with its separator.
    fn random_table(random: &mut fastrand::Rng) -> (Vec<f64>, Vec<Vec<String>>, &'static str) {
        let separator = random.choice([",", ", ", ";", "\t", " | ", "  "]).unwrap();
        let has_commas = [";", "\t"].contains(&separator) && random.bool();
        let quote = if separator != "  " && random.bool() { "\"" } else { "" };
        let columns = random.usize(2..5);
        let values: Vec<f64> = (0..columns * random.usize(3..7))
            .map(|_| f64::from(random.i32(-9999..9999)) / 4.0)
            .collect();
        let mut field = |value: &f64| {
            let text = match random.u8(..4) {
                0 => format!("{value:e}"),
                1 => format!("{value:.8E}").replace('E', "D"),
                2 => format!("{value:+.2}").replace('-', "\u{2212}"),
                _ => format!("{value:.4}"),
            };
            format!("{quote}{}{quote}", if has_commas { text.replace('.', ",") } else { text })
        };
        let rows = values.chunks(columns).map(|row| row.iter().map(&mut field).collect()).collect();
        (values, rows, separator)
    }

    #[test]
    fn random_tables_are_read_exactly_and_refused_at_the_line_where_they_are_damaged() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..10_000 {
            let (values, mut rows, separator) = random_table(&mut random);
            let above = random.choice(["", "# a remark\n", "Second run\n\n"]).unwrap();
            let text = |rows: &[Vec<String>]| {
                above.to_string()
                    + &rows.iter().map(|row| row.join(separator) + "\n").collect::<String>()
            };
            let (found, lines) = read(&text(&rows)).unwrap();
            assert_eq!((lines.len(), &found), (rows.len(), &values), "{}", text(&rows));

            let row = random.usize(..rows.len());
            let column = random.usize(..rows[0].len());
            match random.u8(..3) {
                0 => rows[row].insert(column, "7".into()),
                1 => rows[row][column].insert(0, 'x'),
                _ => {
                    rows[row][column] =
                        random.choice(["inf", "#N/A", "1e999", "1.2.3"]).unwrap().into()
                }
            }
            let message = read(&text(&rows)).expect_err(&text(&rows)).0;
            let line = 1 + row + above.matches('\n').count();
            assert!(message.starts_with(&format!("line {line},")), "{message}\n{}", text(&rows));
        }
    }

    #[test]
    fn random_text_gives_an_error_or_the_numbers_that_it_shows() {
        let tokens =
            ["1", "0", ",", ";", "\t", "\n", " ", ".", "-", "e", "\"", "#", "(", "é", "abc"];
        let mut random = fastrand::Rng::with_seed(3);
        let mut accepted = 0;
        for _ in 0..50_000 {
            let text: String =
                (0..random.usize(..14)).map(|_| random.choice(tokens).unwrap()).collect();
            let Ok((values, lines)) = read(&text) else { continue };
            accepted += 1;
            for (line, values) in
                lines.iter().zip(values.chunks((values.len() / lines.len()).max(1)))
            {
                let shown = text.lines().nth(line - 1).unwrap();
                let shows = |text: &str| {
                    let words = text.split([',', ';', '\t', ' ', '"', '(', '#']);
                    let mut numbers = words.filter_map(|word| word.parse::<f64>().ok());
                    values.iter().all(|value| numbers.any(|number| number == *value))
                };
                let with_decimal_commas = shown
                    .split('#')
                    .next()
                    .unwrap()
                    .trim_end_matches([',', ';', ' ', '\t'])
                    .replace(',', ".");
                assert!(shows(shown) || shows(&with_decimal_commas), "{text:?}");
            }
        }
        assert!(accepted > 1000, "{accepted}");
    }
}
