//! The order of the forward and backward substitutions.
//!
//! The top of the tree is walked front by front, its branches on different threads. Below it, each subtree has a work
//! vector of its own, and its like fronts are swept together while their shared factor is in cache.

use super::Work;
use super::dissection::Node;
use super::front::Front;
use super::kernels::{Batch, sweep};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A subtree with fewer sites is never divided among threads.
const LEAST_SITES: usize = 300;

struct Group {
    front: Arc<Front>,
    count: usize,
    first_pivot: usize,
    others: Vec<u32>,
}

#[derive(Default)]
pub struct Part {
    /// The key and signature of the node that it was planned for.
    identity: [u128; 2],
    /// The unknown in each place of `work`, up to those that are passed up, which follow.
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
            let children = std::mem::take(&mut self.children).into_iter().zip(node.children());
            let children =
                children.map(|((part, _), child)| (part.keep_current(child).unwrap_or_default(), Vec::new()));
            self = Self { children: children.collect(), ..Self::default() };
        }
        Some(self).filter(|part| part.identity != [0, 0] || !part.children.is_empty())
    }

    pub fn plan(root: &Node, old: Option<Self>) -> Self {
        let threads = rayon::current_num_threads();
        let largest = if threads == 1 { root.sites } else { LEAST_SITES.max(root.sites * 2 / (3 * threads)) };
        Self::of_node(root, old.unwrap_or_default(), largest)
    }

    fn of_node(node: &Node, mut old: Self, largest: usize) -> Self {
        let identity = [node.pattern.key, node.signature];
        if old.identity == identity {
            return old;
        }
        let divided = node.sites > largest
            || (node.children().iter().any(|c| !c.changing && c.sites > LEAST_SITES) && node.changing);
        let mut part = Self { identity, ..Self::default() };
        let mut group_of = FxHashMap::default();
        let mut pivots = Vec::new();
        part.count(node, !divided, &mut group_of, &mut pivots);
        let mut total = 0;
        for (group, pivots) in part.groups.iter_mut().zip(pivots) {
            group.first_pivot = total;
            total += pivots * std::mem::take(&mut group.count);
        }
        let passed = node.pattern.passed_up().len();
        (part.eliminated, part.work) = (vec![0; total], vec![0.0; total + passed]);
        let mut stack: Vec<u32> = (total as u32..(total + passed) as u32).collect();
        part.place(node, !divided, &group_of, &mut stack, 0);
        if let ([a, b], true) = (node.children(), divided) {
            let mut olds = std::mem::take(&mut old.children).into_iter().map(|(part, _)| part);
            let (old_a, old_b) = (olds.next().unwrap_or_default(), olds.next().unwrap_or_default());
            let (first, second) = rayon::join(|| Self::of_node(a, old_a, largest), || Self::of_node(b, old_b, largest));
            let (places_a, places_b) = node.pattern.places.split_at(a.pattern.passed_up().len());
            part.children = vec![(first, places_a.to_vec()), (second, places_b.to_vec())];
        }
        for group in &part.groups {
            let Some(factor) = group.front.factor.get() else { continue };
            let entries = (factor.pivots * (2 * factor.size - factor.pivots)) as f64;
            part.cost.solve_flops += 2.0 * entries * group.count as f64;
            part.cost.solve_bytes += 8.0 * entries;
        }
        part
    }

    /// Makes a group for each distinct front, children before parents, and counts its members.
    fn count(&mut self, node: &Node, descend: bool, group_of: &mut FxHashMap<u128, usize>, pivots: &mut Vec<usize>) {
        let Some(front) = &node.front else { return };
        if descend {
            node.children().iter().for_each(|child| self.count(child, true, group_of, pivots));
        }
        if node.pattern.pivots > 0 {
            let group = *group_of.entry(node.signature).or_insert_with(|| {
                self.groups.push(Group { front: front.clone(), count: 0, first_pivot: 0, others: Vec::new() });
                pivots.push(node.pattern.pivots);
                self.groups.len() - 1
            });
            self.groups[group].count += 1;
        }
    }

    /// Gives a node's pivots their places. Those of what it passes up are in `stack` from `start` on.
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
        if pattern.pivots > 0 {
            let group = &mut self.groups[group_of[&node.signature]];
            first = group.first_pivot + group.count * pattern.pivots;
            group.count += 1;
            group.others.extend_from_slice(&stack[start..][..pattern.passed_up().len()]);
            self.eliminated[first..][..pattern.pivots].copy_from_slice(&pattern.unknowns[..pattern.pivots]);
        }
        if descend && !node.children().is_empty() && node.front.is_some() {
            let top = stack.len();
            for &place in &pattern.places {
                let passed = (place as usize).checked_sub(pattern.pivots);
                stack.push(passed.map_or(first as u32 + place, |k| stack[start + k]));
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
        own.iter_mut().zip(&self.eliminated).for_each(|(value, &k)| *value = rhs[k as usize]);
        passed.fill(0.0);
        for (child, places) in &self.children {
            let passed = &child.work[child.eliminated.len()..];
            places.iter().zip(passed).for_each(|(&place, value)| self.work[place as usize] += value);
        }
        sweep(self.groups.iter().filter_map(Group::batch), &mut self.work, true);
    }

    fn backward(&mut self) {
        sweep(self.groups.iter().rev().filter_map(Group::batch), &mut self.work, false);
        for (child, places) in &mut self.children {
            let passed = &mut child.work[child.eliminated.len()..];
            places.iter().zip(passed).for_each(|(&place, value)| *value = self.work[place as usize]);
        }
        self.each_child(Self::backward);
    }

    fn deliver(&self, x: &mut [f64], work: &mut Work) {
        self.eliminated.iter().zip(&self.work).for_each(|(&k, &value)| x[k as usize] = value);
        work.solve_flops += self.cost.solve_flops;
        work.solve_bytes += self.cost.solve_bytes;
        self.children.iter().for_each(|(child, _)| child.deliver(x, work));
    }
}

impl Group {
    fn batch(&self) -> Option<Batch<'_>> {
        let factor = self.front.factor.get()?;
        Some(Batch { factor, count: self.count, first_pivot: self.first_pivot, others: &self.others })
    }
}
