//! The one assembler: it takes terms over the pieces, walls, seams, interfaces and faces, and adds what they
//! give to a residual and a tangent.

use super::jump::Jump;
use super::{
    Cell, Contribution, Crossing, Field, FittedRules, Form, Iterate, Medium, Quadrature, Seam,
    Space, Stage, Term, Tie, Wall, Wanted, with_arena,
};
use crate::error::Result;
use crate::geometry::{Kind, Owner, Stretch};
use crate::grid::{Hanging, Side};
use crate::linear::{Block, System};
use crate::problem::Rule;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The pieces that make a task worth another thread's while.
const LEAST_TASK: usize = 4;

/// Both are as long as the state vector, with nothing in the rows of the fields that are held.
pub struct Assembly {
    /// Empty unless it is wanted.
    pub residual: Vec<f64>,
    pub tangent: Option<System>,
}

/// All that the block of a whole cell depends on, if its terms are uniform.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    level: u8,
    /// On a solid of revolution.
    column: u32,
    hanging: Hanging,
    /// The bits of α, the viscosity, the weight of grad-div and the density.
    weights: [u64; 4],
}

/// It keeps the blocks that whole cells share from one assembly to the next.
#[derive(Default)]
pub struct Assembler {
    shared: FxHashMap<Likeness, Arc<Block>>,
}

/// The terms that act in one medium.
struct Acting<'a> {
    stage: &'a Stage<'a>,
    medium: Medium,
    space: &'a Space,
    rules: Arc<FittedRules>,
    terms: Vec<&'a dyn Term>,
    wanted: Wanted,
}

/// A contribution, and the cell with which the linear solver is to take it in.
pub type Placed = (usize, Contribution);

impl Assembler {
    /// `numbers` are the terms' `among_numbers`. A `tangent` is assembled if one is given to add
    /// to.
    pub fn assemble(
        &mut self,
        stage: &Stage,
        terms: &[(Medium, &dyn Term)],
        numbers: &[Placed],
        wanted: Wanted,
        tangent: Option<System>,
    ) -> Result<Assembly> {
        let stage = &Stage {
            iterate: Iterate {
                is_differentiated: wanted != Wanted::Residual,
                ..stage.iterate
            },
            ..*stage
        };
        let length = if wanted == Wanted::Tangent {
            0
        } else {
            stage.iterate.fields.len()
        };
        let mut assembly = Assembly {
            residual: vec![0.0; length],
            tangent,
        };
        for (medium, space) in &stage.iterate.fields.spaces {
            let own: Vec<_> = terms
                .iter()
                .filter(|term| term.0 == *medium)
                .map(|term| term.1)
                .collect();
            if !own.is_empty() {
                self.add_medium(
                    &Acting {
                        stage,
                        medium: *medium,
                        space,
                        rules: stage.fitted_rules(*medium),
                        terms: own,
                        wanted,
                    },
                    &mut assembly,
                )?;
            }
        }
        for placed in numbers {
            assembly.add(placed);
        }
        Ok(assembly)
    }

    fn add_medium(&mut self, acting: &Acting, assembly: &mut Assembly) -> Result<()> {
        let stage = acting.stage;
        let is_uniform = acting
            .terms
            .iter()
            .all(|term| term.is_uniform_in_cells(stage));
        let pieces: Vec<usize> = if is_uniform {
            acting.unlike_pieces()
        } else {
            acting.space.domain.pieces().collect()
        };
        let of_pieces = || -> Vec<Result<Placed>> {
            let all = pieces.par_iter().with_min_len(LEAST_TASK);
            let stretches = acting
                .space
                .domain
                .phases
                .stretches
                .par_iter()
                .with_min_len(LEAST_TASK);
            all.map(|&piece| acting.piece(piece, is_uniform))
                .chain(stretches.map(|own| acting.stretch(own)))
                .collect()
        };
        let the_rest = || -> Result<()> {
            if is_uniform {
                self.add_whole_cells(acting, assembly)?;
            }
            for term in &acting.terms {
                term.add_blocks(stage, assembly);
                for tie in term.ties(stage)? {
                    assembly.add_tie(stage, acting.space, &tie);
                }
            }
            for seam in &acting.space.seams {
                assembly.add(&acting.seam(seam)?);
            }
            Ok(())
        };
        let (outcome, contributions) = crate::threads::join(the_rest, of_pieces);
        outcome?;
        for placed in contributions {
            assembly.add(&placed?);
        }
        Ok(())
    }

    /// Like cells take the block of one at the bottom of the box, so that theirs agree to the last
    /// bit and the linear solver can share their factors.
    fn add_whole_cells(&mut self, acting: &Acting, assembly: &mut Assembly) -> Result<()> {
        let stage = acting.stage;
        let needs_product = acting.wanted != Wanted::Tangent && !stage.iterate.is_zero;
        let mut cells = stage.discretisation(acting.medium).whole.clone();
        cells.retain(|&cell| !acting.rules.has(cell as usize));
        if acting.wanted != Wanted::Tangent {
            for term in &acting.terms {
                term.add_whole_cells(stage, &cells, &mut assembly.residual)?;
            }
        }
        if assembly.tangent.is_none() && !needs_product {
            return Ok(());
        }
        let space = acting.space;
        let grid = space.grid();
        let first_pressure = stage.iterate.fields.range(Field::Pressure).start as u32;
        let has_swirl = stage.iterate.unknown.contains(&Field::Swirl);
        let first_swirl = has_swirl.then(|| stage.iterate.fields.range(Field::Swirl).start as u32);
        let mut earlier = std::mem::take(&mut self.shared);
        let mut unknowns = Vec::new();
        let mut scratch = Vec::new();
        for cell in cells.iter().map(|&cell| cell as usize) {
            let scales = stage.scales(cell);
            let likeness = Likeness {
                level: grid.cells[cell].level,
                column: if grid.axisymmetric {
                    grid.cells[cell].index[0]
                } else {
                    0
                },
                hanging: grid.cells[cell].hanging,
                weights: [
                    scales.alpha,
                    scales.viscosity,
                    scales.grad_div(),
                    stage.density(cell),
                ]
                .map(f64::to_bits),
            };
            let block = match self.shared.entry(likeness) {
                std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                std::collections::hash_map::Entry::Vacant(new) => {
                    let block = earlier
                        .remove(new.key())
                        .map_or_else(|| acting.shared_block(cell, new.key()), Ok)?;
                    new.insert(block)
                }
            };
            unknowns.clear();
            for axis in 0..2 {
                unknowns.extend(space.nodes.of(cell).iter().map(|node| 2 * node + axis));
            }
            if let Some(first) = first_swirl {
                unknowns.extend(space.nodes.of(cell).iter().map(|node| first + node));
            }
            unknowns.extend(
                space
                    .pressures
                    .of(cell)
                    .iter()
                    .map(|node| first_pressure + node),
            );
            if let Some(tangent) = &mut assembly.tangent {
                tangent.add(cell, block, unknowns.iter().copied());
            }
            if needs_product {
                let value = |k: usize| stage.iterate.values[k];
                block.add_product(&unknowns, value, &mut assembly.residual, &mut scratch);
            }
        }
        Ok(())
    }
}

impl Acting<'_> {
    /// The pieces that are cut or have a fitted rule, and the whole cells at those sides whose
    /// condition `Sides` does not impose in full.
    fn unlike_pieces(&self) -> Vec<usize> {
        let domain = &self.space.domain;
        let mut pieces: Vec<usize> = domain.cuts.iter().map(|cut| cut.id).collect();
        pieces.extend(self.rules.pieces());
        for side in Side::ALL {
            let is_imposed = matches!(
                self.stage.model().problem.side_rule(side),
                Rule::NoSlip
                    | Rule::Velocity(_)
                    | Rule::Periodic
                    | Rule::Slip {
                        length: f64::INFINITY
                    }
            );
            if !is_imposed {
                pieces.extend(domain.pieces_on(side));
            } else if !domain.phases.contact_lines.is_empty() {
                let slips = |&piece: &usize| {
                    domain
                        .slipping(Owner::Side(side), domain.cell_of(piece))
                        .is_some()
                };
                pieces.extend(domain.pieces_on(side).filter(slips));
            }
        }
        pieces.sort_unstable();
        pieces.dedup();
        pieces
    }

    /// With `shares_volume`, that of a whole cell is left to `add_whole_cells`.
    fn piece(&self, piece: usize, shares_volume: bool) -> Result<Placed> {
        let space = self.space;
        let is_whole = space.domain.kinds[piece] == Kind::Fluid;
        let is_fitted = self.rules.has(piece);
        let has_volume = !(is_whole && shares_volume) || is_fitted;
        let general = has_volume.then(|| self.rules.quadrature(space, piece));
        let has_two_rules = is_fitted || (!is_whole && !space.grid().axisymmetric);
        let polynomial = has_two_rules.then(|| space.polynomial_quadrature(piece));
        let boundary = self.rules.boundary(&space.domain, piece);
        with_arena(|arena| {
            let form = Form::new(self.stage.iterate, arena);
            if let Some(general) = &general {
                let points = form.volume(self.medium, piece, general);
                let polynomial = polynomial
                    .as_ref()
                    .map_or(points, |rule| form.volume(self.medium, piece, rule));
                for term in &self.terms {
                    term.add_volume(
                        self.stage,
                        &Cell {
                            points,
                            polynomial,
                            is_shared: false,
                            is_fitted,
                        },
                    )?;
                }
            }
            for wall in Wall::all(self.stage.model(), &form, self.medium, piece, &boundary) {
                for term in &self.terms {
                    term.add_wall(self.stage, &wall)?;
                }
            }
            Ok((space.domain.cell_of(piece), form.integrate(self.wanted)))
        })
    }

    fn seam(&self, seam: &super::space::Seam) -> Result<Placed> {
        with_arena(|arena| {
            let form = Form::new(self.stage.iterate, arena);
            let sides = Seam::new(
                &form,
                seam.pieces.map(|piece| (self.medium, piece)),
                &seam.points,
            );
            for term in &self.terms {
                term.add_seam(self.stage, &sides)?;
            }
            Ok((
                self.space.domain.cell_of(seam.pieces[0]),
                form.integrate(self.wanted),
            ))
        })
    }

    fn stretch(&self, stretch: &Stretch) -> Result<Placed> {
        with_arena(|arena| {
            let form = Form::new(self.stage.iterate, arena);
            let crossing = Crossing::new(self.stage.model(), &form, stretch);
            for term in &self.terms {
                term.add_interface(self.stage, &crossing)?;
            }
            Ok((
                self.space.domain.cell_of(stretch.piece),
                form.integrate(self.wanted),
            ))
        })
    }

    fn shared_block(&self, cell: usize, likeness: &Likeness) -> Result<Arc<Block>> {
        let grid = self.space.grid();
        let quadrature =
            Quadrature::whole(grid, grid.rect_of(likeness.level, [likeness.column, 0]));
        let iterate = Iterate {
            is_zero: true,
            is_differentiated: true,
            ..self.stage.iterate
        };
        let stage = &Stage {
            iterate,
            ..*self.stage
        };
        with_arena(|arena| {
            let form = Form::new(iterate, arena);
            let points = form.volume(self.medium, cell, &quadrature);
            for term in &self.terms {
                term.add_volume(
                    stage,
                    &Cell {
                        points,
                        polynomial: points,
                        is_shared: true,
                        is_fitted: false,
                    },
                )?;
            }
            Ok(form
                .integrate(Wanted::Tangent)
                .tangent
                .expect("the flow has a tangent in every cell"))
        })
    }
}

impl Assembly {
    pub fn add(&mut self, (cell, contribution): &Placed) {
        if !self.residual.is_empty() {
            for (&unknown, row) in contribution.unknowns.iter().zip(&contribution.residual) {
                self.residual[unknown as usize] += row;
            }
        }
        if let (Some(tangent), Some(block)) = (&mut self.tangent, &contribution.tangent) {
            tangent.add(
                *cell,
                block,
                contribution.unknowns[..block.size].iter().copied(),
            );
        }
    }

    fn add_tie(&mut self, stage: &Stage, space: &Space, tie: &Tie) {
        let iterate = &stage.iterate;
        let entry = &iterate.fields.entries[iterate.fields.index(tie.field)];
        let numbering = space.numbering(tie.field);
        let jump = Jump::new(space, &tie.face, numbering.element);
        let cells = [tie.face.piece, tie.face.other].map(|piece| space.domain.cell_of(piece));
        let weight = tie.on_value + tie.on_change;
        let block = self.tangent.is_some().then(|| jump.block(weight));
        let mut scratch = Vec::new();
        for component in 0..entry.components {
            let first = (entry.range.start + component) as u32;
            let unknowns: Vec<u32> = tie
                .face
                .unknowns(numbering)
                .map(|node| first + entry.components as u32 * node)
                .collect();
            if let (Some(tangent), Some(block)) = (&mut self.tangent, &block) {
                if tangent.ties.last() != Some(&cells) {
                    tangent.ties.push(cells);
                }
                tangent.add(cells[0], block, unknowns.iter().copied());
            }
            if !self.residual.is_empty() && (!iterate.is_zero || tie.on_change != 0.0) {
                let value = |k: usize| {
                    if iterate.is_zero {
                        0.0
                    } else {
                        iterate.values[k]
                    }
                };
                let pulled =
                    |k: usize| jump.factor * (weight * value(k) - tie.on_change * stage.known[k]);
                jump.unit
                    .add_product(&unknowns, pulled, &mut self.residual, &mut scratch);
            }
        }
    }
}

/// Measures something on each wall of some of the fluid's pieces, in their order.
pub fn each_wall<T: Send>(
    stage: &Stage,
    pieces: &[usize],
    measure: impl for<'a> Fn(&Stage<'a>, &Wall<'a>) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    each_surface(stage, &FittedRules::default(), false, pieces, measure)
}

/// The same with the points of any of these `rules`, and perhaps on the interfaces too.
pub fn each_surface<T: Send>(
    stage: &Stage,
    rules: &FittedRules,
    with_interfaces: bool,
    pieces: &[usize],
    measure: impl for<'a> Fn(&Stage<'a>, &Wall<'a>) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let of_piece = |&piece: &usize| -> Result<Vec<T>> {
        let boundary = rules.boundary(&stage.space().domain, piece);
        with_arena(|arena| {
            let form = Form::new(stage.iterate, arena);
            let mut found = Vec::new();
            for wall in Wall::all(stage.model(), &form, Medium::Fluid, piece, &boundary) {
                found.extend(measure(stage, &wall)?);
            }
            let stretches = &stage.space().domain.phases.stretches;
            for stretch in stretches
                .iter()
                .filter(|own| with_interfaces && own.piece == piece)
            {
                found.extend(measure(
                    stage,
                    &Crossing::new(stage.model(), &form, stretch).wall,
                )?);
            }
            Ok(found)
        })
    };
    let mut all = Vec::new();
    for found in pieces
        .par_iter()
        .with_min_len(2 * LEAST_TASK)
        .map(of_piece)
        .collect::<Vec<_>>()
    {
        all.extend(found?);
    }
    Ok(all)
}
