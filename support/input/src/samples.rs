//! A signal from a table: which column is its time, in what unit, and which holds its values.

use crate::error::Result;
use crate::line::number;
use crate::reject;
use crate::table::Table;
use crate::text::{excerpt, plain};
use crate::units::{bracketed, seconds_in, words};

const TIME_WORDS: [&str; 9] =
    ["time", "t", "times", "timestamp", "elapsed", "zeit", "temps", "tiempo", "tempo"];
const INDEX_WORDS: [&str; 13] = [
    "", "i", "n", "no", "id", "idx", "index", "row", "sample", "samples", "step", "unnamed",
    "sequence",
];

/// One channel of a table.
#[derive(Debug)]
pub struct Samples {
    /// Times, rising, each with its value.
    pub points: Vec<[f64; 2]>,
    /// How the file was understood, as in ``column `ch1`, time in ms``. It may be empty.
    pub reading: String,
}

/// The channel in `text` that has the name or the number `column`, or else its only one.
pub fn parse(text: &str, column: Option<&str>) -> Result<Samples> {
    let text: String = text.chars().map(plain).collect();
    let table = Table::parse(&text)?;
    let first = &table.sample[0];
    if table.sample.len() < 2
        || (table.sample.len() == 2 && table.header.is_empty() && table.numeric.len() > 3)
    {
        reject!(
            "{}: a signal has at least two samples, one a line; transpose the table if they lie along a line",
            first.place()
        );
    }
    let clock = clock(&table);
    let times = time_columns(&table, clock.is_some())?;
    let channels: Vec<usize> = table
        .numeric
        .iter()
        .copied()
        .filter(|column| !times.contains(column) && !is_index(&table, *column))
        .collect();
    let channel = choose(&table, &channels, column)?;
    // LabVIEW can give each channel a time of its own, on its left.
    let time = times.iter().copied().rfind(|&column| column < channel).unwrap_or(times[0]);
    let unit = if clock.is_some() { None } else { time_unit(&table, time)? };
    let (values, lines) =
        table.read(&[time, channel], Some(unit.as_ref().map_or(1.0, |unit| unit.0)))?;
    let [start, interval] = clock.unwrap_or([0.0, 1.0]);
    let points: Vec<_> = values
        .as_chunks()
        .0
        .iter()
        .map(|[time, value]| [start + time * interval, *value])
        .collect();
    if let Some(row) = first_out_of_order(&points) {
        reject!(
            "line {}: the time, taken from {}, does not rise; sort by it, save it with more digits, or head the right column `t`",
            lines[row],
            describe(&table, time)
        );
    }
    let mut reading = Vec::new();
    if table.numeric.len() > 2 || !table.header.is_empty() {
        reading.push(describe(&table, channel));
    }
    reading.extend(unit.map(|(_, name)| format!("time read in {name}")));
    reading.extend(clock.map(|_| format!("a sample every {interval:e} s")));
    Ok(Samples { points, reading: reading.join(", ") })
}

/// The first of `points` that is no later than the one before.
pub fn first_out_of_order(points: &[[f64; 2]]) -> Option<usize> {
    (1..points.len()).find(|&index| points[index][0] <= points[index - 1][0])
}

fn describe(table: &Table, column: usize) -> String {
    match table.name(column) {
        "" => format!("column {}", column + 1),
        name => format!("column {} {}", column + 1, excerpt(name)),
    }
}

/// The start and the interval of samples that are only numbered, as Rigol's oscilloscopes state them.
fn clock(table: &Table) -> Option<[f64; 2]> {
    let settings = table.above.last()?;
    let stated =
        |name| number(settings.field(table.header.iter().position(|heading| heading == name)?));
    Some([stated("start")?, stated("increment")?]).filter(|_| table.name(0).contains("sequence"))
}

/// Whether `column` only numbers the rows.
fn is_index(table: &Table, column: usize) -> bool {
    let name = table.name(column);
    let first_word = words(name).next().unwrap_or_default();
    let rises = |column: usize| {
        table.sample.iter().map(|row| number(row.field(column))).is_sorted_by(|a, b| a < b)
    };
    let is_whole = table.sample.iter().all(|row| row.field(column).parse::<u64>().is_ok());
    if table.header.is_empty() {
        table.numeric.len() > 2
            && column == table.numeric[0]
            && table.counts(column)
            && rises(table.numeric[1])
    } else {
        INDEX_WORDS.contains(&first_word) && is_whole && rises(column)
    }
}

/// The columns of times. There is at least one.
fn time_columns(table: &Table, has_clock: bool) -> Result<Vec<usize>> {
    let place = table.sample[0].place();
    let is_time = |&column: &usize| {
        let name = table.name(column);
        let unit = bracketed(name).map(seconds_in);
        let first_word =
            words(name).next().unwrap_or_default().trim_end_matches(|c: char| c.is_ascii_digit());
        // `T (K)` is a temperature, and `ps` or `h` alone more likely a pressure or a height.
        let is_named =
            TIME_WORDS.contains(&first_word) && !(first_word == "t" && unit == Some(None));
        is_named
            || name.starts_with("time")
            || name == "x_value"
            || unit.flatten().is_some()
            || name.starts_with("second")
    };
    let named: Vec<usize> = (0..table.header.len()).filter(is_time).collect();
    let numeric: Vec<usize> =
        named.iter().copied().filter(|column| table.numeric.contains(column)).collect();
    if let ([column, ..], []) = (&named[..], &numeric[..]) {
        reject!(
            "{place}: the time in {} is no number; give it in seconds from the start, not as a date or a time of day",
            describe(table, *column)
        );
    }
    if !numeric.is_empty() {
        return Ok(numeric);
    }
    let others: Vec<usize> = table
        .numeric
        .iter()
        .copied()
        .filter(|&column| has_clock || !is_index(table, column))
        .collect();
    if others.len() < 2 {
        reject!(
            "{place}: there is one column of numbers, so no times or no values; give each sample both, as in `0.001, 2.5`"
        );
    }
    Ok(vec![others[0]])
}

fn choose(table: &Table, channels: &[usize], asked: Option<&str>) -> Result<usize> {
    let list = channels
        .iter()
        .take(12)
        .map(|&column| describe(table, column))
        .collect::<Vec<_>>()
        .join(", ");
    let place = table.sample[0].place();
    if channels.is_empty() {
        reject!(
            "{place}: there are times, but no column of plain numbers beside them; add the values, without units"
        );
    }
    let Some(asked) = asked.map(|name| name.trim().to_lowercase()) else {
        let commas = if table.header.is_empty() && table.sample[0].separator == Some(',') {
            ", or part the columns with semicolons if the decimals are commas"
        } else {
            ""
        };
        if channels.len() > 1 {
            reject!(
                "{place}: there are several channels ({list}); choose one with `column`, by name or number{commas}"
            );
        }
        return Ok(channels[0]);
    };
    let is_named = |channel: &&usize| {
        let name = table.name(**channel);
        name == asked || name.split(['(', '[']).next().is_some_and(|bare| bare.trim() == asked)
    };
    let by_name: Vec<_> = channels.iter().filter(is_named).collect();
    match (&by_name[..], channels.iter().find(|&channel| asked.parse() == Ok(channel + 1))) {
        (&[&column], _) | ([], Some(&column)) => Ok(column),
        ([], None) => reject!(
            "there is no channel {}; give the name or the number of one of these: {list}",
            excerpt(&asked)
        ),
        _ => reject!(
            "several channels are called {}; give the number of one of these: {list}",
            excerpt(&asked)
        ),
    }
}

/// The seconds in the unit that the file gives its times, and the unit's name.
fn time_unit(table: &Table, column: usize) -> Result<Option<(f64, String)>> {
    let unit = |word: &str| Some((seconds_in(word)?, word.to_string()));
    let name = table.name(column);
    let stated = match bracketed(name) {
        Some("" | "-" | "1" | "a.u.") => return Ok(None),
        Some(text) => Some(text),
        None => words(name).find(|word| {
            word.starts_with(|c: char| c.is_ascii_digit())
                && word.len() > 1
                && name.contains(['*', '^', '/'])
        }),
    };
    if let Some(text) = stated
        .or(words(name).find(|word| ["hz", "frequency", "freq", "samples", "steps"].contains(word)))
    {
        let Some(found) = unit(text) else {
            reject!(
                "{} is taken for the time, but {} is no unit of time; use s, ms, µs or ns",
                describe(table, column),
                excerpt(text)
            );
        };
        return Ok(Some(found));
    }
    let joined = name.strip_prefix("time").or(name.strip_prefix('t')).filter(|rest| rest.len() > 1);
    if let Some(found) = words(name).chain(joined).find_map(unit) {
        return Ok(Some(found));
    }
    // Otherwise a remark may say it, as in `# time in ms` or `Horizontal Units,ms`.
    for line in table.above.iter().rev() {
        let text = line.text.to_lowercase();
        let all: Vec<_> = words(&text)
            .filter(|word| !["in", "is", "are", "unit", "units", "label"].contains(word))
            .collect();
        let is_time =
            |word: &str| TIME_WORDS.contains(&word) || ["x", "horizontal"].contains(&word);
        if let Some(found) =
            all.windows(2).filter(|pair| is_time(pair[0])).find_map(|pair| unit(pair[1]))
            && line.numbers().is_empty()
        {
            return Ok(Some(found));
        }
        let is_stray = bracketed(&text).and_then(seconds_in).is_some_and(|seconds| seconds != 1.0);
        if is_stray && table.header.is_empty() && line.numbers().is_empty() {
            reject!(
                "{}: this names a unit of time, but does not fit the columns; give each one name, as in `t (ms), p`",
                line.place()
            );
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINTS: [[f64; 2]; 3] = [[0.0, 0.25], [0.002, -1.5], [0.004, 3.0]];

    /// A file with these lines above its rows. In a row, `I` is the index from 0 and `J` from 1, `T`,
    /// `M` and `U` are the time in s, ms and µs, and `V` is the value.
    fn file(above: &str, row: &str) -> String {
        let filled = |(index, [time, value]): (usize, [f64; 2])| {
            let field = |letter| match letter {
                'I' => index.to_string(),
                'J' => (index + 1).to_string(),
                'T' => format!("{time:?}"),
                'M' => format!("{:?}", time * 1e3),
                'U' => format!("{}", time * 1e6),
                'V' => format!("{value:?}"),
                other => other.to_string(),
            };
            row.chars().map(field).collect::<String>() + "\n"
        };
        format!("{above}\n{}", POINTS.into_iter().enumerate().map(filled).collect::<String>())
    }

    #[test]
    fn the_exports_of_usual_programs_give_the_same_samples() {
        let labview = "LabVIEW Measurement\t\nWriter_Version\t2\nTime\t10:00:00.1\n***End_of_Header***\t\n\nChannels\t1\t\nDelta_X\t0.002\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment";
        let files = [
            (",t,p", "I,T,V"),
            ("\tt\tp", "I\tT\tV"),
            (",Unnamed: 0,t,p", "I,I,T,V"),
            (",0", "T,V"),
            ("t,0", "T,V"),
            ("0,1", "T,V"),
            (",0,1", "I,T,V"),
            ("\"\",\"t\",\"p\"", "\"J\",T,V"),
            ("\"t\" \"p\"", "\"J\" T V"),
            ("", "J T V"),
            (",,\n,t,p", ",T,V"),
            ("label,p,time,note", "\"mic, #2\",V,T,ok"),
            ("t,p,T (K)x,note", "T,V,n/a,"),
            ("Time,p", "T sec,V"),
            ("", "M ms V"),
            ("", "Uus,V"),
            ("# time (ms) pressure (Pa)", "M V"),
            ("# p, t [µs]", "V U"),
            ("% Model: duct\n% Time (ms)    Total acoustic pressure (Pa)", "M    V"),
            ("# a burst of 20 ms\n# time in ms", "M V"),
            ("t_ms;p", "M;V"),
            ("timeUs;p", "U;V"),
            ("Zeit / ms\tDruck / Pa\n-----\t-----", "M\tV"),
            ("Time,Channel A\n(ms),(V)\n", "M,V"),
            ("x-axis,1\nsecond,Volt", "T,V"),
            ("Model,MSO\nHorizontal Units,s\nSample Interval,0.002\nTIME,CH1", "T,V"),
            ("X,CH1,Start,Increment,\nSequence,VOLT,0.0e+00,2.0e-03", "I,V,"),
            ("Record Length,3", ",,,T,V,"),
            (labview, "T\tV"),
        ];
        for (above, row) in files {
            let text = file(above, row);
            let points =
                parse(&text, None).unwrap_or_else(|error| panic!("{error}\n{text}")).points;
            let differences = points.as_flattened().iter().zip(POINTS.as_flattened());
            assert!(
                points.len() == 3 && differences.into_iter().all(|(a, b)| (a - b).abs() < 1e-15),
                "{text}"
            );
        }
    }

    #[test]
    fn a_channel_is_chosen_by_name_or_number() {
        for (above, row, column) in [
            ("Time,CH1,CH2 (V)", "T,,V", "ch2"),
            ("Time,CH1,CH2", "T,7,V", "3"),
            ("", "T,V,7", "2"),
            ("X_Value\ta\tX_Value\tb\tComment", "I\t7\tT\tV", "b"),
        ] {
            assert_eq!(parse(&file(above, row), Some(column)).unwrap().points, POINTS, "{above}");
        }
        assert!(
            parse(&file("t,a,b", "T,V,V"), Some("1"))
                .unwrap_err()
                .0
                .contains("column 2 `a`, column 3 `b`")
        );
    }

    #[test]
    fn an_ambiguous_file_is_refused_for_its_true_cause() {
        for (text, cause) in [
            (file("Time,CH1,CH2", "T,V,7"), "several channels (column 2 `ch1`, column 3 `ch2`)"),
            (file("t,p", "0,00I,1,5"), "semicolons"),
            (file(",0", "I,V"), "no times"),
            (file("sample,p", "I,V"), "no times"),
            (file("", "V"), "no times"),
            (file("time,a,b", "10:00:0I,V,V"), "time of day"),
            (file("t (fortnights),p", "T,V"), "no unit of time"),
            (file("t / 10^-3 s,p", "M,V"), "no unit of time"),
            (file("Frequency (Hz),level", "M,V"), "no unit of time"),
            (file("# since start (ms) sound level", "M V"), "does not fit"),
            (file("t,p", "T,V mV"), "without units"),
            (file("", "V,T"), "does not rise"),
            ("0 1 2 3 4\n5 6 7 8 9".into(), "transpose"),
        ] {
            let message = parse(&text, None).expect_err(&text).0;
            assert!(message.contains(cause), "{message}\n{text}");
        }
    }
}
