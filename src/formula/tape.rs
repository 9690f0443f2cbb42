//! Expressions flattened to a list of instructions, each shared subexpression once.

use super::expr::{Node, Op};
use super::{Binary, Expr, Opaque, Unary};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Points evaluated together, so that decoding an instruction costs little a point.
const BATCH: usize = 64;

/// Operands are the indices of earlier instructions.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Instruction {
    Constant(u64),
    Variable(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select([usize; 3]),
    Call(usize, Vec<usize>),
}

impl Instruction {
    pub(super) fn operands(&self) -> impl Iterator<Item = usize> {
        let (few, count, many) = match *self {
            Self::Constant(_) | Self::Variable(_) => ([0; 3], 0, &[][..]),
            Self::Unary(_, a) => ([a; 3], 1, &[][..]),
            Self::Binary(_, a, b) => ([a, b, b], 2, &[][..]),
            Self::Select(all) => (all, 3, &[][..]),
            Self::Call(_, ref all) => ([0; 3], 0, &all[..]),
        };
        few.into_iter().take(count).chain(many.iter().copied())
    }
}

#[derive(Clone, Default)]
pub struct Tape {
    pub(super) code: Vec<Instruction>,
    pub(super) outputs: Vec<usize>,
    /// The variables on which each instruction depends.
    pub(super) variables: Vec<u64>,
    pub(super) functions: Vec<Arc<dyn Opaque>>,
}

#[derive(Default)]
struct Recorder {
    tape: Tape,
    by_node: FxHashMap<*const Node, usize>,
    by_instruction: FxHashMap<Instruction, usize>,
}

impl Recorder {
    fn record(&mut self, expr: &Expr) -> usize {
        if let Some(&slot) = self.by_node.get(&Arc::as_ptr(&expr.0)) {
            return slot;
        }
        let instruction = match &expr.0.op {
            Op::Constant(value) => Instruction::Constant(value.to_bits()),
            Op::Variable(k) => Instruction::Variable(*k),
            Op::Unary(op, a) => Instruction::Unary(*op, self.record(a)),
            Op::Binary(op, a, b) => Instruction::Binary(*op, self.record(a), self.record(b)),
            Op::Select(all) => Instruction::Select(all.each_ref().map(|a| self.record(a))),
            Op::Call(function, all) => {
                self.tape.functions.push(function.clone());
                Instruction::Call(
                    self.tape.functions.len() - 1,
                    all.iter().map(|a| self.record(a)).collect(),
                )
            }
        };
        let slot = *self
            .by_instruction
            .entry(instruction.clone())
            .or_insert_with(|| {
                self.tape.code.push(instruction);
                self.tape.variables.push(expr.0.variables);
                self.tape.code.len() - 1
            });
        self.by_node.insert(Arc::as_ptr(&expr.0), slot);
        slot
    }
}

impl Tape {
    pub fn new(outputs: &[Expr]) -> Self {
        let mut recorder = Recorder::default();
        let outputs = outputs.iter().map(|expr| recorder.record(expr)).collect();
        Self {
            outputs,
            ..recorder.tape
        }
    }

    /// Whether a step that need not be smooth depends on any of the variables in a mask.
    pub fn branches_on(&self, mask: u64) -> bool {
        let branches = |instruction: &Instruction| match instruction {
            Instruction::Unary(op, _) => matches!(op, Unary::Abs | Unary::Sign | Unary::Floor),
            Instruction::Binary(op, ..) => !matches!(
                op,
                Binary::Add | Binary::Sub | Binary::Mul | Binary::Div | Binary::Pow | Binary::Atan2
            ),
            other => matches!(other, Instruction::Call(..)),
        };
        self.code
            .iter()
            .zip(&self.variables)
            .any(|(instruction, variables)| variables & mask != 0 && branches(instruction))
    }

    #[inline(always)]
    fn execute(
        &self,
        instruction: &Instruction,
        input: impl Fn(usize) -> f64,
        slot: impl Fn(usize) -> f64,
    ) -> f64 {
        match instruction {
            Instruction::Constant(bits) => f64::from_bits(*bits),
            Instruction::Variable(k) => input(*k),
            Instruction::Unary(op, a) => op.apply(slot(*a)),
            Instruction::Binary(op, a, b) => op.apply(slot(*a), slot(*b)),
            Instruction::Select([condition, yes, no]) => {
                slot(if slot(*condition) != 0.0 { *yes } else { *no })
            }
            Instruction::Call(k, all) => {
                self.functions[*k].value(&all.iter().map(|&a| slot(a)).collect::<Vec<_>>())
            }
        }
    }

    pub fn eval(&self, inputs: &[f64], outputs: &mut [f64]) {
        let mut small = [0.0; 64];
        let mut large = Vec::new();
        let slots = if self.code.len() <= small.len() {
            &mut small[..]
        } else {
            large.resize(self.code.len(), 0.0);
            &mut large[..]
        };
        for (i, instruction) in self.code.iter().enumerate() {
            slots[i] = self.execute(instruction, |k| inputs[k], |a| slots[a]);
        }
        for (output, &slot) in outputs.iter_mut().zip(&self.outputs) {
            *output = slots[slot];
        }
    }

    /// Of every instruction.
    pub(super) fn all_values(&self, input: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut slots: Vec<f64> = Vec::with_capacity(self.code.len());
        for instruction in &self.code {
            slots.push(self.execute(instruction, &input, |a| slots[a]));
        }
        slots
    }

    /// Does what `eval` does for each point; `input(variable, point)` gives the inputs.
    ///
    /// The variables in the mask `uniform` are the same at every point, so what depends only on
    /// them is done once.
    pub fn eval_all(&self, uniform: u64, input: impl Fn(usize, usize) -> f64, outputs: &mut [f64]) {
        let width = self.outputs.len();
        let mut slots = vec![[0.0; BATCH]; self.code.len()];
        for (batch, outputs) in outputs.chunks_mut(BATCH * width).enumerate() {
            let first = batch * BATCH;
            let count = outputs.len() / width;
            for (i, instruction) in self.code.iter().enumerate() {
                let (earlier, rest) = slots.split_at_mut(i);
                let result = &mut rest[0][..count];
                let one = |lane: usize| {
                    self.execute(
                        instruction,
                        |k| input(k, first + lane),
                        |a| earlier[a][lane],
                    )
                };
                let mut pairwise = |a: usize, b: usize, op: Binary| {
                    each_pair(result, &earlier[a], &earlier[b], op)
                };
                match *instruction {
                    _ if self.variables[i] & !uniform == 0 && batch > 0 => {}
                    _ if self.variables[i] & !uniform == 0 => result.fill(one(0)),
                    Instruction::Unary(Unary::Square, a) => pairwise(a, a, Binary::Mul),
                    Instruction::Binary(op, a, b) => pairwise(a, b, op),
                    Instruction::Unary(Unary::Neg, a) => {
                        result.iter_mut().zip(earlier[a]).for_each(|(r, a)| *r = -a)
                    }
                    Instruction::Variable(k) => result
                        .iter_mut()
                        .zip(first..)
                        .for_each(|(r, i)| *r = input(k, i)),
                    _ => result
                        .iter_mut()
                        .enumerate()
                        .for_each(|(lane, r)| *r = one(lane)),
                }
            }
            for (k, &slot) in self.outputs.iter().enumerate() {
                outputs
                    .chunks_exact_mut(width)
                    .zip(&slots[slot])
                    .for_each(|(point, &value)| point[k] = value);
            }
        }
    }
}

/// The common operations get loops of their own, which the compiler turns into vector instructions.
fn each_pair(result: &mut [f64], a: &[f64], b: &[f64], op: Binary) {
    let lanes = result.iter_mut().zip(a.iter().zip(b));
    match op {
        Binary::Add => lanes.for_each(|(r, (a, b))| *r = a + b),
        Binary::Sub => lanes.for_each(|(r, (a, b))| *r = a - b),
        Binary::Mul => lanes.for_each(|(r, (a, b))| *r = a * b),
        Binary::Div => lanes.for_each(|(r, (a, b))| *r = a / b),
        _ => lanes.for_each(|(r, (&a, &b))| *r = op.apply(a, b)),
    }
}
