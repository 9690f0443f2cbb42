//! SVG: the paths and basic shapes that are drawn, in the outermost user's units and with y turned
//! to point up. usvg would do much of this, but keeps seven digits and makes arcs into cubics.

mod paths;
mod style;

use super::Reading;
use crate::error::{Error, Result};
use crate::geometry::{Figure, Fill, Stroke};
use crate::plane::*;
use roxmltree::{Document, Node, ParsingOptions};
use simplecss::StyleSheet;
use std::collections::HashMap;
use std::f64::consts::TAU;
use style::{Paint, Style};
use svgtypes::{Align, AspectRatio, ViewBox};

const SHAPES: [&str; 7] = [
    "path", "rect", "circle", "ellipse", "line", "polyline", "polygon",
];
const GROUPS: [&str; 5] = ["svg", "g", "a", "switch", "use"];
const PICTURES: [&str; 4] = ["text", "flowRoot", "image", "foreignObject"];
/// A stroke that is wider than this share of its figure looks like a shape of its own.
const WIDE: f64 = 0.15;

struct Svg<'a> {
    sheet: StyleSheet<'a>,
    by_id: HashMap<&'a str, Node<'a, 'a>>,
    /// In the drawing's coordinates, if the file gives one.
    page: Option<Rect>,
    /// Whether all that is drawn so far leaves the page blank.
    is_blank: bool,
}

/// What an element takes from those that it is in.
#[derive(Clone)]
struct Setting<'a> {
    map: Affine,
    /// The size that percentages are of.
    viewport: Vec2,
    style: Style<'a>,
    is_wanted: bool,
    is_hidden: bool,
    is_copy: bool,
    /// Each with its name, and the figures of which one must hold what is drawn.
    clips: Vec<(&'static str, Vec<Figure>)>,
    is_masked: bool,
    depth: usize,
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let options = ParsingOptions {
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, options)
        .map_err(|error| Error::input(format!("this is no SVG that can be read: {error}")))?;
    let root = document.root_element();
    let with_id = document
        .descendants()
        .rev()
        .filter_map(|node| Some((node.attribute("id")?, node)));
    let sheet = style::sheet(&document);
    if let Some(feature) = style::unread_feature(&document) {
        reading.remarks.insert(format!(
            "its styles have `{feature}`, which is not read, so what that hides may be in the shape"
        ));
    }
    let own = Style::of(root, &sheet, &Style::default());
    let [width, height] = ["width", "height"].map(|name| own.length(name, f64::NAN).ok().flatten());
    let sized = width.zip(height).map(|size| Rect {
        low: [0.0; 2],
        high: size.into(),
    });
    let page = view_box(root).or(sized);
    let upright = Affine {
        linear: diagonal([1.0, -1.0]),
        offset: [0.0; 2],
    };
    let mut svg = Svg {
        sheet,
        by_id: with_id.collect(),
        page: page.map(|own| Rect::around(own.corners().map(|corner| upright.at(corner)))),
        is_blank: true,
    };
    let setting = Setting {
        map: upright,
        viewport: page.map_or([f64::NAN; 2], |own| own.size()),
        style: Style::default(),
        is_wanted: reading.chosen.is_none(),
        is_hidden: false,
        is_copy: false,
        clips: Vec::new(),
        is_masked: false,
        depth: 0,
    };
    svg.add(root, &setting, reading)
}

fn place(node: Node) -> String {
    let line = node.document().text_pos_at(node.range().start).row;
    format!("the <{}> on line {line}", node.tag_name().name())
}

/// In any namespace, as Inkscape's `label` and `xlink:href` are.
fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes()
        .find(|own| own.name() == name)
        .map(|own| own.value())
}

fn view_box(node: Node) -> Option<Rect> {
    let ViewBox { x, y, w, h } = node.attribute("viewBox")?.parse().ok()?;
    Some(Rect {
        low: [x, y],
        high: [x + w, y + h],
    })
}

/// Whether a `switch` may take it, for a reader of English with no extensions.
fn passes_tests(node: &Node) -> bool {
    let languages = node.attribute("systemLanguage").unwrap_or("en");
    !node.has_attribute("requiredExtensions")
        && languages.split(',').any(|own| own.trim().starts_with("en"))
}

impl<'a> Svg<'a> {
    fn add(
        &mut self,
        node: Node<'a, 'a>,
        outer: &Setting<'a>,
        reading: &mut Reading,
    ) -> Result<()> {
        reading.visit(outer.depth)?;
        let kind = node.tag_name().name();
        let mut setting = outer.clone();
        setting.depth += 1;
        setting.style = Style::of(node, &self.sheet, &outer.style);
        setting.is_hidden |=
            setting.style.get("display") == Some("none") || setting.style.is_zero("opacity");
        let mut is_chosen = false;
        for name in ["id", "label"]
            .into_iter()
            .filter_map(|name| attribute(node, name))
        {
            reading.names.insert(name.to_owned());
            is_chosen |= reading.chosen == Some(name) && (!outer.is_copy || reading.is_lenient);
        }
        if is_chosen {
            setting.is_wanted = true;
            setting.is_hidden = false;
        }
        let is_placed = |error: Error| error.at(&place(node));
        if PICTURES.contains(&kind) && setting.is_wanted && !setting.is_hidden {
            reading.miss(format!("<{kind}>"));
        } else if SHAPES.contains(&kind) && !setting.is_wanted {
            reading.pass_over(format!("<{kind}> outside the chosen id"));
        } else if SHAPES.contains(&kind) {
            self.enter(node, outer, &mut setting).map_err(is_placed)?;
            self.add_shape(node, &setting, is_chosen, reading)
                .map_err(is_placed)?;
        } else if GROUPS.contains(&kind) || kind == "symbol" {
            for member in self.enter(node, outer, &mut setting).map_err(is_placed)? {
                self.add(member, &setting, reading)?;
            }
        }
        Ok(())
    }

    /// Applies an element's transform, clips and viewport, and gives the elements that it draws.
    fn enter(
        &self,
        node: Node<'a, 'a>,
        outer: &Setting,
        setting: &mut Setting<'a>,
    ) -> Result<Vec<Node<'a, 'a>>> {
        setting.map = setting
            .map
            .after(&setting.style.transform(setting.viewport)?);
        setting.is_masked |= setting.style.given("mask").is_some();
        let link = setting.style.given("clip-path");
        let id = link.map(|own| {
            own.trim_start_matches("url(")
                .trim_matches(['"', '\'', ')', '#'])
        });
        match id.map(|id| self.by_id.get(id)) {
            Some(Some(&clip)) => setting
                .clips
                .push(("`clip-path`", self.clip(clip, setting)?)),
            Some(None) if link.is_some_and(|own| !own.starts_with("url(")) => {
                setting.clips.push(("`clip-path`", Vec::new()))
            }
            _ => {}
        }
        let members = node
            .children()
            .filter(|own| own.is_element() && own.tag_name().name() != "symbol");
        match node.tag_name().name() {
            "switch" => {
                let is_drawn = |own: &Node| {
                    [&SHAPES[..], &GROUPS, &PICTURES]
                        .concat()
                        .contains(&own.tag_name().name())
                };
                return Ok(members
                    .filter(is_drawn)
                    .filter(passes_tests)
                    .take(1)
                    .collect());
            }
            "use" => {
                let id = attribute(node, "href").and_then(|link| link.strip_prefix('#'));
                let used = id.and_then(|id| self.by_id.get(id));
                let used = used.ok_or_else(|| Error::input("it refers to nothing in this file"))?;
                setting.map = setting.map.after(&Affine {
                    offset: setting.pair("x", "y")?,
                    ..Affine::IDENTITY
                });
                setting.is_copy = true;
                return Ok(vec![*used]);
            }
            "svg" | "symbol" if outer.depth > 0 => setting.enter_viewport(node, &outer.style)?,
            _ => {}
        }
        Ok(members.collect())
    }

    fn clip(&self, clip: Node<'a, 'a>, setting: &Setting<'a>) -> Result<Vec<Figure>> {
        let mut all = Vec::new();
        for member in clip.children().filter(Node::is_element) {
            let used =
                attribute(member, "href").and_then(|link| self.by_id.get(link.strip_prefix('#')?));
            let mut own = Setting {
                clips: Vec::new(),
                ..setting.clone()
            };
            for node in [clip, member].into_iter().chain(used.copied()) {
                own.style = Style::of(node, &self.sheet, &Style::default());
                own.map = own.map.after(&own.style.transform(own.viewport)?);
            }
            let figures = own.figures(used.copied().unwrap_or(member))?;
            // One with holes is not trusted to hold anything.
            if figures.len() == 1 {
                all.extend(figures);
            }
        }
        Ok(all)
    }

    fn add_shape(
        &mut self,
        node: Node,
        setting: &Setting,
        is_chosen: bool,
        reading: &mut Reading,
    ) -> Result<()> {
        let kind = format!("<{}>", node.tag_name().name());
        let style = &setting.style;
        let fill = style.paint("fill");
        let stroke = style
            .paint("stroke")
            .filter(|_| !style.is_zero("stroke-width"));
        let is_invisible = matches!(style.get("visibility"), Some("hidden" | "collapse"));
        let is_unseen = is_invisible || fill.or(stroke).is_none();
        let is_asked_for = is_chosen || (reading.is_lenient && reading.chosen.is_some());
        if setting.is_hidden || (is_unseen && !is_asked_for) {
            reading.pass_over(format!("{kind} that is hidden or has no paint"));
            return Ok(());
        }
        let mut figures = setting.figures(node)?;
        let bounds = Rect::around(figures.iter().flat_map(Figure::points));
        let has_ink = [fill, stroke].into_iter().flatten().any(Paint::is_ink);
        let fills_page = self.page.is_some_and(|page| {
            let near = 1e-3 * page.longer_side();
            let is_rectangle = matches!(&figures[..], [only] if only.span_count() <= 5);
            is_rectangle
                && page
                    .corners()
                    .iter()
                    .all(|&corner| bounds.grown(near).contains(corner))
        });
        let is_large = fills_page
            || self
                .page
                .is_some_and(|page| is_panel(&figures, &bounds, &page));
        let is_backdrop =
            (is_large && !has_ink) || (fills_page && style.get("width") == Some("100%"));
        if is_backdrop && self.is_blank && fill.is_some() && !is_chosen && !reading.is_lenient {
            reading.miss(format!("{kind} that is the page's background"));
            return Ok(());
        }
        self.is_blank &= !has_ink;
        let is_cut = |clip: &&(&str, Vec<Figure>)| {
            !figures
                .iter()
                .all(|own| clip.1.iter().any(|frame| frame.holds(own)))
        };
        let cutter = setting.clips.iter().find(is_cut).map(|clip| clip.0);
        if let Some(name) = setting.is_masked.then_some("`mask`").or(cutter) {
            return Err(Error::input(format!(
                "it is cut by a {name}, which is not read; make the cut part of the path (in Inkscape, Path > Intersection), or release it and use `.intersection` in the script"
            )));
        }
        if self
            .page
            .is_some_and(|page| !figures.is_empty() && !page.overlaps(&bounds))
        {
            reading.remarks.insert(format!(
                "a {kind} is read though it is off the page; delete it, or choose an `id`"
            ));
        }
        let stretch = cross(setting.map.linear[0], setting.map.linear[1])
            .abs()
            .sqrt();
        let width = style
            .length("stroke-width", bounds.longer_side())
            .ok()
            .flatten()
            .unwrap_or(1.0);
        if stroke.is_some() && stretch * width > WIDE * bounds.longer_side() && fill.is_none() {
            reading.remarks.insert(format!("a {kind} has a wide stroke, and only its middle line is read; turn the stroke into a path if its edges are the outline"));
        }
        if ["marker-start", "marker-mid", "marker-end"]
            .iter()
            .any(|name| style.given(name).is_some())
        {
            reading.miss(format!("marker of a {kind}"));
        }
        for figure in figures.iter_mut().filter(|_| kind != "<line>") {
            figure.fill = fill.map(|paint| Fill {
                element: reading.visited,
                is_ink: paint.is_ink(),
                is_even_odd: style.get("fill-rule") == Some("evenodd"),
            });
        }
        reading.keep(&kind, figures);
        Ok(())
    }
}

/// Whether it is an upright rectangle over much of the page, as a plot's axes have behind them.
fn is_panel(figures: &[Figure], bounds: &Rect, page: &Rect) -> bool {
    let is_upright = |figure: &Figure| figure.points().all(|x| bounds.corners().contains(&x));
    figures.iter().all(is_upright) && bounds.area() > 0.25 * page.area()
}

impl Setting<'_> {
    fn pair(&self, x: &str, y: &str) -> Result<Vec2> {
        let [x, y] = [
            self.style.length(x, self.viewport[0])?,
            self.style.length(y, self.viewport[1])?,
        ];
        Ok([x.unwrap_or(0.0), y.unwrap_or(0.0)])
    }

    /// Of an `svg` within another, or a `symbol`. `user` is the style of the `use` of it, if any.
    fn enter_viewport(&mut self, node: Node, user: &Style) -> Result<()> {
        let corner = self.pair("x", "y")?;
        let mut size = self.viewport;
        for (k, name) in ["width", "height"].into_iter().enumerate() {
            let is_used = node.tag_name().name() == "symbol"
                || node
                    .parent_element()
                    .is_none_or(|own| own.tag_name().name() == "defs");
            let given = user
                .length(name, size[k])
                .ok()
                .flatten()
                .filter(|_| is_used);
            size[k] = given
                .or(self.style.length(name, size[k])?)
                .unwrap_or(size[k]);
        }
        if !matches!(self.style.get("overflow"), Some("visible" | "auto")) && norm(size).is_finite()
        {
            let frame = paths::figures(&paths::rectangle(corner, size, [0.0; 2]), self.map)?;
            self.clips.push(("nested viewport", frame));
        }
        let mut inner = Affine {
            offset: corner,
            ..Affine::IDENTITY
        };
        if let Some(view) = view_box(node).filter(|_| norm(size).is_finite()) {
            let ratio: AspectRatio = node
                .attribute("preserveAspectRatio")
                .and_then(|own| own.parse().ok())
                .unwrap_or_default();
            let [across, up] = [0, 1].map(|k| size[k] / view.size()[k]);
            let factors = match ratio.align {
                Align::None => [across, up],
                _ if ratio.slice => [across.max(up); 2],
                _ => [across.min(up); 2],
            };
            let shares = shares_of_room(ratio.align);
            inner.linear = diagonal(factors);
            inner.offset = [0, 1].map(|k| {
                corner[k] + shares[k] * (size[k] - factors[k] * view.size()[k])
                    - factors[k] * view.low[k]
            });
            size = view.size();
        }
        self.map = self.map.after(&inner);
        self.viewport = size;
        Ok(())
    }

    fn figures(&self, node: Node) -> Result<Vec<Figure>> {
        let length = |name: &str, k: usize| self.style.length(name, self.viewport[k]);
        let radii = || {
            let [rx, ry] = [length("rx", 0)?, length("ry", 1)?];
            Ok::<_, Error>([rx.or(ry), ry.or(rx)].map(|radius| radius.unwrap_or(0.0)))
        };
        let ellipse = |radii: Vec2| {
            let own = Affine {
                linear: diagonal(radii),
                offset: self.pair("cx", "cy")?,
            };
            let stroke = (radii[0] > 0.0 && radii[1] > 0.0)
                .then(|| Stroke::arc(self.map.after(&own), [0.0, TAU]));
            Ok(stroke
                .transpose()?
                .map(|own| Figure::of(vec![own]))
                .into_iter()
                .collect())
        };
        let points = node.attribute("points").unwrap_or("0 0");
        let data = match node.tag_name().name() {
            "circle" => {
                return ellipse(
                    [self.style
                        .length("r", norm(self.viewport) / 2f64.sqrt())?
                        .unwrap_or(0.0); 2],
                );
            }
            "ellipse" => return ellipse(radii()?),
            "line" => {
                let [[a, b], [c, d]] = [self.pair("x1", "y1")?, self.pair("x2", "y2")?];
                format!("M{a} {b}L{c} {d}")
            }
            "rect" => paths::rectangle(
                self.pair("x", "y")?,
                self.pair("width", "height")?,
                radii()?,
            ),
            "polyline" => format!("M{points}"),
            "polygon" => format!("M{points}z"),
            _ => node.attribute("d").unwrap_or_default().to_owned(),
        };
        paths::figures(&data, self.map)
    }
}

/// How much of a viewport's spare room comes before the picture, each way.
fn shares_of_room(align: Align) -> Vec2 {
    match align {
        Align::None | Align::XMinYMin => [0.0, 0.0],
        Align::XMidYMin => [0.5, 0.0],
        Align::XMaxYMin => [1.0, 0.0],
        Align::XMinYMid => [0.0, 0.5],
        Align::XMidYMid => [0.5, 0.5],
        Align::XMaxYMid => [1.0, 0.5],
        Align::XMinYMax => [0.0, 1.0],
        Align::XMidYMax => [0.5, 1.0],
        Align::XMaxYMax => [1.0, 1.0],
    }
}
