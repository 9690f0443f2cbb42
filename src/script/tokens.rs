//! Splits a script into tokens that can be edited and put together again, each on the line where it
//! was.

use crate::case::text::{Region, regions};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number,
    Text,
    Sign,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: String,
    pub line: usize,
    /// The white space before it.
    pub gap: String,
}

impl Token {
    /// Whether it is the part of a text before a `${…}`.
    fn opens_interpolation(&self) -> bool {
        self.kind == Kind::Text && self.text.ends_with("${")
    }

    /// Keywords aside, whether an operator after it has a left operand.
    pub fn may_end_value(&self) -> bool {
        if self.kind == Kind::Sign {
            matches!(self.text.as_str(), ")" | "]")
        } else {
            !self.opens_interpolation()
        }
    }
}

pub struct Tokens(pub Vec<Token>);

fn is_word(c: char) -> bool {
    c.is_alphanumeric() && !matches!(c, '²' | '³') || c == '_'
}

impl Tokens {
    pub fn new(source: &str) -> Self {
        let mut all = Vec::<Token>::new();
        let mut gap = String::new();
        let mut line = 1;
        for (region, text) in regions(source) {
            let mut rest = text.as_str();
            while let Some(first) = rest.chars().next() {
                let follows_value = gap.is_empty() && all.last().is_some_and(Token::may_end_value);
                let (kind, length) = match region {
                    Region::Comment => (None, rest.len()),
                    Region::Text => (Some(Kind::Text), rest.len()),
                    _ if first.is_whitespace() => (None, first.len_utf8()),
                    _ if first.is_ascii_digit()
                        || (first == '.'
                            && !follows_value
                            && rest[1..].starts_with(|c: char| c.is_ascii_digit())) =>
                    {
                        (Some(Kind::Number), number_length(rest))
                    }
                    _ if is_word(first) => (
                        Some(Kind::Word),
                        rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                    ),
                    _ => (
                        Some(Kind::Sign),
                        ["**=", "..=", "**", "::", "..", "#{", "?.", "?["]
                            .iter()
                            .find(|sign| rest.starts_with(**sign))
                            .map_or(first.len_utf8(), |sign| sign.len()),
                    ),
                };
                let (piece, after) = rest.split_at(length);
                let breaks = piece.matches('\n').count();
                match kind {
                    Some(kind) => all.push(Token {
                        kind,
                        text: piece.to_owned(),
                        line,
                        gap: std::mem::take(&mut gap),
                    }),
                    None => gap.push_str(&if breaks > 0 {
                        "\n".repeat(breaks)
                    } else {
                        " ".into()
                    }),
                }
                (line, rest) = (line + breaks, after);
            }
        }
        Self(all)
    }

    /// The text of token `index`; empty beyond either end.
    pub fn at(&self, index: usize) -> &str {
        self.0.get(index).map_or("", |token| &token.text)
    }

    pub fn before(&self, index: usize) -> &str {
        self.at(index.wrapping_sub(1))
    }

    pub fn is(&self, index: usize, kind: Kind) -> bool {
        self.0.get(index).is_some_and(|token| token.kind == kind)
    }

    /// How a token changes the depth of brackets.
    pub fn nesting(&self, index: usize) -> i32 {
        let text = self.at(index);
        let opens = matches!(text, "(" | "[" | "?[" | "{" | "#{")
            || self.0.get(index).is_some_and(Token::opens_interpolation);
        i32::from(opens) - i32::from(matches!(text, ")" | "]") || text.starts_with('}'))
    }

    /// The index after the bracket that closes the one at `index`.
    pub fn after_group(&self, index: usize) -> usize {
        let mut depth = 0;
        let closes = |k: &usize| {
            depth += self.nesting(*k);
            depth <= 0
        };
        (index..self.0.len())
            .find(closes)
            .map_or(self.0.len(), |k| k + 1)
    }

    pub fn source(&self) -> String {
        self.0
            .iter()
            .flat_map(|token| [token.gap.as_str(), &token.text])
            .collect()
    }
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| {
        from + text[from..]
            .bytes()
            .take_while(|byte| byte.is_ascii_digit() || *byte == b'_')
            .count()
    };
    let exponent = |from: usize| {
        let rest = text[from..].strip_prefix(['e', 'E'])?;
        let rest = rest.strip_prefix(['+', '-']).unwrap_or(rest);
        rest.starts_with(|c: char| c.is_ascii_digit())
            .then(|| digits(text.len() - rest.len()))
    };
    if ["0x", "0b", "0o"]
        .iter()
        .any(|prefix| text.starts_with(prefix))
    {
        return text.find(|c| !is_word(c)).unwrap_or(text.len());
    }
    let mut end = digits(0);
    // Not the point of `1..3` or of `2.sqrt()`.
    if text[end..].strip_prefix('.').is_some_and(|rest| {
        !rest.starts_with(|c: char| c == '.' || c.is_alphabetic()) || exponent(end + 1).is_some()
    }) {
        end = digits(end + 1);
    }
    exponent(end).unwrap_or(end)
}
