//! Work that both reads and writes archives: appending, merging and pruning.

mod append;
mod clash;

mod merge;
mod prune;

pub use append::{append_to, close_tail};
pub use clash::refuse_clash;

pub use merge::Merger;
pub use prune::{Needed, prune};
