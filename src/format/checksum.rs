//! CRC-32, as gzip and zip use it.

use crc32fast::Hasher;

/// The checksum of a structure that is only valid at `offset`. It keeps an archive that is stored
/// inside another from being mistaken for it.
pub fn at_offset(offset: u64, bytes: &[u8]) -> u32 {
    let mut hasher = Hasher::new();
    hasher.update(&offset.to_le_bytes());
    hasher.update(bytes);
    hasher.finalize()
}

/// Feeds `count` zero bytes to `hasher`, in logarithmic time.
pub fn add_zeros(hasher: &mut Hasher, count: u64) {
    // Zeros only shift the register, which is what `combine` does to its left side. The register
    // is the complement of the checksum.
    let mut register = Hasher::new_with_initial(!hasher.clone().finalize());
    register.combine(&Hasher::new_with_initial_len(0, count));
    *hasher = Hasher::new_with_initial(!register.finalize());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipping_zeros_equals_hashing_them() {
        for (prefix, count) in
            [(&b""[..], 0), (b"", 1), (b"log", 4096), (b"\xFF\xFF\xFF\xFF", 70_001)]
        {
            let mut hasher = Hasher::new();
            hasher.update(prefix);
            add_zeros(&mut hasher, count as u64);
            hasher.update(b"end");
            assert_eq!(
                hasher.finalize(),
                crc32fast::hash(&[prefix, &vec![0; count], b"end"].concat())
            );
        }
    }
}
