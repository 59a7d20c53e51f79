//! The hash that names contexts.

/// Folds one more value into a hash. Its upper bits are the best.
#[inline(always)]
pub fn hash(seed: u32, value: u32) -> u32 {
    (seed.rotate_left(15) ^ value).wrapping_add(1).wrapping_mul(0x9E37_79B1)
}

/// The upper `bits` of a hash, as an index.
#[inline(always)]
pub fn top(hash: u32, bits: u32) -> usize {
    (hash >> (32 - bits)) as usize
}
