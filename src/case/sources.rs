//! The only way a case reads files: from its own folder, its script's and the plugin path, keeping
//! a copy of each.

use super::{Case, library, text};
use crate::error::{Error, Result, nearest};
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

const LARGEST_FILE: u64 = 32 << 20;

#[derive(Clone, Debug, PartialEq)]
pub enum Folder {
    Disk(PathBuf),
    /// A folder of the built-in cases.
    Builtin(PathBuf),
}

#[derive(Clone)]
pub struct File {
    /// What to call it in messages.
    pub shown: String,
    pub text: String,
    /// Whether it is one of the built-in plugins.
    pub built_in: bool,
}

pub struct Sources {
    /// The case's folder, then its script's.
    folders: [Folder; 2],
    plugin_path: Vec<Folder>,
    /// Whether the script's folder is open to the case as a whole, rather than only for the files
    /// that its own scripts name.
    shares_folder: bool,
    /// The scripts that came from the script's folder.
    shared_scripts: Vec<String>,
    pub script: File,
    /// What was read, by its path in a copy of the case that stands alone.
    pub read: BTreeMap<String, String>,
}

pub fn plugin_path() -> Vec<PathBuf> {
    std::env::var_os("GHOSTFEM_PATH")
        .iter()
        .flat_map(std::env::split_paths)
        .filter(|path| !path.as_os_str().is_empty())
        .collect()
}

pub fn read_text(path: &Path) -> Result<String> {
    let fault = |why: String| Error::input(format!("cannot read {}: {why}", path.display()));
    let metadata = path.metadata().map_err(|error| fault(error.to_string()))?;
    if !metadata.is_file() || metadata.len() > LARGEST_FILE {
        return Err(fault(format!(
            "it must be an ordinary file of at most {} MB",
            LARGEST_FILE >> 20
        )));
    }
    let bytes = std::fs::read(path).map_err(|error| fault(error.to_string()))?;
    Ok(super::drawing::binary_as_text(&bytes).unwrap_or_else(|| text::decode(&bytes)))
}

fn real(path: &Path) -> Option<PathBuf> {
    Path::new(".").join(path).canonicalize().ok()
}

/// Whether a file would be in a folder, after following the links on the way to as much of it as
/// exists.
pub fn is_within(path: &Path, folder: &Path) -> bool {
    path.ancestors()
        .find_map(real)
        .zip(real(folder))
        .is_some_and(|(path, folder)| path.starts_with(folder))
}

/// Resolves `.` and `..` without looking at the disk.
fn tidy(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut tidy, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => drop(tidy.pop()),
            _ => tidy.push(part),
        }
        tidy
    })
}

/// Where a file that a case names goes in its copy, which it must not leave.
fn stored_name(name: &str) -> String {
    let part = |part: Component| {
        if let Component::Normal(name) = part {
            name.to_string_lossy().into_owned()
        } else {
            "_".into()
        }
    };
    tidy(Path::new(name))
        .components()
        .map(part)
        .collect::<Vec<_>>()
        .join("/")
}

impl Folder {
    fn join(&self, name: impl AsRef<Path>) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.join(name)),
            Self::Builtin(path) => Self::Builtin(tidy(&path.join(name))),
        }
    }

    fn holds(&self, place: &Self) -> bool {
        match (self, place) {
            (Self::Disk(folder), Self::Disk(path)) => is_within(path, folder),
            (_, place) => matches!(place, Self::Builtin(_)),
        }
    }

    /// Whether `other` is beside this folder, or is another case's that does not hold this one.
    fn is_peer_of(&self, other: &Self) -> bool {
        let (Self::Disk(own), Self::Disk(theirs)) = (self, other) else {
            return true;
        };
        let is_sibling = real(&own.join("..")) == real(&theirs.join(".."));
        !other.holds(self) && (is_sibling || theirs.join("case.ron").is_file())
    }

    /// Reads this path, which is a file's.
    fn read(&self) -> Result<Option<File>> {
        let file = |path: &Path, text: String| File {
            shown: tidy(path).display().to_string(),
            text,
            built_in: false,
        };
        match self {
            Self::Disk(path) => path
                .exists()
                .then(|| read_text(path).map(|text| file(path, text)))
                .transpose(),
            Self::Builtin(path) => {
                Ok(library::case_file(path).map(|text| file(path, text.to_owned())))
            }
        }
    }
}

impl Sources {
    pub fn new(case: &Case) -> Result<Self> {
        let name = case.settings.script.replace('\\', "/");
        Self::with_script(&case.folder, Path::new(&name))
            .map_err(|error| error.at(&case.place_of("script")))
    }

    pub fn with_script(folder: &Folder, script: &Path) -> Result<Self> {
        let place = folder.join(script);
        let (Folder::Disk(path) | Folder::Builtin(path)) = &place;
        let real = if matches!(place, Folder::Disk(_)) {
            path.canonicalize().unwrap_or(path.clone())
        } else {
            path.clone()
        };
        if real
            .extension()
            .is_none_or(|extension| !extension.eq_ignore_ascii_case("rhai"))
        {
            return Err(Error::input(format!(
                "the script must be a .rhai file, and `{}` is not",
                script.display()
            )));
        }
        let missing = || {
            Error::input(format!(
                "the script {} does not exist; create it, or name another with `script`",
                path.display()
            ))
        };
        let file = place.read()?.ok_or_else(missing)?;
        let read = BTreeMap::from([(
            script
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            file.text.clone(),
        )]);
        let folders = [
            folder.clone(),
            folder.join(script.parent().unwrap_or(Path::new(""))),
        ];
        Ok(Self {
            shares_folder: folders[0].is_peer_of(&folders[1]),
            shared_scripts: vec![file.text.clone()],
            folders,
            plugin_path: plugin_path().into_iter().map(Folder::Disk).collect(),
            script: file,
            read,
        })
    }

    /// Lets imports find the plugins of another case too.
    pub fn also_plugins_of(mut self, case: &Path) -> Self {
        self.plugin_path
            .insert(0, Folder::Disk(case.join("plugins")));
        self
    }

    fn is_own(&self, place: &Folder) -> bool {
        [&self.folders[0]]
            .into_iter()
            .chain(&self.plugin_path)
            .any(|folder| folder.holds(place))
    }

    /// Whether a file in the script's folder may be read. Naming a script there must not open all
    /// that is beside it.
    fn is_shared(&self, name: &str) -> bool {
        let quoted = [
            format!("\"{name}\""),
            format!("\"{name}.rhai\""),
            format!("\"{}\"", name.replace('/', "\\\\")),
        ];
        self.shares_folder
            || self
                .shared_scripts
                .iter()
                .any(|text| quoted.iter().any(|name| text.contains(name)))
    }

    /// The same answer whether or not a forbidden file exists.
    fn first_of(
        &mut self,
        places: Vec<Folder>,
        name: &str,
        stored: String,
    ) -> Result<Option<File>> {
        let is_script = stored.ends_with(".rhai");
        let mut refusal = None;
        for place in places {
            let is_own = self.is_own(&place);
            if !is_own && !self.folders[1].holds(&place) {
                refusal = Some(
                    "is outside the case's folder, its script's folder and GHOSTFEM_PATH, which are all that a case may read",
                );
            } else if !is_own && !self.is_shared(name) {
                refusal = Some(
                    "is outside the case's folder, and in its script's folder the case may read only what the scripts there name",
                );
            } else if let Some(file) = place.read()? {
                if is_script && !is_own {
                    self.shared_scripts.push(file.text.clone());
                } else if is_script
                    && !self.folders[1].holds(&place)
                    && self.folders[0].holds(&place)
                {
                    // The case's own code now runs beside the shared script, and could ask for any
                    // file.
                    self.shares_folder = false;
                }
                self.read.insert(stored, file.text.clone());
                return Ok(Some(file));
            }
        }
        let is_built_in = is_script && library::builtin_plugins().any(|(known, _)| known == name);
        match refusal.filter(|_| !is_built_in) {
            Some(why) => Err(Error::input(format!(
                "`{name}` {why}; copy it into the case's folder"
            ))),
            None => Ok(None),
        }
    }

    /// A table or other data that a script names.
    pub fn data(&mut self, name: &str) -> Result<File> {
        let name = &name.replace('\\', "/");
        let [own, scripts] = &self.folders;
        let places = vec![
            own.join(stored_name(name)),
            own.join(name),
            scripts.join(name),
        ];
        let missing = || {
            Error::input(format!(
                "the file `{name}` does not exist; its name is taken relative to the case's folder"
            ))
        };
        self.first_of(places, name, stored_name(name))?
            .ok_or_else(missing)
    }

    /// The plugin that `import "name"` means.
    pub fn plugin(&mut self, name: &str) -> Result<File> {
        let name = name.strip_suffix(".rhai").unwrap_or(name);
        let file = format!("{name}.rhai");
        let stored = format!("plugins/{}", stored_name(&file));
        let mut places: Vec<Folder> = self
            .folders
            .iter()
            .flat_map(|folder| [folder.join(&file), folder.join("plugins").join(&file)])
            .collect();
        places.extend(
            self.plugin_path
                .iter()
                .filter(|folder| matches!(folder, Folder::Disk(path) if path.is_dir()))
                .map(|folder| folder.join(&file)),
        );
        if stored_name(&file) != file {
            places.insert(0, self.folders[0].join(&stored));
        }
        if let Some(found) = self.first_of(places, name, stored)? {
            return Ok(found);
        }
        let found = library::builtin_plugins().find(|(known, _)| known == name);
        found.map(|(_, text)| File { shown: format!("plugins/{file}"), text: text.to_owned(), built_in: true }).ok_or_else(|| {
            let known: Vec<String> = library::builtin_plugins().map(|(name, _)| name).collect();
            let hint = nearest(name, &known).map_or(String::new(), |best| format!("; did you mean `{best}`?"));
            Error::input(format!("there is no plugin `{name}`: {file} is not in the case's folder, its plugins/, GHOSTFEM_PATH or the built-in library{hint}"))
        })
    }
}
