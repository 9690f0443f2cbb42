//! An SVG element's properties, from its attributes, the style sheets and its own `style`.

use crate::error::{Error, Result};
use crate::plane::*;
use roxmltree::{Document, Node};
use simplecss::{AttributeOperator, DeclarationTokenizer, PseudoClass, StyleSheet};
use std::collections::HashMap;
use svgtypes::{Angle, Color, Length, LengthUnit, Transform};

const INHERITED: [&str; 11] = [
    "visibility",
    "color",
    "fill",
    "fill-opacity",
    "fill-rule",
    "stroke",
    "stroke-opacity",
    "stroke-width",
    "marker-start",
    "marker-mid",
    "marker-end",
];

#[derive(Clone, Default)]
pub struct Style<'a>(HashMap<&'a str, &'a str>);

/// A fill or a stroke that shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Paint {
    Plain([u8; 3]),
    Pattern,
}

impl Paint {
    pub fn is_ink(self) -> bool {
        !matches!(self, Self::Plain(parts) if parts.iter().all(|&part| part >= 0xf0))
    }
}

struct Selected<'a>(Node<'a, 'a>);

impl simplecss::Element for Selected<'_> {
    fn parent_element(&self) -> Option<Self> {
        self.0.parent_element().map(Selected)
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.0.prev_sibling_element().map(Selected)
    }

    fn has_local_name(&self, name: &str) -> bool {
        self.0.tag_name().name() == name
    }

    fn attribute_matches(&self, name: &str, operator: AttributeOperator) -> bool {
        self.0
            .attribute(name)
            .is_some_and(|value| operator.matches(value))
    }

    fn pseudo_class_matches(&self, class: PseudoClass) -> bool {
        class == PseudoClass::FirstChild && self.prev_sibling_element().is_none()
    }
}

pub fn sheet<'a>(document: &'a Document) -> StyleSheet<'a> {
    let mut sheet = StyleSheet::new();
    let styles = document
        .descendants()
        .filter(|node| node.tag_name().name() == "style");
    for text in styles
        .flat_map(|node| node.children())
        .filter(Node::is_text)
        .filter_map(|node| node.text())
    {
        sheet.parse_more(text);
    }
    sheet
}

/// Some CSS that a file has, and that is beyond CSS 2.
pub fn unread_feature(document: &Document) -> Option<&'static str> {
    const FEATURES: [&str; 7] = [
        "var(", ":nth-", ":not(", ":last-", "-of-type", "@media", "@import",
    ];
    document.descendants().find_map(|node| {
        let sheet = node.text().filter(|_| node.tag_name().name() == "style");
        let text = sheet.or(node.attribute("style"))?;
        FEATURES.into_iter().find(|feature| text.contains(feature))
    })
}

impl<'a> Style<'a> {
    pub fn of(node: Node<'a, 'a>, sheet: &StyleSheet<'a>, parent: &Self) -> Self {
        let mut style = Self::default();
        for name in INHERITED {
            style.0.extend(parent.get(name).map(|value| (name, value)));
        }
        let rules = sheet
            .rules
            .iter()
            .filter(|rule| rule.selector.matches(&Selected(node)));
        let mut declarations: Vec<_> = rules.flat_map(|rule| rule.declarations.clone()).collect();
        declarations.extend(DeclarationTokenizer::from(
            node.attribute("style").unwrap_or_default(),
        ));
        declarations.sort_by_key(|own| own.important);
        let attributes = node.attributes().filter(|own| own.namespace().is_none());
        let attributes = attributes.map(|own| (own.name(), own.value()));
        for (name, value) in attributes.chain(declarations.iter().map(|own| (own.name, own.value)))
        {
            let value = if value.trim() == "inherit" {
                parent.get(name)
            } else {
                Some(value.trim())
            };
            style.0.extend(value.map(|value| (name, value)));
        }
        style
    }

    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.0.get(name).copied()
    }

    /// None also for `none`.
    pub fn given(&self, name: &str) -> Option<&'a str> {
        self.get(name)
            .filter(|value| *value != "none" && !value.is_empty())
    }

    pub fn is_zero(&self, name: &str) -> bool {
        let value = self.get(name).and_then(|text| text.parse::<Length>().ok());
        value.is_some_and(|length| length.number <= 0.0)
    }

    /// That of `fill` or `stroke`.
    pub fn paint(&self, name: &str) -> Option<Paint> {
        let mut text = self.get(name).or((name == "fill").then_some("black"))?;
        if text == "currentColor" {
            text = self.get("color").unwrap_or("black");
        }
        if text == "none" || self.is_zero(&format!("{name}-opacity")) {
            return None;
        }
        match text.parse::<Color>() {
            Ok(colour) => {
                (colour.alpha > 0).then_some(Paint::Plain([colour.red, colour.green, colour.blue]))
            }
            Err(_) => Some(Paint::Pattern),
        }
    }

    /// In the user's units. A percentage is of `whole`.
    pub fn length(&self, name: &str, whole: f64) -> Result<Option<f64>> {
        let given = self.given(name).filter(|text| *text != "auto");
        let read = |text| length(text, whole).map_err(|error| error.at(&format!("`{name}`")));
        given.map(read).transpose()
    }

    /// As an attribute or as CSS. `viewport` is the size that percentages are of.
    pub fn transform(&self, viewport: Vec2) -> Result<Affine> {
        let Some(text) = self.given("transform") else {
            return Ok(Affine::IDENTITY);
        };
        if self
            .given("transform-box")
            .is_some_and(|own| own != "view-box")
        {
            return Err(Error::input(
                "`transform-box` is not read; apply the transform to the path",
            ));
        }
        let plain = match text.parse() {
            Ok(plain) => Ok(plain),
            Err(_) => without_units(text, viewport)?.parse(),
        };
        let Transform { a, b, c, d, e, f } = plain
            .map_err(|error| Error::input(format!("its transform cannot be read: {error}")))?;
        let linear = [[a, c], [b, d]];
        let origin = self
            .given("transform-origin")
            .map_or(Ok([0.0; 2]), |own| origin(own, viewport))?;
        Ok(Affine {
            linear,
            offset: add([e, f], sub(origin, apply(linear, origin))),
        })
    }
}

fn length(text: &str, whole: f64) -> Result<f64> {
    let Length { number, unit } = text
        .parse()
        .map_err(|error| Error::input(format!("`{text}` is no length: {error}")))?;
    let in_an_inch = match unit {
        LengthUnit::None | LengthUnit::Px => 96.0,
        LengthUnit::In => 1.0,
        LengthUnit::Cm => 2.54,
        LengthUnit::Mm => 25.4,
        LengthUnit::Pt => 72.0,
        LengthUnit::Pc => 6.0,
        LengthUnit::Percent if whole.is_finite() => return Ok(number * whole / 100.0),
        _ => {
            return Err(Error::input(format!(
                "`{text}` is relative; write a plain number"
            )));
        }
    };
    Ok(number * (96.0 / in_an_inch))
}

fn origin(text: &str, viewport: Vec2) -> Result<Vec2> {
    let mut words: Vec<&str> = text.split_whitespace().chain(["center"]).take(2).collect();
    if ["top", "bottom"].contains(&words[0]) || ["left", "right"].contains(&words[1]) {
        words.reverse();
    }
    let part = |k: usize| match words[k] {
        "left" | "top" => Ok(0.0),
        "center" => length("50%", viewport[k]),
        "right" | "bottom" => length("100%", viewport[k]),
        word => length(word, viewport[k]),
    };
    Ok([part(0)?, part(1)?])
}

/// A CSS transform in the attribute's form.
fn without_units(text: &str, viewport: Vec2) -> Result<String> {
    let mut plain = String::new();
    for call in text.split(')').filter(|call| !call.trim().is_empty()) {
        let (name, arguments) = call.split_once('(').unwrap_or((call, ""));
        let name = name.trim();
        let mut numbers = Vec::new();
        for (k, word) in arguments
            .split([',', ' '])
            .filter(|word| !word.is_empty())
            .enumerate()
        {
            let whole = match name {
                "translateY" => viewport[1],
                _ if name.starts_with("translate") => viewport[k.min(1)],
                _ => 1.0,
            };
            let angle = word.parse::<Angle>().map(|angle| angle.to_degrees());
            numbers.push(angle.or_else(|_| length(word, whole))?.to_string());
        }
        let numbers = numbers.join(" ");
        plain += &match name {
            "translateX" => format!("translate({numbers} 0)"),
            "translateY" => format!("translate(0 {numbers})"),
            "scaleX" => format!("scale({numbers} 1)"),
            "scaleY" => format!("scale(1 {numbers})"),
            _ => format!("{name}({numbers})"),
        };
    }
    Ok(plain)
}
