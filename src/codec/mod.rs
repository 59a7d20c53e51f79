//! Bytes to bytes. Knows nothing of archives.
//!
//! Each group builds on those before it.
//!
//! | Files | Give |
//! |---|---|
//! | `bits`, `range`, `math/`, `tables/`, `coder` | what codecs share, and the trait that they implement |
//! | `store`, `deflate`, `zstd`, `classic/`, `columns/`, `predict/`, `repeats/`, `records/` | the codecs |
//! | `registry`, `chain`, `engine` | their IDs, and the running of several in a row |
//! | `mixed/` | a codec that sorts a block and runs others on it; the registry names it |
//! | `parts`, `level/` | the training of tables, and the choice of a codec for each block |
//! | `gzip/` | a gzip file as its text and a recipe, and back; not a codec of the registry |

mod bits;
mod chain;
mod classic;
mod coder;
mod columns;
mod deflate;
mod engine;
pub mod gzip;
mod level;
mod math;
mod mixed;
mod parts;
mod predict;
mod range;
mod records;
mod registry;
mod repeats;
mod store;
mod tables;
#[cfg(test)]
pub mod testing;
mod zstd;

pub use chain::Chain;
pub use coder::Shared;
use coder::{Coder, primer};
pub use engine::{Encoded, Engine};
pub use level::Level;
pub use registry::Codec;
pub use tables::{Star, Tables};
