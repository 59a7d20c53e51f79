//! A hash for tables that are filled from the input.

use std::hash::{BuildHasher, RandomState};

/// A quick hash with a random key, so that no input can be made to collide. Where an entry lands
/// in a table never shows in any output.
#[derive(Debug)]
pub struct KeyedHash([u64; 2]);

impl Default for KeyedHash {
    fn default() -> Self {
        let random = RandomState::new();
        Self([random.hash_one(0), random.hash_one(1)])
    }
}

impl KeyedHash {
    #[inline]
    pub fn of(&self, value: u128) -> u64 {
        let fold = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            product as u64 ^ (product >> 64) as u64
        };
        // One round leaves clusters under some keys.
        let mixed = fold(value as u64 ^ self.0[0], (value >> 64) as u64 ^ self.0[1]);
        fold(mixed, 0x9E37_79B9_7F4A_7C15)
    }
}
