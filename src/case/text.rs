//! Text as editors and spreadsheets save it, and as it is pasted from papers.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252; any line ending
/// becomes `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let zeros = |first: usize| {
        bytes
            .iter()
            .skip(first)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let text = match (Encoding::for_bom(bytes), std::str::from_utf8(bytes)) {
        (Some((encoding, _)), _) => encoding.decode(bytes).0,
        _ if 4 * zeros(1) > bytes.len() => UTF_16LE.decode(bytes).0,
        _ if 4 * zeros(0) > bytes.len() => UTF_16BE.decode(bytes).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode(bytes).0,
    };
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// What a typographic minus sign or space stands for.
pub fn plain(c: char) -> char {
    match c {
        '−' | '–' | '‐' | '‑' | '‒' | '—' => '-',
        '\u{a0}' | '\u{2000}'..='\u{200b}' | '\u{202f}' | '\u{feff}' => ' ',
        _ => c,
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Region {
    Code,
    Comment,
    Text,
}

fn is_curly_quote(c: char) -> bool {
    matches!(c, '“' | '”' | '„' | '‘' | '’')
}

/// Divides RON or Rhai into code, comments and quoted text. Typographic signs in the code, and
/// typographic quotes round a text, are made plain.
pub fn regions(source: &str) -> Vec<(Region, String)> {
    let mut all = Vec::<(Region, String)>::new();
    let mut rest = source;
    // For each `${…}` that is open, how many braces are open within it.
    let mut interpolations: Vec<usize> = Vec::new();
    while let Some(first) = rest.chars().next() {
        let hashes = rest
            .bytes()
            .take(256)
            .take_while(|&byte| byte == b'#')
            .count();
        let (region, length) = if rest.starts_with("//") {
            (Region::Comment, rest.find('\n').unwrap_or(rest.len()))
        } else if rest.starts_with("/*") {
            (Region::Comment, block_comment_length(rest))
        } else if hashes > 0 && rest[hashes..].starts_with('"') {
            let close = format!("\"{}", &rest[..hashes]);
            (
                Region::Text,
                rest[hashes + 1..]
                    .find(&close)
                    .map_or(rest.len(), |at| hashes + 1 + at + close.len()),
            )
        } else if first == '`'
            || (first == '}' && interpolations.pop_if(|braces| *braces == 0).is_some())
        {
            let length = literal_length(rest);
            interpolations.extend(rest[..length].ends_with("${").then_some(0));
            (Region::Text, length)
        } else if matches!(first, '"' | '\'') || is_curly_quote(first) {
            (Region::Text, quoted_length(rest, first))
        } else {
            if let Some(braces) = interpolations.last_mut() {
                *braces = *braces + usize::from(first == '{') - usize::from(first == '}');
            }
            (Region::Code, first.len_utf8())
        };
        let (piece, after) = rest.split_at(length);
        match (region, all.last_mut()) {
            (Region::Code, Some((Region::Code, code))) => code.push(plain(first)),
            (Region::Code, _) => all.push((region, plain(first).into())),
            _ if is_curly_quote(first) => all.push((
                region,
                format!(
                    "\"{}\"",
                    piece.trim_matches(|c| is_curly_quote(c) || c == '"')
                ),
            )),
            _ => all.push((region, piece.to_owned())),
        }
        rest = after;
    }
    all
}

fn block_comment_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut depth = 0;
    let mut at = 0;
    while at + 1 < bytes.len() {
        let change =
            i32::from(&bytes[at..at + 2] == b"/*") - i32::from(&bytes[at..at + 2] == b"*/");
        (depth, at) = (depth + change, at + 1 + usize::from(change != 0));
        if depth == 0 {
            return at;
        }
    }
    text.len()
}

/// Of a text in backticks, from its start or the end of a `${…}` to its end or into the next one.
fn literal_length(text: &str) -> usize {
    let mut at = 1;
    while at < text.len() {
        match text.as_bytes()[at..] {
            [b'`', b'`', ..] | [b'\\', b'$', ..] => at += 2,
            [b'`', ..] => return at + 1,
            [b'$', b'{', ..] => return at + 2,
            _ => at += 1,
        }
    }
    text.len()
}

fn quoted_length(text: &str, open: char) -> usize {
    let mut escaped = false;
    let closes = |&(_, c): &(usize, char)| {
        let closes = !escaped
            && if is_curly_quote(open) {
                is_curly_quote(c) || c == '"'
            } else {
                c == open
            };
        escaped = !escaped && c == '\\';
        closes
    };
    text.char_indices()
        .skip(1)
        .find(closes)
        .map_or(text.len(), |(at, c)| at + c.len_utf8())
}

/// The source made plain, with its lines where they were and its comments blank.
pub fn without_comments(source: &str) -> String {
    let blank = |text: String| format!(" {}", "\n".repeat(text.matches('\n').count()));
    regions(source)
        .into_iter()
        .map(|(region, text)| {
            if region == Region::Comment {
                blank(text)
            } else {
                text
            }
        })
        .collect()
}
