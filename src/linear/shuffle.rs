//! Adds some rows and columns of one strip to other rows and columns of another, with the processor's shuffles.

use super::pack::{Pack, WIDTH};

/// Pairs of a place in the target and an index in the source.
type Links<'a> = &'a [[u32; 2]];

/// The target's columns start at place `first`.
#[inline(always)]
pub fn add_rows(rows: Links, columns: Links, first: usize, source: &[Pack], target: &mut [Pack]) {
    #[cfg(target_arch = "x86_64")]
    match pulp::Arch::new() {
        pulp::Arch::V4(simd) => return with_avx512(simd, rows, columns, first, source, target),
        pulp::Arch::V3(simd) if rows.len() > 2 => return with_avx2(simd, rows, columns, first, source, target),
        _ => {}
    }
    one_by_one(rows, columns, first, source, target);
}

#[inline(always)]
fn one_by_one(rows: Links, columns: Links, first: usize, source: &[Pack], target: &mut [Pack]) {
    for &[row, i] in rows {
        for &[place, k] in columns {
            target[place as usize - first].0[row as usize % WIDTH] += source[k as usize].0[i as usize % WIDTH];
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn with_avx512(simd: pulp::x86::V4, rows: Links, columns: Links, first: usize, source: &[Pack], target: &mut [Pack]) {
    let (mut from, mut mask) = ([0_u64; WIDTH], 0);
    for &[row, i] in rows {
        from[row as usize % WIDTH] = u64::from(i);
        mask |= 1 << (row as usize % WIDTH);
    }
    simd.vectorize(
        #[inline(always)]
        || {
            let (cpu, from) = (simd.avx512f, pulp::cast(from));
            for &[place, k] in columns {
                let moved = cpu._mm512_maskz_permutexvar_pd(mask, from, pulp::cast(source[k as usize]));
                let sum = &mut target[place as usize - first];
                *sum = pulp::cast(cpu._mm512_add_pd(pulp::cast(*sum), moved));
            }
        },
    );
}

/// Each half of the target takes from both halves of the source, which is shuffled as pairs of 32 bits.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn with_avx2(simd: pulp::x86::V3, rows: Links, columns: Links, first: usize, source: &[Pack], target: &mut [Pack]) {
    use std::arch::x86_64::{__m256, __m256d, __m256i};
    let (mut from, mut masks) = ([[0_u32; 2]; WIDTH], [[0_u64; WIDTH]; 2]);
    for &[row, i] in rows {
        from[row as usize % WIDTH] = [2 * i, 2 * i + 1];
        masks[i as usize % WIDTH / 4][row as usize % WIDTH] = u64::MAX;
    }
    simd.vectorize(
        #[inline(always)]
        || {
            let (from, masks): ([__m256i; 2], [[__m256; 2]; 2]) = (pulp::cast(from), pulp::cast(masks));
            let pulp::x86::V3 { avx, avx2, .. } = simd;
            for &[place, k] in columns {
                let [low, high]: [__m256; 2] = pulp::cast(source[k as usize]);
                let sums: &mut [__m256d; 2] = bytemuck::cast_mut(&mut target[place as usize - first]);
                for (half, sum) in sums.iter_mut().enumerate() {
                    let low = avx._mm256_and_ps(avx2._mm256_permutevar8x32_ps(low, from[half]), masks[0][half]);
                    let high = avx._mm256_and_ps(avx2._mm256_permutevar8x32_ps(high, from[half]), masks[1][half]);
                    *sum = avx._mm256_add_pd(*sum, pulp::cast(avx._mm256_or_ps(low, high)));
                }
            }
        },
    );
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::subsequence;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        /// Whichever this processor prefers, so that one with AVX-512 tests both.
        #[test]
        fn every_shuffle_adds_what_a_plain_loop_does(
            places in subsequence(Vec::from_iter(16..24_u32), 1..=8),
            indices in Just(Vec::from_iter(40..48_u32)).prop_shuffle(),
            values: [[i16; WIDTH]; 3],
        ) {
            let rows: Vec<[u32; 2]> = places.into_iter().zip(indices).map(|(place, index)| [place, index]).collect();
            let (source, columns) = (values.map(|column| Pack(column.map(f64::from))), [[8, 2], [10, 0]]);
            let added = |add: &dyn Fn(&mut [Pack])| {
                let mut target = source;
                add(&mut target);
                target.map(|pack| pack.0)
            };
            let plain = added(&|target| one_by_one(&rows, &columns, 8, &source, target));
            if let Some(simd) = pulp::x86::V3::try_new() {
                prop_assert_eq!(added(&|target| with_avx2(simd, &rows, &columns, 8, &source, target)), plain);
            }
            prop_assert_eq!(added(&|target| add_rows(&rows, &columns, 8, &source, target)), plain);
        }
    }
}
