//! Continuity where a cell meets a coarser one.
//!
//! The fine cell's slots on that side name the nodes of the whole coarse side. So every cell has
//! the same number of unknowns, and a small linear map C turns them into its own nodal values.

use super::{Element, Line, Nodal, Side};
use crate::linear::add_scaled;

/// Which sides of a cell face a coarser cell, and which half of that cell's side each is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hanging(u8);

impl Hanging {
    pub const NONE: Self = Self(0);

    pub(super) fn with(self, side: Side, upper_half: bool) -> Self {
        Self(self.0 | (1 | u8::from(upper_half) << 4) << side as u8)
    }

    /// Each hanging side, and whether it is the upper half of the coarse one.
    pub fn sides(self) -> impl Iterator<Item = (Side, bool)> {
        let bit = move |side: Side, shift: u8| self.0 >> (side as u8 + shift) & 1 == 1;
        Side::ALL
            .into_iter()
            .filter(move |&side| bit(side, 0))
            .map(move |side| (side, bit(side, 4)))
    }

    /// Applies C.
    #[inline]
    pub fn expand(self, element: &Element, values: &mut Nodal) {
        if self == Self::NONE {
            return;
        }
        for (side, upper) in self.sides() {
            let mut coarse = Line::default();
            for (k, value) in coarse.iter_mut().enumerate().take(element.width()) {
                let [column, row] = element.on_side(side, k);
                *value = values[row][column];
            }
            for (k, weights) in element.halves[usize::from(upper)].iter().enumerate() {
                let [column, row] = element.on_side(side, k);
                values[row][column] = weights
                    .iter()
                    .zip(coarse)
                    .map(|(weight, value)| weight * value)
                    .sum();
            }
        }
    }

    /// Applies the transpose of C, which turns a cell's residuals into those of its unknowns. That
    /// of slot k is at `values[k * stride]`.
    #[inline]
    pub fn condense(self, element: &Element, values: &mut [f64], stride: usize) {
        if self == Self::NONE {
            return;
        }
        for (side, upper) in self.sides() {
            let mut coarse = Line::default();
            for (slot, weights) in element
                .side_slots(side)
                .zip(&element.halves[usize::from(upper)])
            {
                add_scaled(&mut coarse, values[slot * stride], weights);
            }
            for (slot, value) in element.side_slots(side).zip(coarse) {
                values[slot * stride] = value;
            }
        }
    }
}
