//! A case as it lies on disk: case.ron, its overrides, and the text files that it may read.

mod drawing;
mod library;
pub mod outline;
mod overrides;
mod params;
mod schema;
mod sources;
pub mod table;
pub mod text;

pub use library::{builtin_names, builtin_plugins, subjects};
pub use overrides::{Override, split_values};
pub use params::Param;
pub use schema::{Expectation, Settings, Until};
pub use sources::{Folder, Sources, plugin_path};

use crate::error::{Error, Result, nearest};
use crate::problem::{Problem, Scheme};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Case {
    /// The name of its folder, or of its file if that is not case.ron.
    pub name: String,
    pub settings: Settings,
    pub folder: Folder,
    /// case.ron as it was read, and what to call it in messages.
    pub text: String,
    shown: String,
    pub overrides: Vec<Override>,
    /// Where the state to start from is, if the command line gives one.
    origin: Option<PathBuf>,
    /// `Goals::is_assessed`.
    pub is_assessed: bool,
}

impl Case {
    /// `what` is a folder, a .ron file or the name of a built-in case.
    pub fn open(what: &Path, overrides: &[Override]) -> Result<Self> {
        let file = if what.is_dir() {
            what.join("case.ron")
        } else {
            what.to_owned()
        };
        let names = builtin_names();
        let name = what.to_string_lossy();
        if !file.exists() && names.contains(&&*name) {
            return Self::builtin(&name, overrides);
        } else if !file.is_file() {
            let hint = nearest(&name, &names)
                .map_or("`ghostfem list` shows the built-in ones".into(), |name| {
                    format!("did you mean `{name}`?")
                });
            return Err(Error::input(format!(
                "there is no case at `{}`: give a folder with a case.ron, a .ron file or a built-in case; {hint}",
                file.display()
            )));
        } else if file
            .extension()
            .is_some_and(|extension| extension == "rhai")
        {
            return Err(Error::input(format!(
                "`{}` is a script; give the case's folder or its .ron file",
                file.display()
            )));
        }
        let folder = file.parent().unwrap_or(Path::new("")).to_owned();
        if !sources::is_within(&file, &folder) {
            return Err(Error::input(format!(
                "{} is a link to a file outside the case's folder, which a case may not read; copy the file there, or run it where it is",
                file.display()
            )));
        }
        let own = if file.file_name().is_some_and(|name| name == "case.ron") {
            folder.join(".").canonicalize().unwrap_or_default()
        } else {
            file.with_extension("")
        };
        let name = own
            .file_name()
            .map_or("case".into(), |name| name.to_string_lossy().into_owned());
        Self::parse(
            name,
            Folder::Disk(folder),
            sources::read_text(&file)?,
            file.display().to_string(),
            overrides,
        )
    }

    pub fn builtin(name: &str, overrides: &[Override]) -> Result<Self> {
        // The paper's method is for degree 2, for which a case may have other settings.
        if let Some(path) = library::at_degree_two(name)
            && let Ok(case) = Self::builtin_from(name, &path, overrides)
            && case.settings.method.degree.is_none()
            && case.problem()?.method.has_choice_of_paper()
        {
            return Ok(case);
        }
        Self::builtin_from(name, &Path::new(name).join("case.ron"), overrides)
    }

    fn builtin_from(name: &str, path: &Path, overrides: &[Override]) -> Result<Self> {
        let text = library::case_file(path).unwrap_or_default().to_owned();
        Self::parse(
            name.to_owned(),
            Folder::Builtin(name.into()),
            text,
            path.display().to_string(),
            overrides,
        )
    }

    /// Whether this is a built-in case with its settings for degree 2, in place of its usual ones.
    pub fn is_at_degree_two(&self) -> bool {
        matches!(self.folder, Folder::Builtin(_))
            && library::at_degree_two(&self.name).is_some_and(|path| path == Path::new(&self.shown))
    }

    /// The case to go on with a run that had the `stored` settings: a built-in one may have gone to
    /// a higher degree since.
    pub fn fitted_to_run(self, stored: &str) -> Result<Self> {
        let is_at_two = |settings: &Settings| settings.method.degree.is_none();
        let has_risen = Settings::parse(stored, "").is_ok_and(|stored| is_at_two(&stored))
            && !is_at_two(&self.settings);
        match library::at_degree_two(&self.name)
            .filter(|_| has_risen && matches!(self.folder, Folder::Builtin(_)))
        {
            Some(path) => Self::builtin_from(&self.name, &path, &self.overrides),
            None => Ok(self),
        }
    }

    fn parse(
        name: String,
        folder: Folder,
        text: String,
        shown: String,
        overrides: &[Override],
    ) -> Result<Self> {
        let mut settings = Settings::parse(&text, &shown)?;
        overrides
            .iter()
            .try_for_each(|change| change.apply(&mut settings))?;
        settings.fill_defaults(&name);
        let case = Self {
            is_assessed: false,
            name,
            settings,
            folder,
            text,
            shown,
            overrides: overrides.to_vec(),
            origin: None,
        };
        case.problem()?;
        Ok(case)
    }

    /// The override that lets this case go on with a run that had the `stored` settings, if that
    /// began while `Imex3` was the default scheme and this case names none.
    pub fn earlier_default(&self, stored: &str) -> Option<Override> {
        let names_it = text::without_comments(&self.text).contains("Esdirk3")
            || self
                .overrides
                .iter()
                .any(|change| change.value.contains("Esdirk3"));
        let stored = Settings::parse(stored, "").ok()?;
        (!names_it
            && self.settings.time.scheme == Scheme::Esdirk3
            && stored.time.scheme == Scheme::Imex3
            && stored.format == 1)
            .then(|| Override {
                path: "time.scheme".into(),
                value: "Imex3".into(),
            })
    }

    /// The settings of a copy that has its script beside it.
    pub fn standalone_settings(&self) -> Settings {
        let script = self
            .settings
            .script
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .to_owned();
        Settings {
            script,
            ..self.settings.clone()
        }
    }

    /// The files of such a copy, case.ron first, given those that the scripts read.
    pub fn standalone_files(&self, read: &BTreeMap<String, String>) -> Vec<(String, String)> {
        [("case.ron".to_owned(), self.standalone_settings().to_ron())]
            .into_iter()
            .chain(read.clone())
            .collect()
    }

    /// Has the case start from the state at `path`, which a copy of the case holds in its folder
    /// `copy`.
    pub fn start_from(&mut self, path: PathBuf, copy: &str) {
        (self.origin, self.settings.start_from) = (Some(path), Some(copy.to_owned()));
        self.settings.format = self.settings.format.max(2);
    }

    /// Where the state to start from is, if there is one.
    pub fn origin(&self) -> Result<Option<PathBuf>> {
        match (&self.origin, &self.settings.start_from, &self.folder) {
            (Some(path), ..) => Ok(Some(path.clone())),
            (None, None, _) => Ok(None),
            (None, Some(name), Folder::Disk(folder)) if folder.join(name).is_dir() && sources::is_within(&folder.join(name), folder) => {
                Ok(Some(folder.join(name)))
            }
            _ => Err(self.placed(Error::input(
                "`start_from` must name a folder within the case's own; to start from a run elsewhere, use --start-from",
            ))),
        }
    }

    /// The problem as far as the numbers give it.
    pub fn problem(&self) -> Result<Problem> {
        self.settings.problem().map_err(|error| self.placed(error))
    }

    /// An error about the field that is the first thing in backticks in it, with the place of that
    /// field.
    pub fn placed(&self, error: Error) -> Error {
        let message = error.to_string();
        error.at(&self.place_of(message.split('`').nth(1).unwrap_or_default()))
    }

    /// Where a field such as `grid.cells` was given: the override, or the file and line.
    pub fn place_of(&self, field: &str) -> String {
        if let Some(change) = self
            .overrides
            .iter()
            .rev()
            .find(|change| field.starts_with(&change.path))
        {
            return change.to_string();
        }
        let code = text::without_comments(&self.text);
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let offset = field.splitn(2, '.').fold(0, |from, key| {
            let is_key = |at: &usize| {
                !code[..*at].ends_with(is_word)
                    && code[at + key.len()..]
                        .trim_start_matches(['"', ' '])
                        .starts_with(':')
            };
            code[from..]
                .match_indices(key)
                .map(|(at, _)| from + at)
                .find(is_key)
                .unwrap_or(from)
        });
        format!(
            "{}:{}",
            self.shown,
            1 + code[..offset].matches('\n').count()
        )
    }
}

#[cfg(test)]
mod tests;
