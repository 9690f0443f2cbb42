//! The unknowns of each piece of fluid, on one grid at one time.

use super::Field;
use super::basis::{Basis, Part};
use super::nodal::Maps;
use super::numbering::Numbering;
use super::quadrature::Quadrature;
use super::tensor_rule::TensorRule;
use crate::geometry::{Domain, Link, WallPoint};
use crate::grid::{Grid, Hanging, Nodal, Side};
use crate::plane::{Rect, Vec2};
use std::sync::{Mutex, OnceLock};

pub struct Space {
    pub domain: Domain,
    /// Of each component of the velocity, and of each scalar.
    pub nodes: Numbering,
    pub pressures: Numbering,
    /// Those of the cut pieces.
    pub faces: Vec<Face>,
    pub seams: Vec<Seam>,
    /// The pieces that may share a node with a cut one, in order. No other has a copy of a node.
    pub(super) near_walls: Vec<usize>,
    /// For each cut piece, once it has been needed.
    rules: Vec<OnceLock<TensorRule>>,
    /// See `Data::volume_rules`.
    pub(super) first_rules: Mutex<Vec<(u64, super::fitted::VolumeRules)>>,
    volumes: OnceLock<Vec<f64>>,
    fluids: OnceLock<Vec<Option<u32>>>,
}

/// Two pieces that fluid joins across a side of the first one's cell, which is not the coarser.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Face {
    pub piece: usize,
    pub side: Side,
    pub other: usize,
}

/// Two pieces that a seam parts, and its quadrature between them. The normals point out of the
/// first.
pub struct Seam {
    pub pieces: [usize; 2],
    pub points: Vec<WallPoint>,
}

impl Seam {
    /// Of the function of each of its `unknowns`, across it at a place.
    pub fn jump(&self, space: &Space, at: Vec2) -> Vec<f64> {
        let element = space.nodes.element;
        let mut all = vec![0.0; 2 * element.size()];
        for ((piece, sign), own) in self
            .pieces
            .into_iter()
            .zip([1.0, -1.0])
            .zip(all.chunks_exact_mut(element.size()))
        {
            space.basis(piece, at).add_to(own, [sign, 0.0, 0.0]);
            space.hanging(piece).condense(element, own, 1);
        }
        all
    }

    fn all(domain: &Domain) -> Vec<Self> {
        /// In cells: beyond the round-off of a cut, and within any piece that is kept.
        const ACROSS: f64 = 1e-10;
        let mut seams: Vec<Self> = Vec::new();
        for cut in &domain.cuts {
            let one_side = cut
                .seam
                .segments
                .iter()
                .filter(|segment| segment.runs_forward());
            for point in one_side.flat_map(|segment| &cut.seam.points[segment.rule.clone()]) {
                let beyond =
                    crate::plane::along(point.at, ACROSS * domain.grid.h(cut.cell), point.normal);
                let Some(other) = domain
                    .piece_of_fluid_near(beyond, domain.fluid_of(cut.id))
                    .filter(|&other| other != cut.id)
                else {
                    continue;
                };
                match seams
                    .last_mut()
                    .filter(|last| last.pieces == [cut.id, other])
                {
                    Some(last) => last.points.push(*point),
                    None => seams.push(Self {
                        pieces: [cut.id, other],
                        points: vec![*point],
                    }),
                }
            }
        }
        seams
    }

    pub fn unknowns<'a>(&self, numbering: &'a Numbering) -> impl Iterator<Item = u32> + use<'a> {
        numbering
            .of(self.pieces[0])
            .iter()
            .chain(numbering.of(self.pieces[1]))
            .copied()
    }
}

impl Face {
    /// The face of a link, unless it is left to the other piece, which is among the `members` too.
    pub(super) fn once(
        domain: &Domain,
        piece: usize,
        link: &Link,
        is_member: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let [own, theirs] =
            [piece, link.other].map(|piece| domain.grid.cells[domain.cell_of(piece)].level);
        if own > theirs || (own == theirs && link.side.is_high()) {
            Some(Self {
                piece,
                side: link.side,
                other: link.other,
            })
        } else {
            (!is_member(link.other)).then_some(Self {
                piece: link.other,
                side: link.side.opposite(),
                other: piece,
            })
        }
    }

    pub fn unknowns<'a>(&self, numbering: &'a Numbering) -> impl Iterator<Item = u32> + use<'a> {
        numbering
            .of(self.piece)
            .iter()
            .chain(numbering.of(self.other))
            .copied()
    }
}

impl Space {
    pub fn new(domain: Domain, walls_move: bool) -> Self {
        let grid = &*domain.grid;
        let mut is_near = vec![false; domain.kinds.len()];
        let mut mark_round = |cell: usize| {
            for piece in grid
                .touching(cell)
                .chain([cell])
                .flat_map(|other| domain.pieces_in(other))
            {
                is_near[piece] = true;
            }
        };
        for cut in &domain.cuts {
            mark_round(cut.cell);
            for (side, _) in grid.cells[cut.cell].hanging.sides() {
                grid.neighbours(cut.cell, side).for_each(&mut mark_round);
            }
            // The cells beside a coarse one name its nodes, and so may those that hang on a cell at
            // its corner.
            if grid.finest_level() == 0 {
                continue;
            }
            // So may those at the corners of the coarse cell that it hangs on. Stored states are
            // numbered without those, so only the pieces at interfaces have them, and all where a body
            // is elastic.
            let hanging = grid.cells[cut.cell]
                .hanging
                .sides()
                .filter(|_| cut.has_interface() || !domain.scene.flexures.is_empty());
            let coarse = hanging.flat_map(|(side, _)| grid.neighbours(cut.cell, side));
            for other in coarse
                .chain([cut.cell])
                .flat_map(|cell| grid.touching(cell))
            {
                grid.all_neighbours(other)
                    .filter(|&fine| grid.cells[fine].level > grid.cells[other].level)
                    .for_each(&mut mark_round);
            }
        }
        let near_walls: Vec<usize> = (0..is_near.len()).filter(|&piece| is_near[piece]).collect();
        let near: Vec<(usize, Vec<Link>)> = near_walls
            .iter()
            .map(|&piece| (piece, domain.links(piece)))
            .collect();
        let is_cut = |piece: usize| domain.cut(piece).is_some();
        let mut faces = Vec::new();
        for (piece, links) in near.iter().filter(|(piece, _)| is_cut(*piece)) {
            faces.extend(
                links
                    .iter()
                    .filter_map(|link| Face::once(&domain, *piece, link, is_cut)),
            );
        }
        let number = |nodes| Numbering::new(&domain, nodes, &near, walls_move);
        let (nodes, pressures) =
            crate::threads::join(|| number(&grid.nodes), || number(&grid.pressure_nodes));
        let rules = domain.cuts.iter().map(|_| OnceLock::new()).collect();
        Self {
            seams: Seam::all(&domain),
            domain,
            nodes,
            pressures,
            faces,
            near_walls,
            rules,
            first_rules: Mutex::default(),
            volumes: OnceLock::new(),
            fluids: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub fn grid(&self) -> &Grid {
        &self.domain.grid
    }

    /// Those between any two of some pieces, which are in order.
    pub fn faces_among(&self, pieces: &[usize]) -> Vec<Face> {
        let is_member = |piece: usize| pieces.binary_search(&piece).is_ok();
        let of_piece = |&piece: &usize| {
            let links = self
                .domain
                .links(piece)
                .into_iter()
                .filter(move |link| is_member(link.other));
            links.filter_map(move |link| Face::once(&self.domain, piece, &link, is_member))
        };
        pieces.iter().flat_map(of_piece).collect()
    }

    /// Nodes that are sure to be in the fluid, some more than once. A cut piece's may be in a
    /// solid, where its polynomials can be anything; and a hanging side has the nodes of the
    /// coarser cell, which may be cut.
    pub fn nodes_within(&self) -> impl Iterator<Item = usize> + Clone {
        let is_plain = |&piece: &usize| {
            self.domain.cut(piece).is_none() && self.hanging(piece) == Hanging::NONE
        };
        self.domain
            .pieces()
            .filter(is_plain)
            .flat_map(|piece| self.nodes.of(piece))
            .map(|&node| node as usize)
    }

    /// Those of one fluid.
    pub fn nodes_of_fluid(&self, fluid: Option<usize>) -> impl Iterator<Item = usize> + Clone {
        self.nodes_within()
            .filter(move |&node| self.fluid_at(node) == fluid)
    }

    /// That of a field which lives on this space.
    #[inline(always)]
    pub fn numbering(&self, field: Field) -> &Numbering {
        if field == Field::Pressure {
            &self.pressures
        } else {
            &self.nodes
        }
    }

    /// The integral of each unknown's function of the velocity's degree.
    pub fn volumes(&self) -> &[f64] {
        self.volumes.get_or_init(|| {
            let element = self.nodes.element;
            let mut volumes = vec![0.0; self.nodes.count];
            let mut own = vec![0.0; element.size()];
            for piece in self.domain.pieces() {
                self.integrals(&self.nodes, piece, &mut own);
                for (&node, volume) in self.nodes.of(piece).iter().zip(&own) {
                    volumes[node as usize] += volume;
                }
            }
            volumes
        })
    }

    /// `Domain::fluid_of` the pieces that have an unknown of the velocity's degree.
    pub fn fluid_at(&self, unknown: usize) -> Option<usize> {
        if self.domain.phases.parts.is_empty() {
            return None;
        }
        let fluids = self.fluids.get_or_init(|| {
            let mut fluids = vec![None; self.nodes.count];
            for piece in self.domain.pieces() {
                for &node in self.nodes.of(piece) {
                    fluids[node as usize] = self.domain.fluid_of(piece).map(|body| body as u32);
                }
            }
            fluids
        });
        fluids[unknown].map(|body| body as usize)
    }

    /// Over a piece, of the function of each of its unknowns.
    pub(super) fn integrals(&self, numbering: &Numbering, piece: usize, integrals: &mut [f64]) {
        let element = numbering.element;
        if self.domain.cut(piece).is_none() && !self.grid().axisymmetric {
            let [width, height] = self.grid().size(self.grid().cells[piece].level);
            for (row, (_, up)) in integrals
                .chunks_exact_mut(element.width())
                .zip(&element.nodes)
            {
                for (integral, (_, across)) in row.iter_mut().zip(&element.nodes) {
                    *integral = width * height * across * up;
                }
            }
        } else {
            let part = if element.degree < self.grid().degree {
                Part::Pressure
            } else {
                Part::Value
            };
            integrals.fill(0.0);
            self.polynomial_quadrature(piece)
                .add_vector(integrals, part, &|_| 1.0);
        }
        self.hanging(piece).condense(element, integrals, 1);
    }

    /// A polynomial of the pressure's degree, at the nodes of the velocity's.
    pub(super) fn raised(&self, values: &Nodal) -> Nodal {
        Maps::of(self.grid().degree).raising.along_both(values)
    }

    /// Of a piece's polynomial along an axis, at the same nodes.
    pub(super) fn derivative(&self, piece: usize, values: &Nodal, axis: usize) -> Nodal {
        let size = self.rect(piece).size()[axis];
        let mut slopes = Nodal::default();
        Maps::of(self.grid().degree)
            .slope
            .add_along(axis, size.recip(), values, &mut slopes);
        slopes
    }

    /// The sum of its second derivatives along both.
    pub(super) fn laplacian(&self, piece: usize, values: &Nodal) -> Nodal {
        let mut sums = Nodal::default();
        for (axis, size) in self.rect(piece).size().into_iter().enumerate() {
            Maps::of(self.grid().degree).curvature.add_along(
                axis,
                (size * size).recip(),
                values,
                &mut sums,
            );
        }
        sums
    }

    /// The number of active velocity and pressure values.
    pub fn unknown_count(&self) -> usize {
        let count =
            |numbering: &Numbering| numbering.active.iter().filter(|&&active| active).count();
        2 * count(&self.nodes) + count(&self.pressures)
    }

    pub fn position(&self, unknown: usize) -> Vec2 {
        self.grid().nodes.positions[self.nodes.node(&self.grid().nodes, unknown)]
    }

    #[inline(always)]
    pub fn rect(&self, piece: usize) -> Rect {
        self.grid().rect(self.domain.cell_of(piece))
    }

    #[inline(always)]
    pub fn hanging(&self, piece: usize) -> Hanging {
        self.grid().cells[self.domain.cell_of(piece)].hanging
    }

    /// `Grid::measure` in the middle of a piece's cell.
    pub fn measure_at_centre(&self, piece: usize) -> f64 {
        self.grid().measure(self.rect(piece).centre())
    }

    /// The values at the nodes of a piece's cell, from that of each unknown.
    #[inline(always)]
    pub fn gather(
        &self,
        numbering: &Numbering,
        piece: usize,
        value: impl Fn(usize) -> f64,
    ) -> Nodal {
        let mut values = Nodal::default();
        for (row, unknowns) in values
            .iter_mut()
            .zip(numbering.of(piece).chunks_exact(numbering.element.width()))
        {
            for (entry, &unknown) in row.iter_mut().zip(unknowns) {
                *entry = value(unknown as usize);
            }
        }
        self.hanging(piece).expand(numbering.element, &mut values);
        values
    }

    /// A scalar field's values at the nodes of a piece's cell.
    #[inline(always)]
    pub fn values(&self, piece: usize, field: &[f64]) -> Nodal {
        self.gather(&self.nodes, piece, |node| field[node])
    }

    #[inline(always)]
    pub fn velocities(&self, piece: usize, field: &[f64]) -> [Nodal; 2] {
        [
            self.gather(&self.nodes, piece, |node| field[2 * node]),
            self.gather(&self.nodes, piece, |node| field[2 * node + 1]),
        ]
    }

    #[inline(always)]
    pub fn pressure_values(&self, piece: usize, field: &[f64]) -> Nodal {
        self.gather(&self.pressures, piece, |node| field[node])
    }

    #[inline(always)]
    pub fn basis(&self, piece: usize, at: Vec2) -> Basis {
        Basis::new(self.nodes.element, &self.rect(piece), at)
    }

    #[inline(always)]
    pub fn pressure_basis(&self, piece: usize, at: Vec2) -> Basis {
        Basis::new(self.pressures.element, &self.rect(piece), at)
    }

    /// For any integrand over a piece: its points are all in the fluid, with positive weights.
    pub fn quadrature(&self, piece: usize) -> Quadrature<'_> {
        match self.cut_rule(piece) {
            Some((rule, points)) => {
                Quadrature::scattered(self.grid(), self.rect(piece), rule, points)
            }
            None => Quadrature::whole(self.grid(), self.rect(piece)),
        }
    }

    /// For products of up to three shape functions. It is quicker, but its points may be in a
    /// solid.
    pub fn polynomial_quadrature(&self, piece: usize) -> Quadrature<'_> {
        match self.cut_rule(piece) {
            // On a solid of revolution the terms are not polynomials.
            Some((rule, _)) if !self.grid().axisymmetric => {
                Quadrature::tensor(self.grid(), self.rect(piece), rule)
            }
            _ => self.quadrature(piece),
        }
    }

    fn cut_rule(&self, piece: usize) -> Option<(&TensorRule, &[crate::geometry::Point])> {
        let crate::geometry::Kind::Cut(index) = self.domain.kinds[piece] else {
            return None;
        };
        let points = &self.domain.cuts[index as usize].points;
        Some((
            self.rules[index as usize]
                .get_or_init(|| TensorRule::fitted(self.grid(), &self.rect(piece), points)),
            points,
        ))
    }
}
