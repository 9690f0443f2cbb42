//! Joins a script and its plugins into one program.
//!
//! A closure made in one of Rhai's own modules cannot find that module's functions once it is
//! called from elsewhere, and that is all that a plugin's closures are for. So imports are resolved
//! here, in the text: every file's functions and constants get the file's number as a suffix, and
//! all of them live in one namespace. The core plugins keep their names, which is why they need no
//! `import`.

use super::rewrite;
use super::tokens::{Kind, Tokens};
use crate::case::{Sources, builtin_plugins};
use crate::error::{Error, Result, unknown};
use std::collections::{BTreeSet, HashMap};

const SUFFIX: &str = "__in_file_";
/// Rhai counts lines in 16 bits.
const MOST_LINES: usize = 65_000;
const MOST_FILES: usize = 200;

pub struct Unit {
    pub shown: String,
    pub original: String,
    pub built_in: bool,
    /// Starts with as many blank lines as the units before it have, so that a line number also
    /// tells the file.
    pub code: String,
    pub lines_before: usize,
    pub functions: BTreeSet<String>,
    constants: BTreeSet<String>,
    suffix: String,
}

/// Every name in a text as the user wrote it.
pub fn unsuffixed(text: &str) -> String {
    let mut parts = text.split(SUFFIX);
    parts
        .next()
        .into_iter()
        .chain(parts.map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())))
        .collect()
}

/// The units in the order in which they must run; the script is last.
pub fn link(sources: &mut Sources) -> Result<Vec<Unit>> {
    let mut linker = Linker {
        sources,
        units: Vec::new(),
        open: Vec::new(),
        started: 0,
    };
    for (name, _) in builtin_plugins().filter(|(name, _)| name.starts_with("core/")) {
        let file = linker.sources.plugin(&name)?;
        linker.add(file.shown, file.text, file.built_in, true)?;
    }
    let script = linker.sources.script.clone();
    linker.add(script.shown, script.text, false, false)?;
    Ok(linker.units)
}

struct Linker<'a> {
    sources: &'a mut Sources,
    units: Vec<Unit>,
    /// The files whose imports are being followed.
    open: Vec<String>,
    started: usize,
}

impl Linker<'_> {
    fn add(
        &mut self,
        shown: String,
        original: String,
        built_in: bool,
        core: bool,
    ) -> Result<usize> {
        let fault =
            |line: usize, message: String| Error::input(message).at(&format!("{shown}:{line}"));
        let mut tokens = Tokens::new(&original);
        self.started += 1;
        let suffix = format!("{SUFFIX}{}", self.started);
        self.open.push(shown.clone());
        let aliases = self.follow_imports(&mut tokens, &shown)?;
        self.open.pop();
        let mut unit = Unit {
            shown: shown.clone(),
            original,
            built_in,
            code: String::new(),
            lines_before: 0,
            functions: BTreeSet::new(),
            constants: BTreeSet::new(),
            suffix,
        };
        let exports = unit.find_definitions(&mut tokens);
        if core {
            unit.suffix.clear();
        }
        let qualified = self
            .rename(&mut tokens, &unit, &aliases)
            .map_err(|(line, message)| fault(line, message))?;
        rewrite::mend(&mut tokens).map_err(|(line, message)| fault(line, message))?;
        // What changes the tokens' meaning comes last, so that the mending saw them as they were
        // written.
        for k in qualified {
            let kept = tokens.0[k]
                .text
                .trim_start_matches(|c: char| c.is_alphanumeric() || c == '_')
                .to_owned();
            (tokens.0[k].text, tokens.0[k + 1].text) = (kept, String::new());
        }
        exports
            .into_iter()
            .for_each(|(k, statement)| tokens.0[k].text.push_str(&statement));
        unit.lines_before = self.units.last().map_or(0, |last| {
            last.lines_before + last.original.lines().count() + 1
        });
        if unit.lines_before + unit.original.lines().count() > MOST_LINES {
            return Err(fault(
                1,
                format!(
                    "a case's scripts may have {MOST_LINES} lines in all; put long lists of points in a file for `outline`"
                ),
            ));
        }
        unit.code = "\n".repeat(unit.lines_before) + tokens.source().as_str();
        self.units.push(unit);
        Ok(self.units.len() - 1)
    }

    /// Loads each imported file, blanks the statement, and returns the unit that each alias means.
    fn follow_imports(
        &mut self,
        tokens: &mut Tokens,
        shown: &str,
    ) -> Result<HashMap<String, usize>> {
        let mut aliases = HashMap::new();
        for k in (0..tokens.0.len())
            .filter(|&k| tokens.at(k) == "import")
            .collect::<Vec<_>>()
        {
            let place = format!("{shown}:{}", tokens.0[k].line);
            let length = if tokens.at(k + 2) == "as" && tokens.is(k + 3, Kind::Word) {
                4
            } else {
                2
            };
            if !tokens.at(k + 1).starts_with('"')
                || !matches!(tokens.at(k + length), ";" | "" | "}")
            {
                return Err(Error::input(
                    "write an import as `import \"name\" as m;`, with the name in quotes",
                )
                .at(&place));
            }
            let file = self
                .sources
                .plugin(tokens.at(k + 1).trim_matches('"'))
                .map_err(|error| error.at(&place))?;
            if self.open.contains(&file.shown) {
                let circle = format!("{} → {}", self.open.join(" → "), file.shown);
                return Err(Error::input(format!(
                    "the import is circular ({circle}); move what they share to a plugin of its own"
                ))
                .at(&place));
            } else if self.started >= MOST_FILES {
                return Err(Error::input(format!(
                    "a case may import at most {MOST_FILES} plugins"
                ))
                .at(&place));
            }
            let known = self
                .units
                .iter()
                .position(|unit| unit.shown == file.shown && unit.built_in == file.built_in);
            let unit =
                known.map_or_else(|| self.add(file.shown, file.text, file.built_in, false), Ok)?;
            aliases.extend((length == 4).then(|| (tokens.at(k + 3).to_owned(), unit)));
            tokens.0[k..k + length]
                .iter_mut()
                .for_each(|token| token.text.clear());
        }
        Ok(aliases)
    }

    /// Adds the suffixes, and returns the index of each `alias` in an `alias::name`.
    fn rename(
        &self,
        tokens: &mut Tokens,
        own: &Unit,
        aliases: &HashMap<String, usize>,
    ) -> std::result::Result<Vec<usize>, (usize, String)> {
        let has_methods = tokens.0.iter().any(|token| token.text == "this");
        let mut qualified = Vec::new();
        for k in 0..tokens.0.len() {
            let name = tokens.at(k).to_owned();
            let line = tokens.0[k].line;
            let called = tokens.at(k + 1) == "(";
            if tokens.before(k) == "::" && k >= 2 {
                let alias = tokens.at(k - 2);
                let unit = aliases
                    .get(alias)
                    .map(|&unit| &self.units[unit])
                    .or((alias == "global").then_some(own));
                let unit = unit.ok_or_else(|| {
                    (
                        line,
                        format!("`{alias}` is not imported; add `import \"{alias}\" as {alias};`"),
                    )
                })?;
                if !unit.functions.contains(&name) && !unit.constants.contains(&name) {
                    let known: Vec<&String> =
                        unit.functions.iter().chain(&unit.constants).collect();
                    return Err((
                        line,
                        unknown(&format!("name in {}", unit.shown), &name, &known),
                    ));
                }
                tokens.0[k].text += &unit.suffix;
                qualified.push(k - 2);
            } else if tokens.is(k, Kind::Text)
                && tokens.at(k.wrapping_sub(2)) == "Fn"
                && own.functions.contains(name.trim_matches('"'))
            {
                tokens.0[k].text = format!("\"{}{}\"", name.trim_matches('"'), own.suffix);
            } else if own.functions.contains(&name)
                && !matches!(tokens.at(k + 1), ":" | "::")
                && (!matches!(tokens.before(k), "." | "?.") || (called && has_methods))
            {
                tokens.0[k].text += &own.suffix;
            }
        }
        Ok(qualified)
    }
}

impl Unit {
    /// Notes the functions and the top-level constants, and returns the statement that publishes
    /// each constant, with the token that it goes after.
    fn find_definitions(&mut self, tokens: &mut Tokens) -> Vec<(usize, String)> {
        let mut exports = Vec::new();
        let mut k = 0;
        while k < tokens.0.len() {
            let names = match [tokens.at(k), tokens.at(k + 1), tokens.at(k + 2)] {
                ["fn", name, _] => {
                    self.functions.insert(name.to_owned());
                    None
                }
                ["export", "let", name] | ["const", name, _] => Some([name, name]),
                ["export", name, "as"] => Some([name, tokens.at(k + 3)]),
                ["export", name, ";"] => Some([name, name]),
                _ => None,
            };
            if let Some([local, public]) = names.map(|names| names.map(str::to_owned)) {
                let mut statement = std::iter::successors(Some(k), |&i| {
                    Some(tokens.after_group(i)).filter(|&next| next < tokens.0.len())
                });
                let end = statement
                    .find(|&i| tokens.at(i) == ";")
                    .unwrap_or(tokens.0.len() - 1);
                exports.push((
                    end,
                    format!("; publish_constant(\"{public}{}\", {local});", self.suffix),
                ));
                self.constants.insert(public);
                if tokens.at(k + 2) == "as" {
                    tokens.0[k + 2..end]
                        .iter_mut()
                        .for_each(|token| token.text.clear());
                }
            }
            let next = tokens.after_group(k);
            if matches!(tokens.at(k), "export" | "private") {
                tokens.0[k].text.clear();
            }
            k = next;
        }
        exports
    }
}
