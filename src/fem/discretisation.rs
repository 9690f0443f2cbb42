//! What the terms need to know of one space's cut pieces.

use super::space::{Face, Space};
use super::{Data, FittedRules, Medium, penalty, stabilisation};
use crate::error::Result;
use crate::geometry::{Boundary, Domain, Kind, Kinematics, Piece, Segment};
use crate::linear::Solver;
use crate::plane::{Vec2, along, distance, dot};
use crate::problem::{Model, Penalty, SmallCuts};
use std::sync::{Arc, Mutex, PoisonError};

/// Snapping leaves no less than 2 % of a cell at a vertex. Smaller cuts, at a grazing wall or a
/// polygon, get the ghost penalty.
const UNSNAPPED: f64 = 0.01;
/// In cells, the breadth from which `stabilisation::ghost_share` is whole.
const BROAD: f64 = 0.5;
/// A ghost penalty that has faded below this share of its own no longer holds a piece.
const FADED: f64 = 1e-3;
/// Walls face one another if their normals are within 25° of opposite.
const FACING: f64 = -0.9;

pub struct Discretisation {
    pub space: Arc<Space>,
    /// The cells that no wall cuts.
    pub whole: Vec<u32>,
    /// In the order of `Domain::cuts`.
    cuts: Vec<Cut>,
    /// The last that were needed, after all that they depend on.
    fitted: Mutex<Option<(Vec<f64>, Arc<FittedRules>)>>,
}

struct Cut {
    /// Of the ghost penalty.
    share: f64,
    /// Whether its faces carry the flow's ghost penalty.
    is_supported: bool,
    is_in_gap: bool,
    inverse_length: f64,
}

impl Discretisation {
    /// `eigen_solver` is scratch for the global penalty.
    pub fn new(
        model: &Model,
        space: &Arc<Space>,
        eigen_solver: &mut Option<Solver>,
    ) -> Result<Self> {
        let domain = &space.domain;
        let method = model.problem.method;
        let mut cuts = Vec::with_capacity(domain.cuts.len());
        for (cut, fullest) in domain.cuts.iter().zip(fullest_near(space)) {
            let share = stabilisation::ghost_share(cut.fraction, breadth(domain, cut));
            cuts.push(Cut {
                share,
                is_supported: method.small_cuts == SmallCuts::GhostPenalty
                    || cut.fraction < UNSNAPPED,
                is_in_gap: fullest < BROAD || share < FADED * (1.0 - cut.fraction),
                inverse_length: 0.0,
            });
        }
        let ghost = stabilisation::viscous_ghost(model.grid.degree);
        let support: Vec<f64> = cuts
            .iter()
            .map(|cut| {
                if cut.is_supported {
                    cut.share * ghost
                } else {
                    0.0
                }
            })
            .collect();
        let penalties = match method.penalty {
            Penalty::Global if !cuts.is_empty() => penalty::global(space, &support, eigen_solver)?,
            _ => penalty::local(space, &support),
        };
        for (cut, penalty) in cuts.iter_mut().zip(penalties) {
            cut.inverse_length = penalty;
        }
        let cells = 0..model.grid.cells.len() as u32;
        let whole = cells
            .filter(|&cell| domain.kinds[cell as usize] == Kind::Fluid)
            .collect();
        Ok(Self {
            space: space.clone(),
            whole,
            cuts,
            fitted: Mutex::default(),
        })
    }

    /// For the data of one time, in the `medium` that this is of.
    pub fn fitted_rules(
        &self,
        model: &Model,
        medium: Medium,
        kinematics: &Kinematics,
    ) -> Arc<FittedRules> {
        let both = [medium.features(model), &model.features.on_walls];
        if both.iter().all(|features| features.is_empty()) {
            return Arc::default();
        }
        let Kinematics {
            t, frame, inputs, ..
        } = kinematics;
        let mut key = both.map(|features| features.inputs(*t, inputs)).concat();
        key.extend([frame.angle, frame.map.offset[0], frame.map.offset[1]]);
        let last = || self.fitted.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((known, rules)) = &*last()
            && *known == key
        {
            return rules.clone();
        }
        let [in_volume, on_walls] =
            both.map(|features| Data::new(features, &self.space.domain, frame.map, *t, inputs));
        let rules = Arc::new(FittedRules::new(&self.space, in_volume, on_walls));
        *last() = Some((key, rules.clone()));
        rules
    }

    fn cut(&self, piece: usize) -> Option<&Cut> {
        match self.space.domain.kinds[piece] {
            Kind::Cut(index) => Some(&self.cuts[index as usize]),
            _ => None,
        }
    }

    /// Whether a piece's ghost values are held by the ghost penalty.
    pub fn is_supported(&self, piece: usize) -> bool {
        self.cut(piece).is_some_and(|cut| cut.is_supported)
    }

    /// The share of the ghost penalty that a face carries.
    pub fn ghost_share(&self, face: &Face) -> f64 {
        let of_piece = |piece: usize| self.cut(piece).map_or(0.0, |cut| cut.share);
        of_piece(face.piece).max(of_piece(face.other))
    }

    /// Whether a piece is in a gap or pocket that is nowhere near half a cell wide.
    pub fn is_in_gap(&self, piece: usize) -> bool {
        self.cut(piece).is_some_and(|cut| cut.is_in_gap)
    }

    /// The penalty that Nitsche's method needs in a cut piece, over the viscosity; see `penalty`.
    pub fn inverse_length(&self, piece: usize) -> f64 {
        self.cut(piece).map_or(0.0, |cut| cut.inverse_length)
    }

    /// The same for a scalar, which takes its conditions weakly in whole cells too. There the trace
    /// inequality gives k²/h for each side, and a cell may have two, with the margin of `penalty`.
    pub fn scalar_inverse_length(&self, piece: usize) -> f64 {
        let [width, height] = self.space.rect(piece).size();
        let of_whole_cell = (4 * self.space.grid().degree.pow(2)) as f64 / width.min(height);
        self.inverse_length(piece).max(of_whole_cell)
    }

    /// The wall's share of the length of wall and seam in a piece.
    pub fn walled_share(&self, piece: usize) -> f64 {
        let length = |boundary: &Boundary| {
            boundary
                .points
                .iter()
                .map(|point| point.weight)
                .sum::<f64>()
        };
        match self.space.domain.cut(piece) {
            Some(cut) if length(&cut.seam) > 0.0 => {
                length(&cut.wall) / (length(&cut.wall) + length(&cut.seam))
            }
            _ => 1.0,
        }
    }
}

/// The mean width of the fluid in front of a piece's walls, in cells, as far as `BROAD`.
fn breadth(domain: &Domain, cut: &Piece) -> f64 {
    let h = domain.grid.h(cut.cell);
    let normal = |piece: &Piece, segment: &Segment| piece.wall.points[segment.rule.start].normal;
    let linked: Vec<usize> = domain
        .links(cut.id)
        .iter()
        .map(|link| link.other)
        .chain([cut.id])
        .collect();
    let mut sum = 0.0;
    let mut length = 0.0;
    for segment in &cut.wall.segments {
        let outward = normal(cut, segment);
        let is_faced = |other: &Piece| {
            other
                .wall
                .segments
                .iter()
                .any(|theirs| dot(normal(other, theirs), outward) < FACING)
        };
        let reaches = |cells: f64| {
            is_fluid(
                domain,
                &linked,
                along(segment.points[1], -cells * h, outward),
            )
        };
        let is_narrow = linked
            .iter()
            .filter_map(|&piece| domain.cut(piece))
            .any(is_faced)
            && !reaches(BROAD);
        let width = if is_narrow {
            crate::roots::bisect([0.0, BROAD], 12, reaches)[1]
        } else {
            BROAD
        };
        let weight = distance(segment.points[0], segment.points[2]);
        sum += weight * width;
        length += weight;
    }
    if length > 0.0 { sum / length } else { BROAD }
}

/// Whether a point is in one of the `linked` pieces, or in a cell with fluid that none of them is
/// in.
fn is_fluid(domain: &Domain, linked: &[usize], at: Vec2) -> bool {
    let cell = domain.grid.locate(at);
    if !domain.grid.bounds.contains(at) || !domain.is_active(cell) {
        return false;
    }
    domain.kinds[cell] == Kind::Fluid
        || linked.iter().all(|&piece| domain.cell_of(piece) != cell)
        || linked.iter().any(|&piece| domain.gap_to(piece, at) <= 0.0)
}

/// For each cut piece, the greatest fraction of any piece within two links of it.
fn fullest_near(space: &Space) -> Vec<f64> {
    let domain = &space.domain;
    let mut fullest: Vec<f64> = domain.cuts.iter().map(|cut| cut.fraction).collect();
    for _ in 0..2 {
        let before = fullest.clone();
        for face in &space.faces {
            for [piece, other] in [[face.piece, face.other], [face.other, face.piece]] {
                let Kind::Cut(index) = domain.kinds[piece] else {
                    continue;
                };
                let theirs = match domain.kinds[other] {
                    Kind::Cut(other) => before[other as usize],
                    _ => 1.0,
                };
                fullest[index as usize] = fullest[index as usize].max(theirs);
            }
        }
    }
    fullest
}
