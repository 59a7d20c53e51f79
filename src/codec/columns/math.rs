//! Hashes and small sums that give the same result on every machine.

const MIXERS: [u64; 2] = [0xD6E8_FEB8_6659_FD93, 0x9E37_79B9_7F4A_7C15];

/// Combines two numbers, as the spec says. The high bits of the result are the well-mixed ones.
#[inline]
pub fn hash(a: u64, b: u64) -> u64 {
    a.wrapping_mul(MIXERS[0]).rotate_left(32).wrapping_add(b).wrapping_mul(MIXERS[1])
}

/// How many bits `number` takes without its leading zeros.
#[inline]
pub fn bit_length(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

/// Stops growing at the last power that fits.
#[inline]
pub fn power_of_ten(exponent: usize) -> u64 {
    const POWERS: [u64; 20] = {
        let (mut powers, mut i) = ([1; 20], 1);
        while i < powers.len() {
            powers[i] = powers[i - 1] * 10;
            i += 1;
        }
        powers
    };
    POWERS[exponent.min(POWERS.len() - 1)]
}

/// Only the encoder hashes bytes, so this is no part of the format.
#[inline]
pub fn hash_bytes(bytes: &[u8]) -> u64 {
    let fold = |sum: u64, chunk: &[u8; 16]| {
        let word = u128::from_le_bytes(*chunk);
        let product =
            u128::from(word as u64 ^ MIXERS[0]) * u128::from((word >> 64) as u64 ^ MIXERS[1]);
        (sum.rotate_left(23) ^ product as u64).wrapping_add((product >> 64) as u64)
    };
    let len = bytes.len() as u64;
    let sum = if let Some(last) = bytes.last_chunk() {
        fold(bytes.as_chunks().0.iter().fold(len, fold), last)
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        hash(u64::from_le_bytes(first), u64::from_le_bytes(last))
    } else {
        bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    hash(sum, len)
}
