//! The integer arithmetic that the adaptive codecs learn with, and the tables that hold what they learn.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
mod hash_table;
mod hashes;
pub mod kernel;
mod odds;
mod runs;
mod weights;

pub use hash_table::{HashTable, boxed, prefetch};
pub use hashes::{hash, top};
pub use odds::{Rate, squash};
pub use runs::{bits, class, common, push8, streak};
pub use weights::{Pace, UNIT, Weights};
