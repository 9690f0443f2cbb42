//! Tables of numbers as spreadsheets, other programs and people save them.

mod motion;
mod outline;

pub use motion::{Samples, motion};
pub use outline::outline;

use super::text::plain;
use crate::error::{Error, Result};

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
    plain
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && !cell.ends_with(','))
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    let mut cells: Vec<String> = if delimiter == b' ' {
        line.split_whitespace()
            .map(|cell| cell.trim_matches('"').to_owned())
            .collect()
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
                record
                    .iter()
                    .map(|cell| cell.trim().trim_matches('"').trim().to_owned())
                    .collect::<Vec<_>>()
            })
            .collect()
    } else {
        line.split(char::from(delimiter))
            .map(|cell| cell.trim().to_owned())
            .collect()
    };
    cells.truncate(
        cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1),
    );
    cells
}

/// A spreadsheet's error, such as `#DIV/0!`, stands where a number should and is no comment.
fn is_comment(line: &str) -> bool {
    let word = line.split([',', ';', '\t', ' ']).next().unwrap_or_default();
    let overflowed = word.starts_with("###") && line.ends_with(char::is_numeric);
    let is_error = overflowed || word.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&word);
    line.starts_with(['#', '%']) && !is_error
}

/// A Markdown fence, or the rule under a Markdown table's header.
fn is_markup(line: &str) -> bool {
    line.starts_with("```")
        || line.starts_with("~~~")
        || (line.contains('|') && line.contains("--") && line.chars().all(|c| "|-: ".contains(c)))
}

/// Where the unit of a header cell begins: `t (s)`, `x/c`, `angle°` or `angle_deg`.
fn unit_start(cell: &str) -> usize {
    let appended = || {
        cell.rfind(['_', ' '])
            .filter(|&at| motion::is_unit(&cell[at + 1..]))
    };
    cell.find(['(', '[', '/', '°'])
        .or_else(appended)
        .unwrap_or(cell.len())
}

/// A header cell without its unit or subscript: `t (s)`, `x/c` and `y_{1}` are `t`, `x` and `y`.
fn column_name(cell: &str) -> &str {
    let name = cell[..unit_start(cell)].trim_start_matches(['#', '%', ' ']);
    let name = name.split("_{").next().unwrap_or_default().trim();
    if name == "time" { "t" } else { name }
}

/// Split at spaces, a comment's sign and a unit are cells of their own.
fn rejoined(cells: Vec<String>) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for cell in cells.into_iter().filter(|cell| cell != "#" && cell != "%") {
        match joined.last_mut() {
            Some(last) if cell.starts_with(['(', '[', '°']) => last.push_str(&cell),
            _ => joined.push(cell),
        }
    }
    joined
}

impl<'a> Table<'a> {
    /// The header is the last line above the numbers that names the column `key`.
    fn read(text: &str, shown: &'a str, key: &str) -> Result<Self> {
        let lines: Vec<(usize, String)> = (1..)
            .zip(text.lines().map(|line| line.chars().map(plain).collect()))
            .collect();
        let numeric = |cells: &[String]| cells.iter().filter(|cell| number(cell).is_some()).count();
        let score = |delimiter: &u8| {
            lines
                .iter()
                .take(2000)
                .filter(|(_, line)| numeric(&split(line, *delimiter)) >= 2)
                .count()
        };
        // Of equally good delimiters the last wins.
        let delimiter = [b' ', b',', b'|', b'\t', b';']
            .into_iter()
            .max_by_key(score)
            .unwrap_or(b',');
        let mut table = Self {
            shown,
            header: None,
            rows: Vec::new(),
        };
        for (line, text) in lines {
            let cells = split(&text, delimiter);
            let comment = is_comment(text.trim_start());
            let lower = |cells: &[String]| {
                cells
                    .iter()
                    .map(|cell| cell.to_lowercase())
                    .collect::<Vec<_>>()
            };
            let starts_with_number = cells
                .iter()
                .find(|cell| !cell.is_empty())
                .is_some_and(|cell| number(cell).is_some());
            if table.rows.is_empty()
                && numeric(&cells) == 0
                && cells.len() > 1
                && lower(&cells).iter().any(|cell| column_name(cell) == key)
            {
                table.header = Some((
                    line,
                    if delimiter == b' ' {
                        rejoined(lower(&cells))
                    } else {
                        lower(&cells)
                    },
                ));
            } else if comment || cells.is_empty() || is_markup(text.trim()) {
            } else if let Some((_, names)) = table.header.as_mut().filter(|(above, names)| {
                table.rows.is_empty()
                    && *above + 1 == line
                    && numeric(&cells) == 0
                    && cells.len() <= names.len()
            }) {
                // A row of units under the names.
                for (name, unit) in names.iter_mut().zip(lower(&cells)) {
                    let unit = unit.trim_matches(['(', ')', '[', ']']);
                    if motion::is_unit(unit) {
                        *name += &format!("({unit})");
                    }
                }
            } else if !table.rows.is_empty()
                || (table.header.is_some() && numeric(&cells) > 0)
                || (starts_with_number
                    && (line > 1 || numeric(&cells) == cells.len() && cells.len() > 1))
            {
                table.rows.push((line, cells));
            }
        }
        if table.rows.is_empty() {
            Err(table
                .fault(1, "there are no rows of numbers; separate the columns by commas, semicolons, tabs or spaces"))
        } else {
            Ok(table)
        }
    }

    fn check_decimal_signs(&self) -> Result<()> {
        let cells = || {
            let all = self
                .rows
                .iter()
                .flat_map(|(line, cells)| cells.iter().map(move |cell| (line, cell)));
            all.filter(|(_, cell)| number(cell).is_some())
        };
        match cells().find(|(_, cell)| cell.contains(',')).filter(|_| cells().any(|(_, cell)| cell.contains('.'))) {
        Some((line, cell)) => Err(self.fault(*line, &format!("`{cell}` has a comma where other numbers have a decimal point; write them all one way, with no thousands separator"))),
        None => Ok(()),
    }
    }

    fn fault(&self, line: usize, message: &str) -> Error {
        Error::input(format!("{}:{line}: {message}", self.shown))
    }

    fn position(&self, name: &str) -> Result<Option<usize>> {
        let Some((line, cells)) = &self.header else {
            return Ok(None);
        };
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
