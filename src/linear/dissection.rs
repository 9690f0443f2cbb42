//! The elimination tree: cells are split again and again along grid lines.
//!
//! Any split is correct, because an unknown is simply eliminated in the first box that holds all
//! its elements. Short separators keep the fronts small, and splitting at multiples of powers of
//! two makes the same boxes recur. The lines keep clear of the cells that a ghost penalty ties
//! together, so the tree follows the walls.

use super::System;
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

#[derive(Clone)]
pub struct Layout {
    pub sites: Vec<Site>,
    /// That of the elements.
    pub degree: usize,
    /// Split the changing sites from the rest first, so that the rest becomes one fixed Schur
    /// complement.
    pub isolate_changing: bool,
}

impl Layout {
    /// At a higher degree, one cell has enough unknowns inside it for a front of its own.
    fn leaf_sites(&self) -> usize {
        if self.degree > 2 { 1 } else { 4 }
    }
}

pub enum Branch {
    Leaf(usize),
    Fork(Box<[Node; 2]>),
}

impl Default for Branch {
    fn default() -> Self {
        Self::Leaf(0)
    }
}

/// The default is one that is yet to be fitted.
#[derive(Default)]
pub struct Node {
    pub branch: Branch,
    split: Split,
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

/// What a site adds to the fronts.
#[derive(Clone, Copy, Default, PartialEq)]
struct Weight {
    is_used: bool,
    /// Whether it is tied to a site across its lower side along each axis.
    is_tied: [bool; 2],
}

/// How to split a box.
#[derive(Clone, Copy, Default, PartialEq)]
enum Split {
    #[default]
    Not,
    ChangingFromFixed,
    /// An axis, and a line across it.
    At(usize, u32),
}

pub struct Dissection {
    layout: Layout,
    weights: Vec<Weight>,
    /// The sites, so that each node's follow one another.
    order: Vec<u32>,
    /// A leaf has the number of its first site.
    pub leaf_of_site: Vec<u32>,
}

impl Dissection {
    pub fn new(layout: &Layout) -> Self {
        let count = layout.sites.len();
        Self {
            layout: layout.clone(),
            weights: Vec::new(),
            order: (0..count as u32).collect(),
            leaf_of_site: vec![0; count],
        }
    }

    /// Fits the tree to a system, whatever it was fitted to before. Returns the nodes that it no
    /// longer has.
    pub fn fit(&mut self, root: &mut Node, system: &System) -> Vec<Node> {
        let weights = self.weigh(system);
        let is_new: Vec<bool> = weights
            .iter()
            .enumerate()
            .map(|(k, own)| self.weights.get(k) != Some(own))
            .collect();
        self.weights = weights;
        let mut order = std::mem::take(&mut self.order);
        let mut retired = Vec::new();
        self.fit_node(
            root,
            &mut order,
            self.layout.isolate_changing,
            &is_new,
            &mut retired,
        );
        self.order = order;
        retired
    }

    /// Where ties are few, a tree that stays as it is saves more than one that avoids them.
    fn weigh(&self, system: &System) -> Vec<Weight> {
        let sites = &self.layout.sites;
        let is_plain = system.ties.len() * self.layout.degree.pow(2) < sites.len();
        let mut weights = vec![
            Weight {
                is_used: is_plain,
                ..Weight::default()
            };
            sites.len()
        ];
        if is_plain {
            return weights;
        }
        system
            .elements
            .iter()
            .for_each(|element| weights[element.site as usize].is_used = true);
        for [low, high] in system.ties.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
            for axis in 0..2 {
                weights[high].is_tied[axis] |=
                    sites[low].corner[axis] + sites[low].side == sites[high].corner[axis];
            }
        }
        weights
    }

    fn fit_node(
        &mut self,
        node: &mut Node,
        members: &mut [u32],
        isolate: bool,
        is_new: &[bool],
        retired: &mut Vec<Node>,
    ) {
        if node.sites > 0 && !members.iter().any(|&m| is_new[m as usize]) {
            return;
        }
        let sites = &self.layout.sites;
        let changing = members
            .iter()
            .filter(|&&m| sites[m as usize].changing)
            .count();
        let split = if members.len() <= self.layout.leaf_sites() {
            Split::Not
        } else if isolate && (1..members.len()).contains(&changing) {
            Split::ChangingFromFixed
        } else {
            self.best_line(members)
        };
        let is_first = |&m: &u32| match split {
            Split::At(axis, line) => sites[m as usize].corner[axis] < line,
            _ => sites[m as usize].changing,
        };
        let firsts = members.iter().filter(|m| is_first(m)).count();
        if node.sites == 0 || split != node.split {
            members.sort_by_key(|m| !is_first(m));
            let leaf = members.iter().copied().min().unwrap_or(0);
            let branch = if split == Split::Not {
                members
                    .iter()
                    .for_each(|&m| self.leaf_of_site[m as usize] = leaf);
                Branch::Leaf(leaf as usize)
            } else {
                Branch::Fork(Box::default())
            };
            let new = Node {
                branch,
                split,
                sites: members.len(),
                changing: changing > 0,
                ..Node::default()
            };
            retired.extend(Some(std::mem::replace(node, new)).filter(|old| old.sites > 0));
        }
        if let Branch::Fork(children) = &mut node.branch {
            let halves: [&mut [u32]; 2] = members.split_at_mut(firsts).into();
            children
                .iter_mut()
                .zip(halves)
                .for_each(|(child, half)| self.fit_node(child, half, false, is_new, retired));
        }
    }

    /// The grid line with the fewest unknowns on it for each pair of cells that it parts: the ratio
    /// cut.
    fn best_line(&self, members: &[u32]) -> Split {
        let all = || {
            members
                .iter()
                .map(|&m| (&self.layout.sites[m as usize], self.weights[m as usize]))
        };
        let is_empty = all().all(|(_, weight)| !weight.is_used);
        let side = self.layout.sites[members[0] as usize].side;
        let plain = Weight {
            is_used: !is_empty,
            is_tied: [false; 2],
        };
        let uniform = all().all(|(site, weight)| site.side == side && weight == plain);
        let load = |weight: Weight| usize::from(weight.is_used || is_empty);
        let total = all().map(|(_, weight)| load(weight)).sum::<usize>();
        let mut best = (f64::INFINITY, Split::Not);
        for axis in 0..2 {
            let (low, last, high) = all().fold((u32::MAX, 0, 0), |(low, last, high), (site, _)| {
                (
                    low.min(site.corner[axis]),
                    last.max(site.corner[axis]),
                    high.max(site.corner[axis] + site.side),
                )
            });
            let shift = ((high - low) / if uniform { 2 } else { 32 }).max(1).ilog2();
            let first = low >> shift;
            // For each candidate line: the sites that start from it to the next, and those on or
            // across it.
            let mut counts = vec![[0usize; 2]; ((high >> shift) - first + 1) as usize];
            for (site, weight) in all() {
                let start = site.corner[axis];
                let own = load(weight);
                counts[((start >> shift) - first) as usize][0] += own;
                // A tie puts the unknowns of both its cells on the line, besides those of their
                // side.
                let on_side = own + 2 * self.layout.degree * usize::from(weight.is_tied[axis]);
                for line in start.div_ceil(1 << shift)..(start + site.side).div_ceil(1 << shift) {
                    counts[(line - first) as usize][1] += if line << shift == start {
                        on_side
                    } else {
                        2 * own
                    };
                }
            }
            let mut before = 0;
            for (line, [starting, along]) in (first..).zip(counts) {
                let pairs = before * (total - before);
                let cost = (along as f64 + 0.5) / pairs as f64;
                if pairs > 0 && cost < best.0 {
                    best = (cost, Split::At(axis, line << shift));
                }
                before += starting;
            }
            if best.0 == f64::INFINITY && last > low {
                best = (f64::MAX, Split::At(axis, last));
            }
        }
        best.1
    }
}
