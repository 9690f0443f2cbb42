//! The least stable modes: candidates from a ladder of shifts, each then checked by its residual.

use super::arnoldi::Arnoldi;
use super::eigenproblem::{Eigenproblem, Pair};
use super::operator::Shifted;
use crate::error::{Error, Result};
use faer::c64;

/// A shift sets apart the modes whose frequency is within a few times itself, so each is this many times
/// the last. There are at least so many.
const RUNG: f64 = 5.0;
const FEWEST_RUNGS: i32 = 3;
/// The shifts then span ten decades, and round-off hides what is faster.
const MOST_RUNGS: i32 = 15;
/// Against its size: the error up to which a Ritz value is a candidate, and the distance within which two
/// eigenvalues are one.
const PLAUSIBLE: f64 = 0.01;
const SAME: f64 = 1e-6;
/// Candidates are tried for each mode that is wanted, and so many besides.
const SPARE: usize = 4;
/// A basis grows by this many vectors between two looks at it, each at so many frequencies of its rung.
const GROWTH: usize = 8;
const FREQUENCIES: i32 = 64;
/// It has these many, and these for each mode, if it may find stable modes that are wanted. It has more only while one that
/// grows may be hidden.
const FIRST_VECTORS: usize = 24;
const VECTORS_FOR_MODE: usize = 24;
/// A rough start has about 1/√n of any mode. One of which it would have less than the first share is not there, and the user
/// is told if the search ends with room for more than the second.
const ABSENT: f64 = 1e-5;
const DOUBTFUL: f64 = 1e-3;

struct Candidate {
    pair: Pair,
    error: f64,
}

pub struct Found {
    /// By falling growth.
    pub pairs: Vec<Pair>,
    /// The greatest growth of any candidate that did not settle, if that is above the last pair's.
    pub unsettled: Option<f64>,
    /// A frequency, in radians, about which a mode that grows may have been missed.
    pub unsearched: Option<f64>,
}

/// The shifts go from the problem's least rate to the `greatest_rate`.
pub fn least_stable(
    problem: &Eigenproblem,
    greatest_rate: f64,
    count: usize,
    is_interrupted: fn() -> bool,
) -> Result<Found> {
    let go_on = || match is_interrupted() {
        true => Err(Error::interrupted(
            "interrupted before the modes were found; run it again to start afresh",
        )),
        false => Ok(()),
    };
    let most = 2 * count + SPARE;
    let mut candidates: Vec<Candidate> = Vec::new();
    let mut unsearched = None;
    let shifted = &mut problem.operator.unshifted();
    for rung in 0..MOST_RUNGS {
        let shift = problem.least_rate * RUNG.powi(rung);
        let is_outgrown =
            |own: &Candidate| own.pair.value.re > 0.0 && own.pair.value.norm() > shift;
        if rung >= FEWEST_RUNGS
            && shift > 2.0 * greatest_rate
            && !candidates.iter().any(is_outgrown)
        {
            break;
        }
        go_on()?;
        problem.operator.factorise(shifted, shift.into())?;
        unsearched = unsearched.or(add_candidates(problem, shifted, count, &mut candidates)?);
        candidates.sort_by(|a, b| b.pair.value.re.total_cmp(&a.pair.value.re));
    }

    let mut pairs: Vec<Pair> = Vec::new();
    let mut unsettled = None;
    for Candidate { pair, error } in candidates.into_iter().take(most) {
        let growth = pair.value.re;
        if pairs
            .get(count - 1)
            .is_some_and(|last| last.value.re > growth + error)
        {
            continue;
        }
        go_on()?;
        let Some(pair) = problem.refined(shifted, pair, error)? else {
            unsettled.get_or_insert(growth);
            continue;
        };
        let is_same =
            |other: &Pair| (other.value - pair.value).norm() < SAME * problem.size_of(pair.value);
        if !pairs.iter().any(is_same) {
            pairs.push(pair);
            pairs.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
        }
    }
    pairs.truncate(count);
    unsettled.take_if(|growth| pairs.last().is_some_and(|last| *growth < last.value.re));
    Ok(Found {
        pairs,
        unsettled,
        unsearched,
    })
}

/// Among the frequencies of a rung, the most `Arnoldi::room_for` a mode of some growth. With more growth there is less,
/// but at the Ritz values.
fn room(arnoldi: &Arnoldi, shift: f64, growth: f64) -> f64 {
    let frequency = |k: i32| shift * RUNG.powf(f64::from(k) / f64::from(FREQUENCIES) - 0.5);
    (0..=FREQUENCIES).fold(0.0, |most, k| {
        arnoldi.room_for(c64::new(growth, frequency(k))).max(most)
    })
}

/// The least stable that one shift gives, for `count` modes. Of two that may be one, the better is kept. They are
/// `all` by falling growth. Returns `Found::unsearched`.
fn add_candidates(
    problem: &Eigenproblem,
    shifted: &mut Shifted,
    count: usize,
    all: &mut Vec<Candidate>,
) -> Result<Option<f64>> {
    let most = 2 * count + SPARE;
    let shift = shifted.shift.re;
    let to_beat = all
        .get(count - 1)
        .map(|own| (own.pair.value.re - own.error).min(0.0));
    let mut arnoldi = Arnoldi::new(problem, shifted)?;
    while arnoldi.extend(GROWTH)? {
        let growth = if arnoldi.size() < FIRST_VECTORS + VECTORS_FOR_MODE * count.min(8) {
            to_beat
        } else {
            Some(0.0)
        };
        if growth.is_some_and(|growth| room(&arnoldi, shift, growth) < ABSENT) {
            break;
        }
    }
    let unsearched = (room(&arnoldi, shift, 0.0) > DOUBTFUL).then_some(shift);
    let mut values = arnoldi.ritz_values()?;
    values.retain(|ritz| ritz.error < PLAUSIBLE * problem.size_of(ritz.value));
    values.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
    let mut own = Vec::new();
    for ritz in values.iter().take(most) {
        let is_near = |other: &Candidate| {
            let reach = ritz.error + other.error + SAME * problem.size_of(ritz.value);
            let upper = c64::new(other.pair.value.re, other.pair.value.im.abs());
            (upper - ritz.value).norm() < reach
        };
        if !all
            .iter()
            .any(|other| is_near(other) && other.error <= ritz.error)
        {
            all.retain(|other| !is_near(other));
            own.push(Candidate {
                pair: arnoldi.pair(ritz)?,
                error: ritz.error,
            });
        }
    }
    all.append(&mut own);
    Ok(unsearched)
}
