//! Decides which fronts must be computed, and computes them level by level.

use super::dissection::{Branch, Node};
use super::front::Front;
use super::symbolic::Elements;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, Weak};

/// The fronts in use, by signature.
#[derive(Default)]
pub struct Cache(FxHashMap<u128, Weak<Front>>);

#[derive(Default)]
struct Plan<'a> {
    /// One node for each front to compute, by height.
    levels: Vec<Vec<&'a Node>>,
    planned: FxHashSet<u128>,
    /// The last level that reads each Schur complement; `usize::MAX` for one that the next system will want.
    last_use: FxHashMap<u128, usize>,
}

impl Cache {
    /// Returns the floating-point operations spent.
    pub fn factorise(&mut self, root: &mut Node, elements: &Elements) -> f64 {
        self.assign(root);
        self.0.retain(|_, front| front.strong_count() > 0);
        let mut plan = Plan { levels: vec![Vec::new(); root.height + 1], ..Plan::default() };
        plan.require(root, None);
        let mut flops = 0.0;
        for (height, level) in plan.levels.iter().enumerate() {
            let costs: Vec<f64> = level.par_iter().with_max_len(4).map(|node| compute(node, elements)).collect();
            flops += costs.iter().sum::<f64>();
            for child in level.iter().flat_map(|node| node.children()) {
                if let Some(front) = child.front.as_ref().filter(|_| plan.last_use[&child.signature] == height) {
                    front.set_schur(None);
                }
            }
        }
        flops
    }

    /// Gives every node that lacks one the front with its signature, computed or not.
    fn assign(&mut self, node: &mut Node) {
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
    /// Plans what is missing of a node's factor and, if `parent` is to be computed, of its Schur complement.
    fn require(&mut self, node: &'a Node, parent: Option<&Node>) {
        let Some(front) = &node.front else { return };
        if let Some(parent) = parent {
            let until = self.last_use.entry(node.signature).or_insert(0);
            *until = (*until).max(if parent.changing { usize::MAX } else { lowest_level(parent) });
        }
        let ready = front.factor.get().is_some() && (parent.is_none() || front.schur().is_some());
        if !ready && self.planned.insert(node.signature) {
            self.levels[lowest_level(node)].push(node);
            node.children().iter().for_each(|child| self.require(child, Some(node)));
        }
    }
}

/// Like boxes may stand at different heights when parts of them are empty; this level is the same for all of them.
fn lowest_level(node: &Node) -> usize {
    node.front.as_ref().map_or(0, |front| {
        *front.level.get_or_init(|| node.children().iter().map(|child| 1 + lowest_level(child)).max().unwrap_or(0))
    })
}

fn compute(node: &Node, elements: &Elements) -> f64 {
    let pattern = &node.pattern;
    let (size, mut places) = (pattern.unknowns.len(), &pattern.places[..]);
    let mut next = |count: usize| places.split_off(..count).unwrap_or_default();
    let Some(front) = &node.front else { return 0.0 };
    match node.branch {
        Branch::Leaf(leaf) => {
            let blocks: Vec<_> = elements.of_leaf(leaf).map(|(block, _)| (block, next(block.size))).collect();
            front.of_blocks(size, pattern.pivots, &blocks)
        }
        Branch::Fork(_) => {
            let schurs = node.children().iter().filter_map(|child| child.front.as_ref()?.schur());
            let parts: Vec<_> = schurs.map(|schur| (next(schur.size), schur)).collect();
            front.of_schurs(size, pattern.pivots, &parts)
        }
    }
}
