//! Continuity where a cell meets a coarser one.
//!
//! A node that the coarse cell lacks has no unknown. Its slot in the fine cell names the far end of the coarse side
//! instead, so every cell has the same number of unknowns, and a small linear map C turns them into its own nodal values.

use super::{NODES, Side, VERTICES};

/// Which sides of a cell face a coarser cell, and which half of that cell's side each is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hanging(u8);

/// A quadratic a quarter of the way along, from its values at the near end, the middle and the far end.
const QUARTER: [f64; 3] = [0.375, 0.75, -0.125];

impl Hanging {
    pub const NONE: Self = Self(0);

    pub(super) fn with(self, side: Side, upper_half: bool) -> Self {
        Self(self.0 | (1 | u8::from(upper_half) << 4) << side as u8)
    }

    /// Each hanging side, and whether it is the upper half of the coarse one.
    pub fn sides(self) -> impl Iterator<Item = (Side, bool)> {
        let bit = move |side: Side, shift: u8| self.0 >> (side as u8 + shift) & 1 == 1;
        Side::ALL.into_iter().filter(move |&side| bit(side, 0)).map(move |side| (side, bit(side, 4)))
    }

    /// The slots at the coarse side's near end, middle and far end.
    fn node_slots(self) -> impl Iterator<Item = [usize; 3]> {
        self.sides().map(|(side, upper)| {
            let [first, middle, last] = side.nodes();
            if upper { [last, first, middle] } else { [first, last, middle] }
        })
    }

    fn vertex_slots(self) -> impl Iterator<Item = [usize; 2]> {
        self.sides().map(|(side, upper)| {
            let [first, last] = side.vertices();
            if upper { [last, first] } else { [first, last] }
        })
    }

    /// Applies C to the nodes' or the vertices' values, told apart by their number.
    #[inline]
    pub fn expand(self, values: &mut [f64]) {
        if self == Self::NONE {
        } else if values.len() == NODES {
            for slots in self.node_slots() {
                values[slots[2]] = (0..3).map(|k| QUARTER[k] * values[slots[k]]).sum();
            }
        } else {
            debug_assert_eq!(values.len(), VERTICES);
            self.vertex_slots().for_each(|[near, far]| values[far] = 0.5 * (values[near] + values[far]));
        }
    }

    /// Applies the transpose of C, which turns a cell's residuals into those of its unknowns.
    #[inline]
    pub fn condense(self, values: &mut [f64]) {
        if self == Self::NONE {
        } else if values.len() == NODES {
            for [near, middle, far] in self.node_slots() {
                values[near] += QUARTER[0] * values[far];
                values[middle] += QUARTER[1] * values[far];
                values[far] *= QUARTER[2];
            }
        } else {
            for [near, far] in self.vertex_slots() {
                values[far] *= 0.5;
                values[near] += values[far];
            }
        }
    }
}
