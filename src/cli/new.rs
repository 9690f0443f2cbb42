//! `ghostfem new`.

use super::arguments::New;
use super::note;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::folder::io_error;

pub fn command(New { folder, from }: &New) -> Result<()> {
    let case = from.as_ref().map_or_else(
        || Case::builtin("starter", &[]),
        |from| Case::open(from, &[]),
    )?;
    let script = &case.settings.script;
    let own = case.standalone_settings().script;
    // The original text keeps its comments.
    let settings = case
        .text
        .replace(&format!("\"{script}\""), &format!("\"{own}\""));
    let files: Vec<_> = [("case.ron".to_owned(), settings)]
        .into_iter()
        .chain(crate::script::load(&case)?.files)
        .map(|(name, text)| (folder.join(name), text))
        .collect();
    if let Some((path, _)) = files
        .iter()
        .find(|(path, _)| path.exists() || path.is_symlink())
    {
        return Err(Error::input(format!(
            "{} exists already, and is left as it is; choose another folder",
            path.display()
        )));
    }
    for (path, text) in &files {
        let written = std::fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| std::fs::write(path, text));
        written
            .map_err(|error| io_error("write", path, &error).with_kind(crate::ErrorKind::Input))?;
    }
    let quoted = shell_words::quote(&folder.to_string_lossy()).into_owned();
    note(&format!(
        "wrote {0}/case.ron and {0}/{own}; edit them, then:\n  ghostfem check {quoted}\n  ghostfem run {quoted}",
        folder.display()
    ));
    Ok(())
}
