//! Finds jumps in a prescribed motion, which its derivatives do not show.

use super::{Motion, Pose};

const INTERVALS: usize = 4000;

pub struct Jump {
    pub t: f64,

    /// In each of the pose's five parts, or in their rates.
    pub sizes: [f64; 5],
}

impl Motion {
    /// The clearest jump before `end`: in the velocity if `of_rate`, else in the position.
    pub(crate) fn jump(&self, end: f64, of_rate: bool) -> Option<Jump> {
        let at = |t: f64| self.pose([0.0; 2], t).ok().map(|pose| (t, pose));
        let count = if self.moves() { INTERVALS + 1 } else { 0 };
        let samples: Vec<_> = (0..count)
            .map_while(|k| at(end * k as f64 / INTERVALS as f64))
            .collect();
        let parts = |pose: &Pose| {
            if of_rate {
                [pose.rate, pose.acceleration]
            } else {
                [pose.value, pose.rate]
            }
        };
        let greatest: [f64; 5] = std::array::from_fn(|k| {
            samples
                .iter()
                .fold(0.0, |most: f64, s| most.max(parts(&s.1)[0][k].abs()))
        });
        // The change that the derivatives leave unexplained.
        let jumps = |[(from, a), (to, b)]: &[(f64, Pose); 2]| -> [f64; 5] {
            let [a, slope_a] = parts(a);
            let [b, slope_b] = parts(b);
            std::array::from_fn(|k| b[k] - a[k] - 0.5 * (to - from) * (slope_a[k] + slope_b[k]))
        };
        let size = |span: &[(f64, Pose); 2]| {
            jumps(span)
                .iter()
                .zip(greatest)
                .fold(0.0, |size: f64, (jump, greatest)| {
                    size.max(jump.abs() / greatest)
                })
        };
        let larger = |a, b| if size(&b) > size(&a) { b } else { a };
        let mut span = samples
            .windows(2)
            .map(|pair| [pair[0], pair[1]])
            .reduce(larger)?;
        for _ in 0..20 {
            let middle = at(0.5 * (span[0].0 + span[1].0))?;
            span = larger([span[0], middle], [middle, span[1]]);
        }
        let within = span[0].0 > 0.0 && span[1].0 < end;
        (within && size(&span) > 1e-2).then(|| Jump {
            t: span[1].0,
            sizes: jumps(&span),
        })
    }
}
