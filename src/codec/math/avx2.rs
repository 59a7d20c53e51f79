//! The kernel for x86-64 processors with AVX2. It gives the same bits as the plain one.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::kernel::{KNEES, Kernel, Lanes, OPINIONS};

/// Proof that the processor has AVX2, and the bit instructions that came with it.
#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Self(()))
    }
}

/// Replaces each eight of `target` by `combine` of them and the same eight of `source`.
#[inline(always)]
fn update<const N: usize>(
    target: &mut [i32; N],
    source: &[i32; N],
    combine: impl Fn(__m256i, __m256i) -> __m256i,
) {
    const { assert!(N.is_multiple_of(8)) };
    let targets = target.as_chunks_mut::<8>().0;
    for (target, source) in targets.iter_mut().zip(source.as_chunks::<8>().0) {
        *target = cast(combine(cast(*target), cast(*source)));
    }
}

impl Kernel for Avx2 {
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the processor has these instructions.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn add<const N: usize>(self, sum: &mut [i32; N], row: &[i32; N]) {
        // SAFETY: `self` proves AVX2.
        update(sum, row, |sum, row| unsafe { _mm256_add_epi32(sum, row) });
    }

    #[inline(always)]
    fn nudge<const N: usize>(self, row: &mut [i32; N], slopes: &[i32; N], rate: i32) {
        // SAFETY: `self` proves AVX2.
        update(row, slopes, |row, slopes| unsafe {
            let steps = _mm256_mullo_epi32(slopes, _mm256_set1_epi32(rate));
            let rounded = _mm256_add_epi32(steps, _mm256_set1_epi32(128));
            _mm256_add_epi32(row, _mm256_srai_epi32::<8>(rounded))
        });
    }

    #[inline(always)]
    fn evidence(self, counts: &[u8; 16]) -> Lanes {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let counts = _mm256_cvtepu8_epi16(cast(*counts));
            let mut sum = _mm256_setzero_si256();
            for (knee, slope) in KNEES {
                let part = _mm256_min_epi16(counts, _mm256_set1_epi16(knee));
                sum = _mm256_add_epi16(sum, _mm256_mullo_epi16(part, _mm256_set1_epi16(slope)));
            }
            cast(sum)
        }
    }

    #[inline(always)]
    fn blend(self, opinions: &[Lanes; OPINIONS], weights: &[i32; OPINIONS]) -> Lanes {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut sum = _mm256_setzero_si256();
            for (opinion, weight) in opinions.iter().zip(weights) {
                let weight = _mm256_set1_epi16((weight >> 9) as i16);
                sum = _mm256_add_epi16(sum, _mm256_mulhi_epi16(cast(*opinion), weight));
            }
            cast(sum)
        }
    }

    #[inline(always)]
    fn slopes(self, opinions: &[Lanes; OPINIONS], error: &Lanes) -> [i32; OPINIONS] {
        let mut slopes = [0; OPINIONS];
        let fours = slopes.as_chunks_mut::<4>().0.iter_mut();
        for (slopes, &[a, b, c, d]) in fours.zip(opinions.as_chunks::<4>().0) {
            // SAFETY: `self` proves AVX2.
            *slopes = cast(unsafe {
                let error = cast(*error);
                let (a, b) = (_mm256_madd_epi16(cast(a), error), _mm256_madd_epi16(cast(b), error));
                let (c, d) = (_mm256_madd_epi16(cast(c), error), _mm256_madd_epi16(cast(d), error));
                let halves = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
                let upper = _mm256_extracti128_si256::<1>(halves);
                _mm_srai_epi32::<11>(_mm_add_epi32(_mm256_castsi256_si128(halves), upper))
            });
        }
        slopes
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use fastrand::Rng;

    use super::*;
    use crate::codec::math::kernel::Plain;

    /// Real text seldom comes near the ends of the range, where vector instructions may saturate.
    fn lanes(rng: &mut Rng) -> Lanes {
        from_fn(|_| [i16::MIN, i16::MAX, -1, rng.i16(..)][rng.usize(..4)])
    }

    fn row(rng: &mut Rng) -> [i32; OPINIONS] {
        from_fn(|_| [i32::MIN, i32::MAX, 1 << 24, rng.i32(..)][rng.usize(..4)])
    }

    /// What each operation makes of the numbers that `seed` gives.
    fn results(kernel: impl Kernel, seed: u64) -> ([Lanes; 2], [[i32; OPINIONS]; 3]) {
        let rng = &mut Rng::with_seed(seed);
        let opinions = from_fn(|_| lanes(rng));
        let (mut added, mut nudged) = (row(rng), row(rng));
        kernel.add(&mut added, &row(rng));
        kernel.nudge(&mut nudged, &row(rng), rng.i32(..));
        (
            [kernel.evidence(&from_fn(|_| rng.u8(..))), kernel.blend(&opinions, &row(rng))],
            [added, nudged, kernel.slopes(&opinions, &lanes(rng))],
        )
    }

    #[test]
    fn it_agrees_with_the_plain_kernel_even_where_sums_wrap() {
        let Some(avx2) = Avx2::detect() else { return };
        for seed in 0..2000 {
            assert_eq!(results(avx2, seed), results(Plain, seed), "seed {seed}");
        }
    }
}
