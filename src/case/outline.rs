//! A shape from a file: a list of points, or a drawing.

use super::sources::read_text;
use super::{drawing, table};
use crate::error::{Error, Result};
use crate::geometry::{Drawing, Shape};
use std::path::Path;

/// Of level sets and polygons in one shape.
pub const MOST_PARTS: usize = 2000;

/// What a file gives.
#[non_exhaustive]
pub struct Outline {
    /// In the file's own coordinates, with an SVG's y turned to point up.
    pub shape: Shape,
    /// Where that may differ from what the file shows.
    pub warnings: Vec<String>,
    /// Of a drawing: the shape's parts, and what was read.
    pub(crate) account: Option<[String; 2]>,
}

impl Outline {
    /// The solid in a DXF, an SVG or a table of points, as a script's `outline` reads it. `part`
    /// is a layer or an id.
    ///
    /// # Errors
    /// If the file cannot be read, or its outline is not closed.
    pub fn read(path: impl AsRef<Path>, part: Option<&str>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        Self::of_text(&name, &read_text(path.as_ref())?, Drawing::default(), part)
    }

    pub(crate) fn of_text(
        name: &str,
        text: &str,
        options: Drawing,
        part: Option<&str>,
    ) -> Result<Self> {
        let Some(reading) = drawing::read(name, text, part) else {
            if part.is_some() {
                return Err(Error::input(
                    "only a .dxf or .svg file has a `layer` or an `id`; drop it",
                ));
            }
            let shape = Shape::drawn(&table::outline(text, name)?, options)
                .map_err(|error| error.at(name))?;
            return Ok(Self {
                shape,
                warnings: Vec::new(),
                account: None,
            });
        };
        if options.smooth {
            return Err(Error::input(
                "`smooth` is for a list of points; a drawing's curves are kept as they are, so drop it",
            ));
        }
        let reading = reading.map_err(|error| error.at(name))?;
        let drawn = Shape::of_figures(&reading.figures, options.thin, MOST_PARTS)
            .map_err(|error| error.at(name))?;
        let warnings = reading.warnings().into_iter().chain(drawn.warnings);
        Ok(Self {
            shape: drawn.shape,
            warnings: warnings
                .map(|warning| format!("{name}: {warning}"))
                .collect(),
            account: Some([drawn.account, reading.account()]),
        })
    }
}
