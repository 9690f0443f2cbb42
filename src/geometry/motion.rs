//! Where a body is and how it moves: x = pivot + R(angle) · diag(sx, sy) · ξ.

use crate::error::{Error, Result, rounded};
use crate::formula::{Expr, Formula, T};
use crate::plane::*;

/// A prescribed displacement, turn and stretch, each a function of time.
#[derive(Clone)]
pub struct Motion {
    /// The five parts of a pose, and their first two derivatives.
    formula: Formula<15>,
    /// Whether each part changes with time. One such as 0·t does not.
    changes: [bool; 5],
}

impl Motion {
    /// A displacement from the body's starting place, and an anticlockwise turn about its pivot.
    pub fn rigid(displacement: [Expr; 2], angle: Expr) -> Self {
        let [x, y] = displacement;
        Self::new([x, y, angle, 1.0.into(), 1.0.into()], "the motion")
    }

    pub(crate) fn new(parts: [Expr; 5], origin: &str) -> Self {
        let rates = parts.each_ref().map(|part| part.derivative(T));
        let all = std::array::from_fn(|k| match k / 5 {
            0 => parts[k].clone(),
            1 => rates[k % 5].clone(),
            _ => rates[k % 5].derivative(T),
        });
        let changes = parts.map(|part| {
            let [low, high] =
                Formula::new([part], origin).bounds([[0.0; 2], [0.0; 2], [0.0, f64::MAX]]);
            low != high
        });
        Self {
            formula: Formula::new(all, origin),
            changes,
        }
    }

    pub(crate) fn none() -> Self {
        Self::rigid([0.0.into(), 0.0.into()], 0.0.into())
    }

    /// Both at once: displacements and angles add, stretches multiply.
    pub(crate) fn and(&self, other: &Self) -> Result<Self> {
        let a = &self.formula.parts;
        let b = &other.formula.parts;
        if a[..5].iter().any(|part| part.depth() > 3000) {
            return Err(Error::input(
                "too many motions are combined; add them up in one `rigid` instead",
            ));
        }
        Ok(Self::new(
            std::array::from_fn(|k| if k < 3 { &a[k] + &b[k] } else { &a[k] * &b[k] }),
            &other.formula.origin,
        ))
    }

    /// Of x and y, then of the angle, sx and sy.
    pub(crate) fn rates(&self) -> &[Expr] {
        &self.formula.parts[5..10]
    }

    pub(crate) fn moves(&self) -> bool {
        self.formula.depends_on_time()
    }

    /// Whether x, y, the angle, sx or sy changes with time.
    pub(crate) fn changes(&self, part: usize) -> bool {
        self.changes[part]
    }

    pub(crate) fn pose(&self, start: Vec2, t: f64) -> Result<Pose> {
        let all = self.formula.raw([0.0; 2], t);
        let [mut value, rate, acceleration] =
            [0, 5, 10].map(|first| std::array::from_fn(|k| all[first + k]));
        let fault = |what: &str| {
            Err(Error::input(format!(
                "{} {what} at t = {}",
                self.formula.origin,
                rounded(t, 6)
            )))
        };
        if !all[..10].iter().all(|v| v.is_finite()) {
            return fault("or its velocity is not finite");
        } else if value[3] <= 0.0 || value[4] <= 0.0 {
            return fault("must keep both stretch factors positive, and does not");
        }
        value[0] += start[0];
        value[1] += start[1];
        Ok(Pose {
            value,
            rate,
            acceleration,
        })
    }
}

/// The pivot's x and y, the angle, sx and sy, with their first two derivatives in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub value: [f64; 5],
    pub rate: [f64; 5],
    pub acceleration: [f64; 5],
}

impl Pose {
    pub fn pivot(&self) -> Vec2 {
        [self.value[0], self.value[1]]
    }

    /// That of a body which has the pose `child` in this one's frame. This one does not stretch.
    pub fn carrying(&self, child: &Self) -> Self {
        let turn = rotation(self.value[2]);
        let mut pose = *child;
        let [arm, sliding, own] = [child.value, child.rate, child.acceleration]
            .map(|parts| apply(turn, [parts[0], parts[1]]));
        let spin = self.rate[2];
        let gain = self.acceleration[2];
        let inertial = along(
            along(scale(gain, left(arm)), -spin * spin, arm),
            2.0 * spin,
            left(sliding),
        );
        let relative = [arm, along(sliding, spin, left(arm)), add(own, inertial)];
        let all = [&mut pose.value, &mut pose.rate, &mut pose.acceleration];
        for ((parts, carried), [x, y]) in all
            .into_iter()
            .zip([self.value, self.rate, self.acceleration])
            .zip(relative)
        {
            [parts[0], parts[1], parts[2]] =
                [carried[0] + x, carried[1] + y, carried[2] + parts[2]];
        }
        pose
    }

    /// ξ ↦ offset + R · matrix · ξ.
    fn turned(&self, offset: &[f64; 5], matrix: Mat2) -> Affine {
        Affine {
            linear: product(rotation(self.value[2]), matrix),
            offset: [offset[0], offset[1]],
        }
    }

    /// From the body's frame to the box's.
    pub fn map(&self) -> Affine {
        self.turned(&self.value, diagonal([self.value[3], self.value[4]]))
    }

    /// The velocity of the body's point ξ if the five parts change at these rates.
    pub fn material_velocity(&self, rate: &[f64; 5]) -> Affine {
        let [.., sx, sy] = self.value;
        let [.., spin, dsx, dsy] = *rate;
        self.turned(rate, [[dsx, -spin * sy], [spin * sx, dsy]])
    }

    /// The same as a field over the box.
    pub fn velocity_field(&self, rate: &[f64; 5]) -> Affine {
        self.material_velocity(rate).after(&self.map().inverse())
    }

    /// The acceleration of the body's point ξ.
    pub fn material_acceleration(&self) -> Affine {
        let [.., sx, sy] = self.value;
        let [.., spin, dsx, dsy] = self.rate;
        let [.., dspin, ddsx, ddsy] = self.acceleration;
        let matrix = [
            [ddsx - spin * spin * sx, -dspin * sy - 2.0 * spin * dsy],
            [dspin * sx + 2.0 * spin * dsx, ddsy - spin * spin * sy],
        ];
        self.turned(&self.acceleration, matrix)
    }
}
