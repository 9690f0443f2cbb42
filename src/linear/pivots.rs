//! The eight pivots of one tile on a front's diagonal.
//!
//! They are eliminated one by one. The tile's inverse would be simpler to apply, but its round-off
//! grows with the tile's condition number, which is vast in a small cut piece of high degree.

use super::pack::{Pack, Tile, WIDTH, ZERO, vectorized};
use pulp::{Arch, Simd, WithSimd};

/// The tile as L D U, column by column: L below the diagonal, D⁻¹ on it, and U above it.
pub struct Pivots(Tile);

/// One right-hand side's entry, or eight's.
pub trait Entry: Copy {
    fn less<S: Simd>(self, simd: S, factor: f64, other: Self) -> Self;
    fn times(self, factor: f64) -> Self;
}

impl Entry for f64 {
    #[inline(always)]
    fn less<S: Simd>(self, _: S, factor: f64, other: Self) -> Self {
        self - factor * other
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        factor * self
    }
}

impl Entry for Pack {
    #[inline(always)]
    fn less<S: Simd>(mut self, simd: S, factor: f64, other: Self) -> Self {
        self.subtract(simd, factor, &other);
        self
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self.scaled(factor)
    }
}

/// x ← T⁻¹ x, for the unit lower triangle with these entries.
#[inline(always)]
fn forward<S: Simd, E: Entry>(simd: S, x: &mut [E; WIDTH], entry: impl Fn(usize, usize) -> f64) {
    for i in 1..WIDTH {
        let mut value = x[i];
        for (k, &known) in x[..i].iter().enumerate() {
            value = value.less(simd, entry(i, k), known);
        }
        x[i] = value;
    }
}

impl Pivots {
    /// Of a tile's first `size` rows and columns. No rows are exchanged, so units do not matter.
    pub fn new(mut tile: Tile, size: usize, symmetric: bool) -> Self {
        #[inline(always)]
        fn eliminate<const K: usize>(tile: &mut Tile, size: usize, symmetric: bool) {
            let column = tile[K].0;
            let inverse = if K < size { column[K].recip() } else { 0.0 };
            for j in K + 1..WIDTH {
                let upper = inverse * if symmetric { column[j] } else { tile[j].0[K] };
                let own = tile[j].0;
                let updated: [f64; WIDTH] = std::array::from_fn(|i| own[i] - column[i] * upper);
                tile[j].0 = std::array::from_fn(|i| {
                    if i > K {
                        updated[i]
                    } else if i == K {
                        upper
                    } else {
                        own[i]
                    }
                });
            }
            tile[K].0 = std::array::from_fn(|i| {
                if i > K {
                    inverse * column[i]
                } else if i == K {
                    inverse
                } else {
                    column[i]
                }
            });
        }
        vectorized(
            #[inline(always)]
            || {
                eliminate::<0>(&mut tile, size, symmetric);
                eliminate::<1>(&mut tile, size, symmetric);
                eliminate::<2>(&mut tile, size, symmetric);
                eliminate::<3>(&mut tile, size, symmetric);
                eliminate::<4>(&mut tile, size, symmetric);
                eliminate::<5>(&mut tile, size, symmetric);
                eliminate::<6>(&mut tile, size, symmetric);
                eliminate::<7>(&mut tile, size, symmetric);
            },
        );
        Self(tile)
    }

    /// x ← L⁻¹ x.
    #[inline(always)]
    pub fn solve_lower<S: Simd, E: Entry>(&self, simd: S, x: &mut [E; WIDTH]) {
        forward(simd, x, |i, k| self.0[k].0[i]);
    }

    /// x ← D⁻¹ x.
    #[inline(always)]
    pub fn divide<E: Entry>(&self, x: &mut [E; WIDTH]) {
        for (k, value) in x.iter_mut().enumerate() {
            *value = value.times(self.0[k].0[k]);
        }
    }

    /// x ← U⁻¹ x.
    #[inline(always)]
    pub fn solve_upper<S: Simd, E: Entry>(&self, simd: S, x: &mut [E; WIDTH]) {
        for i in (0..WIDTH - 1).rev() {
            let mut value = x[i];
            for k in (i + 1..WIDTH).rev() {
                value = value.less(simd, self.0[k].0[i], x[k]);
            }
            x[i] = value;
        }
    }

    /// Turns eight rows of what is below these pivots into rows of L, and eight columns of what is
    /// beside them into columns of D U. In a symmetric front the second are not read, but made from
    /// the first.
    pub fn eliminate(&self, below: &mut [Pack], beside: &mut [Pack], symmetric: bool) {
        Arch::new().dispatch(Elimination {
            pivots: self,
            below,
            beside,
            symmetric,
        });
    }
}

struct Elimination<'a> {
    pivots: &'a Pivots,
    below: &'a mut [Pack],
    beside: &'a mut [Pack],
    symmetric: bool,
}

impl WithSimd for Elimination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            pivots,
            below,
            beside,
            symmetric,
        } = self;
        let mut tile = load(below);
        forward(simd, &mut tile, |i, k| pivots.0[i].0[k]);
        if symmetric {
            store(&tile, beside);
        } else {
            let mut other = load(beside);
            pivots.solve_lower(simd, &mut other);
            store(&other, beside);
        }
        pivots.divide(&mut tile);
        store(&tile, below);
    }
}

#[inline(always)]
fn load(packs: &[Pack]) -> Tile {
    let mut tile = [ZERO; WIDTH];
    for k in 0..WIDTH {
        if k < packs.len() {
            tile[k] = packs[k];
        }
    }
    tile
}

#[inline(always)]
fn store(tile: &Tile, packs: &mut [Pack]) {
    for k in 0..WIDTH {
        if k < packs.len() {
            packs[k] = tile[k];
        }
    }
}
