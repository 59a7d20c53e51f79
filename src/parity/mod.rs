//! Reed-Solomon parity over a segment: making it, and mending with it.

mod mend;
mod mended;
mod protect;
mod shards;

pub use mend::Diagnosis;
pub use mended::Mended;
pub use protect::{in_scratch, protect, scratch_file};
pub use shards::Shards;
