//! The limits of `spec/container.md`. Readers check them before they allocate.

/// Decoded bytes in one block.
pub const BLOCK: usize = 256 << 20;
/// Bytes that one codec of a chain hands to the next, and bytes in a section's payload.
pub const STAGE: usize = 1 << 30;
/// Codecs in a chain.
pub const CHAIN: usize = 8;
/// Bytes in a member's path, and in a link's target.
pub const PATH: usize = 4096;
/// Bytes in the name of a user, a group, a dictionary file or an extended attribute.
pub const NAME: usize = 255;
/// Bytes in the extended attributes of one member.
pub const XATTRS: usize = 16 << 20;
/// Entries in one section.
pub const ENTRIES: usize = 1 << 16;
/// Holes in one member.
pub const HOLES: usize = 1 << 16;
/// Runs of the content stream in one member.
pub const RUNS: usize = 1 << 16;
/// How many times its own size an entries section may weigh once it is unpacked.
pub const EXPANSION: usize = 1024;
/// Sections in one directory.
pub const SECTIONS: usize = 1 << 24;
/// The highest table number.
pub const TABLES: usize = u16::MAX as usize;
/// A member's size, and any position in the archive or its content stream.
pub const POSITION: u64 = 1 << 62;
