//! The order of the forward and backward substitutions.
//!
//! The top of the tree is walked front by front, its branches on different threads. Below it, each
//! subtree has a work vector of its own, and its like fronts are swept together while their shared
//! factor is in cache.

use super::Work;
use super::dissection::Node;
use super::front::Factor;
use super::sweep::{Batch, bundled, slots, sweep};
use super::symbolic::ABSENT;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A subtree with fewer sites is never divided among threads.
const LEAST_SITES: usize = 100;

struct Group {
    factor: Arc<Factor>,
    count: usize,
    /// The members that have been given their places so far.
    placed: usize,
    first_pivot: usize,
    others: Vec<u32>,
}

#[derive(Default)]
pub struct Part {
    /// The key and signature of the node that it was planned for.
    identity: [u128; 2],
    /// The unknown in each place of `work`, up to those that are passed up. A spare place ends it,
    /// for empty lanes.
    eliminated: Vec<u32>,
    work: Vec<f64>,
    groups: Vec<Group>,
    /// The parts below, each with the places here of what it passes up.
    children: Vec<(Part, Vec<u32>)>,
    cost: Work,
}

impl Part {
    /// Drops whatever in the plan does not match the tree any more.
    pub fn keep_current(mut self, node: &Node) -> Option<Self> {
        if self.identity != [node.pattern.key, node.signature] {
            let children = std::mem::take(&mut self.children)
                .into_iter()
                .zip(node.children());
            let children = children.map(|((part, _), child)| {
                (part.keep_current(child).unwrap_or_default(), Vec::new())
            });
            self = Self {
                children: children.collect(),
                ..Self::default()
            };
        }
        Some(self).filter(|part| part.identity != [0, 0] || !part.children.is_empty())
    }

    pub fn plan(root: &Node, old: Option<Self>) -> Self {
        let threads = rayon::current_num_threads();
        let largest = if threads == 1 {
            root.sites
        } else {
            LEAST_SITES.max(root.sites * 2 / (3 * threads))
        };
        Self::of_node(root, old.unwrap_or_default(), largest)
    }

    fn of_node(node: &Node, mut old: Self, largest: usize) -> Self {
        let identity = [node.pattern.key, node.signature];
        if old.identity == identity {
            return old;
        }
        let divided = node.sites > largest
            || (node
                .children()
                .iter()
                .any(|c| !c.changing && c.sites > LEAST_SITES)
                && node.changing);
        let mut part = Self {
            identity,
            ..Self::default()
        };
        let mut group_of = FxHashMap::default();
        let mut sizes = Vec::new();
        part.count(node, !divided, &mut group_of, &mut sizes);
        let members = |group: &Group| group.count.max(bundled(group.count));
        let total: usize = part
            .groups
            .iter()
            .zip(&sizes)
            .map(|(group, size)| size[0] * members(group))
            .sum();
        let passed = node.pattern.passed_up().len();
        let mut first = 0;
        for (group, [pivots, others]) in part.groups.iter_mut().zip(sizes) {
            (group.first_pivot, group.others) = (
                first,
                vec![(total + passed) as u32; others * members(group)],
            );
            first += pivots * members(group);
        }
        (part.eliminated, part.work) = (vec![ABSENT; total], vec![0.0; total + passed + 1]);
        let mut stack: Vec<u32> = (total as u32..(total + passed) as u32).collect();
        part.place(node, !divided, &group_of, &mut stack, 0);
        if let ([a, b], true) = (node.children(), divided) {
            let mut olds = std::mem::take(&mut old.children)
                .into_iter()
                .map(|(part, _)| part);
            let old_a = olds.next().unwrap_or_default();
            let old_b = olds.next().unwrap_or_default();
            let (first, second) = rayon::join(
                || Self::of_node(a, old_a, largest),
                || Self::of_node(b, old_b, largest),
            );
            let (places_a, places_b) = node.pattern.places.split_at(a.pattern.passed_up().len());
            part.children = vec![(first, places_a.to_vec()), (second, places_b.to_vec())];
        }
        for group @ Group { factor, .. } in &part.groups {
            let entries = (factor.pivots * (factor.pivots + 2 * factor.passed)) as f64;
            part.cost.solve_flops += 2.0 * entries * group.count as f64;
            part.cost.solve_bytes += 8.0 * entries;
        }
        part
    }

    /// Makes a group for each distinct front, children before parents, and counts its members.
    /// `sizes` gets the numbers of its pivots and of its other unknowns.
    fn count(
        &mut self,
        node: &Node,
        descend: bool,
        group_of: &mut FxHashMap<u128, usize>,
        sizes: &mut Vec<[usize; 2]>,
    ) {
        let Some(factor) = node.front.as_ref().and_then(|front| front.factor.get()) else {
            return;
        };
        if descend {
            node.children()
                .iter()
                .for_each(|child| self.count(child, true, group_of, sizes));
        }
        if node.pattern.pivots > 0 {
            let group = *group_of.entry(node.signature).or_insert_with(|| {
                self.groups.push(Group {
                    factor: factor.clone(),
                    count: 0,
                    placed: 0,
                    first_pivot: 0,
                    others: Vec::new(),
                });
                sizes.push([node.pattern.pivots, node.pattern.passed_up().len()]);
                self.groups.len() - 1
            });
            self.groups[group].count += 1;
        }
    }

    /// Gives a node's pivots their places. Those of what it passes up are in `stack` from `start`
    /// on.
    fn place(
        &mut self,
        node: &Node,
        descend: bool,
        group_of: &FxHashMap<u128, usize>,
        stack: &mut Vec<u32>,
        start: usize,
    ) {
        let pattern = &node.pattern;
        let mut first = 0;
        let mut stride = 1;
        if pattern.pivots > 0 {
            let group = &mut self.groups[group_of[&node.signature]];
            let passed = pattern.passed_up().len();
            (first, stride) = slots(group.count, group.placed, pattern.pivots);
            first += group.first_pivot;
            let others = slots(group.count, group.placed, passed).0;
            group.placed += 1;
            stack[start..][..passed]
                .iter()
                .enumerate()
                .for_each(|(k, &place)| group.others[others + k * stride] = place);
            (0..pattern.pivots)
                .for_each(|k| self.eliminated[first + k * stride] = pattern.unknowns[k]);
        }
        if descend && !node.children().is_empty() && node.front.is_some() {
            let top = stack.len();
            for &place in &pattern.places {
                let passed = (place as usize).checked_sub(pattern.pivots);
                stack.push(
                    passed.map_or(first as u32 + place * stride as u32, |k| stack[start + k]),
                );
            }
            let mut start = top;
            for child in node.children() {
                self.place(child, true, group_of, stack, start);
                start += child.pattern.passed_up().len();
            }
            stack.truncate(top);
        }
    }

    pub fn solve(&mut self, rhs: &[f64], x: &mut [f64], work: &mut Work) {
        self.forward(rhs);
        self.backward();
        self.deliver(x, work);
    }

    fn each_child(&mut self, task: impl Fn(&mut Self) + Sync) {
        if let [(a, _), (b, _)] = &mut self.children[..] {
            crate::threads::join(|| task(a), || task(b));
        }
    }

    fn forward(&mut self, rhs: &[f64]) {
        self.each_child(|child| child.forward(rhs));
        let (own, passed) = self.work.split_at_mut(self.eliminated.len());
        own.iter_mut()
            .zip(&self.eliminated)
            .for_each(|(value, &k)| *value = rhs.get(k as usize).map_or(0.0, |value| *value));
        passed.fill(0.0);
        for (child, places) in &self.children {
            let passed = &child.work[child.eliminated.len()..];
            places
                .iter()
                .zip(passed)
                .for_each(|(&place, value)| self.work[place as usize] += value);
        }
        sweep(self.groups.iter().map(Group::batch), &mut self.work, true);
    }

    fn backward(&mut self) {
        sweep(
            self.groups.iter().rev().map(Group::batch),
            &mut self.work,
            false,
        );
        for (child, places) in &mut self.children {
            let passed = &mut child.work[child.eliminated.len()..];
            places
                .iter()
                .zip(passed)
                .for_each(|(&place, value)| *value = self.work[place as usize]);
        }
        self.each_child(Self::backward);
    }

    fn deliver(&self, x: &mut [f64], work: &mut Work) {
        for (&k, &value) in self.eliminated.iter().zip(&self.work) {
            if let Some(unknown) = x.get_mut(k as usize) {
                *unknown = value;
            }
        }
        work.solve_flops += self.cost.solve_flops;
        work.solve_bytes += self.cost.solve_bytes;
        self.children
            .iter()
            .for_each(|(child, _)| child.deliver(x, work));
    }
}

impl Group {
    #[inline(always)]
    fn batch(&self) -> Batch<'_> {
        Batch {
            factor: &self.factor,
            count: self.count,
            first_pivot: self.first_pivot,
            others: &self.others,
        }
    }
}
