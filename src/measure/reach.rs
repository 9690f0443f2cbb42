//! Where a case's numbers read the flow, besides the bodies' walls.

use super::Flow;
use crate::grid::Side;
use crate::plane::{Rect, Vec2};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Copy, Default)]
pub struct Reach {
    /// On the grid, round all that is read.
    pub region: Option<Rect>,
    /// For each side, whether its stress is read, or the flow beside it.
    pub sides: [bool; 4],
}

impl Flow {
    /// That of the `wanted` numbers, or of all if there are none.
    pub(crate) fn reach(&self, wanted: &[String]) -> Reach {
        let reach = Arc::new(Mutex::new(Reach::default()));
        if let Some(numbers) = &self.model.problem.goals.numbers {
            // A number that fails is for the run to report.
            let _ = numbers.of(
                &Self {
                    reach: Some(reach.clone()),
                    ..self.clone()
                },
                wanted,
            );
        }
        *reach.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note(&self, region: Rect, is_read: impl Fn(Side) -> bool) {
        if let Some(reach) = &self.reach {
            let mut reach = reach.lock().unwrap_or_else(PoisonError::into_inner);
            reach.region = Some(reach.region.map_or(region, |own| own.joined(&region)));
            for side in Side::ALL {
                reach.sides[side as usize] |= is_read(side);
            }
        }
    }

    /// One beside a wall of the box is read for the layer there.
    pub(super) fn note_point(&self, at: Vec2) {
        /// Of the box's breadth across that wall.
        const BESIDE: f64 = 0.05;
        let bounds = &self.model.grid.bounds;
        self.note(Rect::around([at]), |side| {
            let axis = side.axis();
            self.model.problem.side_rule(side).grips()
                && (side.ends(bounds)[0][axis] - at[axis]).abs() <= BESIDE * bounds.size()[axis]
        });
    }

    pub(super) fn note_side(&self, side: Side) {
        self.note(Rect::around(side.ends(&self.model.grid.bounds)), |own| {
            own == side
        });
    }

    pub(super) fn note_box(&self) {
        self.note(self.model.grid.bounds, |_| false);
    }
}
