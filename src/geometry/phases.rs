//! Which fluid fills each piece.
//!
//! The cutter takes an interface for a wall of no thickness. A piece beside one knows its side, and
//! passes that on to all that it is linked to. The pieces of a gas are then taken out.

use super::contact_line::ContactLine;
use super::curve::{Station, cell_size};
use super::{Boundary, Domain, Kind, Owner, Piece, Segment};
use crate::error::{Error, Result, point};
use crate::grid::Side;
use crate::plane::*;
use crate::union_find::UnionFind;

/// In cells: a piece may have this much of an interface on the wrong side, where an end overshoots.
const STRAY: f64 = 1e-2;
/// In cells: far enough across an interface to be clear of a sliver that was given up.
const ACROSS: f64 = 1e-6;

#[derive(Default)]
pub struct Phases {
    pub parts: Vec<Part>,
    /// For each curve, the part on its left.
    pub part_of_curve: Vec<usize>,
    /// For each cell that nothing cuts, or empty.
    pub(super) part_of_cell: Vec<Option<u32>>,
    pub stretches: Vec<Stretch>,
    pub contact_lines: Vec<ContactLine>,
    /// The cut pieces that a gas fills.
    pub dry: Vec<Piece>,
}

/// A connected region of another fluid or a gas.
pub struct Part {
    pub body: usize,
    /// The first of its curves, with which the state vector keeps its numbers.
    pub curve: usize,
    pub volume: f64,
    /// Across periodic sides, where its first curve is.
    pub centroid: Vec2,
    /// The bodies and sides that bound it, cell by cell.
    pub walls: Vec<(usize, Boundary)>,
}

/// The interface between two pieces.
pub struct Stretch {
    pub curve: usize,
    /// That of the case's own fluid.
    pub piece: usize,
    /// That of the other fluid, unless it is a gas.
    pub beyond: Option<usize>,
    /// As the first piece has it.
    pub boundary: Boundary,
    /// At each of its points.
    pub stations: Vec<Station>,
}

#[derive(Clone, Copy, PartialEq)]
enum Label {
    Outside,
    Within(usize),
}

impl Domain {
    /// The part that a piece, or a cell that nothing cuts, belongs to.
    #[inline]
    pub fn part_of(&self, piece: usize) -> Option<usize> {
        if self.phases.parts.is_empty() {
            return None;
        }
        match self.cut(piece) {
            Some(cut) => cut.part,
            None => self.phases.part_of_cell[piece].map(|part| part as usize),
        }
    }

    /// The body whose fluid fills a piece; none for the case's own.
    #[inline]
    pub fn fluid_of(&self, piece: usize) -> Option<usize> {
        Some(self.phases.parts[self.part_of(piece)?].body)
    }

    pub fn pieces_of_fluid(&self, fluid: Option<usize>) -> impl Iterator<Item = usize> {
        self.pieces()
            .filter(move |&piece| self.fluid_of(piece) == fluid)
    }

    /// The part of a gas that a point is in, by more than a `tolerance`.
    pub fn gas_at(&self, at: Vec2, tolerance: f64) -> Option<usize> {
        let cell = self.grid.locate(at);
        if self
            .piece_near(at)
            .is_some_and(|piece| self.gap_to(piece, at) <= tolerance)
        {
            return None;
        }
        let mut dry = self.phases.dry.iter().filter(|piece| piece.cell == cell);
        match dry.find(|piece| piece.gap_to(at) <= tolerance) {
            Some(piece) => piece.part,
            None => Some(self.phases.part_of_cell.get(cell).copied()?? as usize),
        }
    }

    /// `piece_near`, among those of one fluid.
    pub fn piece_of_fluid_near(&self, x: Vec2, fluid: Option<usize>) -> Option<usize> {
        let cell = self.grid.locate(x);
        let in_cell = |cell: usize| {
            self.pieces_in(cell)
                .filter(move |&piece| self.fluid_of(piece) == fluid)
        };
        self.nearest_of(in_cell(cell), x)
            .or_else(|| self.nearest_of(self.grid.touching(cell).flat_map(in_cell), x))
    }

    /// The curve that a segment of an interface is on, and its station at a point of that.
    pub fn station(&self, owner: Owner, at: Vec2) -> Option<(usize, Station)> {
        let Owner::Body { primitive, .. } = owner else {
            return None;
        };
        let primitive = &self.scene.primitives[primitive];
        let index = primitive.curve?;
        let at = sub(at, primitive.shift);
        let parameters = &self.scene.parameters[index];
        let along_path = primitive.path()?.path.nearest(at);
        let span = (along_path as usize).min(parameters.len() - 2);
        let share = along_path - span as f64;
        let guess = parameters[span] + share * (parameters[span + 1] - parameters[span]);
        Some((index, self.scene.curves[index].nearest(at, guess)))
    }

    /// Sorts its pieces into the fluids.
    ///
    /// # Errors
    /// If the curves do not part the fluids, as when they cross.
    pub fn part_fluids(&mut self, is_gas: impl Fn(usize) -> bool) -> Result<()> {
        let mut labels = vec![None; self.kinds.len()];
        let mut inner_pieces = Vec::new();
        for cut in self.cuts.iter().filter(|cut| cut.has_interface()) {
            labels[cut.id] = self.label(cut, &mut inner_pieces)?;
        }
        let mut sets = self.regions(&labels);
        let mut of_set = vec![None; self.kinds.len()];
        for (piece, label) in labels.iter().enumerate() {
            if label.is_some() && *of_set[sets.root(piece)].get_or_insert(*label) != *label {
                return Err(tangled(self.inner_point(piece)));
            }
        }
        let mut piece_of_curve = vec![None; self.scene.curves.len()];
        for (curve, piece) in inner_pieces {
            sets.join(piece, *piece_of_curve[curve].get_or_insert(piece));
        }
        let mut phases = Phases::default();
        let mut part_of_set = vec![None; self.kinds.len()];
        for (index, (curve, piece)) in self.scene.curves.iter().zip(piece_of_curve).enumerate() {
            let piece = piece.ok_or_else(|| tangled(curve.at(0.0).at))?;
            let part = part_of_set[sets.root(piece)].get_or_insert_with(|| {
                phases.parts.push(Part {
                    body: curve.body,
                    curve: index,
                    volume: 0.0,
                    centroid: Rect::around(curve.stations().iter().map(|own| own.at)).centre(),
                    walls: Vec::new(),
                });
                phases.parts.len() - 1
            });
            phases.part_of_curve.push(*part);
        }
        for cut in &mut self.cuts {
            cut.part = part_of_set[sets.root(cut.id)];
        }
        for cell in 0..self.grid.cells.len() {
            let part = part_of_set[sets.root(cell)].filter(|_| self.kinds[cell] == Kind::Fluid);
            phases.part_of_cell.push(part.map(|part| part as u32));
        }
        phases.contact_lines = self.scene.contact_lines(&self.grid);
        self.phases = phases;
        self.measure_parts();
        self.take_out_gases(&is_gas);
        self.phases.stretches = self.stretches(&is_gas)?;
        Ok(())
    }

    /// The curve and the station in the middle of a segment, unless that is beyond the curve's end.
    fn middle(&self, segment: &Segment) -> Option<(usize, Station)> {
        let (curve, station) = self.station(segment.owner, segment.points[1])?;
        let parameter = station.functions.parameter;
        let is_beyond =
            self.scene.curves[curve].has_ends() && (parameter == 0.0 || parameter == 1.0);
        (!is_beyond).then_some((curve, station))
    }

    /// The side that a piece is on. If that is the inner one, notes it with each of its curves.
    fn label(&self, cut: &Piece, inner_pieces: &mut Vec<(usize, usize)>) -> Result<Option<Label>> {
        let mut sides = Vec::new();
        for segment in &cut.interface.segments {
            let Some((curve, station)) = self.middle(segment) else {
                continue;
            };
            let points = &cut.interface.points[segment.rule.clone()];
            let label = match dot(points[points.len() / 2].normal, station.normal()) > 0.0 {
                true => Label::Within(self.scene.curves[curve].body),
                false => Label::Outside,
            };
            sides.push((distance(segment.points[0], segment.points[2]), label, curve));
        }
        let Some(&(_, longest, _)) = sides.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(None);
        };
        for (length, label, curve) in sides {
            if label != longest && length > STRAY * self.grid.h(cut.cell) {
                return Err(tangled(self.inner_point(cut.id)));
            } else if label == longest && label != Label::Outside {
                inner_pieces.push((curve, cut.id));
            }
        }
        Ok(Some(longest))
    }

    /// The sets of pieces that are linked. Where an interface runs along a grid line, the error of
    /// its arcs may leave a crack, so pieces of two labels never are.
    fn regions(&self, labels: &[Option<Label>]) -> UnionFind {
        let mut sets = UnionFind::new(self.kinds.len());
        for cell in (0..self.grid.cells.len()).filter(|&cell| self.kinds[cell] == Kind::Fluid) {
            for other in self.grid.all_neighbours(cell) {
                if self.kinds[other] == Kind::Fluid {
                    sets.join(cell, other);
                }
            }
        }
        for cut in &self.cuts {
            for link in self.links(cut.id) {
                let both = labels[cut.id].zip(labels[link.other]);
                if both.is_none_or(|(own, theirs)| own == theirs) {
                    sets.join(cut.id, link.other);
                }
            }
        }
        sets
    }

    fn measure_parts(&mut self) {
        let grid = &*self.grid;
        let mut parts = Vec::new();
        for part in &self.phases.parts {
            parts.push((0.0, [0.0; 2], Vec::new(), part.centroid));
        }
        for piece in self.pieces() {
            let Some(part) = self.part_of(piece) else {
                continue;
            };
            let (volume, moment, walls, middle) = &mut parts[part];
            let cell = self.cell_of(piece);
            let centre = grid.rect(cell).centre();
            let goes_round = self.scene.curves[self.phases.parts[part].curve].period != [0.0; 2];
            let shift = match goes_round {
                true => [0.0; 2],
                false => sub(grid.image_near(*middle, centre), centre),
            };
            for point in self.points(piece).iter() {
                *volume += point.weight;
                *moment = along(*moment, point.weight, add(point.at, shift));
            }
            let is_on_side = Side::ALL.iter().any(|&side| grid.is_on_side(cell, side));
            if is_on_side
                || self
                    .cut(piece)
                    .is_some_and(|cut| !cut.wall.points.is_empty())
            {
                walls.push((cell, self.boundary(piece).into_owned()));
            }
        }
        for (part, (volume, moment, walls, _)) in self.phases.parts.iter_mut().zip(parts) {
            part.volume = volume;
            part.centroid = scale(f64::recip(volume), moment);
            part.walls = walls;
            part.walls.retain(|(_, wall)| !wall.points.is_empty());
        }
    }

    fn take_out_gases(&mut self, is_gas: &impl Fn(usize) -> bool) {
        let is_dry: Vec<bool> = self
            .phases
            .parts
            .iter()
            .map(|own| is_gas(own.body))
            .collect();
        if !is_dry.contains(&true) {
            return;
        }
        self.kinds.truncate(self.grid.cells.len());
        for (kind, part) in self.kinds.iter_mut().zip(&self.phases.part_of_cell) {
            if *kind != Kind::Fluid || part.is_some_and(|part| is_dry[part as usize]) {
                *kind = Kind::Solid;
            }
        }
        for cut in std::mem::take(&mut self.cuts) {
            if cut.part.is_some_and(|part| is_dry[part]) {
                self.phases.dry.push(cut);
            } else {
                self.add(cut);
            }
        }
    }

    fn stretches(&self, is_gas: &impl Fn(usize) -> bool) -> Result<Vec<Stretch>> {
        let grid = &*self.grid;
        let mut stretches: Vec<Stretch> = Vec::new();
        for cut in self.cuts.iter().filter(|cut| cut.part.is_none()) {
            for segment in &cut.interface.segments {
                let Some((curve, middle)) = self.middle(segment) else {
                    continue;
                };
                let points = &cut.interface.points[segment.rule.clone()];
                if dot(points[points.len() / 2].normal, middle.normal()) > 0.0 {
                    continue;
                }
                let body = self.scene.curves[curve].body;
                let mut beyond = None;
                if !is_gas(body) {
                    let at = segment.points[1];
                    let at = along(at, -ACROSS * cell_size(grid, at), middle.normal());
                    let at = grid.image_near(grid.bounds.centre(), at);
                    let piece = self.piece_of_fluid_near(at, Some(body));
                    beyond = Some(piece.ok_or_else(|| tangled(at))?);
                }
                let goes_on = stretches.last().is_some_and(|last| {
                    (last.piece, last.beyond) == (cut.id, beyond)
                        && last.boundary.segments[0].owner == segment.owner
                });
                if !goes_on {
                    stretches.push(Stretch {
                        curve,
                        piece: cut.id,
                        beyond,
                        boundary: Boundary::default(),
                        stations: Vec::new(),
                    });
                }
                let last = stretches.len() - 1;
                stretches[last].boundary.adopt(&cut.interface, segment);
                for point in points {
                    let found = self.station(segment.owner, point.at);
                    stretches[last]
                        .stations
                        .push(found.map_or(middle, |own| own.1));
                }
            }
        }
        Ok(stretches)
    }
}

fn tangled(at: Vec2) -> Error {
    Error::run(format!(
        "an interface would cross itself, another or a wall near {}",
        point(at)
    ))
}
