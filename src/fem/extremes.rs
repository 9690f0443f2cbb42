//! The greatest value of a function over a piece.

use super::space::Space;
use crate::grid::{MOST_DEGREE, Nodal};
use crate::plane::{Vec2, lerp};
use std::f64::consts::PI;
use std::sync::LazyLock;

/// A line is sampled this often between two nodes.
const SAMPLES: usize = 3;

impl Space {
    /// With its place. The greatest along each column of a tile is found first, so a ridge is
    /// followed whichever way it runs.
    pub fn greatest_in(&self, piece: usize, function: impl Fn(Vec2) -> f64) -> (f64, Vec2) {
        let degree = self.grid().degree;
        let in_columns = |column: &dyn Fn(f64) -> [Vec2; 2]| {
            greatest_on_line(degree, |across| {
                let [below, above] = column(across);
                greatest_on_line(degree, |up| {
                    let at = lerp(below, above, up);
                    (function(at), at)
                })
            })
        };
        let rect = self.rect(piece);
        let Some(cut) = self.domain.cut(piece) else {
            return in_columns(&|across| [0.0, 1.0].map(|up| rect.at([across, up])));
        };
        let all = cut
            .tiles
            .iter()
            .map(|tile| in_columns(&|across| tile.column(across)));
        all.max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((f64::NEG_INFINITY, rect.centre()))
    }

    /// The same for a polynomial times `sense`.
    pub fn peak(&self, piece: usize, nodal: &Nodal, sense: f64) -> (f64, Vec2) {
        let rect = self.rect(piece);
        let width = self.nodes.element.width();
        let powers = self.nodes.element.in_powers(nodal);
        let centre = rect.centre();
        let per_reach = rect.size().map(|size| 2.0 / size);
        self.greatest_in(piece, |at| {
            let [x, y] = [0, 1].map(|k| (at[k] - centre[k]) * per_reach[k]);
            let along_x = |row: &[f64]| row.iter().fold(0.0, |sum, own| sum * x + own);
            sense
                * powers[..width]
                    .iter()
                    .fold(0.0, |sum, row| sum * y + along_x(&row[..width]))
        })
    }

    /// Bounds on a polynomial over its whole cell, which are quick but not tight.
    pub fn enclosure(&self, nodal: &Nodal) -> Vec2 {
        /// Lebesgue's constant of the Gauss–Lobatto nodes of each degree, rounded up.
        const LEBESGUE: [f64; 7] = [1.0, 1.0, 1.25, 1.5, 1.64, 1.78, 1.88];
        let width = self.nodes.element.width();
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for &value in nodal[..width].iter().flat_map(|row| &row[..width]) {
            low = low.min(value);
            high = high.max(value);
        }
        let margin = 0.5 * (LEBESGUE[width - 1].powi(2) - 1.0) * (high - low);
        [low - margin, high + margin]
    }

    /// Of a field times `sense`, over all pieces of one fluid.
    pub fn greatest(&self, fluid: Option<usize>, field: &[f64], sense: f64) -> f64 {
        let at_nodes = self.nodes_of_fluid(fluid).map(|node| sense * field[node]);
        let mut greatest = at_nodes.fold(f64::NEG_INFINITY, f64::max);
        for piece in self.domain.pieces_of_fluid(fluid) {
            let nodal = self.values(piece, field);
            if self
                .enclosure(&nodal)
                .iter()
                .any(|end| sense * end > greatest)
            {
                greatest = greatest.max(self.peak(piece, &nodal, sense).0);
            }
        }
        greatest
    }
}

/// From 0 to 1, of a function that gives a value and a place. A polynomial bends most at the ends,
/// so the samples are Chebyshev's; each peak among them is tried at the top of its parabola.
fn greatest_on_line(degree: usize, function: impl Fn(f64) -> (f64, Vec2)) -> (f64, Vec2) {
    static SHARES: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
        let of_count = |count: usize| {
            (0..=count)
                .map(|k| 0.5 - 0.5 * (PI * k as f64 / count as f64).cos())
                .collect()
        };
        (1..=MOST_DEGREE)
            .map(|degree| of_count(SAMPLES * degree))
            .collect()
    });
    let shares = &SHARES[degree - 1];
    let mut best = (f64::NEG_INFINITY, [0.0; 2]);
    let mut sample = |share: f64| {
        let found = function(share);
        if found.0 > best.0 {
            best = found;
        }
        found.0
    };
    let mut values = [0.0; SAMPLES * MOST_DEGREE + 1];
    for (value, &share) in values.iter_mut().zip(shares) {
        *value = sample(share);
    }
    for (s, v) in shares.windows(3).zip(values.windows(3)) {
        let slopes = [0, 1].map(|k| (v[k + 1] - v[k]) / (s[k + 1] - s[k]));
        let bend = (slopes[1] - slopes[0]) / (s[2] - s[0]);
        let top = 0.5 * (s[0] + s[1] - slopes[0] / bend);
        if bend < 0.0 && s[0] < top && top < s[2] {
            sample(top);
        }
    }
    best
}
