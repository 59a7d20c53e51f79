//! Work that both reads and writes archives: appending, merging and mending.

mod append;
mod mend;
mod merge;

pub use append::{append_to, close_tail};
pub use mend::mend_with_parity;
pub use merge::Merger;
