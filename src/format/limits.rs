//! The limits of `spec/container.md`. Readers check them before they allocate.

/// Decoded bytes in one block.
pub const BLOCK: usize = 256 << 20;
/// Bytes that one codec of a chain hands to the next, and bytes in a section's payload.
pub const STAGE: usize = 1 << 30;
/// Codecs in a chain.
pub const CHAIN: usize = 8;
