//! Brings a field within its bounds, and keeps its total.
//!
//! The worst point of a piece is put on the bound by the least change of its unknowns, and what
//! that adds is taken from the same unknowns, in proportion to the room that each has. Then the
//! neighbours are looked at again. A field that is within a margin of its bounds is not touched, so
//! one that the grid resolves keeps its order.

use super::space::Space;
use crate::linear::dot_product;
use crate::plane::Vec2;
use std::collections::VecDeque;

/// The changes that are made in one visit to a piece, and the visits for each that was at fault.
const MOST_CHANGES: usize = 8;
const MOST_VISITS: usize = 40;
/// All pieces are looked at this many times at most.
const MOST_ROUNDS: usize = 9;
/// What is not mended locally in this many is mended wherever there is room.
const LOCAL_ROUNDS: usize = 3;
/// After this many the whole field gives way, which cannot undo what has been mended.
const GENTLE_ROUNDS: usize = 6;
/// Keeping the total may take back no more than this share of a change.
const MOST_TAKEN_BACK: f64 = 0.9;

pub struct Limiter<'a> {
    pub space: &'a Space,
    /// That whose pieces it acts on.
    pub fluid: Option<usize>,
    /// Either may be infinite.
    pub bounds: Vec2,
    /// How far beyond them the field may be.
    pub margin: f64,
}

/// The worst point of a piece.
struct Excess {
    at: Vec2,
    /// 0 for the lower bound, and 1 for the upper.
    end: usize,
    /// What would bring it to that.
    change: f64,
}

/// For each unknown.
struct Weights {
    /// The amount that a unit value of it is.
    amounts: Vec<f64>,
    /// Its lumped mass, were all its cells whole.
    masses: Vec<f64>,
}

impl Limiter<'_> {
    /// Says whether it changed anything. `amounts` gives the total of each unknown's function.
    pub fn apply(&self, field: &mut [f64], amounts: impl FnOnce() -> Vec<f64>) -> bool {
        let mut faulty = self.faulty(field);
        if faulty.is_empty() {
            return false;
        }
        let mut amounts = amounts();
        for (node, amount) in amounts.iter_mut().enumerate() {
            *amount *= f64::from(self.has(node));
        }
        let weights = Weights {
            amounts,
            masses: self.masses(),
        };
        for round in 1..=MOST_ROUNDS {
            if round <= LOCAL_ROUNDS {
                self.mend(field, faulty, &weights, true);
            } else {
                let total = dot_product(&weights.amounts, field);
                self.mend(field, faulty, &weights, false);
                if round <= GENTLE_ROUNDS {
                    self.restore(field, total, &weights);
                } else {
                    self.contract(field, total, &weights);
                }
            }
            faulty = self.faulty(field);
            if faulty.is_empty() {
                break;
            }
        }
        true
    }

    fn has(&self, node: usize) -> bool {
        self.space.nodes.active[node] && self.space.fluid_at(node) == self.fluid
    }

    fn faulty(&self, field: &[f64]) -> Vec<usize> {
        let pieces = self.space.domain.pieces_of_fluid(self.fluid);
        pieces
            .filter(|&piece| self.excess(field, piece).is_some())
            .collect()
    }

    fn excess(&self, field: &[f64], piece: usize) -> Option<Excess> {
        let nodal = self.space.values(piece, field);
        let enclosure = self.space.enclosure(&nodal);
        let mut worst = None;
        let mut most = self.margin;
        for (end, sense) in [-1.0, 1.0].into_iter().enumerate() {
            let bound = sense * self.bounds[end];
            if sense * enclosure[end] - bound > most {
                let (peak, at) = self.space.peak(piece, &nodal, sense);
                if peak - bound > most {
                    most = peak - bound;
                    worst = Some(Excess {
                        at,
                        end,
                        change: -sense * most,
                    });
                }
            }
        }
        worst
    }

    fn masses(&self) -> Vec<f64> {
        let space = self.space;
        let nodes = &space.nodes.element.nodes;
        let mut masses = vec![0.0; space.nodes.count];
        for piece in space.domain.pieces() {
            let volume = space.rect(piece).area() * space.measure_at_centre(piece);
            for (slot, &unknown) in space.nodes.of(piece).iter().enumerate() {
                masses[unknown as usize] +=
                    volume * nodes[slot % nodes.len()].1 * nodes[slot / nodes.len()].1;
            }
        }
        masses
    }

    fn mend(&self, field: &mut [f64], faulty: Vec<usize>, weights: &Weights, keeps_total: bool) {
        let domain = &self.space.domain;
        let mut is_waiting = vec![false; domain.kinds.len()];
        for &piece in &faulty {
            is_waiting[piece] = true;
        }
        let most_visits = MOST_VISITS * faulty.len();
        let mut queue = VecDeque::from(faulty);
        for _ in 0..most_visits {
            let Some(piece) = queue.pop_front() else {
                return;
            };
            is_waiting[piece] = false;
            let mut changes = 0;
            while changes < MOST_CHANGES
                && let Some(excess) = self.excess(field, piece)
            {
                self.put_on_bound(field, piece, &excess, weights, keeps_total);
                changes += 1;
            }
            if changes == 0 {
                continue;
            }
            let cell = domain.cell_of(piece);
            let cells = domain.grid.touching(cell).chain([cell]);
            for other in cells.flat_map(|cell| domain.pieces_in(cell)) {
                if domain.fluid_of(other) == self.fluid
                    && !std::mem::replace(&mut is_waiting[other], true)
                {
                    queue.push_back(other);
                }
            }
        }
    }

    /// How far a value may go from one bound before it passes the other. One that is on the first
    /// has a little, so that an excess spreads until it finds more.
    fn room(&self, value: f64, end: usize) -> f64 {
        let [low, high] = self.bounds;
        (value.clamp(low, high) - self.bounds[end]).abs() + self.margin
    }

    /// The change is λ (M⁻¹φ − κ ψ), with φ the functions at the point and ψ the room; κ keeps the
    /// total, and λ reaches the bound.
    fn put_on_bound(
        &self,
        field: &mut [f64],
        piece: usize,
        excess: &Excess,
        weights: &Weights,
        keeps_total: bool,
    ) {
        let space = self.space;
        let unknowns = || {
            space
                .nodes
                .of(piece)
                .iter()
                .map(|&unknown| unknown as usize)
        };
        let mut functions = vec![0.0; space.nodes.element.size()];
        space
            .basis(piece, excess.at)
            .add_to(&mut functions, [1.0, 0.0, 0.0]);
        space
            .hanging(piece)
            .condense(space.nodes.element, &mut functions, 1);
        let mut change: Vec<f64> = unknowns()
            .zip(&functions)
            .map(|(k, own)| own / weights.masses[k])
            .collect();
        let alone = dot_product(&functions, &change);
        if keeps_total {
            let amounts: Vec<f64> = unknowns().map(|k| weights.amounts[k]).collect();
            let room = |k: usize| {
                let filled = (weights.amounts[k] / weights.masses[k]).clamp(0.0, 1.0);
                filled * self.room(field[k], excess.end)
            };
            let rooms: Vec<f64> = unknowns().map(room).collect();
            let share = dot_product(&amounts, &change) / dot_product(&amounts, &rooms);
            for (own, room) in change.iter_mut().zip(rooms) {
                *own -= share * room;
            }
        }
        let gain = dot_product(&functions, &change);
        if gain > (1.0 - MOST_TAKEN_BACK) * alone {
            for (k, own) in unknowns().zip(change) {
                field[k] += excess.change * own / gain;
            }
        }
    }

    /// Gives the field its `total` again by drawing it towards one bound: c ← b + θ (c − b).
    fn contract(&self, field: &mut [f64], total: f64, weights: &Weights) {
        let volume: f64 = weights.amounts.iter().sum();
        let present = dot_product(&weights.amounts, field);
        let mean = total / volume;
        let level = if total < present {
            self.bounds[0].min(mean)
        } else {
            self.bounds[1].max(mean)
        };
        if total == present || level.is_infinite() {
            return;
        }
        let share = (total - present) / (level * volume - present);
        for (node, value) in field.iter_mut().enumerate() {
            if self.has(node) {
                *value += share * (level - *value);
            }
        }
    }

    /// Gives the field its `total` again, where it is clear of both bounds.
    fn restore(&self, field: &mut [f64], total: f64, weights: &Weights) {
        let clearance = |k: usize| {
            let ends = (0..2).filter(|&end| self.bounds[end].is_finite());
            let rooms = ends.map(|end| self.room(field[k], end));
            f64::from(self.has(k)) * rooms.product::<f64>()
        };
        let direction: Vec<f64> = (0..field.len()).map(clearance).collect();
        let missing = total - dot_product(&weights.amounts, field);
        let share = missing / dot_product(&weights.amounts, &direction);
        for (value, own) in field.iter_mut().zip(direction) {
            *value += share * own;
        }
    }
}
