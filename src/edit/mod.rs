//! Work that both reads and writes archives: appending, merging, pruning and mending.

mod append;
mod clash;
mod mend;
mod merge;
mod prune;

pub use append::{append_to, close_tail};
pub use clash::refuse_clash;
pub use mend::mend_with_parity;
pub use merge::Merger;
pub use prune::{Needed, prune};
