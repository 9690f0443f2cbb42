//! All that the stage solve takes from one geometry.

use super::regions::Regions;
use super::sides::Sides;
use super::space::{Face, Space};
use super::{penalty, stabilisation};
use crate::error::{Error, Result, rounded};
use crate::geometry::{Domain, Kind, Piece, Pose, Segment};
use crate::linear::Solver;
use crate::plane::{along, distance, dot};
use crate::problem::{Model, Penalty, SmallCuts};
use std::sync::Arc;

/// Snapping leaves no less than 2 % of a cell at a vertex. Smaller cuts, at a grazing wall or a polygon, get the ghost penalty.
const UNSNAPPED: f64 = 0.01;

pub struct Discretisation {
    pub space: Arc<Space>,
    /// The cells that are all fluid.
    pub whole: Vec<u32>,
    /// For each cut piece, the greatest fraction of any piece within two links of it.
    fullest_near: Vec<f64>,
    /// For each cut piece, the share of the ghost penalty that it has.
    shares: Vec<f64>,
    /// For each cut piece, whether its faces carry the flow's ghost penalty.
    supported: Vec<bool>,
    /// For each cut piece, the wall penalty over the viscosity.
    pub penalties: Vec<f64>,
    pub(super) sides: Sides,
    pub regions: Regions,
}

impl Discretisation {
    /// The `poses` are on the grid. `eigen_solver` is scratch for the global penalty.
    pub fn new(
        model: &Model,
        t: f64,
        poses: Vec<Pose>,
        eigen_solver: &mut Option<Solver>,
    ) -> Result<Self> {
        let space = Arc::new(Space::new(model.domain(t, poses)?, model.walls_move()));
        let (domain, method) = (&space.domain, model.problem.method);
        if domain.pieces().next().is_none() {
            return Err(Error::input(format!(
                "no fluid is left at t = {}: the bodies cover the whole box. A shape is solid where its level set is \
                 negative; `.outside()` makes a container of one",
                rounded(t, 6)
            )));
        }
        let fullest_near = fullest_near(&space);
        let is_supported =
            |fraction: f64| method.small_cuts == SmallCuts::GhostPenalty || fraction < UNSNAPPED;
        let supported: Vec<bool> = domain
            .cuts
            .iter()
            .map(|cut| is_supported(cut.fraction))
            .collect();
        let shares: Vec<f64> = domain
            .cuts
            .iter()
            .map(|cut| stabilisation::ghost_share(cut.fraction, breadth(domain, cut)))
            .collect();
        let lent = |index: usize| {
            f64::from(supported[index])
                * shares[index]
                * stabilisation::viscous_ghost(model.grid.degree)
        };
        let lent: Vec<f64> = (0..domain.cuts.len()).map(lent).collect();
        let penalties = || match method.penalty {
            Penalty::Global if !domain.cuts.is_empty() => {
                penalty::global(&space, &lent, eigen_solver)
            }
            _ => Ok(penalty::local(&space, &lent)),
        };
        let ((regions, sides), penalties) = crate::threads::join(
            || (Regions::new(model, &space), Sides::new(model, &space)),
            penalties,
        );
        let whole = (0..model.grid.cells.len() as u32)
            .filter(|&cell| domain.kinds[cell as usize] == Kind::Fluid)
            .collect();
        Ok(Self {
            space,
            whole,
            fullest_near,
            shares,
            supported,
            penalties: penalties?,
            sides,
            regions,
        })
    }

    /// Whether a piece's ghost values are held by the ghost penalty.
    pub(super) fn is_supported(&self, piece: usize) -> bool {
        matches!(self.space.domain.kinds[piece], Kind::Cut(index) if self.supported[index as usize])
    }

    /// The share of the ghost penalty that a face carries.
    pub fn ghost_share(&self, face: &Face) -> f64 {
        let domain = &self.space.domain;
        let of_piece = |piece: usize| match domain.kinds[piece] {
            Kind::Cut(index) => self.shares[index as usize],
            _ => 0.0,
        };
        of_piece(face.piece).max(of_piece(face.other))
    }

    /// Whether a piece is in a gap or pocket that is nowhere near half a cell wide.
    pub fn is_in_gap(&self, piece: usize) -> bool {
        matches!(self.space.domain.kinds[piece], Kind::Cut(index) if self.fullest_near[index as usize] < 0.5 || self.shares[index as usize] < 1e-3 * (1.0 - self.space.domain.fraction(piece)))
    }
}

/// The mean width of the fluid in front of a piece's walls, in cells, as far as half a cell.
fn breadth(domain: &Domain, cut: &Piece) -> f64 {
    const FARTHEST: f64 = 0.5;
    let (grid, h) = (&domain.grid, domain.grid.h(cut.cell));
    let normal = |piece: &Piece, segment: &Segment| piece.wall.points[segment.rule.start].normal;
    let linked: Vec<usize> = domain
        .links(cut.id)
        .iter()
        .map(|link| link.other)
        .chain([cut.id])
        .collect();
    let (mut sum, mut length) = (0.0, 0.0);
    for segment in &cut.wall.segments {
        let (at, outward) = (segment.points[1], normal(cut, segment));
        let is_faced = |other: &Piece| {
            other
                .wall
                .segments
                .iter()
                .any(|theirs| dot(normal(other, theirs), outward) < -0.9)
        };
        let is_fluid = |cells: f64| {
            let at = along(at, -cells * h, outward);
            let cell = grid.locate(at);
            grid.bounds.contains(at)
                && (domain.kinds[cell] == Kind::Fluid
                    || linked.iter().all(|&piece| domain.cell_of(piece) != cell)
                    || linked.iter().any(|&piece| domain.gap_to(piece, at) <= 0.0))
                && domain.is_active(cell)
        };
        let is_narrow = linked
            .iter()
            .filter_map(|&piece| domain.cut(piece))
            .any(is_faced)
            && !is_fluid(FARTHEST);
        let weight = distance(segment.points[0], segment.points[2]);
        sum += weight
            * if is_narrow {
                crate::roots::bisect([0.0, FARTHEST], 12, is_fluid)[1]
            } else {
                FARTHEST
            };
        length += weight;
    }
    if length > 0.0 { sum / length } else { FARTHEST }
}

fn fullest_near(space: &Space) -> Vec<f64> {
    let domain = &space.domain;
    let mut fullest: Vec<f64> = domain.cuts.iter().map(|cut| cut.fraction).collect();
    for _ in 0..2 {
        let before = fullest.clone();
        for (piece, other) in space
            .faces
            .iter()
            .flat_map(|face| [(face.piece, face.other), (face.other, face.piece)])
        {
            if let Kind::Cut(index) = domain.kinds[piece] {
                let theirs = if let Kind::Cut(other) = domain.kinds[other] {
                    before[other as usize]
                } else {
                    1.0
                };
                fullest[index as usize] = fullest[index as usize].max(theirs);
            }
        }
    }
    fullest
}
