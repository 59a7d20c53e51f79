//! Bytes to structs and back, with no I/O. Mirrors `spec/`.

pub mod dictionary;
pub mod limits;
pub mod wire;
