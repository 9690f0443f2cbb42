//! The elimination tree: cells are split again and again along grid lines.
//!
//! Any split is correct, because an unknown is simply eliminated in the first box that holds all its elements. Short
//! separators keep the fronts small, and splitting at multiples of powers of two makes the same boxes recur.

use super::front::Front;
use super::symbolic::Pattern;
use std::sync::Arc;

/// A cell, by its lower left corner and side on the finest lattice.
#[derive(Clone, Copy)]
pub struct Site {
    pub corner: [u32; 2],
    pub side: u32,
    /// Its elements are expected to change from one system to the next.
    pub changing: bool,
}

pub struct Layout {
    pub sites: Vec<Site>,
    /// Split the changing sites from the rest first, so that the rest becomes one fixed Schur complement.
    pub isolate_changing: bool,
}

const LEAF_SITES: usize = 4;

pub enum Branch {
    Leaf(usize),
    Fork(Box<[Node; 2]>),
}

pub struct Node {
    pub branch: Branch,
    pub sites: usize,
    pub changing: bool,
    pub pattern: Pattern,
    /// A hash of the matrix of this box, whichever unknowns it is for.
    pub signature: u128,
    /// How many systems in a row, up to this one, have changed the signature.
    pub changes_in_a_row: u8,
    pub front: Option<Arc<Front>>,
}

impl Node {
    pub fn children(&self) -> &[Node] {
        match &self.branch {
            Branch::Leaf(_) => &[],
            Branch::Fork(children) => &children[..],
        }
    }
}

/// The root, the leaf of each site, and the number of leaves.
pub fn dissect(layout: &Layout) -> (Node, Vec<u32>, usize) {
    let mut builder = Builder { sites: &layout.sites, leaf_of_site: vec![0; layout.sites.len()], leaves: 0 };
    let mut all: Vec<u32> = (0..layout.sites.len() as u32).collect();
    let root = builder.node(&mut all, layout.isolate_changing);
    (root, builder.leaf_of_site, builder.leaves)
}

struct Builder<'a> {
    sites: &'a [Site],
    leaf_of_site: Vec<u32>,
    leaves: usize,
}

impl Builder<'_> {
    fn node(&mut self, members: &mut [u32], isolate: bool) -> Node {
        let sites = self.sites;
        let changing = members.iter().filter(|&&m| sites[m as usize].changing).count();
        let branch = if members.len() <= LEAF_SITES {
            members.iter().for_each(|&m| self.leaf_of_site[m as usize] = self.leaves as u32);
            self.leaves += 1;
            Branch::Leaf(self.leaves - 1)
        } else {
            let (first, second): (Vec<u32>, Vec<u32>) = if isolate && (1..members.len()).contains(&changing) {
                members.iter().partition(|&&m| sites[m as usize].changing)
            } else {
                let (axis, line) = self.best_line(members);
                members.iter().partition(|&&m| sites[m as usize].corner[axis] < line)
            };
            Branch::Fork(Box::new([first, second].map(|mut half| self.node(&mut half, false))))
        };
        let pattern = Pattern::default();
        Node {
            branch,
            sites: members.len(),
            changing: changing > 0,
            pattern,
            signature: 0,
            changes_in_a_row: 0,
            front: None,
        }
    }

    /// The grid line with the fewest cells along it for each cell of the smaller part.
    fn best_line(&self, members: &[u32]) -> (usize, u32) {
        let sites = || members.iter().map(|&m| &self.sites[m as usize]);
        let uniform = sites().all(|site| site.side == self.sites[members[0] as usize].side);
        let mut best = (f64::INFINITY, 0, 0);
        for axis in 0..2 {
            let (low, last, high) = sites().fold((u32::MAX, 0, 0), |(low, last, high), site| {
                (low.min(site.corner[axis]), last.max(site.corner[axis]), high.max(site.corner[axis] + site.side))
            });
            let shift = ((high - low) / if uniform { 2 } else { 16 }).max(1).ilog2();
            let first = low >> shift;
            // For each candidate line: the sites that start from it to the next, and those on or across it.
            let mut counts = vec![[0usize; 2]; ((high >> shift) - first + 1) as usize];
            for site in sites() {
                let start = site.corner[axis];
                counts[((start >> shift) - first) as usize][0] += 1;
                for line in start.div_ceil(1 << shift)..(start + site.side).div_ceil(1 << shift) {
                    counts[(line - first) as usize][1] += if line << shift == start { 1 } else { 2 };
                }
            }
            let mut before = 0;
            for (line, [starting, along]) in (first..).zip(counts) {
                let smaller = before.min(members.len() - before);
                let cost = (along as f64 + 0.5) / smaller as f64;
                if smaller > 0 && cost < best.0 {
                    best = (cost, axis, line << shift);
                }
                before += starting;
            }
            if best.0 == f64::INFINITY && last > low {
                best = (f64::MAX, axis, last);
            }
        }
        (best.1, best.2)
    }
}
