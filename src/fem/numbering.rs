//! The unknowns of one field on the pieces of fluid.
//!
//! Pieces share a node's unknown only if fluid joins them round that node. Any other piece there
//! has a copy of its own (Hansbo and Hansbo 2004), so a field may jump across a wall however thin.

use crate::geometry::{Domain, Link};
use crate::grid::{Element, Nodes};
use crate::union_find::UnionFind;

/// Where walls move, room is kept for at least this many copies, so that the numbers of other
/// unknowns seldom change.
const SPARE: usize = 64;

pub struct Numbering {
    pub element: &'static Element,
    /// The grid's nodes keep their numbers, and the copies follow.
    pub count: usize,
    /// How many of the unknowns are the grid's nodes.
    pub grid_nodes: usize,
    /// The node that each copy is of.
    pub origins: Vec<u32>,
    /// Whether each unknown is any piece's.
    pub active: Vec<bool>,
    of_pieces: Vec<u32>,
}

impl Numbering {
    /// `near` has each piece that may share a node with a cut one, in order, with its links.
    pub(super) fn new(
        domain: &Domain,
        nodes: &Nodes,
        near: &[(usize, Vec<Link>)],
        walls_move: bool,
    ) -> Self {
        const UNCUT: u32 = u32::MAX;
        const UNCLAIMED: u32 = u32::MAX - 1;
        let size = nodes.element.size();
        let mut of_pieces = nodes.of_cells.clone();
        for piece in domain.grid.cells.len()..domain.kinds.len() {
            of_pieces.extend(nodes.of(domain.cell_of(piece)));
        }
        let mut first_set = vec![UNCUT; nodes.len()];
        for &node in domain.cuts.iter().flat_map(|cut| nodes.of(cut.cell)) {
            first_set[node as usize] = UNCLAIMED;
        }
        let mut sets = joined_slots(domain, nodes, near);
        let mut origins = Vec::new();
        let mut copy_of_set = rustc_hash::FxHashMap::default();
        for (index, &(piece, _)) in near.iter().enumerate() {
            for (slot, unknown) in of_pieces[piece * size..][..size].iter_mut().enumerate() {
                let first = &mut first_set[*unknown as usize];
                let set = sets.root(index * size + slot) as u32;
                if *first == UNCLAIMED {
                    *first = set;
                } else if *first != UNCUT && *first != set {
                    *unknown = *copy_of_set.entry(set).or_insert_with(|| {
                        origins.push(*unknown);
                        (nodes.len() + origins.len() - 1) as u32
                    });
                }
            }
        }
        let count = nodes.len()
            + if walls_move {
                origins.len().next_power_of_two().max(SPARE)
            } else {
                origins.len()
            };
        let mut active = vec![false; count];
        for piece in domain.pieces() {
            for &unknown in &of_pieces[piece * size..][..size] {
                active[unknown as usize] = true;
            }
        }
        Self {
            element: nodes.element,
            count,
            grid_nodes: nodes.len(),
            origins,
            active,
            of_pieces,
        }
    }

    #[inline(always)]
    pub fn of(&self, piece: usize) -> &[u32] {
        &self.of_pieces[piece * self.element.size()..][..self.element.size()]
    }

    /// The node of the grid that an unknown is at.
    pub fn node(&self, nodes: &Nodes, unknown: usize) -> usize {
        unknown
            .checked_sub(nodes.len())
            .map_or(unknown, |copy| self.origins[copy] as usize)
    }

    /// A field with `width` values at each node of the grid, as one with those values at every copy
    /// too.
    pub fn spread(&self, field: &[f64], width: usize) -> Vec<f64> {
        let copies = self
            .origins
            .iter()
            .flat_map(|&node| &field[width * node as usize..][..width]);
        let mut all: Vec<f64> = field.iter().chain(copies).copied().collect();
        all.resize(width * self.count, 0.0);
        all
    }
}

/// The sets of the slots of `near` that the links join.
fn joined_slots(domain: &Domain, nodes: &Nodes, near: &[(usize, Vec<Link>)]) -> UnionFind {
    let element = nodes.element;
    let size = nodes.element.size();
    let mut sets = UnionFind::new(near.len() * size);
    for (index, (piece, links)) in near.iter().enumerate() {
        let cell = domain.cell_of(*piece);
        for link in links.iter().filter(|link| link.side.is_high()) {
            let Ok(other) = near.binary_search_by_key(&link.other, |entry| entry.0) else {
                continue;
            };
            let own_nodes = nodes.of(cell);
            let their_nodes = nodes.of(domain.cell_of(link.other));
            // Two halves of a coarser cell's side both name all its nodes.
            let hanging = domain.grid.cells[cell]
                .hanging
                .sides()
                .map(|(side, _)| (side, side));
            for (own_side, their_side) in hanging.chain([(link.side, link.side.opposite())]) {
                for (own, theirs) in element
                    .side_slots(own_side)
                    .zip(element.side_slots(their_side))
                {
                    if own_nodes[own] == their_nodes[theirs] {
                        sets.join(index * size + own, other * size + theirs);
                    }
                }
            }
        }
    }
    sets
}
