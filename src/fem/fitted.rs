//! The pieces and walls in which data have a feature, each with a rule that integrates it truly.

use super::fitted_rule::Patch;
use super::moments::Moments;
use super::quadrature::Quadrature;
use super::space::Space;
use super::tensor_rule::TensorRule;
use crate::formula::{Behaviour, Features, Moment};
use crate::geometry::{Boundary, Domain, Point, Segment, Trapezoid};
use crate::plane::*;
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::PoisonError;

/// Pieces that follow one another are first looked at this many together.
const TOGETHER: usize = 16;
/// A plain rule will do if it errs by less than this share of the data's range, over a cell.
const ACCURATE: f64 = 1e-5;

/// Pieces, each with its points.
pub type VolumeRules = Vec<(usize, Vec<Point>)>;

/// Data at one time, as the grid sees them.
pub struct Data<'a> {
    moment: Moment<'a>,
    /// From the grid to the laboratory.
    map: Affine,
}

/// For the pieces of one space.
#[derive(Default)]
pub struct FittedRules {
    volumes: BTreeMap<usize, (Vec<Point>, TensorRule)>,
    walls: BTreeMap<usize, Boundary>,
}

impl<'a> Data<'a> {
    /// None if there are no `features`.
    pub fn new(
        features: &'a Features,
        domain: &Domain,
        map: Affine,
        t: f64,
        symbols: &[f64],
    ) -> Option<Self> {
        let whole = Rect::around(domain.grid.bounds.corners().map(|at| map.at(at)));
        (!features.is_empty()).then(|| Self {
            moment: features.at(t, symbols, &whole),
            map,
        })
    }

    /// For each part, at some points.
    fn values(&self, points: &[Point]) -> Vec<Vec<f64>> {
        let places: Vec<Vec2> = points.iter().map(|point| self.map.at(point.at)).collect();
        self.moment.values(&places)
    }

    /// Those of some pieces in whose cells the data may not be gentle.
    fn suspects(&self, domain: &Domain, pieces: &[usize]) -> Vec<usize> {
        let is_gentle = |pieces: &[usize]| {
            let cells = pieces
                .iter()
                .map(|&own| domain.grid.rect(domain.cell_of(own)));
            let rect = Rect::around(cells.flat_map(|cell| [cell.low, cell.high]));
            let in_lab = Rect::around(rect.corners().map(|at| self.map.at(at)));
            self.moment.behaviour(&in_lab) == Behaviour::Gentle
        };
        let mut suspects = Vec::new();
        for some in pieces.chunks(TOGETHER).filter(|some| !is_gentle(some)) {
            suspects.extend(some.iter().filter(|&&piece| !is_gentle(&[piece])));
        }
        suspects
    }

    /// Whether two rules differ on any part or its square, against a `volume`.
    fn differ(&self, rules: [&[Point]; 2], volume: f64) -> bool {
        let [plain, fitted] = rules.map(|points| self.values(points));
        plain.iter().zip(&fitted).any(|(plain, fitted)| {
            let low = fitted.iter().copied().fold(f64::INFINITY, f64::min);
            let high = fitted.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let range = (high - low).max(f64::EPSILON.sqrt() * high.abs());
            let integral = |points: &[Point], values: &[f64], power: i32| -> f64 {
                let all = points.iter().zip(values);
                all.map(|(point, value)| point.weight * (value - low).powi(power))
                    .sum()
            };
            (1..=2).any(|power| {
                let error = integral(rules[0], plain, power) - integral(rules[1], fitted, power);
                error.abs() > ACCURATE * volume * range.powi(power)
            })
        })
    }

    /// None if the piece's own rule will do.
    fn volume_rule(&self, domain: &Domain, piece: usize) -> Option<Vec<Point>> {
        let grid = &*domain.grid;
        let rect = grid.rect(domain.cell_of(piece));
        let whole = [Trapezoid::filling(&rect)];
        let (tiles, count) = match domain.cut(piece) {
            Some(cut) => (&cut.tiles[..], 2 * grid.degree + 2),
            None => (&whole[..], grid.gauss_points()),
        };
        let mut points = Vec::new();
        let mut is_fitted = false;
        for tile in tiles {
            let patch = Patch {
                data: &self.moment,
                place: &|local| self.map.at(tile.point(local).at),
                counts: [count; 2],
            };
            let rule = patch.rule();
            is_fitted |= rule.is_some();
            for local in rule.unwrap_or_else(|| patch.plain_rule()) {
                let Point { at, weight } = tile.point(local.at);
                let weight = local.weight * weight * grid.measure(at);
                points.push(Point { at, weight });
            }
        }
        let volume = rect.area() * grid.measure(rect.centre());
        (is_fitted && self.differ([&domain.points(piece), &points], volume)).then_some(points)
    }

    /// The pieces whose own rules will not do, in order. Those of initial data are asked for by the state, its bounds and the
    /// diagnosis, so the space keeps them.
    pub fn volume_rules(&self, space: &Space) -> VolumeRules {
        let domain = &space.domain;
        let key = self
            .moment
            .key_at_start()
            .filter(|_| self.map == Affine::IDENTITY);
        let kept = || {
            space
                .first_rules
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if let Some((_, rules)) = kept().iter().find(|own| Some(own.0) == key) {
            return rules.clone();
        }
        let rules: VolumeRules = self
            .suspects(domain, &domain.pieces().collect::<Vec<_>>())
            .into_par_iter()
            .filter_map(|piece| Some((piece, self.volume_rule(domain, piece)?)))
            .collect();
        kept().extend(key.map(|key| (key, rules.clone())));
        rules
    }

    /// The same for their boundaries.
    fn wall_rules(&self, domain: &Domain) -> Vec<(usize, Boundary)> {
        let grid = &*domain.grid;
        let along = |segment: &Segment| {
            let patch = Patch {
                data: &self.moment,
                place: &|[share, _]| self.map.at(segment.at(share).0),
                counts: [2 * grid.degree + 2, 1],
            };
            let rule = patch.rule()?;
            Some(rule.iter().map(|own| (own.at[0], own.weight)).collect())
        };
        let mut found = Vec::new();
        for piece in self.suspects(domain, &domain.boundary_pieces()) {
            let plain = domain.boundary(piece);
            let rect = grid.rect(domain.cell_of(piece));
            let area = rect.longer_side() * grid.measure(rect.centre());
            if let Some(fitted) = plain.with_rules(grid, along)
                && self.differ([&plain.rule(), &fitted.rule()], area)
            {
                found.push((piece, fitted));
            }
        }
        found
    }

    /// For each part that has a feature, and each piece's number: what the piece's polynomials miss
    /// of it, as a share of its variance over the volume, or over the walls.
    pub fn misfits(&self, space: &Space, on_walls: bool) -> Vec<(usize, Vec<f64>)> {
        let domain = &space.domain;
        let fitted: BTreeMap<usize, Vec<Point>> = if on_walls {
            let walls = self.wall_rules(domain).into_iter();
            walls.map(|(piece, wall)| (piece, wall.rule())).collect()
        } else {
            self.volume_rules(space).into_iter().collect()
        };
        if fitted.is_empty() {
            return Vec::new();
        }
        let mut all_points = Vec::new();
        for piece in domain.pieces() {
            match fitted.get(&piece) {
                Some(points) => all_points.extend(points),
                None if on_walls => all_points.extend(domain.boundary(piece).rule()),
                None => all_points.extend(domain.points(piece).iter()),
            }
        }
        let variances: Vec<f64> = self
            .values(&all_points)
            .iter()
            .map(|values| misfit(&domain.grid.bounds, 0, &all_points, values))
            .collect();
        let mut misfits = vec![vec![0.0; domain.kinds.len()]; variances.len()];
        for (&piece, points) in &fitted {
            for (part, values) in self.values(points).iter().enumerate() {
                if values.iter().any(|value| *value != values[0]) {
                    let own = misfit(&space.rect(piece), domain.grid.degree, points, values);
                    misfits[part][piece] = own / variances[part];
                }
            }
        }
        let has_feature = |(_, own): &(usize, Vec<f64>)| own.iter().sum::<f64>() > 0.0;
        misfits
            .into_iter()
            .enumerate()
            .filter(has_feature)
            .collect()
    }
}

/// ∫ (f − Π f)², with Π the projection on the polynomials of a degree.
fn misfit(rect: &Rect, degree: usize, points: &[Point], values: &[f64]) -> f64 {
    let mut of_weight = Moments::new(2 * degree);
    let mut of_values = Moments::new(degree);
    for (point, value) in points.iter().zip(values) {
        of_weight.add(rect.local(point.at), point.weight);
        of_values.add(rect.local(point.at), point.weight * value);
    }
    let fit = of_values.fit(&of_weight);
    let square = |(point, value): (&Point, &f64)| {
        point.weight * (value - fit.value(rect.local(point.at))).powi(2)
    };
    points.iter().zip(values).map(square).sum()
}

impl FittedRules {
    pub fn new(space: &Space, in_volume: Option<Data>, on_walls: Option<Data>) -> Self {
        let mut rules = Self::default();
        if let Some(data) = in_volume {
            let domain = &space.domain;
            let grid = space.grid();
            let mut all: BTreeMap<usize, Vec<Point>> =
                data.volume_rules(space).into_iter().collect();
            // A cell that hangs on one with a feature has that one's polynomial along its side.
            for cell in all
                .keys()
                .map(|&piece| domain.cell_of(piece))
                .collect::<Vec<_>>()
            {
                let finer = grid
                    .all_neighbours(cell)
                    .filter(|&own| grid.cells[own].level > grid.cells[cell].level);
                for piece in finer.flat_map(|own| domain.pieces_in(own)) {
                    all.entry(piece)
                        .or_insert_with(|| domain.points(piece).into_owned());
                }
            }
            for (piece, points) in all {
                let tensor = TensorRule::fitted(space.grid(), &space.rect(piece), &points);
                rules.volumes.insert(piece, (points, tensor));
            }
        }
        if let Some(data) = on_walls {
            rules.walls.extend(data.wall_rules(&space.domain));
        }
        rules
    }

    /// Those with a rule for their volume, in order.
    pub fn pieces(&self) -> impl Iterator<Item = usize> {
        self.volumes.keys().copied()
    }

    pub fn has(&self, piece: usize) -> bool {
        self.volumes.contains_key(&piece)
    }

    /// In place of `Space::quadrature`.
    pub fn quadrature<'a>(&'a self, space: &'a Space, piece: usize) -> Quadrature<'a> {
        match self.volumes.get(&piece) {
            Some((points, tensor)) => {
                Quadrature::scattered(space.grid(), space.rect(piece), tensor, points)
            }
            None => space.quadrature(piece),
        }
    }

    /// In place of `Domain::boundary`.
    pub fn boundary<'a>(&'a self, domain: &'a Domain, piece: usize) -> Cow<'a, Boundary> {
        match self.walls.get(&piece) {
            Some(boundary) => Cow::Borrowed(boundary),
            None => domain.boundary(piece),
        }
    }
}
