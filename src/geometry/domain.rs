//! The fluid at one time, as connected pieces: whole cells, and the parts of cut ones.

use super::cutter::{self, Cutting, passage};
use super::phases::Phases;
use super::piece::{Boundary, Owner, Piece, Segment, WallPoint};
use super::rules::{Point, cell_rule};
use super::scene::Scene;
use super::search::classify;
use crate::error::Result;
use crate::grid::{Grid, Side};
use crate::plane::*;
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::Arc;

/// A piece with a smaller share of its cell than this is given up, and its walls go to its
/// neighbours.
const SLIVER: f64 = 1e-9;
/// So is one of a smaller share than this that reaches no other cell.
const DROPLET: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Fluid,
    Solid,
    /// The index in `Domain::cuts`.
    Cut(u32),
}

/// A passage from a piece to one in the next cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub side: Side,
    pub other: usize,
    /// Its extent along that side.
    pub range: Vec2,
}

pub struct Domain {
    pub grid: Arc<Grid>,
    pub scene: Scene,
    /// By the number of the piece: first one for each cell, then the further pieces of cells that
    /// have several.
    pub kinds: Vec<Kind>,
    /// Those of one cell follow one another.
    pub cuts: Vec<Piece>,
    /// Empty until `part_fluids`.
    pub phases: Phases,
}

impl Domain {
    pub fn new(grid: &Arc<Grid>, scene: Scene, cutting: Cutting) -> Result<Self> {
        let (solid, crossed) = classify(grid, &scene, cutting);
        let cut = |(cell, tree): &(usize, _)| {
            Ok((*cell, cutter::cut(grid, &scene, cutting, *cell, tree)?))
        };
        let cuts: Vec<Result<_>> = crossed.par_iter().map(cut).collect();
        let kinds = solid
            .into_iter()
            .map(|solid| if solid { Kind::Solid } else { Kind::Fluid })
            .collect();
        let mut domain = Self {
            grid: grid.clone(),
            scene,
            kinds,
            cuts: Vec::new(),
            phases: Phases::default(),
        };
        domain.clean_up(cuts.into_iter().collect::<Result<_>>()?);
        Ok(domain)
    }

    /// The one place where degenerate cuts are dealt with.
    fn clean_up(&mut self, cut_cells: Vec<(usize, Vec<Piece>)>) {
        let mut slivers = Vec::new();
        for (cell, pieces) in cut_cells {
            self.kinds[cell] = Kind::Solid;
            for piece in pieces {
                let is_isolated = piece
                    .openings
                    .iter()
                    .all(|&(side, _)| self.grid.is_on_side(cell, side));
                if piece.fraction < SLIVER {
                    slivers.push(piece);
                } else if piece.fraction > 0.5 && !piece.is_bounded() {
                    self.kinds[cell] = Kind::Fluid;
                    break;
                } else if piece.fraction >= DROPLET
                    || !is_isolated
                    || !piece.seam.points.is_empty()
                    || piece.has_interface()
                {
                    self.add(piece);
                }
            }
        }
        for sliver in slivers {
            for (sort, boundary) in sliver.boundaries().into_iter().enumerate() {
                for segment in boundary
                    .segments
                    .iter()
                    .filter(|segment| segment.owner.body().is_some())
                {
                    if let Some(receiver) = self.receiver(
                        sliver.cell,
                        segment.points[1],
                        boundary.points[segment.rule.start].normal,
                    ) {
                        receiver.boundaries_mut()[sort].adopt(boundary, segment);
                    }
                }
            }
        }
    }

    pub(super) fn add(&mut self, mut piece: Piece) {
        let kind = Kind::Cut(self.cuts.len() as u32);
        piece.id = if matches!(self.kinds[piece.cell], Kind::Cut(_)) {
            self.kinds.len()
        } else {
            piece.cell
        };
        if piece.id == piece.cell {
            self.kinds[piece.id] = kind
        } else {
            self.kinds.push(kind)
        }
        self.cuts.push(piece);
    }

    /// The piece that takes over a stretch of a sliver's wall: the one that the wall faces.
    fn receiver(&mut self, cell: usize, at: Vec2, normal: Vec2) -> Option<&mut Piece> {
        let side = Side::ALL
            .into_iter()
            .min_by(|a, b| dot(a.normal(), normal).total_cmp(&dot(b.normal(), normal)))?;
        let offset = |cell: usize| norm(self.grid.separation(at, self.grid.rect(cell).centre()));
        let cell = self
            .grid
            .neighbours(cell, side)
            .min_by(|&a, &b| offset(a).total_cmp(&offset(b)))?;
        if self.kinds[cell] == Kind::Fluid {
            self.add(Piece::whole(&self.grid, cell));
        }
        let just_inside = along(at, -DROPLET * self.grid.h(cell), normal);
        let Kind::Cut(index) = self.kinds[self.nearest_in(cell, just_inside)?] else {
            return None;
        };
        Some(&mut self.cuts[index as usize])
    }

    /// Whether a number is a piece's, or a cell has any.
    #[inline]
    pub fn is_active(&self, piece: usize) -> bool {
        self.kinds[piece] != Kind::Solid
    }

    pub fn pieces(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.kinds.len()).filter(|&piece| self.is_active(piece))
    }

    #[inline]
    pub fn pieces_in(&self, cell: usize) -> impl Iterator<Item = usize> {
        let later = if let Kind::Cut(index) = self.kinds[cell] {
            &self.cuts[index as usize + 1..]
        } else {
            &[]
        };
        let further = later
            .iter()
            .take_while(move |piece| piece.cell == cell)
            .map(|piece| piece.id);
        self.is_active(cell)
            .then_some(cell)
            .into_iter()
            .chain(further)
    }

    #[inline]
    pub fn cut(&self, piece: usize) -> Option<&Piece> {
        if let Kind::Cut(index) = self.kinds[piece] {
            Some(&self.cuts[index as usize])
        } else {
            None
        }
    }

    #[inline]
    pub fn cell_of(&self, piece: usize) -> usize {
        if piece < self.grid.cells.len() {
            piece
        } else {
            self.cut(piece).map_or(0, |cut| cut.cell)
        }
    }

    pub fn fraction(&self, piece: usize) -> f64 {
        self.cut(piece)
            .map_or(f64::from(self.is_active(piece)), |cut| cut.fraction)
    }

    /// The ranges along a side of its cell in which a piece reaches that side.
    pub fn openings(&self, piece: usize, side: Side) -> impl Iterator<Item = Vec2> {
        let of_cut = self
            .cut(piece)
            .into_iter()
            .flat_map(|cut| &cut.openings)
            .filter(move |(own, _)| *own == side);
        let whole = (self.kinds[piece] == Kind::Fluid).then(|| {
            side.ends(&self.grid.rect(piece))
                .map(|end| end[1 - side.axis()])
        });
        of_cut.map(|(_, range)| *range).chain(whole)
    }

    pub fn is_wet(&self, piece: usize, side: Side) -> bool {
        self.openings(piece, side).next().is_some()
    }

    /// The passages from a piece to its neighbours. Where two have several, the widest stands for
    /// all.
    pub fn links(&self, piece: usize) -> Vec<Link> {
        let cell = self.cell_of(piece);
        let mut links = Vec::with_capacity(4);
        for side in Side::ALL {
            for next in self.grid.neighbours(cell, side) {
                if self.kinds[piece] == Kind::Fluid && self.kinds[next] == Kind::Fluid {
                    let finer = if self.grid.cells[next].level > self.grid.cells[cell].level {
                        next
                    } else {
                        cell
                    };
                    let Rect { low, high } = self.grid.rect(finer);
                    links.push(Link {
                        side,
                        other: next,
                        range: [low, high].map(|end| end[1 - side.axis()]),
                    });
                    continue;
                }
                let h = self.grid.h(cell).min(self.grid.h(next));
                for other in self.pieces_in(next) {
                    if self.fluid_of(other) != self.fluid_of(piece) {
                        continue;
                    }
                    let facing = |own| {
                        self.openings(other, side.opposite())
                            .filter_map(move |theirs| passage(own, theirs, h))
                    };
                    let widest = self
                        .openings(piece, side)
                        .flat_map(facing)
                        .max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
                    links.extend(widest.map(|range| Link { side, other, range }));
                }
            }
        }
        links
    }

    /// The quadrature over a piece.
    pub fn points(&self, piece: usize) -> Cow<'_, [Point]> {
        self.cut(piece).map_or_else(
            || cell_rule(&self.grid, self.grid.rect(piece)).collect(),
            |cut| (&cut.points[..]).into(),
        )
    }

    pub fn boundary(&self, piece: usize) -> Cow<'_, Boundary> {
        self.cut(piece).map_or_else(
            || Cow::Owned(Boundary::of_whole_cell(&self.grid, piece)),
            |cut| Cow::Borrowed(&cut.wall),
        )
    }

    /// The pieces that reach a side of the box.
    pub fn pieces_on(&self, side: Side) -> impl Iterator<Item = usize> {
        let pieces = self.grid.side_cells[side as usize]
            .iter()
            .flat_map(|&cell| self.pieces_in(cell as usize));
        pieces.filter(move |&piece| self.is_wet(piece, side))
    }

    /// The pieces that are cut or reach a side of the box, in order.
    pub fn boundary_pieces(&self) -> Vec<usize> {
        let on_sides = Side::ALL.into_iter().flat_map(|side| self.pieces_on(side));
        let mut pieces: Vec<usize> = self.cuts.iter().map(|cut| cut.id).chain(on_sides).collect();
        pieces.sort_unstable();
        pieces.dedup();
        pieces
    }

    /// Every quadrature point on a body, with the body and the piece.
    pub fn body_points(&self) -> impl Iterator<Item = (usize, &Piece, &WallPoint)> {
        self.cuts.iter().flat_map(|cut| {
            cut.wall
                .points
                .iter()
                .filter_map(move |point| Some((point.owner.body()?, cut, point)))
        })
    }

    /// The points of a piece at which a wall or an interface may hold something. An interface has
    /// that on the side of the case's own fluid.
    pub fn surface_points(&self, piece: usize) -> Vec<WallPoint> {
        let mut points = self.boundary(piece).points.clone();
        if let Some(cut) = self.cut(piece).filter(|cut| cut.part.is_none()) {
            points.extend(&cut.interface.points);
        }
        points
    }

    /// The stretches of a body's wall, or of another fluid's interface, that have some length, each with its piece.
    pub fn segments_of(&self, body: usize) -> impl Iterator<Item = (&Piece, &Segment)> {
        let all = self
            .cuts
            .iter()
            .flat_map(|cut| cut.surfaces().map(move |segment| (cut, segment)));
        all.filter(move |(_, segment)| {
            segment.owner.body() == Some(body) && segment.points[0] != segment.points[2]
        })
    }

    /// For each body that has a wall, the box round that. It may reach beyond a periodic side.
    pub fn body_boxes(&self) -> Vec<Option<Rect>> {
        let mut boxes: Vec<Option<Rect>> = vec![None; self.scene.poses.len()];
        for segment in self.cuts.iter().flat_map(Piece::surfaces) {
            if let Some(body) = segment.owner.body() {
                let own = Rect::around(segment.points.map(|at| self.unwrapped(segment.owner, at)));
                boxes[body] = Some(boxes[body].map_or(own, |so_far| so_far.joined(&own)));
            }
        }
        boxes
    }

    /// The box round all of those.
    pub fn round_bodies(&self) -> Option<Rect> {
        self.body_boxes()
            .into_iter()
            .flatten()
            .reduce(|all, next| all.joined(&next))
    }

    /// Where a point of a wall is on the body itself, rather than on its image across a periodic
    /// side.
    pub fn unwrapped(&self, owner: Owner, at: Vec2) -> Vec2 {
        if let Owner::Body { primitive, .. } = owner {
            sub(at, self.scene.primitives[primitive].shift)
        } else {
            at
        }
    }

    /// About how far a point is outside a piece; not positive inside.
    pub fn gap_to(&self, piece: usize, x: Vec2) -> f64 {
        self.cut(piece)
            .map_or_else(|| self.grid.rect(piece).gap_to(x), |cut| cut.gap_to(x))
    }

    pub(super) fn nearest_of(&self, pieces: impl Iterator<Item = usize>, x: Vec2) -> Option<usize> {
        pieces.min_by(|&a, &b| self.gap_to(a, x).total_cmp(&self.gap_to(b, x)))
    }

    /// The piece of a cell that holds a point, or else the nearest.
    pub fn nearest_in(&self, cell: usize, x: Vec2) -> Option<usize> {
        self.nearest_of(self.pieces_in(cell), x)
    }

    /// The piece that holds a point, or else the nearest one in its cell or, if that has none, in
    /// those round it.
    pub fn piece_near(&self, x: Vec2) -> Option<usize> {
        let cell = self.grid.locate(x);
        self.nearest_in(cell, x).or_else(|| {
            self.nearest_of(
                self.grid
                    .touching(cell)
                    .flat_map(|other| self.pieces_in(other)),
                x,
            )
        })
    }

    /// A point well inside a piece.
    pub fn inner_point(&self, piece: usize) -> Vec2 {
        let heaviest = self.cut(piece).and_then(|cut| {
            cut.points
                .iter()
                .max_by(|a, b| a.weight.total_cmp(&b.weight))
        });
        heaviest.map_or_else(
            || self.grid.rect(self.cell_of(piece)).centre(),
            |point| point.at,
        )
    }
}
