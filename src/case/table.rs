//! Tables of numbers as spreadsheets, other programs and people save them.

use super::text::plain;
use crate::error::{Error, Result, unknown};
use crate::plane::Vec2;

/// A line's number and its cells.
type Row = (usize, Vec<String>);

struct Table<'a> {
    shown: &'a str,
    /// The header's cells in lower case, if there is one.
    header: Option<Row>,
    rows: Vec<Row>,
}

fn number(cell: &str) -> Option<f64> {
    let plain = cell.replacen(',', ".", 1).replace(['D', 'd'], "e");
    plain.parse().ok().filter(|value: &f64| value.is_finite() && !cell.ends_with(','))
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    let mut cells: Vec<String> = if delimiter == b' ' {
        line.split_whitespace().map(|cell| cell.trim_matches('"').to_owned()).collect()
    } else if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .buffer_capacity(256)
            .from_reader(line.as_bytes());
        reader
            .records()
            .flatten()
            .take(1)
            .flat_map(|record| {
                record.iter().map(|cell| cell.trim().trim_matches('"').trim().to_owned()).collect::<Vec<_>>()
            })
            .collect()
    } else {
        line.split(char::from(delimiter)).map(|cell| cell.trim().to_owned()).collect()
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// A spreadsheet's error, such as `#DIV/0!`, stands where a number should and is no comment.
fn is_comment(line: &str) -> bool {
    let word = line.split([',', ';', '\t', ' ']).next().unwrap_or_default();
    let overflowed = word.starts_with("###") && line.ends_with(char::is_numeric);
    let is_error = overflowed || word.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&word);
    line.starts_with(['#', '%']) && !is_error
}

/// A header cell without its unit: `t (s)` and `x/c` are `t` and `x`.
fn column_name(cell: &str) -> &str {
    let name = cell.trim_start_matches(['#', '%', ' ']).split(['(', '[', '/']).next().unwrap_or_default().trim();
    if name == "time" { "t" } else { name }
}

impl<'a> Table<'a> {
    /// The header is the last line above the numbers that names the column `key`.
    fn read(text: &str, shown: &'a str, key: &str) -> Result<Self> {
        let lines: Vec<(usize, String)> =
            (1..).zip(text.lines().map(|line| line.chars().map(plain).collect())).collect();
        let numeric = |cells: &[String]| cells.iter().filter(|cell| number(cell).is_some()).count();
        let score =
            |delimiter: &u8| lines.iter().take(2000).filter(|(_, line)| numeric(&split(line, *delimiter)) >= 2).count();
        // Of equally good delimiters the last wins.
        let delimiter = [b' ', b',', b'|', b'\t', b';'].into_iter().max_by_key(score).unwrap_or(b',');
        let mut table = Self { shown, header: None, rows: Vec::new() };
        for (line, text) in lines {
            let (cells, comment) = (split(&text, delimiter), is_comment(text.trim_start()));
            let lower = |cells: &[String]| cells.iter().map(|cell| cell.to_lowercase()).collect::<Vec<_>>();
            let starts_with_number =
                cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| number(cell).is_some());
            if table.rows.is_empty()
                && numeric(&cells) == 0
                && cells.len() > 1
                && lower(&cells).iter().any(|cell| column_name(cell) == key)
            {
                // Split at spaces, a comment's sign and a unit are cells of their own.
                let own_column = |cell: &String| {
                    delimiter != b' ' || !(matches!(cell.as_str(), "#" | "%") || cell.starts_with(['(', '[']))
                };
                table.header = Some((line, lower(&cells).into_iter().filter(own_column).collect()));
            } else if comment || cells.is_empty() {
            } else if !table.rows.is_empty()
                || (table.header.is_some() && numeric(&cells) > 0)
                || (starts_with_number && (line > 1 || numeric(&cells) == cells.len() && cells.len() > 1))
            {
                table.rows.push((line, cells));
            }
        }
        let cells = || {
            table
                .rows
                .iter()
                .flat_map(|(line, cells)| cells.iter().map(move |cell| (line, cell)))
                .filter(|(_, cell)| number(cell).is_some())
        };
        if let Some((line, cell)) =
            cells().find(|(_, cell)| cell.contains(',')).filter(|_| cells().any(|(_, cell)| cell.contains('.')))
        {
            return Err(table.fault(*line, &format!("`{cell}` has a comma where other numbers have a decimal point; write them all one way, with no thousands separator")));
        }
        if table.rows.is_empty() {
            Err(table
                .fault(1, "there are no rows of numbers; separate the columns by commas, semicolons, tabs or spaces"))
        } else {
            Ok(table)
        }
    }

    fn fault(&self, line: usize, message: &str) -> Error {
        Error::input(format!("{}:{line}: {message}", self.shown))
    }

    fn position(&self, name: &str) -> Result<Option<usize>> {
        let Some((line, cells)) = &self.header else { return Ok(None) };
        let mut matches = (0..cells.len()).filter(|&k| column_name(&cells[k]) == name);
        let first = matches.next();
        if matches.next().is_some() {
            Err(self.fault(*line, &format!("there are two columns `{name}`; keep one")))
        } else {
            Ok(first)
        }
    }

    fn column(&self, index: usize, width: usize) -> Result<Vec<f64>> {
        let value = |(line, cells): &Row| {
            match cells.get(index).filter(|cell| !cell.is_empty()) {
            _ if cells.len() > width => Err(self.fault(*line, &format!("this row has {} cells, and {width} are expected; with decimal commas, separate the columns by semicolons", cells.len()))),
            Some(cell) => number(cell).ok_or_else(|| self.fault(*line, &format!("`{}` is not a finite number", cell.chars().take(40).collect::<String>()))),
            None => Err(self.fault(*line, &format!("column {} has no number; fill it in, or delete the row", index + 1))),
        }
        };
        self.rows.iter().map(value).collect()
    }
}

/// The corners of an outline: columns x and y, or an airfoil in Selig's or Lednicer's form.
pub fn outline(text: &str, shown: &str) -> Result<Vec<Vec2>> {
    let table = Table::read(text, shown, "x")?;
    let (columns, width) = match (&table.header, table.position("x")?, table.position("y")?) {
        (Some((_, cells)), Some(x), Some(y)) => ([x, y], cells.len()),
        (Some((line, _)), ..) => return Err(table.fault(*line, "the header must name the columns `x` and `y`")),
        _ => {
            let first = table.rows[0].1.iter().take_while(|cell| cell.is_empty()).count();
            let flat = table.rows.iter().all(|(_, cells)| cells.get(first + 2).and_then(|z| number(z)) == Some(0.0));
            ([first, first + 1], first + 2 + usize::from(flat))
        }
    };
    let mut points: Vec<Vec2> =
        table.column(columns[0], width)?.into_iter().zip(table.column(columns[1], width)?).map(Into::into).collect();
    // Lednicer's form starts with the counts of the two surfaces, which both run from the leading edge.
    let [upper, lower] = points[0];
    if upper >= 2.0 && lower >= 2.0 && upper.fract() == 0.0 && lower.fract() == 0.0 && points.len() > 4 {
        let fits = upper + lower + 1.0 == points.len() as f64;
        if fits && points[1][0] == points[1 + upper as usize][0] {
            points.remove(0);
            points[..upper as usize].reverse();
        } else if points[1..].iter().all(|point| point[0].abs() < 1.5 && point[1].abs() < 1.0) && upper > 5.0 {
            return Err(table.fault(
                table.rows[0].0,
                &format!("the counts {upper} and {lower} do not match the {} points that follow", points.len() - 1),
            ));
        }
    }
    Ok(points)
}

/// The times of a motion, and its x, y and angle at each; a column that is left out is zero.
pub fn motion(text: &str, shown: &str) -> Result<(Vec<f64>, [Vec<f64>; 3])> {
    const NAMES: [&str; 4] = ["t", "x", "y", "angle"];
    let table = Table::read(text, shown, "t")?;
    let (line, header) = match &table.header {
        Some(header) => header.clone(),
        None => {
            return Err(table.fault(
                table.rows[0].0,
                "a header is missing; name the columns `t`, `x`, `y` and `angle` above the numbers",
            ));
        }
    };
    let positions = NAMES.iter().map(|name| table.position(name)).collect::<Result<Vec<_>>>()?;
    if let Some(other) = header
        .iter()
        .find(|cell| !cell.is_empty() && !NAMES.contains(&column_name(cell)))
        .filter(|_| positions.contains(&None))
    {
        return Err(table.fault(line, &unknown("column", other, &NAMES)));
    }
    let read =
        |k: usize| positions[k].map_or(Ok(vec![0.0; table.rows.len()]), |index| table.column(index, header.len()));
    let (times, mut angles) = (read(0)?, read(3)?);
    if let Some(k) = (1..times.len()).find(|&k| times[k] <= times[k - 1]).or((times.len() < 2).then_some(0)) {
        return Err(table
            .fault(table.rows[k].0, "a motion needs at least two rows, and `t` must increase from each to the next"));
    }
    if text.lines().nth(line - 1).is_some_and(|header| header.to_lowercase().contains("deg") || header.contains('°')) {
        angles.iter_mut().for_each(|angle| *angle = angle.to_radians());
    }
    Ok((times, [read(1)?, read(2)?, angles]))
}
