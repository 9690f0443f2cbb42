//! `--start-from`: the last state of another run, with the files of its case that give it a meaning.
//!
//! They are copied to `<out>/case/start`, which the copy of case.ron names, so that it repeats the
//! run.

use super::resume;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::measure::Flow;
use crate::output::store;
use crate::problem::Model;
use crate::script;
use std::path::Path;

pub const FOLDER: &str = "start";
const STATE: &str = "state.bin";

pub struct Origin {
    pub flow: Flow,
    /// By their paths in a copy of the new case.
    pub files: Vec<(String, Vec<u8>)>,
}

/// `path` is a run's output folder, or such a copy.
pub fn read(path: &Path) -> Result<Origin> {
    let unreadable =
        |why: String| Error::input(format!("cannot start from {}: {why}", path.display()));
    let (folder, frame) = if path.join(STATE).is_file() && !path.join(STATE).is_symlink() {
        let bytes =
            std::fs::read(path.join(STATE)).map_err(|error| unreadable(error.to_string()))?;
        (
            path.to_owned(),
            store::decode_frame(&bytes).map_err(|why| unreadable(format!("{STATE} {why}")))?,
        )
    } else {
        let none = || {
            unreadable("it has no checkpoint; give the output folder of a run that has ended or was stopped".into())
        };
        (
            path.join("case"),
            resume::newest(path)?.ok_or_else(none)?.frame,
        )
    };
    let mut case = Case::open(&folder, &[])?;
    case.settings.start_from = None;
    let loaded = script::load(&case)?;
    let flow = frame
        .restore(&Model::new(loaded.problem.clone())?)
        .map_err(|error| unreadable(error.to_string()))?;
    let texts = case
        .standalone_files(&loaded.files)
        .into_iter()
        .map(|(name, text)| (name, text.into_bytes()));
    let state = (
        STATE.to_owned(),
        store::encode(store::FRAME, &store::Frame::of(&flow)),
    );
    Ok(Origin {
        files: texts
            .chain([state])
            .map(|(name, bytes)| (format!("{FOLDER}/{name}"), bytes))
            .collect(),
        flow,
    })
}
