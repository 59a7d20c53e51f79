//! Holds the command to spec/, with a second reader that was written from those pages alone.
//!
//! The reader shares no code with the library, and must not: it changes only when the pages do.
//! It is plain and slow, and panics on whatever the pages call damaged or too new.
//! Its entry point is `container::Archive::read`.
#![cfg(feature = "cli")]

// The reader.
mod classic;
mod codecs;
mod columns;
mod container;
mod dictionary;
mod entries;
mod field;
mod index;
mod input;
mod mixed;
mod parity;
mod predict;
mod range_coder;
mod records;
mod repeats;
mod signature;

// The tests, and what they work with.
mod bare;
mod cases;
mod recipe;
mod samples;
mod workspace;
