//! Bytes to structs and back, with no I/O. Mirrors `spec/`.

pub mod acl;
pub mod block;
pub mod checksum;
pub mod content;
pub mod copies;
pub mod dictionary;
pub mod directory;
pub mod entries;
pub mod entry;
pub mod frame;
pub mod limits;
pub mod names;
pub mod numbers;
pub mod pack;
pub mod parity;
pub mod parts;
pub mod path;
pub mod signature;
pub mod table;
pub mod wire;
pub mod xattrs;
