//! Which unknowns each front holds, worked out again only where the elements have changed.

use super::System;
use super::dissection::{Branch, Node};
use super::system::{Block, Element};
use xxhash_rust::xxh3::xxh3_128;

/// Marks an element's unknown that is fixed, and so in no front.
pub const ABSENT: u32 = u32::MAX;
/// Smaller subtrees are not worth a task of their own.
const PARALLEL_SITES: usize = 256;

/// A system's elements, sorted by leaf.
pub struct Elements<'a> {
    system: &'a System,
    sorted: Vec<Element>,
    starts: Vec<usize>,
    /// How often each free unknown is named.
    mentions: Vec<u32>,
}

impl<'a> Elements<'a> {
    pub fn new(system: &'a System, leaf_of_site: &[u32]) -> Self {
        let sort = || {
            let mut starts = vec![0; leaf_of_site.len() + 2];
            system
                .elements
                .iter()
                .for_each(|e| starts[leaf_of_site[e.site as usize] as usize + 2] += 1);
            (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
            let mut sorted = system.elements.clone();
            for element in &system.elements {
                let next = &mut starts[leaf_of_site[element.site as usize] as usize + 1];
                sorted[*next] = *element;
                *next += 1;
            }
            (sorted, starts)
        };
        let count = || {
            let mut mentions = vec![0; system.fixed.len()];
            system
                .unknowns
                .iter()
                .for_each(|&k| mentions[k as usize] += 1);
            mentions
                .iter_mut()
                .zip(&system.fixed)
                .for_each(|(count, &fixed)| *count *= u32::from(!fixed));
            mentions
        };
        let (mentions, (sorted, starts)) = rayon::join(count, sort);
        Self {
            system,
            sorted,
            starts,
            mentions,
        }
    }

    pub fn of_leaf(&self, leaf: usize) -> impl Iterator<Item = (&Block, &[u32])> {
        self.sorted[self.starts[leaf]..self.starts[leaf + 1]]
            .iter()
            .map(|element| self.system.parts(element))
    }
}

#[derive(Default)]
pub struct Pattern {
    /// A hash of the unknowns in the box and of how often each is named; zero for an empty box.
    pub key: u128,
    /// A hash of `pivots` and `places`, which like boxes have in common.
    shape: u128,
    /// Those eliminated here, then those passed up, each in increasing order.
    pub unknowns: Vec<u32>,
    pub pivots: usize,
    /// How often each unknown that is passed up was named in this box.
    mentions: Vec<u32>,
    /// The place in this front of each unknown that the children pass up, or that a leaf's elements
    /// name, in turn.
    pub places: Vec<u32>,
}

impl Pattern {
    pub fn passed_up(&self) -> &[u32] {
        &self.unknowns[self.pivots..]
    }

    /// `named` lists (unknown, mentions, index in `places`) in order of unknown.
    fn rebuild(&mut self, named: &[[u32; 3]], places: usize, total: &[u32]) {
        let groups = || {
            named
                .chunk_by(|a, b| a[0] == b[0])
                .map(|group| (group, group.iter().map(|n| n[1]).sum::<u32>()))
        };
        let mut size = 0;
        let mut pivots = 0;
        for (group, mentions) in groups() {
            size += 1;
            pivots += usize::from(mentions == total[group[0][0] as usize]);
        }
        (self.unknowns, self.mentions, self.places) =
            (vec![0; size], vec![0; size - pivots], vec![ABSENT; places]);
        self.pivots = pivots;
        let mut next = [0, pivots];
        for (group, mentions) in groups() {
            let passed = mentions != total[group[0][0] as usize];
            let place = next[usize::from(passed)];
            next[usize::from(passed)] += 1;
            self.unknowns[place] = group[0][0];
            if passed {
                self.mentions[place - pivots] = mentions;
            }
            group
                .iter()
                .for_each(|n| self.places[n[2] as usize] = place as u32);
        }
        self.shape = combine(&[xxh3_128(bytemuck::cast_slice(&self.places)), pivots as u128]);
    }
}

fn combine(hashes: &[u128]) -> u128 {
    xxh3_128(bytemuck::cast_slice(hashes))
}

/// Brings every node's pattern and signature up to date.
pub fn analyse(root: &mut Node, elements: &Elements) {
    visit(root, elements, &mut Default::default());
}

fn visit(node: &mut Node, elements: &Elements, scratch: &mut (Vec<u32>, Vec<u128>)) {
    let total = &elements.mentions;
    let pattern = &mut node.pattern;
    let signature = match &mut node.branch {
        Branch::Leaf(leaf) => {
            let (words, hashes) = scratch;
            words.clear();
            hashes.clear();
            for (block, unknowns) in elements.of_leaf(*leaf) {
                words.extend_from_slice(unknowns);
                hashes.push(block.hash);
            }
            let count = words.len();
            words.extend_from_within(..);
            words[count..]
                .iter_mut()
                .for_each(|word| *word = total[*word as usize]);
            let key = if count == 0 {
                0
            } else {
                xxh3_128(bytemuck::cast_slice(words))
            };
            if key != pattern.key {
                let free = words[..count]
                    .iter()
                    .zip(0..)
                    .filter(|(k, _)| total[**k as usize] > 0);
                let mut order: Vec<u64> =
                    free.map(|(&k, slot)| u64::from(k) << 32 | slot).collect();
                order.sort_unstable();
                let named: Vec<[u32; 3]> = order
                    .into_iter()
                    .map(|both| [(both >> 32) as u32, 1, both as u32])
                    .collect();
                pattern.rebuild(&named, count, total);
                pattern.key = key;
            }
            hashes.push(pattern.shape);
            if key == 0 { 0 } else { combine(hashes) }
        }
        Branch::Fork(children) => {
            let [a, b] = &mut **children;
            if node.sites >= PARALLEL_SITES {
                rayon::join(|| analyse(a, elements), || analyse(b, elements));
            } else {
                visit(a, elements, scratch);
                visit(b, elements, scratch);
            }
            let keys = [a.pattern.key, b.pattern.key];
            let key = if keys == [0, 0] { 0 } else { combine(&keys) };
            if key != pattern.key {
                let named = merge(&a.pattern, &b.pattern);
                pattern.rebuild(&named, named.len(), total);
                pattern.key = key;
            }
            if key == 0 {
                0
            } else {
                combine(&[a.signature, b.signature, pattern.shape])
            }
        }
    };
    if signature == node.signature {
        node.changes_in_a_row = 0;
    } else {
        (node.signature, node.front, node.changes_in_a_row) =
            (signature, None, node.changes_in_a_row.saturating_add(1));
    }
}

fn merge(a: &Pattern, b: &Pattern) -> Vec<[u32; 3]> {
    let first = a.passed_up();
    let second = b.passed_up();
    let mut named = Vec::with_capacity(first.len() + second.len());
    let mut i = 0;
    let mut j = 0;
    while i < first.len() || j < second.len() {
        if j == second.len() || (i < first.len() && first[i] <= second[j]) {
            named.push([first[i], a.mentions[i], i as u32]);
            i += 1;
        } else {
            named.push([second[j], b.mentions[j], (first.len() + j) as u32]);
            j += 1;
        }
    }
    named
}
