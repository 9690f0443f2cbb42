//! Dense matrices as strips of eight rows, and the products on them, compiled for each set of
//! vector instructions and chosen when the program runs.
//!
//! A strip is a list of packs, one for each column. That is the order in which a product reads both
//! its factors and a substitution its matrix, so nothing is ever rearranged.

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd, WithSimd};

pub const WIDTH: usize = 8;
/// Strips that a product works on together.
pub const GROUP: usize = 3;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; WIDTH]);

pub type Tile = [Pack; WIDTH];

pub const ZERO: Pack = Pack([0.0; WIDTH]);

/// Runs a closure, which must be `#[inline(always)]`, compiled for the widest vectors that this
/// processor has.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

impl Pack {
    /// self −= factor · other.
    #[inline(always)]
    pub fn subtract<S: Simd>(&mut self, simd: S, factor: f64, other: &Self) {
        for (own, other) in S::as_mut_simd_f64s(&mut self.0)
            .0
            .iter_mut()
            .zip(S::as_simd_f64s(&other.0).0)
        {
            *own = simd.negate_mul_add_e_f64s(simd.splat_f64s(factor), *other, *own);
        }
    }

    /// self −= a · b, entry by entry.
    #[inline(always)]
    pub fn subtract_each<S: Simd>(&mut self, simd: S, a: &Self, b: &Self) {
        let a = S::as_simd_f64s(&a.0).0;
        let b = S::as_simd_f64s(&b.0).0;
        for (k, own) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().enumerate() {
            *own = simd.negate_mul_add_e_f64s(a[k], b[k], *own);
        }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|value| factor * value))
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, other: &Self) {
        for (own, other) in S::as_mut_simd_f64s(&mut self.0)
            .0
            .iter_mut()
            .zip(S::as_simd_f64s(&other.0).0)
        {
            *own = simd.add_f64s(*own, *other);
        }
    }

    #[inline(always)]
    pub fn sum(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

/// Strips of any lengths, one after another in memory.
pub struct Strips {
    packs: Vec<Pack>,
    /// Where each starts, and where the last ends.
    bounds: Vec<usize>,
}

impl Strips {
    fn with(count: usize, columns: impl Fn(usize) -> usize, packs: fn(usize) -> Vec<Pack>) -> Self {
        let mut bounds = vec![0; count + 1];
        (0..count).for_each(|strip| bounds[strip + 1] = bounds[strip] + columns(strip));
        Self {
            packs: packs(bounds[count]),
            bounds,
        }
    }

    pub fn zeros(count: usize, columns: impl Fn(usize) -> usize) -> Self {
        Self::with(count, columns, bytemuck::zeroed_vec)
    }

    /// With any contents, for short use.
    pub fn stale(count: usize, columns: impl Fn(usize) -> usize) -> Self {
        Self::with(count, columns, super::spares::take)
    }

    /// Leaves its memory to the next `stale` one.
    pub fn recycle(&mut self) {
        super::spares::give_back(std::mem::take(&mut self.packs));
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline(always)]
    pub fn strip(&self, k: usize) -> &[Pack] {
        &self.packs[self.bounds[k]..self.bounds[k + 1]]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, &[Pack])> {
        (0..self.count()).map(|k| (k, self.strip(k)))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [Pack]> {
        let mut rest = &mut self.packs[..];
        self.bounds
            .windows(2)
            .map(move |ends| rest.split_off_mut(..ends[1] - ends[0]).unwrap_or_default())
    }
}

/// Up to eight columns of a strip, and the strip that their update is made from.
type Update<'a> = (&'a mut [Pack], &'a [Pack]);

/// target −= left · rightᵀ for each of up to `GROUP` updates, over the columns of `right`.
#[inline(always)]
pub fn subtract_products<'a>(updates: impl Iterator<Item = Update<'a>>, right: &[Pack]) {
    let (mut all, mut count): ([Update; GROUP], _) = (Default::default(), 0);
    for update in updates {
        all[count] = update;
        count += 1;
    }
    if !right.is_empty() {
        Arch::new().dispatch(Products(&mut all[..count], right));
    }
}

struct Products<'a, 'b>(&'a mut [Update<'b>], &'a [Pack]);

impl WithSimd for Products<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(updates, right) = self;
        let columns = updates
            .iter()
            .fold(0, |most, update| most.max(update.0.len()));
        // As many sums as fit in the registers.
        match (updates.len(), columns) {
            (GROUP, 5..) if S::F64_LANES == WIDTH => {
                in_registers::<S, GROUP, 0, 8>(simd, updates, right)
            }
            (GROUP, 3..) if S::F64_LANES == WIDTH => {
                in_registers::<S, GROUP, 0, 4>(simd, updates, right)
            }
            (GROUP, _) if S::F64_LANES == WIDTH => {
                in_registers::<S, GROUP, 0, 2>(simd, updates, right)
            }
            (2, 5..) if S::F64_LANES == WIDTH => in_registers::<S, 2, 0, 8>(simd, updates, right),
            (1, 5..) if S::F64_LANES == WIDTH => in_registers::<S, 1, 0, 8>(simd, updates, right),
            _ => {
                for update in updates.chunks_mut(1) {
                    in_registers::<S, 1, 0, 4>(simd, update, right);
                    if columns > 4 {
                        in_registers::<S, 1, 4, 4>(simd, update, right);
                    }
                }
            }
        }
    }
}

/// `COUNT` columns from `FIRST` on, of `R` strips.
#[inline(always)]
fn in_registers<S: Simd, const R: usize, const FIRST: usize, const COUNT: usize>(
    simd: S,
    updates: &mut [Update],
    right: &[Pack],
) {
    let mut sums = [[ZERO; COUNT]; R];
    let mut lefts = [right; R];
    for r in 0..R {
        lefts[r] = &updates[r].1[..right.len()];
    }
    for (k, factors) in right.iter().enumerate() {
        for (sums, left) in sums.iter_mut().zip(lefts) {
            let left = left[k];
            for (c, sum) in sums.iter_mut().enumerate() {
                sum.subtract(simd, factors.0[FIRST + c], &left);
            }
        }
    }
    for (sums, update) in sums.iter().zip(updates) {
        for (c, sum) in sums.iter().enumerate() {
            if let Some(target) = update.0.get_mut(FIRST + c) {
                target.add(simd, sum);
            }
        }
    }
}
