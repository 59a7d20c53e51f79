//! Tar streams, for `import` and `export`.

pub mod decompress;
mod extensions;
pub mod reader;
pub mod writer;

use std::io;

/// Headers have this length, and bodies are padded to a multiple of it.
const BLOCK: u64 = 512;

fn padding(len: u64) -> u64 {
    len.wrapping_neg() % BLOCK
}

fn cut_short() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the tar is cut short")
}
