//! Finds the bytes that the scanner must look at, so that it can copy the rest unseen.

use std::ops::Range;

use crate::codec::columns::marks::LAST_MARK;

const CHUNK: usize = u64::BITS as usize;

fn is_stop(byte: u8) -> bool {
    byte.is_ascii_digit() || byte <= LAST_MARK || byte == b'"'
}

/// How much is marked at a time: little enough that memory delivers the next while this is scanned.
const STRETCH: usize = 2 << 10;

/// A bit for each byte of a stretch of the input, set for digits, quotes and bytes that need
/// escaping.
#[derive(Default)]
pub struct Stops {
    bits: Vec<u64>,
    stretch: Range<usize>,
    /// Where the current record starts in the stretch.
    origin: usize,
}

impl Stops {
    pub fn reset(&mut self) {
        self.stretch = 0..0;
    }

    /// Moves on to a record of `input`, from whose start positions are then counted.
    #[inline]
    pub fn enter(&mut self, input: &[u8], record: Range<usize>) {
        if record.end > self.stretch.end {
            self.stretch = record.start
                ..input.len().min(record.start + (record.len() + STRETCH).next_multiple_of(CHUNK));
            let (chunks, tail) = input[self.stretch.clone()].as_chunks();
            self.bits.clear();
            mark_chunks(chunks, &mut self.bits);
            self.bits.push(mark(tail));
        }
        self.origin = record.start - self.stretch.start;
    }

    /// The first stop in `from..to`.
    #[inline]
    pub fn next(&self, from: usize, to: usize) -> Option<usize> {
        let (from, to) = (self.origin + from, self.origin + to);
        let mut chunk = from / CHUNK;
        let mut bits = self.bits.get(chunk)? & u64::MAX << (from % CHUNK);
        while bits == 0 && chunk < to / CHUNK {
            chunk += 1;
            bits = self.bits[chunk];
        }
        let stop = chunk * CHUNK + bits.trailing_zeros() as usize;
        (stop < to).then(|| stop - self.origin)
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

    const PREFETCH: usize = 2 * STRETCH;
    let all = |byte: u8| _mm256_set1_epi8(byte as i8);
    let at_most = |bytes, max| _mm256_cmpeq_epi8(_mm256_min_epu8(bytes, all(max)), bytes);
    let start = out.len();
    out.resize(start + chunks.len(), 0);
    // Each half is stored by itself: the compiler joins two masks a byte at a time.
    let halves = chunks.as_flattened().as_chunks::<{ CHUNK / 2 }>().0;
    for (half, bits) in halves.iter().zip(bytemuck::cast_slice_mut::<u64, i32>(&mut out[start..])) {
        crate::codec::math::prefetch(half.as_ptr().wrapping_add(PREFETCH));
        let bytes: __m256i = bytemuck::cast(*half);
        let digits = at_most(_mm256_sub_epi8(bytes, all(b'0')), 9);
        let others =
            _mm256_or_si256(at_most(bytes, LAST_MARK), _mm256_cmpeq_epi8(bytes, all(b'"')));
        *bits = _mm256_movemask_epi8(_mm256_or_si256(digits, others));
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
