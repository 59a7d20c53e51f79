//! Members to sections.

mod blocks;
mod encode;
mod options;
mod placement;
mod sink;
mod writer;

pub use blocks::Resume;
pub use options::WriteOptions;
pub use sink::{Sink, write_parity};
pub use writer::Writer;
