//! The one error type, which tells bad input from a run that failed.

use std::fmt;

/// Why something could not be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The problem as stated cannot be solved.
    Input,
    /// The problem was accepted, and solving it or storing its results failed.
    Run,
    /// A signal asked the run to stop.
    Interrupted,
}

/// An error whose message names the cause, the place and the remedy.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::Input,
            message: message.into(),
        }
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::Run,
            message: message.into(),
        }
    }

    pub(crate) fn interrupted(message: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::Interrupted,
            message: message.into(),
        }
    }

    /// Puts a place, such as `case.rhai:3`, before the message.
    pub(crate) fn at(mut self, place: &str) -> Self {
        if !place.is_empty() {
            self.message = format!("{place}: {}", self.message);
        }
        self
    }

    /// The same fault is bad input before solving starts, and a failed run after.
    pub(crate) fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Which kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// The known word nearest to a misspelt one, if any is near.
pub(crate) fn nearest<S: AsRef<str>>(word: &str, known: &[S]) -> Option<String> {
    let word = word.to_lowercase();
    let closeness = |other: &S| {
        let other = other.as_ref().to_lowercase();
        strsim::normalized_damerau_levenshtein(&word, &other)
            .max(strsim::jaro_winkler(&word, &other) - 0.3)
    };
    let best = known
        .iter()
        .max_by(|a, b| closeness(a).total_cmp(&closeness(b)))?;
    (closeness(best) >= 0.5).then(|| best.as_ref().to_owned())
}

/// The message for a name that is not among the `known` ones of its sort.
pub(crate) fn unknown<S: AsRef<str>>(sort: &str, word: &str, known: &[S]) -> String {
    let names: Vec<String> = known
        .iter()
        .map(|name| format!("`{}`", name.as_ref()))
        .collect();
    match nearest(word, known) {
        Some(best) => format!("unknown {sort} `{word}`; did you mean `{best}`?"),
        None if names.is_empty() => format!("unknown {sort} `{word}`; none is declared"),
        None => format!("unknown {sort} `{word}`; choose from {}", names.join(", ")),
    }
}

/// A number to a few significant digits, for people to read.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-3..1e6).contains(&short.abs()) {
        format!("{}", short + 0.0)
    } else {
        format!("{short:e}")
    }
}

/// A position, for messages.
pub(crate) fn point(at: [f64; 2]) -> String {
    format!("({}, {})", rounded(at[0], 5), rounded(at[1], 5))
}
