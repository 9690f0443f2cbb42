//! Where a law is infinite.

use super::expr::{Node, Op};
use super::{Binary, Expr, FIRST_SYMBOL, Formula, Unary};
use rustc_hash::FxHashSet;
use std::sync::Arc;

impl<const N: usize> Formula<N> {
    /// The factors that it divides by and that read the solution. Each is not a number where its
    /// branch of an `if` is not taken.
    pub fn divisors(&self) -> &[Formula<1>] {
        self.divisors.get_or_init(|| {
            let mut search = Search::default();
            for part in &self.parts {
                search.visit(part, &|factor| factor);
            }
            search
                .found
                .into_iter()
                .map(|factor| Formula::new([factor], &self.origin))
                .collect()
        })
    }

    /// Whether it grows without bound where one of its `divisors` changes sign; sin(c)/c does not.
    /// `input` gives each variable at a share of the way, from 0 to 1.
    pub fn has_pole(&self, divisor: &Formula<1>, input: impl Fn(f64, usize) -> f64) -> bool {
        let sign = |share: f64| {
            divisor.with_inputs(1, |variable, _| input(share, variable))[0][0].signum()
        };
        let start = sign(0.0);
        let [root, _] = crate::roots::bisect([0.0, 1.0], 50, |share| sign(share) == start);
        let size = |distance: f64| -> f64 {
            let values = self.with_inputs(2, |variable, side| {
                input(root + [-distance, distance][side], variable)
            });
            values.as_flattened().iter().map(|value| value.abs()).sum()
        };
        // A simple pole grows as the distance shrinks, here a millionfold.
        size(1e-10) > 2.0 * size(1e-4)
    }
}

#[derive(Default)]
struct Search {
    seen: FxHashSet<*const Node>,
    found: Vec<Expr>,
}

/// Wraps a factor in the conditions under which it is used.
type Guard<'a> = &'a dyn Fn(Expr) -> Expr;

impl Search {
    fn visit(&mut self, expr: &Expr, guard: Guard) {
        if expr.0.variables >> FIRST_SYMBOL == 0 || !self.seen.insert(Arc::as_ptr(&expr.0)) {
            return;
        }
        match &expr.0.op {
            Op::Binary(Binary::Div, _, divisor) => self.add_factors(divisor, guard),
            Op::Unary(Unary::Tan, angle) => self.add_factors(&angle.cos(), guard),
            Op::Select([condition, yes, no]) => {
                self.visit(yes, &|factor| {
                    guard(condition.select(factor, f64::NAN.into()))
                });
                self.visit(no, &|factor| {
                    guard(condition.select(f64::NAN.into(), factor))
                });
                return;
            }
            _ => {}
        }
        for operand in expr.0.op.operands() {
            self.visit(operand, guard);
        }
    }

    fn add_factors(&mut self, product: &Expr, guard: Guard) {
        match &product.0.op {
            _ if product.0.variables >> FIRST_SYMBOL == 0 => {}
            Op::Unary(Unary::Neg | Unary::Square | Unary::Abs, factor) => {
                self.add_factors(factor, guard)
            }
            Op::Binary(Binary::Mul, first, second) => {
                self.add_factors(first, guard);
                self.add_factors(second, guard);
            }
            Op::Unary(Unary::Sqrt | Unary::Exp | Unary::Cosh, _) => {}
            _ => self.found.push(guard(product.clone())),
        }
    }
}
