//! The stored form of an interface's curve.

use super::frame::foreign;
use crate::error::Result;
use crate::geometry::{self, Knots};
use crate::problem::Model;
use serde::{Deserialize, Serialize};

/// A quintic B-spline, as `geometry/knots.rs` numbers its functions.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Curve {
    pub body: usize,
    pub breaks: Vec<f64>,
    pub is_periodic: bool,
    pub points: Vec<[f64; 2]>,
    pub period: [f64; 2],
}

impl From<&geometry::Curve> for Curve {
    fn from(curve: &geometry::Curve) -> Self {
        Self {
            body: curve.body,
            breaks: curve.knots.breaks.clone(),
            is_periodic: curve.knots.is_periodic,
            points: curve.points.clone(),
            period: curve.period,
        }
    }
}

impl Curve {
    pub fn restore(self, model: &Model) -> Result<geometry::Curve> {
        let is_fluid = model
            .problem
            .other_fluids()
            .any(|(body, _)| body == self.body);
        if !is_fluid || self.breaks.len() < 2 || !self.breaks.is_sorted_by(|a, b| a < b) {
            return Err(foreign());
        }
        let knots = Knots::new(self.breaks, self.is_periodic)?;
        if knots.count() != self.points.len() {
            return Err(foreign());
        }
        Ok(geometry::Curve {
            body: self.body,
            knots,
            points: self.points,
            period: self.period,
        })
    }
}
