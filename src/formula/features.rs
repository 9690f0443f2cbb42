//! Where data may have a feature that a few samples would miss.
//!
//! A formula can be narrow only through one of its own steps: a comparison that switches, or a
//! function such as exp whose argument sweeps a wide range. Interval bounds show both, however
//! thin the feature is.

use super::tape::Instruction;
use super::{Binary, Expr, T, Tape, Unary, X, Y};
use crate::plane::{Rect, Vec2};

const PLACE: u64 = 1 << X | 1 << Y;
/// Over this range of their argument, four Gauss points integrate exp and sin to five digits.
const GENTLE_RANGE: f64 = 3.0;
/// A function with a pole is as gentle while its argument spans this many times the way to that.
const GENTLE_SHARE: f64 = 1.5;
/// A function that varies by less than this share of its range is flat, as a Gaussian's tail is.
const FLAT: f64 = 1e-7;

/// The parts of some formulas that vary with the place and do not read the solution.
#[derive(Default)]
pub struct Features {
    tape: Tape,
    /// For each part, that of its formula.
    pub origins: Vec<String>,
    /// Those that any part reads.
    variables: u64,
}

/// The same at one time.
pub struct Moment<'a> {
    tape: &'a Tape,
    /// Every variable; x and y are set for each use.
    inputs: Vec<f64>,
    /// For each instruction, the variation below which it is flat.
    flat: Vec<f64>,
}

/// What the parts may do within a box.
#[derive(PartialEq)]
pub enum Behaviour {
    Gentle,
    Steep,
    /// They are gentle but for these instructions, which may switch.
    Switching(Vec<usize>),
}

enum Step {
    Gentle,
    Steep,
    Switching,
}

impl Features {
    /// `formulas` has each one's parts and origin. The variables in the mask `given` are, like t,
    /// the same everywhere.
    pub fn new<'a>(formulas: impl IntoIterator<Item = (&'a [Expr], &'a str)>, given: u64) -> Self {
        let mut parts = Vec::new();
        let mut origins = Vec::new();
        for (components, origin) in formulas {
            for component in components {
                for part in component.largest_parts(PLACE, PLACE | 1 << T | given) {
                    if Tape::new(std::slice::from_ref(&part)).may_be_narrow() {
                        parts.push(part);
                        origins.push(origin.to_owned());
                    }
                }
            }
        }
        Self {
            tape: Tape::new(&parts),
            origins,
            variables: parts.iter().fold(0, |all, part| all | part.0.variables),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.origins.is_empty()
    }

    pub fn depend_on_time(&self) -> bool {
        self.variables >> T & 1 == 1
    }

    /// Those of t and the `symbols` that it reads.
    pub fn inputs(&self, t: f64, symbols: &[f64]) -> Vec<f64> {
        let all = (T..).zip([t].into_iter().chain(symbols.iter().copied()));
        all.filter(|(variable, _)| self.variables >> variable & 1 == 1)
            .map(|(_, value)| value)
            .collect()
    }

    /// For use within the box `whole`.
    pub fn at(&self, t: f64, symbols: &[f64], whole: &Rect) -> Moment<'_> {
        let mut moment = Moment {
            tape: &self.tape,
            inputs: [&[0.0, 0.0, t], symbols].concat(),
            flat: Vec::new(),
        };
        for (instruction, range) in self.tape.code.iter().zip(moment.bounds(whole)) {
            moment.flat.push(match instruction {
                Instruction::Unary(Unary::Exp | Unary::Tanh, _) => FLAT,
                Instruction::Binary(Binary::Div | Binary::Pow, ..) => FLAT * width(range).min(1.0),
                _ => 0.0,
            });
        }
        moment
    }
}

fn width([low, high]: Vec2) -> f64 {
    high - low
}

fn straddles([low, high]: Vec2) -> bool {
    low < 0.0 && 0.0 < high
}

fn overlap(a: Vec2, b: Vec2) -> bool {
    a[0] < b[1] && b[0] < a[1]
}

fn distance_from_zero([low, high]: Vec2) -> f64 {
    low.max(-high).max(0.0)
}

impl Tape {
    fn may_be_narrow(&self) -> bool {
        const WIDE: Vec2 = [-1e3, 1e3];
        let bounds: Vec<Vec2> = (0..self.code.len())
            .map(|slot| if self.varies(slot) { WIDE } else { [-1.0; 2] })
            .collect();
        (0..self.code.len())
            .any(|slot| self.varies(slot) && !matches!(self.step(slot, &bounds), Step::Gentle))
    }

    fn varies(&self, slot: usize) -> bool {
        self.variables[slot] & PLACE != 0
    }

    /// What one instruction does to operands within their `bounds`. Nothing is known of one that
    /// has none.
    fn step(&self, slot: usize, bounds: &[Vec2]) -> Step {
        let instruction = &self.code[slot];
        if instruction
            .operands()
            .any(|a| !width(bounds[a]).is_finite())
        {
            return Step::Gentle;
        }
        let is_near_pole = |a: usize, height: f64| {
            width(bounds[a]) > GENTLE_SHARE * distance_from_zero(bounds[a]).hypot(height)
        };
        let is_steep = match *instruction {
            Instruction::Unary(op, a) => match op {
                Unary::Exp | Unary::Sin | Unary::Cos | Unary::Sinh | Unary::Cosh => {
                    width(bounds[a]) > GENTLE_RANGE
                }
                Unary::Tanh | Unary::Atan => is_near_pole(a, 1.0),
                _ => false,
            },
            Instruction::Binary(Binary::Div, _, b) => is_near_pole(b, 0.0),
            Instruction::Binary(Binary::Pow, a, b) => {
                let logarithm = bounds[a][1].ln().abs();
                (bounds[b][0] < 0.0 && is_near_pole(a, 0.0))
                    || width(bounds[b]) * logarithm > GENTLE_RANGE
            }
            _ => false,
        };
        let switches = match *instruction {
            Instruction::Unary(Unary::Abs | Unary::Sign, a) => straddles(bounds[a]),
            Instruction::Unary(Unary::Floor, a) => bounds[a][0].floor() != bounds[a][1].floor(),
            Instruction::Binary(op, a, b) => match op {
                Binary::Less | Binary::LessOrEqual | Binary::Min | Binary::Max => {
                    overlap(bounds[a], bounds[b])
                }
                Binary::Rem => {
                    (bounds[a][0] / bounds[b][0]).trunc() != (bounds[a][1] / bounds[b][1]).trunc()
                }
                Binary::Atan2 => straddles(bounds[a]) && bounds[b][0] < 0.0,
                _ => false,
            },
            _ => false,
        };
        match (is_steep, switches) {
            (true, _) => Step::Steep,
            (_, true) => Step::Switching,
            _ => Step::Gentle,
        }
    }
}

impl Moment<'_> {
    fn bounds(&self, rect: &Rect) -> Vec<Vec2> {
        let mut ranges: Vec<Vec2> = self.inputs.iter().map(|&input| [input; 2]).collect();
        ranges[X] = [rect.low[0], rect.high[0]];
        ranges[Y] = [rect.low[1], rect.high[1]];
        self.tape.all_bounds(&ranges, self.tape.code.len())
    }

    /// A hash of what it computes, if that is for t = 0 and reads nothing but the place and the time.
    pub fn key_at_start(&self) -> Option<u64> {
        let tape = self.tape;
        let is_plain = tape.functions.is_empty()
            && tape
                .variables
                .iter()
                .all(|own| own & !(PLACE | 1 << T) == 0);
        let hasher = std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default();
        (is_plain && self.inputs[T] == 0.0)
            .then(|| std::hash::BuildHasher::hash_one(&hasher, (&tape.code, &tape.outputs)))
    }

    /// Only the instructions that can change some part there count.
    pub fn behaviour(&self, rect: &Rect) -> Behaviour {
        let tape = self.tape;
        let bounds = self.bounds(rect);
        let mut matters = vec![false; tape.code.len()];
        for &output in &tape.outputs {
            matters[output] = true;
        }
        let mut switches = Vec::new();
        for slot in (0..tape.code.len()).rev() {
            if !matters[slot] || !tape.varies(slot) || width(bounds[slot]) <= self.flat[slot] {
                continue;
            }
            match tape.step(slot, &bounds) {
                Step::Steep => return Behaviour::Steep,
                Step::Switching => switches.push(slot),
                Step::Gentle => {}
            }
            match tape.code[slot] {
                Instruction::Select([condition, yes, no]) if width(bounds[condition]) == 0.0 => {
                    matters[if bounds[condition][0] == 0.0 { no } else { yes }] = true;
                }
                Instruction::Binary(Binary::Min | Binary::Max, a, b)
                    if !overlap(bounds[a], bounds[b]) =>
                {
                    matters[if bounds[a] == bounds[slot] { a } else { b }] = true;
                }
                ref other => other.operands().for_each(|a| matters[a] = true),
            }
        }
        if switches.is_empty() {
            Behaviour::Gentle
        } else {
            Behaviour::Switching(switches)
        }
    }

    /// Which way each of some `switches` goes at a point.
    pub fn branches(&self, switches: &[usize], at: Vec2) -> Vec<i64> {
        let slots = self.tape.all_values(|variable| match variable {
            X | Y => at[variable],
            _ => self.inputs[variable],
        });
        let branch = |&slot: &usize| match self.tape.code[slot] {
            Instruction::Unary(Unary::Abs | Unary::Sign, a)
            | Instruction::Binary(Binary::Atan2, a, _) => i64::from(slots[a] < 0.0),
            Instruction::Binary(Binary::Min | Binary::Max, a, b) => i64::from(slots[a] < slots[b]),
            Instruction::Binary(Binary::Rem, a, b) => (slots[a] / slots[b]) as i64,
            _ => slots[slot] as i64,
        };
        switches.iter().map(branch).collect()
    }

    /// For each part, its values at some places. Those that are not finite count as zero.
    pub fn values(&self, places: &[Vec2]) -> Vec<Vec<f64>> {
        let count = self.tape.outputs.len();
        let mut all = vec![0.0; count * places.len()];
        let input = |variable: usize, k: usize| match variable {
            X | Y => places[k][variable],
            _ => self.inputs[variable],
        };
        self.tape.eval_all(!PLACE, input, &mut all);
        let finite = |value: &f64| if value.is_finite() { *value } else { 0.0 };
        (0..count)
            .map(|part| all.iter().skip(part).step_by(count).map(finite).collect())
            .collect()
    }
}
