//! The lines and curves of a drawing, in its own coordinates.

mod dxf;
mod svg;

use crate::error::{Error, Result, unknown};
use crate::geometry::Stroke;

/// Blocks and uses may be nested this deep, and a drawing may have this many strokes.
const DEEPEST: usize = 32;
const MOST_STROKES: usize = 20_000;

/// What has been read so far.
#[derive(Default)]
struct Reading<'a> {
    /// The layer or id that is wanted, if not all.
    chosen: Option<&'a str>,
    strokes: Vec<Stroke>,
    /// Those that there are.
    names: Vec<String>,
    /// Counts the entities too that give no stroke.
    visited: usize,
}

impl Reading<'_> {
    /// Notes a layer or id, and says whether it is the chosen one.
    fn is_chosen(&mut self, name: &str) -> bool {
        if !self.names.iter().any(|known| known == name) {
            self.names.push(name.to_owned());
        }
        self.chosen == Some(name)
    }

    fn visit(&mut self, depth: usize) -> Result<()> {
        self.visited += 1;
        if depth > DEEPEST || self.strokes.len() > MOST_STROKES || self.visited > 10 * MOST_STROKES
        {
            return Err(Error::input(format!(
                "a drawing may have {MOST_STROKES} lines and curves, nested {DEEPEST} deep; simplify it, or choose a `layer` or an `id`"
            )));
        }
        Ok(())
    }
}

/// None if the file's name does not say that it is a drawing.
pub fn strokes(name: &str, text: &str, chosen: Option<&str>) -> Option<Result<Vec<Stroke>>> {
    let mut reading = Reading {
        chosen,
        ..Reading::default()
    };
    let outcome = match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
        "dxf" => dxf::read(text, &mut reading),
        "svg" => svg::read(text, &mut reading),
        _ => return None,
    };
    Some(outcome.and_then(|()| {
        match chosen.filter(|chosen| !reading.names.iter().any(|name| name == chosen)) {
            Some(chosen) => Err(Error::input(unknown("layer or id", chosen, &reading.names))),
            None => Ok(reading.strokes),
        }
    }))
}
