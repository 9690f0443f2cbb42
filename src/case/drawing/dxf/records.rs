//! A DXF as records of group codes and values, from its text or its binary form. Every kind of
//! entity is kept, known or not, so that what is passed over can be named.

use crate::case::text::decode;
use crate::error::{Error, Result};
use crate::plane::Vec2;

const SENTINEL: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";

/// What follows a group of code 0, up to the next.
pub struct Record<'a> {
    pub kind: &'a str,
    pub line: usize,
    pub groups: Vec<(i32, &'a str)>,
}

impl<'a> Record<'a> {
    pub fn text(&self, code: i32) -> Option<&'a str> {
        self.groups
            .iter()
            .find(|group| group.0 == code)
            .map(|group| group.1)
    }

    /// With its escapes, such as `\U+00E4`, written out.
    pub fn name(&self, code: i32) -> Option<String> {
        let mut parts = self.text(code)?.split("\\U+");
        let mut name = parts.next()?.to_owned();
        for part in parts {
            let number = part
                .get(..4)
                .and_then(|digits| u32::from_str_radix(digits, 16).ok());
            match number.and_then(char::from_u32) {
                Some(sign) => name += &format!("{sign}{}", &part[4..]),
                None => name += &format!("\\U+{part}"),
            }
        }
        Some(name)
    }

    pub fn numbers(&self, code: i32) -> impl Iterator<Item = f64> {
        let own = self.groups.iter().filter(move |group| group.0 == code);
        own.filter_map(|group| group.1.parse().ok())
    }

    pub fn number(&self, code: i32, default: f64) -> f64 {
        self.numbers(code).next().unwrap_or(default)
    }

    pub fn has_flag(&self, bits: i64) -> bool {
        self.number(70, 0.0) as i64 & bits != 0
    }

    /// By the code of its x.
    pub fn point(&self, code: i32) -> Vec2 {
        [self.number(code, 0.0), self.number(code + 10, 0.0)]
    }

    pub fn points(&self, code: i32) -> Vec<Vec2> {
        self.numbers(code)
            .zip(self.numbers(code + 10))
            .map(Into::into)
            .collect()
    }
}

pub fn records(text: &str) -> Result<Vec<Record<'_>>> {
    let fault = |line: usize, why: String| {
        Error::input(format!(
            "this is no DXF that can be read: on line {line}, {why}; export it again"
        ))
    };
    let short = |text: &str| text.chars().take(30).collect::<String>();
    let mut all: Vec<Record> = Vec::new();
    let mut lines = (1..)
        .zip(text.lines().map(str::trim))
        .skip_while(|own| own.1.is_empty());
    while let Some((line, code)) = lines.next() {
        let value = lines.next().map_or("", |own| own.1);
        let code: i32 = match code.parse() {
            Ok(code) => code,
            Err(_) if code.is_empty() && value.is_empty() => continue,
            Err(_) => return Err(fault(line, format!("`{}` is no group code", short(code)))),
        };
        let is_header = all
            .last()
            .is_none_or(|last| ["SECTION", "XRECORD"].contains(&last.kind));
        if (10..=59).contains(&code) && !is_header && !value.parse().is_ok_and(f64::is_finite) {
            return Err(fault(
                line + 1,
                format!("`{}` is no finite number", short(value)),
            ));
        } else if code == 0 && value == "EOF" {
            return Ok(all);
        } else if code == 0 {
            all.push(Record {
                kind: value,
                line,
                groups: Vec::new(),
            });
        } else if let Some(last) = all.last_mut() {
            last.groups.push((code, value));
        }
    }
    match all.last() {
        None => Err(fault(1, "it has no sections".into())),
        Some(last) if last.kind == "ENDSEC" => Ok(all),
        _ => Err(fault(text.lines().count(), "it is cut short".into())),
    }
}

/// None unless it is a binary DXF. One that is cut short gives as much as there is.
pub fn binary_as_text(bytes: &[u8]) -> Option<String> {
    let mut rest = bytes.strip_prefix(SENTINEL)?;
    // Up to release 12 a code has one byte. The first is 0, with a word after it.
    let has_short_codes = rest.get(1) != Some(&0);
    let mut text = String::new();
    while let Some((code, value)) = group(&mut rest, has_short_codes) {
        text += &format!("{code}\n{value}\n");
    }
    Some(text)
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn group(rest: &mut &[u8], has_short_codes: bool) -> Option<(u16, String)> {
    let short = if has_short_codes {
        take::<1>(rest)?[0]
    } else {
        u8::MAX
    };
    let code = if short == u8::MAX {
        u16::from_le_bytes(take(rest)?)
    } else {
        short.into()
    };
    let value = match code {
        10..=59 | 110..=149 | 210..=239 | 460..=469 | 1010..=1059 => {
            format!("{:e}", f64::from_le_bytes(take(rest)?))
        }
        60..=79 | 170..=179 | 270..=289 | 370..=389 | 400..=409 | 1060..=1070 => {
            i16::from_le_bytes(take(rest)?).to_string()
        }
        90..=99 | 420..=429 | 440..=459 | 1071 => i32::from_le_bytes(take(rest)?).to_string(),
        160..=169 => i64::from_le_bytes(take(rest)?).to_string(),
        290..=299 => take::<1>(rest)?[0].to_string(),
        310..=319 | 1004 => {
            let [length] = take(rest)?;
            let chunk = rest.split_off(..usize::from(length))?;
            chunk.iter().map(|byte| format!("{byte:02X}")).collect()
        }
        _ => {
            let length = rest.iter().position(|&byte| byte == 0)?;
            decode(&rest.split_off(..=length)?[..length]).replace('\n', " ")
        }
    };
    Some((code, value))
}
