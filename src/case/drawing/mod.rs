//! The lines and curves of a drawing, in its own coordinates, and what it has besides.

mod dxf;
mod svg;

pub use dxf::binary_as_text;

use crate::error::{Error, Result, unknown};
use crate::geometry::Figure;
use indexmap::{IndexMap, IndexSet};

/// Blocks and uses may be nested this deep, and a drawing may have this many entities and spans.
const DEEPEST: usize = 32;
const MOST_ENTITIES: usize = 500_000;
const MOST_SPANS: usize = 2_000_000;

/// What has been read so far.
#[derive(Default)]
pub struct Reading<'a> {
    /// The layer or id that is wanted, if not all.
    chosen: Option<&'a str>,
    /// Set for a second look, if the first found nothing. Then a choice takes in the copies of an
    /// id and all of a block on a layer, and what looked like a background or a centre line counts.
    is_lenient: bool,
    pub figures: Vec<Figure>,
    /// The layers or ids that there are.
    names: IndexSet<String>,
    /// The kinds of entity that were read, each with its count.
    read: IndexMap<String, usize>,
    /// Those that were not, each with whether it can be seen and might be geometry.
    left_out: IndexMap<String, (usize, bool)>,
    /// What was read otherwise than it looks.
    remarks: IndexSet<String>,
    visited: usize,
    spans: usize,
}

impl Reading<'_> {
    fn visit(&mut self, depth: usize) -> Result<()> {
        self.visited += 1;
        if depth > DEEPEST {
            return Err(Error::input(format!(
                "a block or a `use` holds itself, or is nested over {DEEPEST} deep; take out the one that refers back"
            )));
        } else if self.visited > MOST_ENTITIES || self.spans > MOST_SPANS {
            return Err(Error::input(format!(
                "a drawing may have {MOST_ENTITIES} lines or some thousands of curves; simplify it, or choose a `layer` or an `id`"
            )));
        }
        Ok(())
    }

    fn keep(&mut self, kind: &str, figures: impl IntoIterator<Item = Figure>) {
        *self.read.entry(kind.to_owned()).or_default() += 1;
        for figure in figures.into_iter().filter(|own| !own.strokes.is_empty()) {
            self.spans += figure.span_count();
            self.figures.push(figure);
        }
    }

    /// For what is not seen, or is plainly no outline.
    fn pass_over(&mut self, kind: impl Into<String>) {
        self.left_out.entry(kind.into()).or_insert((0, false)).0 += 1;
    }

    /// For what the user may have meant as part of the shape.
    fn miss(&mut self, kind: impl Into<String>) {
        self.left_out.entry(kind.into()).or_insert((0, true)).0 += 1;
    }

    fn list_left_out(&self, only_missed: bool) -> Option<String> {
        let listed = self.left_out.iter().filter(|own| own.1.1 || !only_missed);
        let kinds: Vec<String> = listed
            .map(|(kind, own)| format!("{} × {kind}", own.0))
            .collect();
        (!kinds.is_empty()).then(|| kinds.join(", "))
    }

    /// What was read, and what was left out.
    pub fn account(&self) -> String {
        let read: Vec<String> = self
            .read
            .iter()
            .map(|(kind, count)| format!("{count} × {kind}"))
            .collect();
        let left_out = self.list_left_out(false).unwrap_or("nothing".into());
        format!("read {}; left out {left_out}", read.join(", "))
    }

    pub fn warnings(&self) -> Vec<String> {
        let missed = self.list_left_out(true).map(|kinds| {
            format!("the shape leaves out {kinds}; if that belongs to it, choose it by its `layer` or `id`, or redraw it as plain lines and curves")
        });
        missed
            .into_iter()
            .chain(self.remarks.iter().cloned())
            .collect()
    }
}

/// None if the file's name does not say that it is a drawing.
pub fn read<'a>(name: &str, text: &str, chosen: Option<&'a str>) -> Option<Result<Reading<'a>>> {
    let reader: fn(&str, &mut Reading) -> Result<()> =
        match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "dxf" => dxf::read,
            "svg" => svg::read,
            _ => return None,
        };
    let look = |is_lenient: bool| {
        let mut reading = Reading {
            chosen,
            is_lenient,
            ..Reading::default()
        };
        reader(text, &mut reading).map(|()| reading)
    };
    Some(look(false).and_then(|mut reading| {
        if reading.figures.is_empty() {
            reading = look(true)?;
        }
        let names: Vec<&String> = reading.names.iter().collect();
        let is_known = |chosen: &str| names.iter().any(|name| *name == chosen);
        match (chosen, reading.list_left_out(false)) {
            _ if !reading.figures.is_empty() => Ok(reading),
            (Some(chosen), _) if !is_known(chosen) => Err(Error::input(unknown("layer or id", chosen, &names))),
            (_, None) => Err(Error::input("the drawing has no lines or curves")),
            (_, Some(kinds)) => Err(Error::input(format!(
                "the drawing has no lines or curves to read, only {kinds}; draw the outline with visible lines and curves, in a DXF's model space"
            ))),
        }
    }))
}
