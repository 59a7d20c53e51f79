//! The tar format: v7, ustar, GNU, pax and star.
//!
//! | File | Job |
//! |---|---|
//! | `header.rs` | the fields of a header block |
//! | `pax.rs` | the records of extended headers |
//! | `blocks.rs` | headers and bodies in a stream, and what follows its end |
//! | `reader.rs`, `describe.rs` | headers to items, and their metadata |
//! | `sparse.rs` | the maps of sparse files |
//! | `xattrs.rs`, `acl.rs` | extended attributes and ACLs as records |
//! | `writer.rs` | members to headers and bodies |

mod acl;
mod blocks;
mod describe;
mod header;
mod pax;
mod reader;
mod sparse;
mod writer;
mod xattrs;

pub use header::Header;
pub use reader::read;
pub use writer::{finish, write_member};

/// Headers have this length, and bodies are padded to a multiple of it.
pub const BLOCK: usize = 512;

fn padding(len: u64) -> u64 {
    len.wrapping_neg() % BLOCK as u64
}
