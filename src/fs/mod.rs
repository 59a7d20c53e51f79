//! Trees on disk to archives and back. Nearly all that is specific to Unix is here.

mod compare;
mod dirs;
mod disk_file;
mod file_text;
mod filter;
mod find;
mod index;
mod locked;
mod new_file;
mod open_file;
mod owners;
mod pack;
mod readers;
pub mod recompress;
mod remove;
mod repair;
mod samples;
#[cfg(feature = "seal")]
mod sign;
mod sparse;
mod staged;
mod undo;
mod unpack;
mod writers;
mod xattrs;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub use compare::compare;
pub use filter::Filter;
pub use find::find_archives;
pub use index::add_index;
pub use new_file::NewFile;
pub use open_file::OpenFile;
pub use pack::Packer;
pub use readers::Readers;
pub use remove::Remover;
pub use repair::{Repairer, repair};
pub use samples::Samples;
#[cfg(feature = "seal")]
pub use sign::sign;
pub use undo::abandon_writes;
pub use unpack::{Existing, Unpacker};

/// The time before which a file is older than `age`.
fn cutoff(age: Duration) -> SystemTime {
    SystemTime::now().checked_sub(age).unwrap_or(UNIX_EPOCH)
}
