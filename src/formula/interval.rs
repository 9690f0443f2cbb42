//! Bounds on an expression over a box, by interval arithmetic.
//!
//! They let the cutter pass over whole regions, and keep it from missing a body that no sample
//! point hits. They cover the finite values only: where part of a range is outside a function's
//! domain, that part is ignored.

use super::tape::Instruction;
use super::{Binary, Tape, Unary};
use crate::plane::Vec2;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

const ANY: Vec2 = [f64::NEG_INFINITY, f64::INFINITY];

fn hull<const N: usize>(values: [f64; N]) -> Vec2 {
    if values.iter().any(|v| v.is_nan()) {
        return ANY;
    }
    values.iter().fold([ANY[1], ANY[0]], |[low, high], &v| {
        [low.min(v), high.max(v)]
    })
}

fn holds_zero([low, high]: Vec2) -> bool {
    low <= 0.0 && 0.0 <= high
}

fn cosine([low, high]: Vec2) -> Vec2 {
    let reaches = |phase: f64| ((low - phase) / TAU).ceil() <= (high - phase) / TAU;
    let ends = hull([low.cos(), high.cos()]);
    [
        if reaches(PI) { -1.0 } else { ends[0] },
        if reaches(0.0) { 1.0 } else { ends[1] },
    ]
}

fn unary(op: Unary, a: Vec2) -> Vec2 {
    let ends = hull(a.map(|v| op.apply(v)));
    match op {
        Unary::Square | Unary::Abs | Unary::Cosh if holds_zero(a) => [op.apply(0.0), ends[1]],
        Unary::Cos => cosine(a),
        Unary::Sin => cosine(a.map(|v| v - FRAC_PI_2)),
        Unary::Tan if holds_zero(cosine(a)) => ANY,
        // Everything else is monotone on the range, or has left its domain and given `ANY`.
        _ => ends,
    }
}

fn binary(op: Binary, a: Vec2, b: Vec2) -> Vec2 {
    let corners = || hull([(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| op.apply(a[i], b[j])));
    match op {
        // Zero times any finite value is zero, however large the bound on that.
        Binary::Mul => {
            let product = |x: f64, y: f64| if x == 0.0 || y == 0.0 { 0.0 } else { x * y };
            hull([(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| product(a[i], b[j])))
        }
        Binary::Div if holds_zero(b) => ANY,
        Binary::Pow if a[0] < 0.0 => ANY,
        Binary::Atan2 if holds_zero(a) && b[0] <= 0.0 => [-PI, PI],
        Binary::Rem if b[0] != b[1] || (a[0] / b[0]).trunc() != (a[1] / b[0]).trunc() => {
            let reach = b[0].abs().max(b[1].abs());
            [-reach, reach]
        }
        Binary::Equal => [0.0, f64::from(a[0] <= b[1] && b[0] <= a[1])],
        _ => corners(),
    }
}

impl Tape {
    /// Bounds on the first output.
    pub fn bounds(&self, ranges: &[Vec2]) -> Vec2 {
        self.all_bounds(ranges, self.outputs[0] + 1)[self.outputs[0]]
    }

    /// On each of the first `count` instructions.
    pub(super) fn all_bounds(&self, ranges: &[Vec2], count: usize) -> Vec<Vec2> {
        let mut slots: Vec<Vec2> = Vec::with_capacity(count);
        for instruction in &self.code[..count] {
            slots.push(match *instruction {
                Instruction::Constant(bits) => hull([f64::from_bits(bits)]),
                Instruction::Variable(k) => ranges[k],
                Instruction::Unary(op, a) => unary(op, slots[a]),
                Instruction::Binary(op, a, b) => binary(op, slots[a], slots[b]),
                Instruction::Select([condition, yes, no]) => match slots[condition] {
                    [0.0, 0.0] => slots[no],
                    [1.0, 1.0] => slots[yes],
                    _ => [
                        slots[yes][0].min(slots[no][0]),
                        slots[yes][1].max(slots[no][1]),
                    ],
                },
                Instruction::Call(k, ref all)
                    if all.iter().all(|&a| slots[a][0] == slots[a][1]) =>
                {
                    let arguments: Vec<f64> = all.iter().map(|&a| slots[a][0]).collect();
                    hull([self.functions[k].value(&arguments)])
                }
                Instruction::Call(..) => ANY,
            });
        }
        slots
    }
}
