//! Carries fields from one space to the next as the walls move.
//!
//! A piece takes its values from the piece that it was, which is found by following links from the
//! cells that no wall came near; so each side of a thin wall keeps its own. A piece that a wall has
//! uncovered is then filled from those that fluid joins it to.

use super::aslam::Aslam;
use super::discretisation::Discretisation;
use super::jump::jump_block;
use super::layout::site;
use super::space::{Face, Space};
use crate::error::Result;
use crate::geometry::{Kind, Link};
use crate::linear::Compressed;
use crate::linear::{Layout, Solver, System};
use crate::problem::Extension;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BinaryHeap;
use std::sync::Arc;

pub struct Transfer {
    to: Arc<Space>,
    /// The unknowns that do not simply keep their value, and a row of weights on the old values for
    /// each.
    changed: Vec<u32>,
    weights: Compressed,
    fill: Option<Fill>,
    /// Whether some fluid had no past within two links, and has only the polynomial of the nearest.
    pub is_guessed: bool,
}

enum Fill {
    Patch(Box<Patch>),
    Aslam(Aslam),
}

/// The values that make neighbouring pieces' polynomials differ least.
struct Patch {
    /// The unknown that each of the small system's stands for.
    unknowns: Vec<u32>,
    solver: Solver,
}

impl Transfer {
    /// None if a wall has gone so far that some fluid has no past near it.
    pub fn new(old: &Discretisation, to: &Arc<Space>, extension: Extension) -> Option<Self> {
        let from = &*old.space;
        let near_walls = to.near_walls.iter().copied();
        let were_near = from
            .near_walls
            .iter()
            .flat_map(|&piece| to.domain.pieces_in(from.domain.cell_of(piece)));
        let uncovered = (0..to.grid().cells.len())
            .filter(|&cell| !from.domain.is_active(cell) && to.domain.is_active(cell));
        let mut pieces: Vec<usize> = near_walls.chain(were_near).chain(uncovered).collect();
        pieces.sort_unstable();
        pieces.dedup();
        let mut origins = origins(from, to, &pieces);
        if extension == Extension::Aslam {
            // Without a ghost penalty, the ghost values of a piece that is mostly solid are too
            // rough to keep.
            let is_filled = |piece: usize| from.domain.fraction(piece) >= 0.5;
            origins.retain(|_, &mut origin| {
                is_filled(origin)
                    || old.is_supported(origin)
                    || !from
                        .domain
                        .links(origin)
                        .iter()
                        .any(|link| is_filled(link.other))
            });
        }
        let (new, unreached) = reach(to, &pieces, &origins);

        let is_guessed = !unreached.is_empty();
        let mut entries = inherited(from, to, &pieces, &origins);
        let mut known: FxHashSet<u32> = entries.iter().map(|entry| entry.0).collect();
        entries.retain(|&(new, old, _)| new != old);
        for piece in unreached {
            let source = from
                .domain
                .piece_of_fluid_near(to.domain.inner_point(piece), to.domain.fluid_of(piece))?;
            for &unknown in to
                .nodes
                .of(piece)
                .iter()
                .filter(|&&unknown| known.insert(unknown))
            {
                let centre = from.rect(source).centre();
                let mut weights = vec![0.0; from.nodes.element.size()];
                let at = crate::plane::add(
                    centre,
                    from.grid()
                        .separation(centre, to.position(unknown as usize)),
                );
                from.basis(source, at).add_to(&mut weights, [1.0, 0.0, 0.0]);
                from.hanging(source)
                    .condense(from.nodes.element, &mut weights, 1);
                entries.extend(
                    from.nodes
                        .of(source)
                        .iter()
                        .zip(weights)
                        .map(|(&old, weight)| (unknown, old, weight)),
                );
            }
        }
        let mut changed: Vec<u32> = entries.iter().map(|entry| entry.0).collect();
        changed.sort_unstable();
        changed.dedup();
        let mut weights = Vec::new();
        for (new, old, weight) in entries {
            weights.push((
                changed.partition_point(|&other| other < new),
                old as usize,
                weight,
            ));
        }
        let fill = (!new.is_empty()).then(|| match extension {
            Extension::Patch => Fill::Patch(Box::new(Patch::new(to, &new, &known))),
            Extension::Aslam => Fill::Aslam(Aslam::new(&from.domain, to, &new, &known)),
        });
        Some(Self {
            to: to.clone(),
            weights: Compressed::new(changed.len(), weights),
            changed,
            fill,
            is_guessed,
        })
    }

    /// Appends a field that has `width` values an unknown, as it is on the new space.
    pub fn append(&mut self, field: &[f64], width: usize, result: &mut Vec<f64>) -> Result<()> {
        let first = result.len();
        let nodes = &self.to.nodes;
        result.extend(field.iter().take(width * nodes.count));
        result.resize(first + width * nodes.count, 0.0);
        let new = &mut result[first..];
        for (unknown, _) in nodes
            .active
            .iter()
            .enumerate()
            .filter(|(_, active)| !**active)
        {
            new[width * unknown..][..width].fill(0.0);
        }
        for part in 0..width {
            let values = self.weights.times(&field[part..], width);
            for (&unknown, value) in self.changed.iter().zip(values) {
                new[width * unknown as usize + part] = value;
            }
            match &mut self.fill {
                Some(Fill::Patch(patch)) => patch.fill(&mut new[part..], width)?,
                Some(Fill::Aslam(aslam)) => aslam.fill(&mut new[part..], width),
                None => {}
            }
        }
        Ok(())
    }
}

/// The old unknown that each new one of the pieces with an origin takes its value from, with a
/// weight of 1. Where pieces have merged, as at the end of a seam, that is the one whose own fluid
/// is nearest the node.
fn inherited(
    from: &Space,
    to: &Space,
    pieces: &[usize],
    origins: &FxHashMap<usize, usize>,
) -> Vec<(u32, u32, f64)> {
    let mut offers: Vec<(u32, u32, usize)> = Vec::new();
    for (piece, origin) in pieces
        .iter()
        .filter_map(|piece| Some((*piece, *origins.get(piece)?)))
    {
        let cell = to.domain.cell_of(piece);
        let is_unclaimed = |old: usize| {
            to.domain
                .pieces_in(cell)
                .all(|new| origins.get(&new) != Some(&old))
        };
        // One that a seam has swept out of the cell has not merged: its neighbours are no longer
        // linked to this cell.
        let has_merged = |&old: &usize| {
            let leads_to = |own: usize, other: usize| {
                from.domain
                    .links(own)
                    .iter()
                    .any(|link| link.other == other)
            };
            let was_only_olds = |link: &Link| {
                origins
                    .get(&link.other)
                    .is_some_and(|&other| leads_to(old, other) && !leads_to(origin, other))
            };
            from.seams
                .iter()
                .any(|seam| seam.pieces.contains(&old) && seam.pieces.contains(&origin))
                && is_unclaimed(old)
                && to.domain.links(piece).iter().any(was_only_olds)
        };
        for source in from
            .domain
            .pieces_in(cell)
            .filter(|old| *old == origin || has_merged(old))
        {
            offers.extend(
                to.nodes
                    .of(piece)
                    .iter()
                    .zip(from.nodes.of(source))
                    .map(|(&new, &old)| (new, old, source)),
            );
        }
    }
    offers.sort_unstable();
    let choose = |same: &[(u32, u32, usize)]| {
        let gap =
            |offer: &&(u32, u32, usize)| from.domain.gap_to(offer.2, to.position(offer.0 as usize));
        let is_agreed = same[0].1 == same[same.len() - 1].1;
        let best = if is_agreed {
            &same[0]
        } else {
            same.iter()
                .min_by(|a, b| gap(a).total_cmp(&gap(b)))
                .unwrap_or(&same[0])
        };
        (best.0, best.1, 1.0)
    };
    offers.chunk_by(|a, b| a.0 == b.0).map(choose).collect()
}

/// The old piece that each of `pieces` was, if any. The widest passages are followed first.
fn origins(from: &Space, to: &Space, pieces: &[usize]) -> FxHashMap<usize, usize> {
    let old = &from.domain;
    let new = &to.domain;
    let is_untouched = |piece: usize| {
        new.kinds[piece] == Kind::Fluid
            && old.kinds[piece] == Kind::Fluid
            && new.fluid_of(piece) == old.fluid_of(piece)
    };
    // Each candidate is the width that the new and the old passage have in common, a piece and its
    // origin.
    let mut queue: BinaryHeap<(u64, usize, usize)> = BinaryHeap::new();
    let mut origins: FxHashMap<usize, usize> = pieces
        .iter()
        .filter(|&&piece| is_untouched(piece))
        .map(|&piece| (piece, piece))
        .collect();
    let offer = |queue: &mut BinaryHeap<_>, piece: usize, link: &Link, origin_of_other: usize| {
        let leads_here = |old_link: &&Link| {
            old_link.side == link.side.opposite()
                && old.cell_of(old_link.other) == new.cell_of(piece)
        };
        for old_link in old.links(origin_of_other).iter().filter(leads_here) {
            let common =
                old_link.range[1].min(link.range[1]) - old_link.range[0].max(link.range[0]);
            queue.push((common.max(0.0).to_bits(), piece, old_link.other));
        }
    };
    let open: Vec<usize> = pieces
        .iter()
        .copied()
        .filter(|&piece| !is_untouched(piece) && old.is_active(new.cell_of(piece)))
        .collect();
    for &piece in &open {
        for link in new
            .links(piece)
            .iter()
            .filter(|link| is_untouched(link.other))
        {
            offer(&mut queue, piece, link, link.other);
        }
    }
    let follow = |queue: &mut BinaryHeap<(u64, usize, usize)>,
                  origins: &mut FxHashMap<usize, usize>| {
        while let Some((_, piece, origin)) = queue.pop() {
            if *origins.entry(piece).or_insert(usize::MAX) != usize::MAX {
                continue;
            }
            origins.insert(piece, origin);
            for link in new
                .links(piece)
                .iter()
                .filter(|link| !origins.contains_key(&link.other) && !is_untouched(link.other))
            {
                offer(
                    queue,
                    link.other,
                    &Link {
                        side: link.side.opposite(),
                        other: piece,
                        range: link.range,
                    },
                    origin,
                );
            }
        }
    };
    follow(&mut queue, &mut origins);
    // A pocket with no untouched cell starts from its fullest piece, and the old one that held the
    // same place.
    let (_, mut unreached) = reach(to, pieces, &origins);
    unreached.sort_by(|&a, &b| new.fraction(b).total_cmp(&new.fraction(a)));
    for piece in unreached {
        let at = new.inner_point(piece);
        queue.extend(
            old.nearest_in(new.cell_of(piece), at)
                .filter(|&origin| {
                    old.gap_to(origin, at) <= 0.0 && old.fluid_of(origin) == new.fluid_of(piece)
                })
                .map(|origin| (0, piece, origin)),
        );
        follow(&mut queue, &mut origins);
    }
    origins
}

/// Those of `pieces` that have no origin: first the ones within two links of a piece that has, then
/// the rest.
fn reach(
    to: &Space,
    pieces: &[usize],
    origins: &FxHashMap<usize, usize>,
) -> (Vec<usize>, Vec<usize>) {
    let mut left: Vec<usize> = pieces
        .iter()
        .copied()
        .filter(|piece| !origins.contains_key(piece))
        .collect();
    let mut reached = Vec::new();
    for _ in 0..2 {
        let is_beside = |piece: &usize| {
            to.domain
                .links(*piece)
                .iter()
                .any(|link| left.binary_search(&link.other).is_err())
        };
        let (beside, rest): (Vec<usize>, Vec<usize>) =
            left.iter().partition(|piece| is_beside(piece));
        reached.extend(beside);
        left = rest;
    }
    reached.sort_unstable();
    (reached, left)
}

impl Patch {
    /// `new` is in order.
    fn new(space: &Space, new: &[usize], known: &FxHashSet<u32>) -> Self {
        let domain = &space.domain;
        let grid = space.grid();
        let is_new = |piece: usize| new.binary_search(&piece).is_ok();
        let of_piece = |&piece: &usize| {
            domain
                .links(piece)
                .into_iter()
                .filter_map(move |link| Face::once(domain, piece, &link, is_new))
        };
        let faces: Vec<Face> = new.iter().flat_map(of_piece).collect();
        let mut unknowns: Vec<u32> = faces
            .iter()
            .flat_map(|face| face.unknowns(&space.nodes))
            .collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        let local = |unknown: u32| unknowns.partition_point(|&other| other < unknown);
        let mut fixed = vec![true; unknowns.len()];
        for &unknown in new
            .iter()
            .flat_map(|&piece| space.nodes.of(piece))
            .filter(|unknown| !known.contains(unknown))
        {
            fixed[local(unknown)] = false;
        }
        let mut cells: Vec<usize> = faces
            .iter()
            .map(|face| domain.cell_of(face.piece))
            .collect();
        cells.sort_unstable();
        cells.dedup();
        let mut system = System::with_fixed(fixed);
        for face in &faces {
            let cell = domain.cell_of(face.piece);
            let block = jump_block(space, face, space.nodes.element, grid.h(cell).powi(-2));
            system.add(
                cells.partition_point(|&other| other < cell),
                &block,
                face.unknowns(&space.nodes).map(|k| local(k) as u32),
            );
        }
        let mut solver = Solver::new(&Layout {
            sites: cells.iter().map(|&cell| site(grid, cell, true)).collect(),
            degree: grid.degree,
            isolate_changing: false,
        });
        solver.factorise(system);
        Self { unknowns, solver }
    }

    /// The value of unknown k is at `field[k * stride]`.
    fn fill(&mut self, field: &mut [f64], stride: usize) -> Result<()> {
        let mut values: Vec<f64> = self
            .unknowns
            .iter()
            .map(|&unknown| field[unknown as usize * stride])
            .collect();
        let mut rhs = vec![0.0; values.len()];
        self.solver.system().lift(&values, &mut rhs);
        self.solver.solve(&rhs, &mut values)?;
        for (&unknown, value) in self.unknowns.iter().zip(values) {
            field[unknown as usize * stride] = value;
        }
        Ok(())
    }
}
