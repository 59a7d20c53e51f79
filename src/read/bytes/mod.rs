//! The bytes of a file or an object: at all, ahead of time, and decrypted.

pub mod open;
pub mod prefetch;
pub mod unlocked;
