//! Where an SVG's fills show something else than its loops make.

use super::stroke::{Figure, Fill};
use super::{Ring, SAMPLES};
use crate::plane::*;

/// A figure is looked at this share of its size either side of its line.
const BESIDE: f64 = 2e-3;
/// So many figures are looked at, spread over the drawing.
const MOST_LOOKS: usize = 500;

/// A point that is painted as a solid and is none, or the reverse; and whether it is solid.
pub(super) fn contradiction(figures: &[Figure], loops: &[Ring]) -> Option<(Vec2, bool)> {
    let filled = figures
        .iter()
        .filter_map(|own| Some((own.fill?, Ring::new(own.outline()))));
    let painted: Vec<(Fill, Ring)> = filled.filter(|own| own.1.area != 0.0).collect();
    if !painted.iter().any(|own| own.0.is_ink) {
        return None;
    }
    let ink_at = |x: Vec2| {
        let mut from_top = painted.chunk_by(|a, b| a.0.element == b.0.element).rev();
        from_top.find_map(|element| {
            let round = element.iter().filter(|own| own.1.surrounds(x));
            let winding: i32 = round.map(|own| own.1.area.signum() as i32).sum();
            let fill = element[0].0;
            let is_inside = if fill.is_even_odd {
                winding % 2 != 0
            } else {
                winding != 0
            };
            is_inside.then_some(fill.is_ink)
        })
    };
    let looked_at = painted.iter().step_by(painted.len().div_ceil(MOST_LOOKS));
    for (_, ring) in looked_at {
        let way = BESIDE * ring.bounds.longer_side();
        for share in SAMPLES {
            let [at, tangent] = ring.line.station(share);
            for x in [way, -way].map(|way| along(at, way, left(tangent))) {
                let is_solid = loops.iter().filter(|own| own.surrounds(x)).count() % 2 == 1;
                if ink_at(x).unwrap_or(false) != is_solid {
                    return Some((x, is_solid));
                }
            }
        }
    }
    None
}
