//! Members to sections.

mod encode;
mod options;
mod placement;
mod queue;
mod sink;
mod writer;

pub use options::WriteOptions;
pub use queue::Resume;
pub use sink::{Protection, Sink, write_parity};
pub use writer::Writer;
