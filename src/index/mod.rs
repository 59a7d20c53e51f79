//! The search index: what is known of each block without decoding it. See `spec/index.md`.
//!
//! | Files | Give |
//! |---|---|
//! | `keys`, `scanner`, `scan` | the keys of a literal, of a stretch of text, and of a whole block |
//! | `ribbon`, `filter` | a set of keys in a few bits each, and a block's set for each class of key |
//! | `query` | the keys that a pattern's matches must have |
//! | `record`, `section` | all that is kept of a block, and how it is written |
//! | `outline` | where members start and end in the blocks |

mod filter;
mod keys;
mod outline;
mod query;
mod record;
mod ribbon;
mod scan;
mod scanner;
mod section;
#[cfg(test)]
mod tests;

pub use outline::Outline;
pub use query::Query;
pub use record::{Part, Record};
pub use section::{Pending, Run, Seams};

/// An archive with less content than this is decoded in no time, and an index would only bloat it.
pub const TINY: u64 = 16 << 10;
