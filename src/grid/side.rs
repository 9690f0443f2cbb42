//! The four sides of a box.

use crate::plane::{Rect, Vec2};

/// A side of the box, or of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// Least x.
    Left,
    /// Greatest x.
    Right,
    /// Least y.
    Bottom,
    /// Greatest y.
    Top,
}

impl Side {
    pub(crate) const ALL: [Self; 4] = [Self::Left, Self::Right, Self::Bottom, Self::Top];
    pub(crate) const NAMES: [&str; 4] = ["left", "right", "bottom", "top"];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The coordinate that is constant along it.
    pub(crate) fn axis(self) -> usize {
        self as usize / 2
    }

    pub(crate) fn is_high(self) -> bool {
        self as usize % 2 == 1
    }

    pub(crate) fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    pub(crate) fn normal(self) -> Vec2 {
        [[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]][self as usize]
    }

    /// The ends of this side of a box, in order of increasing coordinate.
    pub(crate) fn ends(self, rect: &Rect) -> [Vec2; 2] {
        let across = f64::from(self.is_high());
        [0.0, 1.0].map(|along| {
            rect.at(if self.axis() == 0 {
                [across, along]
            } else {
                [along, across]
            })
        })
    }
}
