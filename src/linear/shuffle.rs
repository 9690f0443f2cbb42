//! Adds some rows and columns of two strips to other rows and columns of a third, with the
//! processor's shuffles.

use super::pack::{Pack, WIDTH};

/// Pairs of a place in the target and an index in the source.
pub type Links<'a> = &'a [[u32; 2]];

/// One way to shuffle. Of the `sources`, the first has the rows whose strip has an even number, and
/// the second the others. The target's columns start at place `first`.
pub trait Shuffle: Copy {
    fn add_rows(
        self,
        rows: Links,
        columns: Links,
        first: usize,
        sources: [&[Pack]; 2],
        target: &mut [Pack],
    );
}

#[derive(Clone, Copy)]
pub struct OneByOne;

impl Shuffle for OneByOne {
    #[inline(always)]
    fn add_rows(
        self,
        rows: Links,
        columns: Links,
        first: usize,
        sources: [&[Pack]; 2],
        target: &mut [Pack],
    ) {
        for &[row, i] in rows {
            let source = sources[i as usize / WIDTH % 2];
            for &[place, k] in columns {
                target[place as usize - first].0[row as usize % WIDTH] +=
                    source[k as usize].0[i as usize % WIDTH];
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
impl Shuffle for pulp::x86::V4 {
    #[inline(always)]
    fn add_rows(
        self,
        rows: Links,
        columns: Links,
        first: usize,
        sources: [&[Pack]; 2],
        target: &mut [Pack],
    ) {
        let mut from = 0_u64;
        let mut mask = 0;
        for &[row, i] in rows {
            from |= u64::from(i % 16) << (8 * (row as usize % WIDTH));
            mask |= 1 << (row as usize % WIDTH);
        }
        let cpu = self.avx512f;
        let length = sources[0].len().min(sources[1].len());
        let from = cpu._mm512_cvtepu8_epi64(pulp::cast([from, 0]));
        let even = &sources[0][..length];
        let odd = &sources[1][..length];
        for &[place, k] in columns {
            let moved = cpu._mm512_maskz_permutex2var_pd(
                mask,
                pulp::cast(even[k as usize]),
                from,
                pulp::cast(odd[k as usize]),
            );
            let sum = &mut target[place as usize - first];
            *sum = pulp::cast(cpu._mm512_add_pd(pulp::cast(*sum), moved));
        }
    }
}

/// Each half of the target takes from both halves of a source, which is shuffled as pairs of 32
/// bits.
#[cfg(target_arch = "x86_64")]
impl Shuffle for pulp::x86::V3 {
    #[inline(always)]
    fn add_rows(
        self,
        rows: Links,
        columns: Links,
        first: usize,
        sources: [&[Pack]; 2],
        target: &mut [Pack],
    ) {
        use std::arch::x86_64::{__m256, __m256d, __m256i};
        let Self { avx, avx2, .. } = self;
        for rows in rows.chunk_by(|a, b| a[1] as usize / WIDTH == b[1] as usize / WIDTH) {
            if rows.len() <= 2 {
                OneByOne.add_rows(rows, columns, first, sources, target);
                continue;
            }
            let mut from = [[0_u32; 2]; WIDTH];
            let mut masks = [[0_u64; WIDTH]; 2];
            for &[row, i] in rows {
                from[row as usize % WIDTH] = [2 * i, 2 * i + 1];
                masks[i as usize % WIDTH / 4][row as usize % WIDTH] = u64::MAX;
            }
            let (from, masks): ([__m256i; 2], [[__m256; 2]; 2]) =
                (pulp::cast(from), pulp::cast(masks));
            let source = sources[rows[0][1] as usize / WIDTH % 2];
            for &[place, k] in columns {
                let [low, high]: [__m256; 2] = pulp::cast(source[k as usize]);
                let sums: &mut [__m256d; 2] =
                    bytemuck::cast_mut(&mut target[place as usize - first]);
                for (half, sum) in sums.iter_mut().enumerate() {
                    let low = avx._mm256_and_ps(
                        avx2._mm256_permutevar8x32_ps(low, from[half]),
                        masks[0][half],
                    );
                    let high = avx._mm256_and_ps(
                        avx2._mm256_permutevar8x32_ps(high, from[half]),
                        masks[1][half],
                    );
                    *sum = avx._mm256_add_pd(*sum, pulp::cast(avx._mm256_or_ps(low, high)));
                }
            }
        }
    }
}

/// Work that is compiled for each way to shuffle. `run` must be `#[inline(always)]`.
pub trait WithShuffle {
    fn run(self, shuffle: impl Shuffle);
}

#[inline(always)]
pub fn dispatch(work: impl WithShuffle) {
    #[cfg(target_arch = "x86_64")]
    match pulp::Arch::new() {
        pulp::Arch::V4(simd) => {
            return simd.vectorize(
                #[inline(always)]
                || work.run(simd),
            );
        }
        pulp::Arch::V3(simd) => {
            return simd.vectorize(
                #[inline(always)]
                || work.run(simd),
            );
        }
        _ => {}
    }
    work.run(OneByOne);
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::subsequence;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        /// Whichever this processor has, so that one with AVX-512 tests both.
        #[test]
        fn every_shuffle_adds_what_a_plain_loop_does(
            places in subsequence(Vec::from_iter(16..24_u32), 1..=8),
            indices in subsequence(Vec::from_iter(40..56_u32), 8),
            values: [[[i16; WIDTH]; 3]; 2],
        ) {
            let rows: Vec<[u32; 2]> = places.into_iter().zip(indices).map(|(place, index)| [place, index]).collect();
            let [even, odd] = values.map(|strip| strip.map(|column| Pack(column.map(f64::from))));
            let sources = [&even[..], &odd[..]];
            let columns = [[8, 2], [10, 0]];
            let added = |add: &dyn Fn(&mut [Pack])| {
                let mut target = even;
                add(&mut target);
                target.map(|pack| pack.0)
            };
            let plain = added(&|target| OneByOne.add_rows(&rows, &columns, 8, sources, target));
            if let Some(simd) = pulp::x86::V3::try_new() {
                prop_assert_eq!(added(&|target| simd.add_rows(&rows, &columns, 8, sources, target)), plain);
            }
            if let Some(simd) = pulp::x86::V4::try_new() {
                prop_assert_eq!(added(&|target| simd.add_rows(&rows, &columns, 8, sources, target)), plain);
            }
        }
    }
}
