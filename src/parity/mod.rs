//! Reed-Solomon parity over a segment: making it, and mending with it.

mod mend;
mod mended;
mod protect;
mod shards;

pub use mend::Diagnosis;
pub use mended::Mended;
pub use protect::protect;
pub use shards::Shards;
