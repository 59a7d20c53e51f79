//! Work that both reads and writes archives: appending, merging and mending.

mod append;
mod clash;
mod mend;
mod merge;

pub use append::{append_to, close_tail};
pub use clash::refuse_clash;
pub use mend::mend_with_parity;
pub use merge::Merger;
