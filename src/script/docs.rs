//! The doc comments of script functions, from which `ghostfem doc` and the reference page are both
//! made.

use crate::case::builtin_plugins;

/// One doc comment, and the functions that follow it.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// The plugin to import; none for what needs no import.
    pub plugin: Option<String>,
    pub section: String,
    pub signatures: Vec<String>,
    /// Markdown.
    pub text: String,
}

impl Entry {
    fn heading(&self) -> String {
        let plugin = self.plugin.as_ref();
        plugin.map_or(self.section.clone(), |own| format!("Plugin `{own}`"))
    }

    fn anchor(&self) -> String {
        let words = self.signatures[0].split(|c: char| !c.is_alphanumeric() && c != '_');
        words
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("-")
    }
}

/// `flow.force(body)` is `force`.
pub fn bare_name(signature: &str) -> &str {
    signature
        .split('(')
        .next()
        .unwrap_or_default()
        .rsplit(['.', ':'])
        .next()
        .unwrap_or_default()
}

/// The functions of a file that are not `private`. A `//!` line starts a section.
pub fn parse(source: &str, plugin: Option<&str>) -> Vec<Entry> {
    let mut entries = Vec::<Entry>::new();
    let mut section = plugin.unwrap_or_default().to_owned();
    let mut comment = String::new();
    let mut follows_function = false;
    for line in source.lines().map(str::trim) {
        if let Some(title) = line.strip_prefix("//! ").filter(|_| plugin.is_none()) {
            section = title.to_owned();
        } else if let Some(text) = line.strip_prefix("///") {
            comment += &format!("{}\n", text.strip_prefix(' ').unwrap_or(text));
        } else if let Some(rest) = line.strip_prefix("fn ") {
            let signature = rest.split(['{', ';']).next().unwrap_or_default().trim();
            let signature = plugin.map_or(signature.to_owned(), |plugin| {
                format!("{plugin}::{signature}")
            });
            match entries.last_mut().filter(|_| follows_function) {
                Some(entry) => entry.signatures.push(signature),
                None => entries.push(Entry {
                    plugin: plugin.map(str::to_owned),
                    section: section.clone(),
                    signatures: vec![signature],
                    text: std::mem::take(&mut comment),
                }),
            }
        } else {
            comment.clear();
        }
        // Only the native functions' declarations, which have no bodies, share a comment.
        follows_function = line.starts_with("fn ") && line.ends_with(';');
    }
    entries
}

/// Everything that comes with the program, section by section.
pub fn builtin() -> Vec<Entry> {
    let mut entries = parse(include_str!("native.rhai"), None);
    entries.extend(builtin_plugins().flat_map(|(name, text)| {
        parse(
            text,
            Some(name.as_str()).filter(|name| !name.starts_with("core/")),
        )
    }));
    let sections: Vec<String> = entries.iter().map(|entry| entry.section.clone()).collect();
    entries.sort_by_key(|entry| {
        sections
            .iter()
            .position(|section| *section == entry.section)
    });
    entries
}

/// A table that links to every function.
fn index(entries: &[Entry]) -> String {
    let mut table = "\n| section | functions |\n|---|---|\n".to_owned();
    for section in entries.chunk_by(|a, b| a.section == b.section) {
        let mut links = Vec::new();
        for entry in section {
            let link =
                |signature: &String| format!("[{}](#{})", bare_name(signature), entry.anchor());
            links.extend(entry.signatures.iter().map(link));
        }
        links.dedup();
        table += &format!("| {} | {} |\n", section[0].heading(), links.join(", "));
    }
    table
}

/// The reference page.
pub fn markdown(entries: &[Entry]) -> String {
    let mut page = "# Script functions\n\nMade by `ghostfem doc --markdown` from the doc comments; `ghostfem doc NAME` prints one entry.\n".to_owned();
    page += &index(entries);
    for section in entries.chunk_by(|a, b| a.section == b.section) {
        page += &format!("\n## {}\n", section[0].heading());
        section.iter().for_each(|entry| {
            page += &format!(
                "\n<a id=\"{}\"></a>\n### `{}`\n\n{}",
                entry.anchor(),
                entry.signatures.join("`, `"),
                entry.text
            )
        });
    }
    page
}
