//! Decides which fronts must be computed, and in what order.
//!
//! Those that several parents read come first, level by level. Any other is computed just before
//! its parent, which then finds it in cache.

use super::dissection::{Branch, Node};
use super::front::Front;
use super::schur::{Contribution, Schur};
use super::symbolic::Elements;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

/// Smaller subtrees are not worth a task of their own.
const PARALLEL_SITES: usize = 32;

/// The fronts in use, by signature.
#[derive(Default)]
pub struct Cache(FxHashMap<u128, Weak<Front>>);

/// What is wanted of one front.
struct Demand<'a> {
    node: &'a Node,
    missing: bool,
    readers: usize,
    served: AtomicUsize,
    /// Whether the next system is likely to want its Schur complement too.
    keep: bool,
}

struct Plan<'a> {
    demands: FxHashMap<u128, Demand<'a>>,
    elements: &'a Elements<'a>,
}

impl Cache {
    /// Returns the floating-point operations spent.
    pub fn factorise(&mut self, root: &Node, elements: &Elements) -> f64 {
        self.0.retain(|_, front| front.strong_count() > 0);
        let mut plan = Plan {
            demands: FxHashMap::default(),
            elements,
        };
        let mut levels = Vec::new();
        plan.require(root, None);
        let shared = plan
            .demands
            .values()
            .filter(|demand| demand.missing && demand.readers != 1);
        levels.extend(shared.map(|demand| (lowest_level(demand.node), demand.node)));
        levels.sort_unstable_by_key(|(level, _)| *level);
        let of_level = |level: &[(usize, &Node)]| {
            level
                .par_iter()
                .with_max_len(1)
                .map(|(_, node)| plan.compute(node))
                .sum::<f64>()
        };
        levels.chunk_by(|a, b| a.0 == b.0).map(of_level).sum()
    }

    /// Gives every node that lacks one the front with its signature, computed or not.
    pub fn assign(&mut self, node: &mut Node) {
        if node.front.is_some() || node.signature == 0 {
            return;
        }
        let known = self.0.entry(node.signature).or_default();
        let front = known.upgrade().unwrap_or_default();
        *known = Arc::downgrade(&front);
        node.front = Some(front);
        if let Branch::Fork(children) = &mut node.branch {
            children.iter_mut().for_each(|child| self.assign(child));
        }
    }
}

impl<'a> Plan<'a> {
    /// Plans what is missing of a node's factor and, if `parent` is to be computed, of its Schur
    /// complement.
    fn require(&mut self, node: &'a Node, parent: Option<&Node>) {
        let Some(front) = &node.front else { return };
        let mut missing = false;
        let demand = self.demands.entry(node.signature).or_insert_with(|| {
            missing = front.factor.get().is_none() || (parent.is_some() && front.schur().is_none());
            Demand {
                node,
                missing,
                readers: 0,
                served: AtomicUsize::new(0),
                keep: false,
            }
        });
        demand.readers += usize::from(parent.is_some());
        demand.keep |= parent.is_some_and(|parent| parent.changing) && node.changes_in_a_row < 2;
        if missing {
            node.children()
                .iter()
                .for_each(|child| self.require(child, Some(node)));
        }
    }

    /// Computes a front, after the missing ones that it alone reads.
    fn compute(&self, node: &Node) -> f64 {
        let (Some(front), pattern) = (&node.front, &node.pattern) else {
            return 0.0;
        };
        let size = pattern.unknowns.len();
        let pivots = pattern.pivots;
        let mut places = &pattern.places[..];
        let mut next = |count: usize| places.split_off(..count).unwrap_or_default();
        let [a, b] = match &node.branch {
            Branch::Leaf(leaf) => {
                let blocks: Vec<_> = self
                    .elements
                    .of_leaf(*leaf)
                    .map(|(block, _)| (block, next(block.size)))
                    .collect();
                let sum = Schur::of_blocks(size, &blocks);
                if pivots == 0 {
                    front.pass_on_whole(sum);
                    return 0.0;
                }
                let whole = Contribution::new(0..size as u32, &sum, size, pivots);
                return front.compute(size, pivots, sum.symmetric, &[whole]);
            }
            Branch::Fork(children) => children
                .each_ref()
                .map(|child| self.demands.get(&child.signature)),
        };
        let [first, second] =
            [a, b].map(|demand| demand.filter(|demand| demand.missing && demand.readers == 1));
        let own = |demand: Option<&Demand>| demand.map_or(0.0, |demand| self.compute(demand.node));
        let below = if first.is_some() && second.is_some() && node.sites >= PARALLEL_SITES {
            crate::threads::join(|| own(first), || own(second))
        } else {
            (own(first), own(second))
        };
        let schurs: Vec<Arc<Schur>> = [a, b]
            .into_iter()
            .filter_map(|demand| demand?.serve())
            .collect();
        let parts: Vec<Contribution> = schurs
            .iter()
            .map(|schur| Contribution::new(next(schur.size).iter().copied(), schur, size, pivots))
            .collect();
        below.0
            + below.1
            + front.compute(
                size,
                pivots,
                schurs.iter().all(|schur| schur.symmetric),
                &parts,
            )
    }
}

impl Demand<'_> {
    /// The Schur complement, which its last reader lets go of.
    fn serve(&self) -> Option<Arc<Schur>> {
        let front = self.node.front.as_ref()?;
        let schur = front.schur();
        if self.served.fetch_add(1, Ordering::AcqRel) + 1 == self.readers && !self.keep {
            front.set_schur(None);
        }
        schur
    }
}

/// Like boxes may stand at different heights when parts of them are empty; this level is the same
/// for all of them.
fn lowest_level(node: &Node) -> usize {
    node.front.as_ref().map_or(0, |front| {
        *front.level.get_or_init(|| {
            node.children()
                .iter()
                .map(|child| 1 + lowest_level(child))
                .max()
                .unwrap_or(0)
        })
    })
}
