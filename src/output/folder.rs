//! An output folder. A list in it names every file that ghostfem wrote there; no other file is ever
//! touched.

use crate::error::{Error, Result};
use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

const LIST: &str = ".ghostfem";
const PREVIOUS: &str = "previous/";

pub struct OutputFolder {
    pub path: PathBuf,
    /// The list, locked while this lives, and the names in it. Windows lets only the handle that
    /// holds a lock write, and does not let one that appends cut a file short, so this one handle
    /// does all the writing and seeks.
    list: Mutex<(File, BTreeSet<String>)>,
}

pub fn io_error(action: &str, path: &Path, error: &std::io::Error) -> Error {
    Error::run(format!("cannot {action} {}: {error}", path.display()))
}

impl OutputFolder {
    pub fn open(path: &Path) -> Result<Self> {
        let refuse = |error: std::io::Error| {
            Error::input(format!(
                "cannot use {} as the output folder: {error}; choose another with --out",
                path.display()
            ))
        };
        fs::create_dir_all(path).map_err(refuse)?;
        if path.join(LIST).is_symlink() {
            return Err(refuse(std::io::Error::other(format!(
                "its {LIST} is a link"
            ))));
        }
        let mut file = OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path.join(LIST))
            .map_err(refuse)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(refuse(std::io::Error::other("another run is using it")));
            }
            Err(TryLockError::Error(error)) => {
                eprintln!(
                    "warning: {} cannot be locked ({error}); make sure that no other run uses it",
                    path.display()
                )
            }
            Ok(()) => {}
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(refuse)?;
        let stays_inside = |name: &&str| {
            !name.is_empty()
                && Path::new(name)
                    .components()
                    .all(|part| matches!(part, Component::Normal(_)))
        };
        let names = String::from_utf8_lossy(&bytes)
            .lines()
            .filter(stays_inside)
            .map(str::to_owned)
            .collect();
        Ok(Self {
            path: path.to_owned(),
            list: Mutex::new((file, names)),
        })
    }

    fn names(&self) -> Vec<String> {
        self.list
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .1
            .iter()
            .filter(|name| !self.is_linked(name))
            .cloned()
            .collect()
    }

    /// Whether the way to a file passes through a link, which could lead anywhere.
    fn is_linked(&self, name: &str) -> bool {
        Path::new(name)
            .ancestors()
            .any(|part| !part.as_os_str().is_empty() && self.path.join(part).is_symlink())
    }

    /// Fails if writing this file would replace one that is not ours.
    pub fn check_free(&self, name: &str) -> Result<()> {
        let ours = self
            .list
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .1
            .contains(name);
        if self.is_linked(name) || (!ours && self.path.join(name).exists()) {
            let path = self.path.join(name);
            return Err(Error::input(format!(
                "{} is in the way, and ghostfem did not write it; move it, or choose another folder with --out",
                path.display()
            )));
        }
        Ok(())
    }

    /// Lists a file as ours, before it exists, and returns its path.
    pub fn claim(&self, name: &str) -> Result<PathBuf> {
        self.check_free(name)?;
        let path = self.path.join(name);
        let (file, names) = &mut *self.list.lock().unwrap_or_else(PoisonError::into_inner);
        if !names.contains(name) {
            // The line break comes first, so that a torn line cannot run into this one.
            file.seek(SeekFrom::End(0))
                .and_then(|_| file.write_all(format!("\n{name}").as_bytes()))
                .map_err(|error| io_error("write", &self.path.join(LIST), &error))?;
            names.insert(name.to_owned());
        }
        fs::create_dir_all(path.parent().unwrap_or(&self.path))
            .map_err(|error| io_error("create", &path, &error))?;
        Ok(path)
    }

    /// The file is at every moment either as it was or whole.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.replace(name, bytes, false)
    }

    /// As `write`, and on the disk before it takes the name.
    pub fn write_durably(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.replace(name, bytes, true)
    }

    fn replace(&self, name: &str, bytes: &[u8], durable: bool) -> Result<()> {
        let path = self.claim(name)?;
        let partial = self.claim(&format!("{name}.partial"))?;
        let written = File::create(&partial).and_then(|mut file| {
            file.write_all(bytes)
                .and_then(|()| if durable { file.sync_data() } else { Ok(()) })
        });
        written
            .and_then(|()| fs::rename(&partial, &path))
            .map_err(|error| {
                let _ = fs::remove_file(&partial);
                io_error("write", &path, &error)
            })
    }

    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        fs::rename(self.path.join(from), self.claim(to)?)
            .map_err(|error| io_error("move", &self.path.join(from), &error))
    }

    /// Deletes those of our files whose names are `unwanted`.
    pub fn remove(&self, unwanted: impl Fn(&str) -> bool) -> Result<()> {
        for name in self
            .names()
            .into_iter()
            .filter(|name| unwanted(name) && self.path.join(name).is_file())
        {
            fs::remove_file(self.path.join(&name))
                .map_err(|error| io_error("delete", &self.path.join(&name), &error))?;
            self.prune(&name);
        }
        Ok(())
    }

    /// Deletes the folders that held a file, if they are now empty.
    fn prune(&self, name: &str) {
        Path::new(name)
            .ancestors()
            .skip(1)
            .filter(|folder| !folder.as_os_str().is_empty())
            .for_each(|folder| drop(fs::remove_dir(self.path.join(folder))));
    }

    /// Moves the results to `previous/`, in place of those that were there. That folder can be
    /// resumed like any other.
    pub fn set_aside(&self) -> Result<bool> {
        let is_result = |name: &String| {
            !name.starts_with(PREVIOUS) && name != "check.svg" && self.path.join(name).is_file()
        };
        let mut results: Vec<String> = self.names().into_iter().filter(is_result).collect();
        // What a run leaves before its first step is not worth the results that it would push out.
        let worthless = |name: &String| name.starts_with("case/") || name.ends_with(".partial");
        if results.iter().all(worthless) {
            return self
                .remove(|name| results.iter().any(|result| result == name))
                .map(|()| false);
        }
        results
            .iter()
            .try_for_each(|name| self.check_free(&format!("{PREVIOUS}{name}")))?;
        self.remove(|name| name.starts_with(PREVIOUS))?;
        // A list of frames leaves before the frames do.
        results.sort_by_key(|name| !name.ends_with(".pvd"));
        self.write(&format!("{PREVIOUS}{LIST}"), results.join("\n").as_bytes())?;
        for name in &results {
            self.rename(name, &format!("{PREVIOUS}{name}"))?;
            self.prune(name);
        }
        self.forget_absent().map(|()| true)
    }

    /// A name that we no longer use may be the user's next time.
    pub fn forget_absent(&self) -> Result<()> {
        let (file, names) = &mut *self.list.lock().unwrap_or_else(PoisonError::into_inner);
        names.retain(|name| self.path.join(name).is_file());
        let text = names
            .iter()
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join("\n");
        // Overwritten in place, since the lock is on this file, and only then cut short, so that no
        // name is ever missing.
        file.rewind()
            .and_then(|()| file.write_all(format!("{text}\n").as_bytes()))
            .and_then(|()| file.set_len(text.len() as u64))
            .map_err(|error| io_error("write", &self.path.join(LIST), &error))
    }
}
