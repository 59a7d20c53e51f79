//! Finds the bytes that the scanner must look at, so that it can copy the rest unseen.

use crate::codec::columns::phrases::LAST_MARK;

const CHUNK: usize = u64::BITS as usize;

fn is_stop(byte: u8) -> bool {
    byte.is_ascii_digit() || byte <= LAST_MARK || byte == b'"'
}

/// A bit for each byte of a record, set for digits, quotes and bytes that need escaping.
#[derive(Default)]
pub struct Stops(Vec<u64>);

impl Stops {
    /// Covers at least the first `len` bytes of `input`.
    #[inline]
    pub fn find(&mut self, input: &[u8], len: usize) {
        self.0.clear();
        let (chunks, tail) = input[..len.next_multiple_of(CHUNK).min(input.len())].as_chunks();
        mark_chunks(chunks, &mut self.0);
        self.0.push(mark(tail));
    }

    /// The first stop at or after `at`, if any is covered.
    #[inline]
    pub fn next(&self, at: usize) -> Option<usize> {
        let mut chunk = at / CHUNK;
        let mut bits = self.0.get(chunk)? & u64::MAX << (at % CHUNK);
        while bits == 0 {
            chunk += 1;
            bits = *self.0.get(chunk)?;
        }
        Some(chunk * CHUNK + bits.trailing_zeros() as usize)
    }
}

fn mark(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(is_stop(byte)))
}

#[allow(unsafe_code)]
fn mark_chunks(chunks: &[[u8; CHUNK]], out: &mut Vec<u64>) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has just been found to have AVX2.
        return unsafe { mark_chunks_avx2(chunks, out) };
    }
    out.extend(chunks.iter().map(|chunk| mark(chunk)));
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn mark_chunks_avx2(chunks: &[[u8; CHUNK]], out: &mut Vec<u64>) {
    use std::arch::x86_64::*;

    let all = |byte: u8| _mm256_set1_epi8(byte as i8);
    let at_most = |bytes, max| _mm256_cmpeq_epi8(_mm256_min_epu8(bytes, all(max)), bytes);
    let stops = |bytes| {
        let digits = at_most(_mm256_sub_epi8(bytes, all(b'0')), 9);
        let others =
            _mm256_or_si256(at_most(bytes, LAST_MARK), _mm256_cmpeq_epi8(bytes, all(b'"')));
        u64::from(_mm256_movemask_epi8(_mm256_or_si256(digits, others)) as u32)
    };
    for chunk in chunks {
        let [low, high]: [__m256i; 2] = bytemuck::cast(*chunk);
        out.push(stops(low) | stops(high) << 32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_kernel_agrees_with_the_plain_one_on_every_byte_in_every_place() {
        let chunks: Vec<[u8; CHUNK]> =
            (0..256).map(|first| std::array::from_fn(|i| (first + i) as u8)).collect();
        let mut marked = Vec::new();
        mark_chunks(&chunks, &mut marked);
        assert_eq!(marked, chunks.iter().map(|chunk| mark(chunk)).collect::<Vec<_>>());
    }
}
