//! Finds jumps in a prescribed velocity. They give the body an impulse that its acceleration does not show.

use crate::error::Result;
use crate::geometry::Pose;
use crate::problem::Body;

const INTERVALS: usize = 4000;

/// The time of the clearest jump before `end`, the pose then, and the jump in each of its rates.
pub fn clearest(body: &Body, end: f64) -> Result<Option<(f64, Pose, [f64; 5])>> {
    let at = |t: f64| body.motion.pose(body.at, t).map(|pose| (t, pose));
    let samples = (0..=INTERVALS).map(|k| at(end * k as f64 / INTERVALS as f64)).collect::<Result<Vec<_>>>()?;
    let greatest: [f64; 5] =
        std::array::from_fn(|k| samples.iter().fold(0.0, |most: f64, s| most.max(s.1.rate[k].abs())));
    // The change in the rates that the accelerations leave unexplained.
    let jumps = |[(from, a), (to, b)]: &[(f64, Pose); 2]| -> [f64; 5] {
        std::array::from_fn(|k| b.rate[k] - a.rate[k] - 0.5 * (to - from) * (a.acceleration[k] + b.acceleration[k]))
    };
    let size = |span: &[(f64, Pose); 2]| {
        jumps(span).iter().zip(greatest).fold(0.0, |size: f64, (jump, greatest)| size.max(jump.abs() / greatest))
    };
    let larger = |a, b| if size(&b) > size(&a) { b } else { a };
    let mut span = samples.windows(2).map(|pair| [pair[0], pair[1]]).fold([samples[0]; 2], larger);
    for _ in 0..20 {
        let middle = at(0.5 * (span[0].0 + span[1].0))?;
        span = larger([span[0], middle], [middle, span[1]]);
    }
    let within = span[0].0 > 0.0 && span[1].0 < end;
    Ok((within && size(&span) > 1e-2).then(|| (span[1].0, span[1].1, jumps(&span))))
}
