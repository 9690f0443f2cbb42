//! Outlines: columns x and y, or an airfoil in one of the forms that collections have.

use super::{Row, Table, column_name, number};
use crate::error::{Error, Result};
use crate::plane::{Rect, Vec2, distance};

/// Points nearer than this share of the chord are at the same end of a foil.
const SAME_END: f64 = 0.1;
/// Fewer rows of numbers than this, among notes, are part of the notes.
const FEWEST_POINTS: usize = 6;
/// What multi-element files put in both columns between two elements.
const ELEMENT_SEPARATOR: f64 = 999.0;

/// The points in order round the shape.
pub fn outline(text: &str, shown: &str) -> Result<Vec<Vec2>> {
    let mut table = Table::read(text, shown, "x")?;
    // A title such as "CLARK X" is no header. A line that names another axis, or that starts with
    // `x` and has a word for each column, is a header that lacks its `y`.
    let is_title = |(_, cells): &Row| {
        let is_axis = |cell: &String| ["y", "z", "r"].contains(&column_name(cell));
        !cells.iter().any(is_axis)
            && (column_name(&cells[0]) != "x" || cells.len() != table.rows[0].1.len())
    };
    if table.header.as_ref().is_some_and(is_title) {
        table = Table::read(text, shown, "y")?;
    }
    let lone_line_of_four = table.header.is_none()
        && table
            .rows
            .iter()
            .take(3)
            .map(|row| row.1.len())
            .eq([4, 2, 2]);
    if lone_line_of_four {
        // The box that some programs put round the foil.
        table.rows.remove(0);
    }
    let (columns, width) = match (&table.header, table.position("x")?, table.position("y")?) {
        (Some((_, cells)), Some(x), Some(y)) => ([x, y], cells.len()),
        (Some((line, _)), ..) => {
            return Err(table.fault(*line, "the header must name the columns `x` and `y`"));
        }
        _ => {
            let first = table.rows[0]
                .1
                .iter()
                .take_while(|cell| cell.is_empty())
                .count();
            let mut numeric = table
                .rows
                .iter()
                .filter(|row| point(row, [first, first + 1], first + 3).is_some());
            let flat =
                numeric.all(|(_, cells)| cells.get(first + 2).and_then(|z| number(z)) == Some(0.0));
            ([first, first + 1], first + 2 + usize::from(flat))
        }
    };
    drop_notes(&mut table, columns, width);
    table.check_decimal_signs()?;
    let [xs, ys] = [
        table.column(columns[0], width)?,
        table.column(columns[1], width)?,
    ];
    let mut points: Vec<Vec2> = xs.into_iter().zip(ys).map(Into::into).collect();
    let has_two_sides = second_side(&points[usize::from(is_pair_of_counts(points[0]))..]).is_some();
    if let Some(second) = second_element(&table.rows, &points).filter(|_| !has_two_sides) {
        return Err(several_elements(&table, second));
    }
    if let Some(upper) = lednicer_count(&table, &points)? {
        points.remove(0);
        if run_alike(&points[..upper], &points[upper..]) {
            points[..upper].reverse();
        }
    } else if let Some(upper) = second_side(&points) {
        points[..upper].reverse();
    }
    Ok(points)
}

fn point((_, cells): &Row, columns: [usize; 2], width: usize) -> Option<Vec2> {
    let [x, y] = columns.map(|k| cells.get(k).and_then(|cell| number(cell)));
    Some([x?, y?]).filter(|_| cells.len() <= width)
}

fn is_closed(points: &[Vec2]) -> bool {
    let size = Rect::around(points.iter().copied()).longer_side();
    points.len() >= FEWEST_POINTS && distance(points[0], points[points.len() - 1]) < SAME_END * size
}

/// Takes out titles between blocks of points, and the notes after the last. A damaged point stays,
/// to be refused.
fn drop_notes(table: &mut Table, columns: [usize; 2], width: usize) {
    let rows = std::mem::take(&mut table.rows);
    let points: Vec<Option<Vec2>> = rows.iter().map(|row| point(row, columns, width)).collect();
    let mut kept: Vec<Vec2> = Vec::new();
    for (k, row @ (line, cells)) in rows.iter().enumerate() {
        if points[k].is_none() && !kept.is_empty() {
            let set_apart = rows[k - 1].0 + 1 < *line;
            let has_no_value = |cell: &String| {
                cell.starts_with('#') || cell.parse::<f64>().is_ok_and(|v| !v.is_finite())
            };
            let numbers = cells
                .iter()
                .filter(|cell| number(cell).is_some() || has_no_value(cell))
                .count();
            let outline = &kept[usize::from(is_pair_of_counts(kept[0]))..];
            let is_whole = is_closed(outline) || second_side(outline).is_some();
            let looks_like_a_point =
                (numbers > 0 || table.header.is_some()) && cells.len() <= width;
            let goes_on = points[k..]
                .windows(FEWEST_POINTS)
                .any(|run| run.iter().all(Option::is_some));
            let starts_with_number = number(&cells[0]).is_some();
            let is_text = if numbers == cells.len() {
                set_apart && is_whole && !goes_on
            } else {
                !looks_like_a_point || (is_whole && (set_apart || !starts_with_number))
            };
            if is_text && !goes_on && (is_whole || points[k..].iter().all(Option::is_none)) {
                return;
            } else if is_text && goes_on && (is_whole || numbers == 0) {
                continue;
            }
        }
        kept.extend(points[k]);
        table.rows.push(row.clone());
    }
}

/// The index of the first point of a second closed outline.
fn second_element(rows: &[Row], points: &[Vec2]) -> Option<usize> {
    let first = usize::from(is_pair_of_counts(points[0]));
    (first + 1..points.len().saturating_sub(FEWEST_POINTS)).find(|&k| {
        let separated = points[k].iter().all(|&c| c >= ELEMENT_SEPARATOR)
            && points[k - 1][0] < 0.5 * ELEMENT_SEPARATOR;
        let new_block =
            rows[k - 1].0 + 1 < rows[k].0 && k > first + 1 && rows[k - 2].0 + 1 == rows[k - 1].0;
        let came_round = points[k - 1] == points[first];
        let restarts = distance(points[k], points[k - 1]) > 0.0;
        (separated || ((new_block || came_round) && restarts)) && is_closed(&points[first..k])
    })
}

fn several_elements(table: &Table, second: usize) -> Error {
    table.fault(
        table.rows[second].0,
        "the file holds several elements, and a second one starts here; put each in a file of its own, and make each a body or join them with `.union`",
    )
}

fn is_pair_of_counts(first: Vec2) -> bool {
    first
        .iter()
        .all(|&count| count >= 2.0 && count.fract() == 0.0)
}

/// Lednicer's form starts with the counts of the two sides. Returns the first.
fn lednicer_count(table: &Table, points: &[Vec2]) -> Result<Option<usize>> {
    let [upper, lower] = points[0];
    let rest = &points[1..];
    if !is_pair_of_counts(points[0]) || rest.len() < 4 {
        return Ok(None);
    }
    let is_unit_foil = upper > 5.0
        && rest
            .iter()
            .all(|point| point[0].abs() < 1.5 && point[1].abs() < 1.0);
    let sides = (upper + lower == rest.len() as f64).then(|| rest.split_at(upper as usize));
    if sides.is_some_and(|(first, second)| {
        run_alike(first, second) || (is_unit_foil && is_closed(rest))
    }) {
        Ok(Some(upper as usize))
    } else if is_unit_foil {
        Err(miscounted(table, points))
    } else {
        Ok(None)
    }
}

fn miscounted(table: &Table, points: &[Vec2]) -> Error {
    let [upper, lower] = points[0];
    let found = points.len() - 1;
    table.fault(
        table.rows[0].0,
        &format!("the counts {upper} and {lower} do not match the two sides of the {found} points that follow; correct or delete this line"),
    )
}

/// Whether two sides both run from one end of the chord to the other.
fn run_alike(first: &[Vec2], second: &[Vec2]) -> bool {
    let [a, b] = [first, second].map(|side| [side[0][0], side[side.len() - 1][0]]);
    let chord = Rect::around(first.iter().chain(second).copied()).size()[0];
    (a[1] - a[0]).abs() > 0.5 * chord
        && (0..2).all(|end| (a[end] - b[end]).abs() < SAME_END * chord)
}

/// Where the second of two sides begins, if both are listed from the same end.
fn second_side(points: &[Vec2]) -> Option<usize> {
    let sense = (points.last()?[0] - points[0][0]).signum();
    let retreat = |k: usize| sense * (points[k - 1][0] - points[k][0]);
    let start =
        (3..points.len().saturating_sub(2)).max_by(|&a, &b| retreat(a).total_cmp(&retreat(b)))?;
    let advances = (1..points.len()).all(|k| k == start || retreat(k) < SAME_END * retreat(start));
    (advances && run_alike(&points[..start], &points[start..])).then_some(start)
}
