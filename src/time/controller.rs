//! The choice of step.

use crate::problem::Scheme;

/// A step is shortened before its error passes this share of the tolerance, so few are rejected.
const TARGET: f64 = 0.8;
/// A step that is changed becomes this share of what is allowed, so that it lasts.
pub const ROOM: f64 = 0.9;
/// It is lengthened, at the price of new factors, only to gain this much.
pub const WORTHWHILE: f64 = 1.3;
/// So it is on average about this share of what is allowed.
pub const TYPICAL_SHARE: f64 = 0.85;
/// The most by which a step grows at once if its scheme needs no past, and shrinks when it is
/// rejected: the usual bounds of Hairer and Wanner's codes.
const FASTEST_GROWTH: f64 = 4.0;
const FASTEST_SHRINKING: f64 = 0.2;
/// The proportional part of the rule, as Gustafsson has it: 0.4 over the order of the estimate.
const PROPORTIONAL: f64 = 0.4 / 3.0;

#[derive(Clone, Default)]
pub struct Controller {
    /// The length of the last step or part of a step.
    pub step: f64,
    /// The longest so far, against which a collapse is judged.
    pub longest: f64,
    /// Into how many parts a fixed step is being split.
    pub parts: u64,
    /// The longest step that the last one's error allows, if it had any.
    pub accurate: Option<f64>,
    /// That error over the tolerance and over Δt³.
    pub error_coefficient: f64,
    pub rejection: Option<Rejection>,
}

/// A rejected step, with which shorter ones that fall within it are compared.
#[derive(Clone, Copy)]
pub struct Rejection {
    pub end: f64,
    pub step: f64,
    /// Over the tolerance.
    pub error: f64,
}

pub enum Verdict {
    Accepted,
    /// With the step to try instead.
    Rejected(f64),
}

impl Controller {
    /// The next adaptive step, which may not pass `limit`. `is_settled` says that the last two had
    /// one length.
    pub fn proposed_step(&self, scheme: Scheme, limit: f64, is_settled: bool) -> f64 {
        let limit = limit.min(self.accurate.unwrap_or(f64::INFINITY));
        if self.step > limit {
            ROOM * limit
        } else if scheme.span() == 1 && ROOM * limit > 2.0 * self.step {
            (ROOM * limit).min(FASTEST_GROWTH * self.step)
        } else if is_settled && limit > WORTHWHILE * self.step {
            (ROOM * limit).min(2.0 * self.step)
        } else {
            self.step
        }
    }

    /// The longest that `proposed_step` could be, with room.
    pub fn reach(&self) -> f64 {
        FASTEST_GROWTH * self.step / ROOM
    }

    /// Of a step that ends at `end`, by its error over the tolerance. That goes with Δt³, unless
    /// the step has a jump in it or a field starts from nothing; no step resolves those. So one
    /// that is no longer than `brief` stands if shortening it has not helped.
    pub fn judge(&mut self, end: f64, step: f64, error: f64, brief: f64) -> Verdict {
        self.rejection.take_if(|earlier| end - step >= earlier.end);
        let allowed = step * (TARGET / error).cbrt();
        if error <= 1.0 {
            let coefficient = error / step.powi(3);
            // An error that grows is met a little early.
            let trend = if self.error_coefficient > 0.0 {
                (self.error_coefficient / coefficient).powf(PROPORTIONAL)
            } else {
                1.0
            };
            self.accurate =
                Some(allowed * trend.clamp(TARGET, 1.0)).filter(|step| step.is_finite());
            self.error_coefficient = coefficient;
            return Verdict::Accepted;
        }
        let this = Rejection { end, step, error };
        match self.rejection {
            Some(earlier) if step > 0.5 * earlier.step => {}
            Some(earlier)
                if step <= brief && error > earlier.error * (step / earlier.step).sqrt() =>
            {
                self.accurate = Some(earlier.step);
                self.error_coefficient = 0.0;
                return Verdict::Accepted;
            }
            _ => self.rejection = Some(this),
        }
        Verdict::Rejected((ROOM * allowed).max(FASTEST_SHRINKING * step))
    }

    /// Into how many parts to split a fixed step that is `ratio` times the safe one. Fewer than
    /// last time must leave room to spare.
    pub fn parts_for(&self, ratio: f64) -> u64 {
        let count = |ratio: f64| ratio.ceil().max(1.0) as u64;
        self.parts.clamp(
            count(ratio * (1.0 - ROUNDING)),
            count(ratio / TYPICAL_SHARE),
        )
    }
}

/// Times that differ by this share are meant to be the same.
const ROUNDING: f64 = 1e-9;

/// The number of steps in a time, and their length: `step`, shortened evenly if the time is no
/// multiple of it.
pub fn even_steps(time: f64, step: f64) -> (u64, f64) {
    let count = (time / step * (1.0 - ROUNDING)).ceil().max(1.0);
    let fits = (count * step - time).abs() <= ROUNDING * time;
    (count as u64, if fits { step } else { time / count })
}
