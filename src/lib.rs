//! StarZip archives directories of logs and reports: exact on every byte, far smaller than xz,
//! quick to list and search, and checked throughout.
//!
//! | To | Use |
//! |---|---|
//! | list and read members | [`Archive`], [`Member`], [`Sequence`], [`ReadOptions`] |
//! | write members from anywhere | [`Writer`], [`WriteOptions`], [`NewFile`] |
//! | pack and unpack trees on disk | [`Packer`], [`Unpacker`] |
//! | compress one stream, and remove members | [`Filter`], [`Remover`] |
//! | check, mend and join archives | [`ReadOptions::verify`], [`compare`], [`repair`], [`Merger`] |
//! | give an archive a search index | [`WriteOptions::index`], [`add_index`] |
//! | convert from tar and zip, and to tar | `Importer`, `Exporter`, with the `formats` feature |
//! | find lines and events | the `search` module, with the feature of that name |
//! | use buckets and web servers | a URL in the place of a path, with the `remote` feature |
//! | sign, check signatures, encrypt and decrypt | `KeyFile`, `Signers`, `Recipients`, with the `seal` feature |
//! | follow progress and single failures | [`Event`], [`Summary`] |
//! | choose codecs and share tables | [`Level`], [`Chain`], [`Dictionary`] |
//!
//! ```
//! # let directory = tempfile::tempdir()?;
//! # let (base, path) = (directory.path(), directory.path().join("logs.stz"));
//! # std::fs::write(base.join("app.log"), "started\n")?;
//! let summary = stz::Packer::default().base(base).pack(&path, &["app.log"], |_| ())?;
//! assert_eq!((summary.failures, summary.warnings), (0, 0));
//!
//! let archive = stz::Archive::open(&path)?;
//! assert_eq!(archive.read("app.log")?, &b"started\n"[..]);
//! assert!(stz::ReadOptions::new().verify(&path, stz::Depth::Full, |_| ())?.damage.is_empty());
//! # Ok::<(), stz::Error>(())
//! ```
//!
//! The library never prints and never exits. Turn off the default `cli` feature to leave out what
//! only the command needs.

// The reader keeps what a search asks of it, whether the feature is on or not.
#![cfg_attr(not(feature = "search"), allow(dead_code, unused_imports))]

mod bare;
mod codec;
mod compression;
#[cfg(feature = "formats")]
mod convert;
mod damage;
mod dictionary;
mod edit;
mod error;
mod escape;
mod format;
mod fs;
mod glob;
mod index;
mod memory;
mod parallel;
mod parity;
mod progress;
mod read;
#[cfg(feature = "remote")]
pub mod remote;
mod scratch;
mod seal;
#[cfg(feature = "search")]
pub mod search;
mod source;

mod time;
mod url;
mod write;

pub use codec::{Chain, Codec, Level};
pub use compression::Compression;
#[cfg(feature = "formats")]
pub use convert::{Exporter, Imported, Importer};
pub use damage::Damage;
pub use dictionary::{Dictionary, Word};
pub use edit::Merger;
pub use error::{Error, Result};
pub use escape::Escaped;
pub use format::dictionary::DictionaryId;
pub use format::entry::{Entry, EntryKind, Metadata};
pub use format::signature::Seal;
pub use fs::{
    Existing, Filter, NewFile, Packer, Readers, Remover, Repairer, Samples, Unpacker,
    abandon_writes, add_index, compare, find_archives, repair,
};
pub use glob::Pattern;
pub use progress::{Change, Event, Note, Summary};
pub use read::{
    Archive, CodecUse, Depth, Info, Member, ReadOptions, Remedy, Report, Sequence, TableInfo, Text,
};
pub use source::Source;
pub use url::is_url;
pub use write::{WriteOptions, Writer};
#[cfg(feature = "seal")]
pub use {
    fs::sign,
    read::Proof,
    seal::{KeyFile, Recipients, Signers},
};

/// Runs the example in the manual as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
