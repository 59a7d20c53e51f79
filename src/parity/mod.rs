//! Reed-Solomon parity over a segment: making it, and mending with it.

mod mend;
mod mended;
mod protect;
mod restore;
mod shards;

pub use mend::{Diagnosis, is_as_planned};
pub use mended::Mended;
pub use protect::write_parity;
pub use restore::restore;
pub use shards::Shards;
